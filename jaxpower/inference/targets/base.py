"""What is estimated: a function of the distribution."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax.extend.core import jaxprs_in_params

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.settings import Settings
from jaxpower.errors import InputError, unknown
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.numerics.arrays import Array, concrete
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Chance, Magnitude, Real, plain
from jaxpower.numerics.scales import LogLogScale, RangeScale, Scale
from jaxpower.numerics.term import Term, spell
from jaxpower.runtime.user_code import has_user_code
from jaxpower.sampling.sample import Sample


class Target(Term):
    """A function of the distribution, to be estimated.

    A subclass writes `__call__`, and `bounds` unless its values are positive.

    >>> class Warranty(Target):
    ...     months: float
    ...     def __call__(self, distribution):
    ...         return 40 * distribution.cdf(self.months)
    """

    bounds: ClassVar[tuple[float, float]] = (0.0, math.inf)
    trend: ClassVar[int] = 0  # +1 if it surely grows with longer lives, −1 if it surely falls
    is_future_value: ClassVar[bool] = False
    is_count: ClassVar[bool] = False  # a future value that is a whole number
    is_new_life: ClassVar[bool] = False  # a future value that does not follow on from the test
    _may_integrate: ClassVar[bool] = False

    def __call__(self, distribution: Distribution) -> Array:
        return self.real(distribution).value

    def real(self, distribution: Distribution) -> Real:
        return Real.of(1.0 * self(distribution))

    def axis(self, model: Model) -> Axis:
        """The range that intervals stay within."""
        return Axis(*map(float, self.bounds))

    def scale_given(self, model: Model, sample: Sample) -> Scale:
        """The scale on which its estimates, and its posterior, are nearest to normal."""
        return RangeScale(self.axis(model))

    def direction(self, model: Model, parameter: str) -> int:
        """+1 or −1 if the target is known to be monotone in a parameter, and otherwise 0."""
        exponent = model.family.exponent
        if exponent is None or parameter != exponent.parameter:
            return 0
        return self.trend if exponent.tail == "cdf" else -self.trend

    def check(self, model: Model, sample: Sample) -> None:
        """Raise `InputError` if the target makes no sense here."""

    def made_of(self) -> tuple[Target, ...]:
        """The targets that it is a function of, if it is one."""
        return ()

    def without_settings(self) -> tuple[Target, Settings]:
        """What it asks for, and where."""
        return self, {}


class ParameterTarget(Target):
    parameter: str

    def real(self, distribution: Distribution) -> Real:
        return distribution.parameter(self.parameter)

    def axis(self, model: Model) -> Axis:
        return model.declared(self.parameter).axis

    def scale_given(self, model: Model, sample: Sample) -> Scale:
        return RangeScale(likelihood_of(model, sample).axis(self.parameter))

    def direction(self, model: Model, parameter: str) -> int:
        return int(parameter == self.parameter)

    def check(self, model: Model, sample: Sample) -> None:
        if self.parameter in model.fixed:
            raise InputError(f"{self.parameter} is fixed, so it is no target. Choose from: {', '.join(model.free)}.")
        if self.parameter not in (*model.free, *model.layout.own_parameters):
            raise unknown("target", self.parameter, model.free)

    def canonical(self) -> str:
        return self.parameter


def as_target(target: Target | str) -> Target:
    return ParameterTarget(target) if isinstance(target, str) else target


def is_parameter(target: Target, name: str | None) -> bool:
    return isinstance(target, ParameterTarget) and target.parameter == name


def atoms(target: Target) -> list[Target]:
    """The targets within it that are made of no others."""
    return [atom for part in target.made_of() for atom in atoms(part)] or [target]


def any_prediction(targets: Sequence[Target]) -> bool:
    return any(target.is_future_value for target in targets)


def accept_padding(targets: Sequence[Target]) -> bool:
    """A user's prediction is given the sample, and must find in it only what was observed."""
    return not any(target.is_future_value and has_user_code(target) for target in targets)


def largest_array(jaxpr: Any) -> int:
    sizes = [math.prod(getattr(each.aval, "shape", ())) for step in jaxpr.eqns for each in step.outvars]
    return max([1, *sizes, *(largest_array(inner) for step in jaxpr.eqns for inner in jaxprs_in_params(step.params))])


def breadth(model: Model, targets: Sequence[Target]) -> int:
    """How many numbers the costliest target holds at once, for one distribution. An integral holds hundreds."""

    def is_costly(target: Target) -> bool:
        return has_user_code(target) or any(atom._may_integrate for atom in atoms(target))

    costly = [each for each in targets if not each.is_future_value and is_costly(each)]
    if not costly:
        return 1
    traced = jax.make_jaxpr(lambda x: [each.real(model.at(dict.fromkeys(model.free, plain(x)))) for each in costly])(
        0.5
    )
    return largest_array(traced.jaxpr)


class AtTime(Target):
    t: Array

    def validate(self) -> None:
        self.require(self.t, lambda t: t > 0, "the time must be a positive number")

    def _last_age(self) -> Array:
        return self.t

    def check(self, model: Model, sample: Sample) -> None:
        t, lower, upper = (concrete(plain(x)) for x in (self._last_age(), *model.known_extent()))
        if t is not None and lower is not None and upper is not None and not lower < t < upper:
            raise InputError(f"{self} is outside the support, ({lower:g}, {upper:g}). Choose a time inside it.")


class Reliability(AtTime):
    """R(t), the chance of surviving past t. With an `age` it is R(age + t)/R(age): a unit that old lasts t more.

    >>> from jaxpower import Power
    >>> round(float(Reliability(0.5)(Power(shape=2, scale=1))), 4)
    0.75
    """

    age: Any = dataclasses.field(default=None, kw_only=True)

    bounds: ClassVar[tuple[float, float]] = (0.0, 1.0)
    trend: ClassVar[int] = 1

    def real(self, distribution: Distribution) -> Real:
        if self.age is None:
            return Real.from_log(distribution.log_sf(Magnitude.of(self.t)))
        then = distribution.log_sf(Magnitude.of(self.age + self.t))
        # Every family has a unit of age 0, where its formula has no gradient.
        now = distribution.log_sf(Magnitude.of(jnp.where(self.age > 0, self.age, self.t)))
        return Real.from_log(then - jnp.where((self.age > 0) & (then > -jnp.inf), now, 0))

    def validate(self) -> None:
        super().validate()
        if self.age is not None:
            self.require(self.age, lambda age: age >= 0, "the age must be a number from 0 up")

    def _last_age(self) -> Array:
        return self.t if self.age is None else self.age + self.t

    def canonical(self) -> str:
        return super().canonical() if self.age is None else f"{self.name}({spell(self.t)},age={spell(self.age)})"

    def scale_given(self, model: Model, sample: Sample) -> Scale:
        # The upper end of a logit's interval would rise again in the far tail.
        return LogLogScale()


class Hazard(AtTime):
    """h(t) = f(t)/R(t), the failure rate at t.

    >>> from jaxpower import Power
    >>> round(float(Hazard(0.5)(Power(shape=2, scale=1))), 4)
    1.3333
    """

    trend: ClassVar[int] = -1

    def real(self, distribution: Distribution) -> Real:
        return Real.from_log(distribution.log_hazard(Magnitude.of(self.t)))


class Lifetime(Target):
    """A target that is a time, and so lies within the support."""

    def axis(self, model: Model) -> Axis:
        return model.known_extent()


class Quantile(Lifetime):
    """F⁻¹(p), the time by which a share p has failed. B10 is `Quantile(0.1)`.

    >>> from jaxpower import Power
    >>> round(float(Quantile(0.25)(Power(shape=2, scale=1))), 4)
    0.5
    """

    p: float
    trend: ClassVar[int] = 1

    def validate(self) -> None:
        self.require(self.p, lambda p: (p > 0) & (p < 1), "p must lie strictly between 0 and 1")

    def real(self, distribution: Distribution) -> Real:
        return Real.of(distribution.invert(Chance.of(jnp.asarray(self.p))))


class Mean(Lifetime):
    """E X, the mean life.

    >>> from jaxpower import Power
    >>> round(float(Mean()(Power(shape=2, scale=1))), 4)
    0.6667
    """

    trend: ClassVar[int] = 1
    _may_integrate: ClassVar[bool] = True

    def real(self, distribution: Distribution) -> Real:
        return Real.from_log(distribution.log_mean())
