"""The failures to come among the units that are still in service."""

from __future__ import annotations

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics.arrays import Array, concrete
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.binomial import binomial_draw
from jaxpower.numerics.counts import Count
from jaxpower.numerics.elementary import expm1
from jaxpower.numerics.magnitude import Magnitude, Real
from jaxpower.numerics.random import Stream
from jaxpower.numerics.term import spell
from jaxpower.sampling.sample import Sample


class FailuresWithin(Prediction):
    """How many of the right-censored units fail in the next t, each from its own age, and before the age `until`.

    A unit of age a does so with chance 1 − R(min(a + t, until))/R(a).

    >>> from jaxpower import Sample, families
    >>> sample = Sample.of([1.0, 2.0, 3.0], censored=[0, 1, 1])
    >>> round(float(FailuresWithin(2.0, until=3.0).expected(families.Exponential(rate=1.0), sample)), 3)
    0.632
    """

    t: Array
    until: Array = None

    is_count: ClassVar[bool] = True

    def validate(self) -> None:
        for time in (self.t, self.until):
            if time is not None:
                self.require(time, lambda t: t > 0, "each time must be a positive number")

    def canonical(self) -> str:
        return f"{self.name}({spell(self.t)}{'' if self.until is None else f',until={spell(self.until)}'})"

    def over(self, t: Array) -> FailuresWithin:
        """The same forecast, for another length of time."""
        return FailuresWithin(t, self.until)

    def axis(self, model: Model) -> Axis:
        return Axis()

    def check(self, model: Model, sample: Sample) -> None:
        if sample.censored is None or concrete(sample.censored.sum()) == 0:
            raise InputError(
                f"{self} counts failures among the right-censored units, and there are none. List the units that are "
                "still in service, with their ages."
            )

    def at_risk(self, distribution: Distribution, sample: Sample) -> tuple[Array, Array]:
        """For each row: the units in service, and the chance that one fails."""
        units = jnp.asarray(sample.censored, sample.dtype)
        age = sample.times.pick(slice(-len(units), None)).value
        end = age + self.t if self.until is None else jnp.maximum(jnp.minimum(age + self.t, self.until), age)
        now, later = (distribution.log_sf(Magnitude.of(x)) for x in (age, end))
        fall = jnp.where(later == -jnp.inf, -jnp.inf, jnp.minimum(later - now, 0))
        chance = -expm1(fall if sample.group is None else sample.group * fall)
        return units, jnp.where((units > 0) & (end > age), chance, 0)

    def expected(self, distribution: Distribution, sample: Sample) -> Array:
        units, chances = self.at_risk(distribution, sample)
        return (units * chances).sum()

    def draw(self, key: Any, distribution: Distribution, sample: Sample) -> Real:
        units, chances = self.at_risk(distribution, sample)
        # Counted from the last row, so that padding changes no draw.
        uniform = Stream.of(key).branch("count").uniform_at(np.arange(len(units))[::-1], sample.dtype)
        return Real.of(jax.vmap(binomial_draw)(units, chances, uniform).sum())

    def cdf(self, distribution: Distribution, sample: Sample, y: Array) -> Array:
        return Count.of(*self.at_risk(distribution, sample)).cdf(jnp.floor(y))
