"""Power sums about a fixed origin. They merge by addition, so no result depends on how the work was divided."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable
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
    @np.errstate(all="ignore")
    def of(cls, values: np.ndarray, codes: np.ndarray, origin: Origin, block: int) -> Sums:
        """In blocks, from arrays of series by replications."""
        used, values = codes <= Status.BOUNDARY, values.astype(float)
        starts = np.arange(0, values.shape[1], block)
        x = np.where(used, (values - origin.shift[:, None]) / origin.scale[:, None], 0)
        powers = [np.add.reduceat(each, starts, 1) for each in itertools.accumulate([x] * POWERS, np.multiply)]
        counts = [np.add.reduceat(codes == code, starts, 1, np.int64) for code in range(CODES)]
        return cls(
            np.array(powers).T, np.array(counts).T, np.maximum.reduceat(np.where(used, np.abs(values), 0), starts, 1).T
        )

    def as_block(self) -> Sums:
        return Sums(*(x[None] for x in self))

    @np.errstate(all="ignore")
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
        self.add(other.first.as_block(), other.retried.as_block(), other.failed)

    @property
    def total(self) -> Sums:
        return self.first.plus(self.retried.as_block())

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
        return cls(Origin(*origin), _with_every_code(*first), _with_every_code(*retried), stored["failed"])


def _with_every_code(powers: np.ndarray, codes: np.ndarray, peak: np.ndarray) -> Sums:
    """Sums that were stored before a cause existed have none of it."""
    return Sums(powers, np.pad(codes, ((0, 0), (0, CODES - codes.shape[1]))), peak)


class Origins(NamedTuple):
    estimators: list[Origin]
    course: Origin


def _zero(size: int) -> Origin:
    return Origin(np.zeros(size), np.ones(size))


@dataclasses.dataclass
class Progress:
    """How far a condition has come: the replications below `done` are in the tallies."""

    done: int
    tallies: list[Tally]
    course: Tally | None  # of the number observed and the duration; a run begun in format 1 has none

    @classmethod
    def about_zero(cls, sizes: list[int]) -> Progress:
        return cls(0, [Tally.empty(_zero(size)) for size in sizes], Tally.empty(_zero(2)))

    @property
    def origins(self) -> Origins:
        return Origins([tally.origin for tally in self.tallies], self.course.origin if self.course else _zero(2))

    def emptied(self, origin: Callable[[Tally], Origin] = lambda tally: tally.origin) -> Progress:
        course = self.course and Tally.empty(origin(self.course))
        return Progress(0, [Tally.empty(origin(tally)) for tally in self.tallies], course)

    def merge(self, other: Progress) -> None:
        for tally, theirs in zip([*self.tallies, self.course], [*other.tallies, other.course], strict=True):
            if tally and theirs:
                tally.merge(theirs)

    def to_json(self) -> dict[str, Any]:
        course = self.course and self.course.to_json()
        return {"done": self.done, "tallies": [tally.to_json() for tally in self.tallies], "course": course}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Progress:
        course = Tally.from_json(stored["course"]) if stored.get("course") else None
        return cls(stored["done"], [Tally.from_json(tally) for tally in stored["tallies"]], course)
