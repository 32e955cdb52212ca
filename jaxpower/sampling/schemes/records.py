"""Lower and upper records."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from jax.scipy import special

from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Chance
from jaxpower.numerics.random import Stream
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import Plan, PlannedScheme
from jaxpower.sampling.schemes.drawing import Spacings


class Records(PlannedScheme):
    m: int | None = None

    def validate(self) -> None:
        self._check_counts("m")

    @property
    def size(self) -> int:
        return self._given("m")

    def plan(self, length: int | None = None) -> Plan:
        return self._planned(length, {"spacings": Spacings.of(np.ones(self.size), length)})

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        chance = Chance.from_log_cdf if plan.blank.facts.descends else Chance.from_log_sf
        return plan.blank.having(times=plan.numbers["spacings"].lives(stream, distribution, chance))

    def sample(self, times: Array) -> Sample:
        return Sample.of(times, kind=self.kind)

    def observe(self, data: LifeData) -> Observations:
        if Observations.of(data).censored.any():
            raise InputError(f"{self} cannot be censored, but the data has censored units. Remove one of the two.")
        lower = self.facts.descends
        signed = data.times if lower else -data.times
        if len(signed) > 2 and np.all(np.diff(signed) > 0):
            other = UpperRecords if lower else LowerRecords
            raise InputError(
                f"The values strictly {'rise' if lower else 'fall'}, so they hold just one of {self.name}. "
                f"Use --scheme {other.name}, or put the rows in the order that they were observed."
            )
        rows = np.flatnonzero(np.r_[True, signed[1:] < np.minimum.accumulate(signed)[:-1]])
        self._agree("m", len(rows), "records")
        ones = np.ones(len(rows), np.int64)
        notes: tuple[str, ...] = ()
        if len(rows) == 1 and len(signed) > 1:
            notes = (f"Only the first of {len(signed)} values is a record. Are the rows in the order of observation?",)
        return Observations(data, rows, data.times[rows], ones, 0 * ones, notes=notes).under(type(self)(len(rows)))

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        return log(special.gammaincc(self.size, level))


class LowerRecords(Records):
    """The first m values of a series that are each below all before them."""

    kind: ClassVar[str] = "lower_records"


class UpperRecords(Records):
    """The first m values of a series that are each above all before them."""

    kind: ClassVar[str] = "upper_records"
