"""Evaluating a formula as its author meant it, though it was typed with no care for rounding.

The formula is traced, and a few patterns are replaced by equals: those that cancel or underflow, such as
log(1 − exp(x)), and JAX's incomplete gamma and beta functions, which lack the derivatives that a fit needs.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal, jaxprs_in_params

from jaxpower.numerics import incomplete
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import expm1, log, log1mexp, log1p

Tails = tuple[Array, Array]


def _with_ends(tails: Callable[[Array], Tails], x: Array, upper: float) -> Tails:
    at_start, at_end = x == 0, x == upper
    lower, higher = tails(jnp.where(at_start | at_end, 0.5, x))
    return (
        jnp.where(at_start, -jnp.inf, jnp.where(at_end, 0, lower)),
        jnp.where(at_start, 0, jnp.where(at_end, -jnp.inf, higher)),
    )


def _gamma_tails(shape: Array, x: Array) -> Tails:
    return _with_ends(lambda y: incomplete.gamma_log_tails(shape, log(y)), x, np.inf)


def _beta_tails(a: Array, b: Array, x: Array) -> Tails:
    return _with_ends(lambda y: incomplete.beta_log_tails(a, b, log(y), log1p(-y)), x, 1.0)


# For each primitive, the logs of its value and of 1 less its value.
_INCOMPLETE: dict[str, Callable[..., Tails]] = {
    "igamma": _gamma_tails,
    "igammac": lambda shape, x: _gamma_tails(shape, x)[::-1],
    "regularized_incomplete_beta": _beta_tails,
}


class _Step(NamedTuple):
    function: Callable[..., Any]
    operands: Sequence[Any]

    def then(self, after: Callable[[Array], Any]) -> "_Step":
        return _Step(lambda *values: after(self.function(*values)), self.operands)


def _is_one(atom: Any) -> bool:
    return isinstance(atom, Literal) and np.ndim(atom.val) == 0 and atom.val == 1


def _has_incomplete(jaxpr: Jaxpr) -> bool:
    return any(
        each.primitive.name in _INCOMPLETE or any(map(_has_incomplete, jaxprs_in_params(each.params)))
        for each in jaxpr.eqns
    )


class _Patterns:
    def __init__(self, jaxpr: Jaxpr) -> None:
        self._makers = {result: each for each in jaxpr.eqns for result in each.outvars}

    def _origin(self, atom: Any) -> tuple[str, Sequence[Any]]:
        """The name of the operation that made a value, and its operands."""
        maker = None if isinstance(atom, Literal) else self._makers.get(atom)
        if maker is None:
            return "", ()
        if maker.primitive.name == "convert_element_type" and maker.invars[0].aval.dtype == atom.aval.dtype:  # type: ignore[attr-defined]
            return self._origin(maker.invars[0])
        return maker.primitive.name, maker.invars

    def _log_of(self, atom: Any) -> _Step | None:
        name, operands = self._origin(atom)
        if name == "exp":
            return _Step(lambda x: x, operands)
        if name in _INCOMPLETE:
            return _Step(lambda *values: _INCOMPLETE[name](*values)[0], operands)
        if name == "neg" and (negated := self._origin(operands[0]))[0] == "expm1":
            return _Step(log1mexp, negated[1])
        if name == "sub" and _is_one(operands[0]):
            return self._log_of_one_less(operands[1]) or _Step(lambda x: log1p(-x), operands[1:])
        if name == "add" and any(map(_is_one, operands)):
            return _Step(log1p, operands[1:] if _is_one(operands[0]) else operands[:1])
        return None

    def _log_of_one_less(self, atom: Any) -> _Step | None:
        name, operands = self._origin(atom)
        if name == "exp":
            return _Step(log1mexp, operands)
        return _Step(lambda *values: _INCOMPLETE[name](*values)[1], operands) if name in _INCOMPLETE else None

    def _one_less(self, atom: Any) -> _Step | None:
        name, operands = self._origin(atom)
        if name == "exp":
            return _Step(lambda x: -expm1(x), operands)
        found = self._log_of_one_less(atom)
        return found and found.then(jnp.exp)

    def replacement(self, equation: JaxprEqn) -> _Step | None:
        """For an operation that has one real result."""
        name, operands = equation.primitive.name, equation.invars
        if name == "log":
            return self._log_of(operands[0]) or _Step(log, operands)
        if name == "log1p" and (negated := self._origin(operands[0]))[0] == "neg":
            return self._log_of_one_less(negated[1][0]) or _Step(log1p, operands)
        if name in ("log1p", "expm1"):
            return _Step(log1p if name == "log1p" else expm1, operands)
        if name == "sub" and _is_one(operands[0]):
            return self._one_less(operands[1])
        if name == "sub" and _is_one(operands[1]):
            found = self._one_less(operands[0])
            return found and found.then(jnp.negative)
        if name in _INCOMPLETE:
            return _Step(lambda *values: jnp.exp(_INCOMPLETE[name](*values)[0]), operands)
        return None


def _step(equation: JaxprEqn, patterns: _Patterns) -> _Step:
    """Its function returns a list of results."""
    primitive, params = equation.primitive, equation.params
    if primitive.name == "jit" and _has_incomplete(params["jaxpr"].jaxpr):
        return _Step(lambda *values: _evaluate(params["jaxpr"], *values), equation.invars)
    if primitive.name == "cond" and any(map(_has_incomplete, jaxprs_in_params(params))):
        branches = [functools.partial(_evaluate, branch) for branch in params["branches"]]
        return _Step(lambda index, *values: jax.lax.switch(index, branches, *values), equation.invars)
    given = _Step(lambda *values: primitive.bind(*values, **primitive.get_bind_params(params)), equation.invars)
    if primitive.multiple_results:
        return given
    is_real = jnp.issubdtype(equation.outvars[0].aval.dtype, jnp.floating)  # type: ignore[attr-defined]
    return ((is_real and patterns.replacement(equation)) or given).then(lambda result: [result])


def _evaluate(traced: ClosedJaxpr, *arguments: Array) -> list[Array]:
    jaxpr, patterns = traced.jaxpr, _Patterns(traced.jaxpr)
    # Backward first, so that what a replacement has made needless is never run.
    needed = {atom for atom in jaxpr.outvars if not isinstance(atom, Literal)}
    steps = []
    for equation in reversed(jaxpr.eqns):
        if equation.effects or needed.intersection(equation.outvars):
            step = _step(equation, patterns)
            needed.update(atom for atom in step.operands if not isinstance(atom, Literal))
            steps.append((step, equation.outvars))
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*traced.consts, *arguments], strict=True))

    def read(atom: Any) -> Array:
        return atom.val if isinstance(atom, Literal) else values[atom]

    for step, results in reversed(steps):
        values.update(zip(results, step.function(*map(read, step.operands)), strict=True))
    return [read(atom) for atom in jaxpr.outvars]


def mended(formula: Callable[[], Array]) -> Array:
    """The value of a formula that has its arguments already."""
    try:
        traced = jax.make_jaxpr(formula)()
    except jax.errors.JAXTypeError:
        # It needs plain numbers, and may have been given them.
        return formula()
    (value,) = _evaluate(traced)
    return jnp.asarray(value)
