"""Life data in order, under a scheme, and the sample that it makes."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.runtime.padding import pad_front, padded_length
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import KINDS, Facts, Sample


@dataclasses.dataclass(frozen=True)
class Observations:
    """Records are in the order that they were set, and other times ascend."""

    data: LifeData
    rows: np.ndarray  # each time's row in the data
    times: np.ndarray
    failures: np.ndarray
    censored: np.ndarray
    scheme: Any = None  # with its counts filled in; a right-censored sample has none
    kind: str = "right_censored"
    facts: Facts = KINDS["right_censored"]
    notes: tuple[str, ...] = ()
    group: int | None = None  # as in `Sample`

    @classmethod
    def of(cls, data: LifeData) -> Observations:
        """Under no scheme."""
        counts = np.ones(len(data.times), np.int64) if data.counts is None else data.counts
        flags = np.zeros(len(data.times), bool) if data.censored is None else data.censored
        removed = np.zeros_like(counts) if data.removed is None else data.removed
        if counts.sum(dtype=float) + removed.sum(dtype=float) > limits.UNITS:
            raise InputError(f"The counts add up to more than {limits.UNITS:,} units. Check the column of counts.")
        order = np.lexsort((flags, data.times))
        failures, censored = np.where(flags, 0, counts), np.where(flags, counts, 0) + removed
        return cls(data, order, data.times[order], failures[order], censored[order])

    def under(self, scheme: Any) -> Observations:
        return dataclasses.replace(self, scheme=scheme, kind=scheme.kind, facts=scheme.facts)

    @property
    def size(self) -> int:
        return int(self.failures.sum() + self.censored.sum())

    def sample(self, padded: bool = True) -> Sample:
        """Padded to one of a few lengths, so that most new data needs no new compilation."""
        length, unit = padded_length(len(self.times)) if padded else None, self.times.max()
        near = self.times > unit / 2
        offset = np.where(
            near, np.log1p(np.where(near, (self.times - unit) / unit, 0)), np.log(self.times) - np.log(unit)
        )
        failures, censored = (pad_front(weights.astype(float), length) for weights in (self.failures, self.censored))
        withdrawn = None if not censored.any() else censored[-1:] if self.facts.singly_censored else censored
        times = Magnitude(np.asarray(unit), pad_front(offset, length, offset[np.argmax(self.failures > 0)]))
        return Sample(self.kind, times, failures, withdrawn, group=self.group and float(self.group), facts=self.facts)

    def check_support(self, model: Model) -> None:
        lower, upper = model.known_extent()
        # Records are taken from a series, all of which must be possible.
        series = bool(self.facts.records)
        times, rows = (self.data.times, np.arange(len(self.data.times))) if series else (self.times, self.rows)
        failed, withdrawn = (True, False) if series else (self.failures > 0, self.censored > 0)
        outside = (failed & (times < lower)) | (times > upper) | (withdrawn & (times == upper))
        if outside.any():
            first = np.flatnonzero(outside)[np.argmin(rows[outside])]
            place = (
                f"At {self.data.where(int(rows[first]))}," if rows[first] < len(self.data.times) else "The test's end,"
            )
            what = "a unit outlives" if times[first] == upper else "the time"
            fixed = [end for end in model.family.support if end in model.fixed]
            mend = (
                f"Fix {fixed[0]} elsewhere or leave it free" if fixed else "Rescale the times, or choose another model"
            )
            raise InputError(
                f"{place} {what} {times[first]:.15g}, which is outside the support of {model.family.name}, "
                f"({lower:g}, {upper:g}). {mend}."
            )
