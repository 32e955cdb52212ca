"""The failures to come among the units that are still in service."""

from __future__ import annotations

from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.population import on_test, under
from jaxpower.distributions.several.settings import MODE, Labels, Settings, label_key, number_in, place_among
from jaxpower.errors import InputError
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics.arrays import TRUE, Array, concrete
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.binomial import binomial_draw
from jaxpower.numerics.counts import Count
from jaxpower.numerics.elementary import expm1
from jaxpower.numerics.magnitude import Magnitude, Real
from jaxpower.numerics.random import Stream
from jaxpower.numerics.term import spell
from jaxpower.sampling.parts import Part, Parts
from jaxpower.sampling.sample import Sample


class Forecast(Prediction):
    """A count of failures among units in service, which fail independently for known parameters."""

    is_count: ClassVar[bool] = True

    def at_risk(self, distribution: Any, sample: Any) -> tuple[Array, Array]:
        """For each row: the units in service, and the chance that one fails."""
        raise NotImplementedError

    @property
    def kinks(self) -> tuple[Array, ...]:
        """The ages at which that chance is not smooth."""
        raise NotImplementedError

    def over(self, t: Array) -> Forecast:
        """The same forecast, for another length of time."""
        raise NotImplementedError

    def axis(self, model: Model) -> Axis:
        return Axis()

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


class FailuresWithin(Forecast):
    """How many of the right-censored units fail in the next t, each from its own age, and before the age `until`.

    A unit of age a does so with chance 1 − R(min(a + t, until))/R(a).

    >>> from jaxpower import Sample, families
    >>> sample = Sample.of([1.0, 2.0, 3.0], censored=[0, 1, 1])
    >>> round(float(FailuresWithin(2.0, until=3.0).expected(families.Exponential(rate=1.0), sample)), 3)
    0.632
    """

    t: Array
    until: Array | None = None

    def validate(self) -> None:
        for time in (self.t, self.until):
            if time is not None:
                self.require(time, lambda t: t > 0, "each time must be a positive number")

    def canonical(self) -> str:
        return f"{self.name}({spell(self.t)}{'' if self.until is None else f',until={spell(self.until)}'})"

    @property
    def kinks(self) -> tuple[Array, ...]:
        return () if self.until is None else (self.until - self.t, self.until)

    def over(self, t: Array) -> FailuresWithin:
        return FailuresWithin(t, self.until)

    def check(self, model: Model, sample: Any, among: Settings | None = None) -> None:
        counts = [part.sample.censored.sum(-1) * _is_among(part.settings, among or {}) for part in _in_service(sample)]
        if all((known := concrete(each)) is not None and not known.any() for each in counts):
            raise InputError(
                f"{self} counts failures among the right-censored units{' at those settings' * bool(among)}, and there "
                "are none. List the units that are still in service, with their ages."
            )

    def at_risk(self, distribution: Any, sample: Any, among: Settings | None = None) -> tuple[Array, Array]:
        """Each unit stays under its own settings. `among` chooses some of them, or a mode to act alone."""

        def rows(settings: Settings, own: Sample) -> tuple[Array, Array]:
            population = under(distribution, settings)
            if among and MODE in among and getattr(population, "layout", None) and population.layout.modes:
                life = population.life(place_among(among, MODE, population.layout.modes), is_on_test=True)
            else:
                life = on_test(population)
            units = jnp.asarray(own.censored, own.dtype) * _is_among(settings, among or {})
            return units, jnp.where(units > 0, self._chances(life, own), 0)

        units, chances = zip(*(part.each(rows) for part in _in_service(sample)), strict=True)
        return jnp.concatenate([x.ravel() for x in units]), jnp.concatenate([x.ravel() for x in chances])

    def _chances(self, life: Distribution, sample: Sample) -> Array:
        age = sample.times.pick(slice(-len(sample.censored), None)).value
        end = age + self.t if self.until is None else jnp.maximum(jnp.minimum(age + self.t, self.until), age)
        now, later = (life.log_sf(Magnitude.of(x)) for x in (age, end))
        fall = jnp.where(later == -jnp.inf, -jnp.inf, jnp.minimum(later - now, 0))
        return jnp.where(end > age, -expm1(fall if sample.group is None else sample.group * fall), 0)


def _in_service(sample: Any) -> list[Part]:
    return [part for part in Parts.of(sample).parts if part.sample.censored is not None]


def _is_among(settings: Settings, wanted: Settings) -> Array:
    found = TRUE
    for column, value in wanted.items():
        own = settings.get(column)
        if isinstance(own, Labels) and isinstance(value, Labels):
            places = [place for place, name in enumerate(own.names) if label_key(name) == label_key(value.names[0])]
            found = found & (own.codes == (places or [-1])[0])
        elif own is not None:
            found = found & (number_in(settings, column) == number_in(wanted, column))
    return found
