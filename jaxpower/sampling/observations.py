"""Life data in order, under a scheme, and the sample that it makes."""

from __future__ import annotations

import dataclasses
from typing import Any, ClassVar, NamedTuple

import numpy as np

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.settings import Settings
from jaxpower.errors import InputError, joined
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.runtime.padding import SHORTEST, pad_front, padded_length
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import KINDS, Entries, Facts, Sample, Spans


class Ranges(NamedTuple):
    """Distinct ranges of time (lower, upper] in ascending order, and the units in each. Open ends are 0 and inf."""

    lower: np.ndarray
    upper: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, lower: np.ndarray, upper: np.ndarray, counts: np.ndarray) -> Ranges | None:
        """Equal ranges are merged. With no range at all there is `None`."""
        if not len(counts):
            return None
        rows, totals = _merged((lower, upper), counts)
        return cls(lower[rows], upper[rows], totals)


class BoundedLives(NamedTuple):
    """Distinct rows of `counts` lives in (lower, upper], seen only because they lie in (entry, cutoff].

    An exact failure has lower = upper. Open ends are 0 and inf.
    """

    lower: np.ndarray
    upper: np.ndarray
    entry: np.ndarray
    cutoff: np.ndarray
    counts: np.ndarray


def _merged(keys: tuple[np.ndarray, ...], counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first row of each distinct key, in ascending order, and the key's total count."""
    order = np.lexsort(keys[::-1])
    is_new = np.ones(len(order), bool)
    is_new[1:] = np.any([key[order[1:]] != key[order[:-1]] for key in keys], axis=0)
    starts = np.flatnonzero(is_new)
    return order[starts], np.add.reduceat(counts[order], starts)


def tallies(data: LifeData) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's count, whether it is censored, and the units removed at its time."""
    counts = np.ones(len(data.times), np.int64) if data.counts is None else data.counts
    flags = np.zeros(len(data.times), bool) if data.censored is None else data.censored
    return counts, flags, np.zeros_like(counts) if data.removed is None else data.removed


def watch(data: LifeData) -> tuple[np.ndarray, np.ndarray]:
    entry = np.zeros(len(data.times)) if data.entry is None else data.entry
    return entry, np.full(len(data.times), np.inf) if data.cutoff is None else data.cutoff


def offsets_from(times: np.ndarray, unit: float) -> np.ndarray:
    near = times > unit / 2
    with np.errstate(divide="ignore"):
        return np.where(near, np.log1p(np.where(near, (times - unit) / unit, 0)), np.log(times) - np.log(unit))


@dataclasses.dataclass(frozen=True)
class Observations:
    """Records are in the order that they were set, and other times ascend.

    `times` holds the exact failures and the right-censored units. It is empty if every life ended in an interval.
    """

    data: LifeData
    rows: np.ndarray  # each time's first row in the data
    times: np.ndarray
    failures: np.ndarray
    censored: np.ndarray
    scheme: Any = None  # with its counts filled in; a right-censored sample has none
    kind: str = "right_censored"
    facts: Facts = KINDS["right_censored"]
    notes: tuple[str, ...] = ()
    group: int | None = None  # as in `Sample`
    intervals: Ranges | None = None  # failures that were not timed; the left-censored start at 0
    truncations: Ranges | None = None  # the (entry, cutoff] of the truncated units
    tests: tuple[tuple[Settings, Observations], ...] = ()  # of several samples, each with the scheme that it was given

    is_one_sample: ClassVar[bool] = True

    @classmethod
    def of(cls, data: LifeData) -> Observations:
        """Under no scheme. Equal rows are merged, unless units are removed at them."""
        counts, flags, removed = tallies(data)
        if counts.sum(dtype=float) + removed.sum(dtype=float) > limits.UNITS:
            raise InputError(f"The counts add up to more than {limits.UNITS:,} units. Check the column of counts.")
        lower = data.times if data.lower is None else data.lower
        untimed = (lower < data.times) & ~flags
        intervals = Ranges.of(lower[untimed], data.times[untimed], counts[untimed])
        entry, cutoff = watch(data)
        truncated = (entry > 0) | (cutoff < np.inf)
        truncations = Ranges.of(entry[truncated], cutoff[truncated], (counts + removed)[truncated])

        listed, counts = np.flatnonzero(~untimed | (removed > 0)), np.where(untimed, 0, counts)
        keys = data.times[listed], flags[listed], *(() if data.removed is None else (listed,))
        first, counts = _merged(keys, counts[listed])
        rows = listed[first]
        failures, censored = np.where(flags[rows], 0, counts), np.where(flags[rows], counts, 0) + removed[rows]
        kind = "interval_censored" if intervals else "truncated" if truncations else "right_censored"
        return cls(
            data, rows, data.times[rows], failures, censored, kind=kind, intervals=intervals, truncations=truncations
        )

    def under(self, scheme: Any) -> Observations:
        return dataclasses.replace(self, scheme=scheme, kind=scheme.kind, facts=scheme.facts)

    @property
    def failure_count(self) -> int:
        """Timed or not."""
        return int(self.failures.sum() + (self.intervals.counts.sum() if self.intervals else 0))

    @property
    def size(self) -> int:
        return self.failure_count + int(self.censored.sum())

    @property
    def ages(self) -> np.ndarray:
        """Every time, and every end of an interval but 0. It is never empty."""
        ends = np.concatenate([self.times, *(self.intervals[:2] if self.intervals else ())])
        return ends[ends > 0] if self.intervals else ends

    @property
    def largest(self) -> float:
        """The greatest age that some unit is known to have reached."""
        return float(max(self.times.max(initial=0), self.intervals.lower.max() if self.intervals else 0))

    @property
    def smallest_failure(self) -> float:
        """The least age by which some unit is known to have failed."""
        timed = self.times[self.failures > 0].min(initial=np.inf)
        return float(min(timed, self.intervals.upper.min() if self.intervals else np.inf))

    def lives(self) -> BoundedLives:
        """Every unit with its own truncation, as a nonparametric estimate needs it."""
        if self.truncations:
            counts, flags, removed = tallies(self.data)
            times, watched = self.data.times, watch(self.data)
            lower = times if self.data.lower is None else self.data.lower
            failures, censored = np.where(flags, 0, counts), np.where(flags, counts, 0) + removed
        else:
            times, lower, failures, censored = self.times, self.times, self.failures, self.censored
            if self.intervals:
                lower, times = np.append(lower, self.intervals.lower), np.append(times, self.intervals.upper)
                failures = np.append(failures, self.intervals.counts)
                censored = np.append(censored, np.zeros_like(self.intervals.counts))
            watched = np.zeros(len(times)), np.full(len(times), np.inf)
        counts = np.append(failures, censored)
        ends = np.append(lower, times), np.append(times, np.full(len(times), np.inf)), *np.tile(watched, 2)
        keys = tuple(end[counts > 0] for end in ends)
        rows, totals = _merged(keys, counts[counts > 0])
        lower, upper, entry, cutoff = (key[rows] for key in keys)
        return BoundedLives(lower, upper, entry, cutoff, totals)

    def sample(self, shortest: int | None = SHORTEST) -> Sample:
        """Padded to one of a few lengths, so that most new data needs no new compilation. `None` pads nothing."""
        unit = self.ages.max()

        def pad(values: np.ndarray, filler: float = 0) -> np.ndarray:
            return pad_front(values.astype(float), shortest and padded_length(len(values), shortest), filler)

        def pad_times(times: np.ndarray, filler: int = 0) -> np.ndarray:
            offsets = offsets_from(times, unit)
            return pad(offsets, offsets[filler])

        times, failures, censored = self.times, self.failures, self.censored
        if not len(times):
            times, failures = np.array([self.largest or self.smallest_failure]), np.zeros(1)
        withdrawn = None if not censored.any() else pad(censored)[-1 if self.facts.singly_censored else 0 :]
        ranges, entries = [self.intervals] if self.intervals else [], None
        if self.truncations:
            entry, cutoff, counts = self.truncations
            if (endless := cutoff == np.inf).any():
                entries = Entries(pad_times(entry[endless]), pad(counts[endless]))
            if not endless.all():
                ranges.append(Ranges(entry[~endless], cutoff[~endless], -counts[~endless]))
        spans = None
        if ranges:
            lower, upper, counts = map(np.concatenate, zip(*ranges, strict=True))
            spans = Spans(pad_times(lower), pad_times(upper), pad(counts))
        listed = Magnitude(np.asarray(unit), pad_times(times, int(np.argmax(failures > 0))))
        group = self.group and float(self.group)
        return Sample(self.kind, listed, pad(failures), withdrawn, spans, entries, group, self.facts)

    @property
    def settings(self) -> Settings:
        """An array for each column, with a value for each row of `data`."""
        return {}

    def at_each_setting(self) -> list[tuple[Settings, Observations]]:
        return [({}, self)]

    def repeatable(self) -> Observations:
        """Under a scheme that a bootstrap can simulate, if the data imply one."""
        return self

    def one_failure_a_row(self) -> Observations:
        """As a user's function gets them. Units withdrawn at tied failures go at the last of them."""
        repeats = np.maximum(self.failures, 1).astype(np.int64)
        if repeats.sum() > limits.ROWS:
            raise InputError(
                f"A function gets a row for each failure, and at most {limits.ROWS:,}. Use a built-in method."
            )
        censored = np.zeros(repeats.sum(), np.int64)
        censored[np.cumsum(repeats) - 1] = self.censored
        rows, times, failures = (np.repeat(x, repeats) for x in (self.rows, self.times, self.failures))
        return dataclasses.replace(self, rows=rows, times=times, failures=np.minimum(failures, 1), censored=censored)

    def kept_apart(self) -> Observations:
        """With a whole sample for each setting, as ranks and what follows on from a test need."""
        return self

    def check_identifiable(self, model: Model) -> None:
        """Refuse data that surely has no maximum likelihood estimate."""
        failures, free = self.failure_count, len(model.free)
        fix = "Fix a parameter (--fix NAME=VALUE), or give proper priors" if free > 1 else "Give a proper prior"
        # Unless some unit outlives a failure, a law that puts every life at one age is the best of all.
        if failures and (free == 1 or self.smallest_failure < self.largest):
            return
        if not failures and free > 1:
            raise InputError(
                f"No unit failed, so {model.family.name} has no estimate. For a one-sided bound, fix all but one of "
                f"{', '.join(model.free)} (--fix NAME=VALUE). Or give proper priors (--prior)."
            )
        if failures < free and not self.intervals:
            what = "record" if self.facts.records else "failure"
            raise InputError(
                f"The data has {failures} {what}{'s' * (failures != 1)}, too few for the {free} free "
                f"parameter{'s' * (free != 1)} of {model.family.name} ({', '.join(model.free)}). {fix} (--prior)."
            )
        age = self.smallest_failure
        cause = "All the failure times are equal" if not self.intervals else "Every failure may lie at one age"
        raise InputError(
            f"{cause} ({age:g}), so the likelihood of {model.family.name} has no maximum: it keeps rising as "
            f"{joined(model.free)} make the spread of the lives ever smaller. {fix} (--prior)."
        )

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
            what = "a unit outlives" if times[first] == upper else "the time is"
            raise _outside(model, f"{place} {what} {times[first]:.15g}")
        if self.intervals:
            starts, ends, _ = self.intervals
            if (outside := (ends <= lower) | (starts >= upper)).any():
                raise _outside(model, f"A life ends between {starts[outside][0]:.15g} and {ends[outside][0]:.15g}")


def _outside(model: Model, what: str) -> InputError:
    lower, upper = model.known_extent()
    fixed = [end for end in model.family.support if end in model.fixed]
    mend = f"Fix {fixed[0]} elsewhere or leave it free" if fixed else "Rescale the times, or choose another model"
    return InputError(f"{what}, which is outside the support of {model.family.name}, ({lower:g}, {upper:g}). {mend}.")
