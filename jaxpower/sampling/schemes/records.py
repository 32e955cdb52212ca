"""Lower and upper records."""

from __future__ import annotations

import dataclasses
import heapq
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
from jaxpower.sampling.schemes.base import Plan, PlannedScheme, as_group
from jaxpower.sampling.schemes.drawing import Spacings


def _k_records(series: np.ndarray, k: int) -> np.ndarray:
    """The rows that in turn hold the k-th largest value so far."""
    largest = sorted((value, row) for row, value in enumerate(series[:k].tolist()))
    rows = [largest[0][1]]
    for row, value in enumerate(series[k:].tolist(), k):
        if value > largest[0][0]:
            heapq.heapreplace(largest, (value, row))
            rows.append(largest[0][1])
    return np.array(rows)


class Records(PlannedScheme):
    """With `k`, the k-records: the values that the k-th most extreme so far takes."""

    m: int | None = None
    k: int | None = dataclasses.field(default=None, kw_only=True)

    def validate(self) -> None:
        self._check_counts("m", "k")

    @property
    def size(self) -> int:
        return self._given("m")

    def plan(self, length: int | None = None) -> Plan:
        spacings = Spacings.of(np.full(self.size, self.k or 1), length)
        return self._planned(length, {"spacings": spacings}, group=as_group(self.k))

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        chance = Chance.from_log_cdf if plan.blank.facts.descends else Chance.from_log_sf
        return plan.blank.having(times=plan.numbers["spacings"].lives(stream, distribution, chance))

    def sample(self, times: Array) -> Sample:
        return self._sampled(times, group=as_group(self.k))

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
        rows, notes = self._among(-signed)
        self._agree("m", len(rows), "records")
        ones = np.ones(len(rows), np.int64)
        found = Observations(data, rows, data.times[rows], ones, 0 * ones, notes=notes, group=as_group(self.k))
        return found.under(dataclasses.replace(self, m=len(rows)))

    def _among(self, series: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
        """The rows of the upper records, and notes on how they were found."""
        k, count = self.k or 1, len(series)
        if k == 1:
            rows = np.flatnonzero(np.r_[True, series[1:] > np.maximum.accumulate(series)[:-1]])
            doubt = f"Only the first of {count} values is a record. Are the rows in the order of observation?"
            return rows, (doubt,) if len(rows) == 1 < count else ()
        if np.all(np.diff(series) >= 0):
            return np.arange(count), ()
        if count < k:
            raise InputError(
                f"The values are not in the order of {self.name}, and a series of {count} has no {k}-record. "
                "Put the records in the order that they were set, or mend k."
            )
        rows = _k_records(series, k)
        return rows, (f"The {count} values are not monotone, so they were read as a series: {len(rows)} {k}-records.",)

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        k = self.k or 1
        return log(k * special.gammaincc(self.size, k * level))


class LowerRecords(Records):
    """The first m values of a series that are each below all before them.

    >>> from jaxpower import fit
    >>> fit([0.9, 0.95, 0.4, 0.6, 0.1], "power", fix={"scale": 1}, scheme=LowerRecords()).n
    3
    """

    kind: ClassVar[str] = "lower_records"


class UpperRecords(Records):
    """The first m values of a series that are each above all before them."""

    kind: ClassVar[str] = "upper_records"
