"""Arithmetic on targets and numbers."""

from __future__ import annotations

import dataclasses
import math
import operator
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.targets.base import ParameterTarget, Target, as_target
from jaxpower.numerics.arrays import ONE, float_type, is_constant
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import expm1, log, log1mexp
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.term import spell
from jaxpower.sampling.sample import Sample

FUNCTIONS = ("log", "exp", "sqrt")
_SIGNS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
_ON_LOGS: dict[str, Any] = {"+": jnp.logaddexp, "*": operator.add, "/": operator.sub}
_ANYWHERE = Axis(-math.inf, math.inf)


class Constant(Target):
    """A number in an expression. It is static, since it decides whether the whole must be positive."""

    value: float = dataclasses.field(metadata={"static": True})

    def real(self, distribution: Distribution) -> Real:
        value = jnp.asarray(self.value, float_type(distribution))
        return Real(value, log(value)) if self.value > 0 else Real.of(value)

    def axis(self, model: Model) -> Axis:
        return Axis(float(self.value), float(self.value))

    def canonical(self) -> str:
        return spell(float(self.value))


class Arithmetic(Target):
    """One of `+ - * / ^` on two parts, or `-`, `log`, `exp` or `sqrt` on one.

    A part is a target, a parameter's name or a number. Where a part is infinite, or the operation has no value, the
    whole is infinite, which estimators report as `undefined`.

    >>> from jaxpower import families, targets
    >>> index = Arithmetic("/", (Arithmetic("-", (targets.Mean(), 0.5)), targets.Sd()))
    >>> index, round(float(index(families.Exponential(rate=0.5))), 3)
    ((mean-0.5)/sd, 0.75)
    """

    operation: str
    parts: tuple[Any, ...]

    def validate(self) -> None:
        parts = [Constant(each) if isinstance(each, int | float) else as_target(each) for each in self.parts]
        vars(self)["parts"] = tuple(parts)
        if self.operation not in {1: ("-", *FUNCTIONS), 2: _SIGNS}.get(len(parts), ()):
            raise InputError(
                f"{self.operation} cannot take {len(parts)} parts. {', '.join(FUNCTIONS)} take one, as in log(B10), "
                f"and {' '.join(_SIGNS)} take two."
            )
        for part in parts:
            if part.is_future_value:
                raise InputError(f"{part} is a future value, and arithmetic takes none. Predict it on its own.")

    def made_of(self) -> tuple[Target, ...]:
        return self.parts

    def real(self, distribution: Distribution) -> Real:
        parts = [part.real(distribution) for part in self.parts]
        found = _apply(self.operation, *parts)
        # A part that is NaN was not resolved, and that is no fault of the operation.
        is_unknown, is_infinite = (
            jnp.stack(jnp.broadcast_arrays(*map(test, parts))).any(0)
            for test in (lambda x: jnp.isnan(x.value), lambda x: x.log == jnp.inf)
        )
        undefined = is_infinite | jnp.isnan(found.value) & ~is_unknown
        sign = ONE if is_constant(found.sign, 1) else jnp.where(undefined, 1, found.sign)
        return Real(jnp.where(undefined, jnp.inf, found.value), jnp.where(undefined, jnp.inf, found.log), sign)

    def axis(self, model: Model) -> Axis:
        return Axis() if _range(self, model).lower >= 0 else _ANYWHERE

    def direction(self, model: Model, parameter: str) -> int:
        slopes = _slopes(self.operation, *(_range(part, model) for part in self.parts))
        moving = [(part, slope) for part, slope in zip(self.parts, slopes, strict=True) if _moves(part, parameter)]
        found = {slope * part.direction(model, parameter) for part, slope in moving}
        return found.pop() if len(found) == 1 else 0

    def check(self, model: Model, sample: Sample) -> None:
        for part in self.parts:
            if not (isinstance(part, ParameterTarget) and part.parameter in model.fixed):
                part.check(model, sample)

    def canonical(self) -> str:
        if self.operation in FUNCTIONS:
            return f"{self.operation}({self.parts[0].canonical()})"
        *left, right = (f"({part.canonical()})" if _has_sign(part) else part.canonical() for part in self.parts)
        return f"{''.join(left)}{self.operation}{right}"


def _has_sign(part: Target) -> bool:
    if isinstance(part, Arithmetic):
        return part.operation not in FUNCTIONS
    return isinstance(part, Constant) and part.value < 0


def _moves(part: Target, parameter: str) -> bool:
    if isinstance(part, Arithmetic):
        return any(_moves(each, parameter) for each in part.parts)
    return part.parameter == parameter if isinstance(part, ParameterTarget) else not isinstance(part, Constant)


def _apply(operation: str, x: Real, y: Real | None = None) -> Real:
    """Positive numbers are combined by their logarithms, so that a ratio of two tiny chances keeps its digits."""
    is_positive = is_constant(x.sign, 1)
    if y is None:
        if operation == "-":
            return Real(-x.value, x.log, -x.sign)
        log_x = x.log if is_positive else jnp.where(x.sign < 0, jnp.nan, x.log)
        return Real.of(log_x) if operation == "log" else Real.from_log(x.value if operation == "exp" else log_x / 2)
    if is_positive and operation == "^":
        return Real.from_log(y.value * x.log)
    if not (is_positive and is_constant(y.sign, 1)):
        value = _SIGNS[operation](jnp.asarray(x.value), y.value)
        if operation not in "*/":
            return Real.of(value)
        size, sign = _ON_LOGS[operation](x.log, y.log), x.sign * y.sign
        is_sound = jnp.isfinite(x.value) & jnp.isfinite(y.value) & (y.value != 0)
        return Real(jnp.where(is_sound, value, sign * jnp.exp(jnp.where(is_sound, 0, size))), size, sign)
    if operation == "-":
        gap = x.log - y.log
        near = jnp.abs(gap) < 0.5
        value = jnp.where(near, y.value * expm1(jnp.where(near, gap, 0)), x.value - y.value)
        return Real(value, jnp.maximum(x.log, y.log) + log1mexp(-jnp.abs(gap)), jnp.sign(gap))
    return Real.from_log(_ON_LOGS[operation](x.log, y.log))


def _range(target: Target, model: Model) -> Axis:
    """By interval arithmetic. Fixed values are left out of it, since a compiled program does not know them."""
    if not isinstance(target, Arithmetic):
        ends = target.axis(model.fixing(**dict.fromkeys(model.fixed, math.nan)))
        lower, upper = (end if isinstance(end, int | float) else math.nan for end in ends)
        return Axis(0.0 if math.isnan(lower) else lower, math.inf if math.isnan(upper) else upper)
    x, *others = (np.array(_range(part, model), float) for part in target.parts)
    operation = target.operation
    with np.errstate(all="ignore"):
        if not others:
            inside = np.maximum(x, 0) if operation in ("log", "sqrt") else x
            corners = -x if operation == "-" else getattr(np, operation)(inside)
        elif (operation == "/" and others[0][0] < 0 <= others[0][1]) or (operation == "^" and x[0] < 0):
            return _ANYWHERE
        else:
            corners = _SIGNS[operation](x[:, None] + 0.0, others[0] + 0.0)
    known = corners[~np.isnan(corners)]
    return Axis(float(known.min()), float(known.max())) if known.size else _ANYWHERE


def _side(ends: Axis, of: float = 0.0) -> int:
    return int(ends.lower >= of) - int(ends.upper <= of)


def _slopes(operation: str, x: Axis, y: Axis | None = None) -> tuple[int, ...]:
    """The sign of the derivative in each part, or 0 if it may change."""
    if y is None:
        return (-1 if operation == "-" else int(operation == "exp" or x.lower >= 0),)
    if operation in "+-":
        return 1, 1 if operation == "+" else -1
    if operation == "^":
        return (_side(y), _side(x, 1.0)) if x.lower >= 0 else (0, 0)
    return _side(y), _side(x) * (1 if operation == "*" else -abs(_side(y)))
