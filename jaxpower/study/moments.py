"""Power sums about a fixed origin. They merge by addition, so no result depends on how the work was divided."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxpower.inference.status import Status
from jaxpower.numerics.arrays import Array
from jaxpower.study.series import CODES

POWERS = 4
LISTED_FAILURES = 10


class Origin(NamedTuple):
    """Each series is summed as (value − shift)/scale, so that its powers neither cancel nor overflow."""

    shift: Array
    scale: Array


class Sums(NamedTuple):
    """For each series. On the way from the device there is a leading axis of blocks."""

    powers: Array
    codes: Array  # how many replications had each code
    peak: Array  # the largest absolute value

    @classmethod
    def empty(cls, series: int) -> Sums:
        return cls(np.zeros((series, POWERS)), np.zeros((series, CODES), np.int64), np.zeros(series))

    @classmethod
    def of_each(cls, values: np.ndarray, codes: np.ndarray, origin: Origin) -> Sums:
        """Each replication as a block of its own, from arrays of replications by series."""
        used = codes <= Status.BOUNDARY
        values = values.astype(float)
        with np.errstate(all="ignore"):
            scaled = np.where(used, (values - origin.shift) / origin.scale, 0)
            powers = np.cumprod(np.repeat(scaled[..., None], POWERS, -1), -1)
        return cls(powers, codes[..., None] == np.arange(CODES), np.where(used, np.abs(values), 0))

    def plus(self, blocks: Sums) -> Sums:
        """Add blocks strictly in order, which gives the same bits however they were grouped."""
        powers = np.cumsum(np.concatenate([self.powers[None], blocks.powers]), 0)[-1]
        return Sums(
            powers, self.codes + blocks.codes.sum(0, np.int64), np.maximum(self.peak, blocks.peak.max(0, initial=0))
        )


@dataclasses.dataclass
class Tally:
    """One estimator under one condition. Replications that needed more effort are summed apart, in their own order."""

    origin: Origin
    first: Sums
    retried: Sums
    failed: list[int]

    @classmethod
    def empty(cls, origin: Origin) -> Tally:
        return cls(origin, Sums.empty(len(origin.shift)), Sums.empty(len(origin.shift)), [])

    def add(self, first: Sums, retried: Sums | None, failed: list[int]) -> None:
        self.first = self.first.plus(first)
        if retried is not None:
            self.retried = self.retried.plus(retried)
        self.failed = sorted(self.failed + failed)[:LISTED_FAILURES]

    def merge(self, other: Tally) -> None:
        self.add(_as_block(other.first), _as_block(other.retried), other.failed)

    @property
    def total(self) -> Sums:
        return self.first.plus(_as_block(self.retried))

    def suggested_origin(self) -> Origin:
        """From a pilot that was summed about zero."""
        powers, codes, peak = self.total
        with np.errstate(all="ignore"):
            mean = powers[:, 0] / codes[:, : Status.BOUNDARY + 1].sum(1)
        # Rounded to float32, so that the device subtracts exactly what the host adds back.
        shift, scale = np.where(np.isfinite(mean), mean, 0), np.where(peak > 1e-300, peak, 1)
        unit = np.exp2(np.round(np.log2(scale)))
        return Origin((shift / unit).astype(np.float32).astype(float) * unit, unit)

    def to_json(self) -> dict[str, Any]:
        parts = {"origin": self.origin, "first": self.first, "retried": self.retried}
        return {name: [x.tolist() for x in part] for name, part in parts.items()} | {"failed": self.failed}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Tally:
        origin, first, retried = (map(np.array, stored[name]) for name in ("origin", "first", "retried"))
        return cls(Origin(*origin), Sums(*first), Sums(*retried), stored["failed"])


def _as_block(sums: Sums) -> Sums:
    return Sums(*(x[None] for x in sums))


@dataclasses.dataclass
class Progress:
    """How far a condition has come: the replications below `done` are in the tallies."""

    done: int
    tallies: list[Tally]

    def to_json(self) -> dict[str, Any]:
        return {"done": self.done, "tallies": [tally.to_json() for tally in self.tallies]}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Progress:
        return cls(stored["done"], [Tally.from_json(tally) for tally in stored["tallies"]])
