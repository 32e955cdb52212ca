"""The complete sample."""

from __future__ import annotations

from typing import ClassVar

from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.random import Stream
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import Plan, PlannedScheme, any_of
from jaxpower.sampling.schemes.drawing import draw_numbers, independent_lives


class Complete(PlannedScheme):
    """All n units run to failure.

    >>> import jax
    >>> from jaxpower import Power
    >>> Complete(n=5).simulate(jax.random.key(0), Power(shape=2, scale=1)).times.value.shape
    (5,)
    """

    n: int | None = None
    kind: ClassVar[str] = "complete"
    watches_units_apart: ClassVar[bool] = True

    def validate(self) -> None:
        self._check_counts("n")

    @property
    def size(self) -> int:
        return self._given("n")

    def plan(self, length: int | None = None) -> Plan:
        return self._planned(length, {"draws": draw_numbers(self.size, length)})

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        return plan.blank.having(times=independent_lives(stream, distribution, plan.numbers["draws"]))

    def sample(self, times: Array) -> Sample:
        return Sample.of(times)

    def observe(self, data: LifeData) -> Observations:
        found = Observations.of(data)
        if found.censored.any():
            raise InputError(
                f"The scheme is complete, but {found.censored.sum()} units are censored. Leave the scheme out."
            )
        self._agree("n", found.size, "units")
        return found.under(Complete(found.size))

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        return log(self.size) - level

    def chance_running(self, distribution: Distribution, time: Array) -> Array:
        return any_of(self.size, distribution.sf(time))
