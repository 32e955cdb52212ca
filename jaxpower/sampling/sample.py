"""The one sample type."""

from __future__ import annotations

import dataclasses
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.errors import unknown
from jaxpower.numerics.arrays import Array, Number, constant, float_type, greatest
from jaxpower.numerics.elementary import log_ratio
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.term import Term


class Facts(NamedTuple):
    """What holds for every sample of a scheme. The other layers ask these, and never the scheme's name."""

    fixed_count: bool = False  # the design fixes the number of failures or records, and times each exactly
    ends_at_last: bool = False  # the last time is the largest, and observation ended there
    singly_censored: bool = False  # no unit left before the end
    records: Literal["", "lower", "upper"] = ""

    @property
    def descends(self) -> bool:
        return self.records == "lower"

    @property
    def may_have_survivors(self) -> bool:
        return self.ends_at_last and not self.records


# The kinds that need no facts given.
KINDS = {
    "complete": Facts(fixed_count=True, singly_censored=True),
    "type2": Facts(fixed_count=True, ends_at_last=True, singly_censored=True),
    "type1": Facts(ends_at_last=True, singly_censored=True),
    "progressive": Facts(fixed_count=True, ends_at_last=True),
    "right_censored": Facts(),
    "interval_censored": Facts(),
    "truncated": Facts(),
    "lower_records": Facts(fixed_count=True, records="lower"),
    "upper_records": Facts(fixed_count=True, ends_at_last=True, records="upper"),
}


class Spans(NamedTuple):
    """Ranges of time (lower, upper], as offsets from the sample's unit. An open end is infinite.

    A positive count is of lives that ended within the range. A negative one is of lives seen only because they did.
    """

    lower: Array
    upper: Array
    counts: Array


class Entries(NamedTuple):
    """The ages at which units came under watch, as offsets from the sample's unit, and how many did at each."""

    ages: Array
    counts: Array


class Causes(NamedTuple):
    """For each mode in the model's order, how many of each row's failures were by it. The rest are masked."""

    timed: tuple[Array, ...]
    spans: tuple[Array, ...] | None = None


class Sample(Term):
    """Observed times, with how many units failed and how many were withdrawn at each.

    `failures` is `None` for one failure at every time. `censored` may be shorter than `times`: it then belongs to
    the last of them. A part that is `None` leaves its terms out of the compiled likelihood. With a `group` of k,
    what was observed is the first failure among k items, or k-records.

    Padding comes first. It repeats a time that the sample has, with no weight.

    >>> sample = Sample.of([0.3, 0.8, 2.0], censored=[0, 0, 1])
    >>> int(sample.failure_count), int(sample.size)
    (2, 3)
    """

    kind: str
    times: Magnitude
    failures: Any = None
    censored: Any = None
    spans: Spans | None = None
    entries: Entries | None = None
    group: Any = None
    facts: Facts = dataclasses.field(default=None, metadata={"static": True})  # type: ignore[assignment]
    causes: Causes | None = None

    def validate(self) -> None:
        if self.facts is None:
            if self.kind not in KINDS:
                raise unknown("kind of sample", self.kind, KINDS)
            vars(self)["facts"] = KINDS[self.kind]

    @classmethod
    def of(
        cls, times: Array, censored: Array | None = None, *, failures: Array | None = None, kind: str | None = None
    ) -> Sample:
        """A complete sample of plain times, or a right-censored one if `censored` flags some of them."""
        times = jnp.asarray(times)
        times = times.astype(float_type(times))
        if censored is not None and kind is None:
            censored = jnp.asarray(censored, times.dtype)
            kind, failures = "right_censored", 1 - censored if failures is None else failures
        unit = greatest(times)
        return cls(kind or "complete", Magnitude(unit, log_ratio(times, unit)), failures, censored)

    @classmethod
    def between(
        cls,
        lower: Array,
        upper: Array,
        counts: Array | int = 1,
        *,
        entry: Array | None = None,
        cutoff: Array | None = None,
    ) -> Sample:
        """`counts` lives in each (lower, upper], seen only because they lie in (entry, cutoff].

        Open ends are 0 and inf, and equal ends are an exact time. A row that is impossible, such as one that ends
        before it starts, leaves the sample with no estimate.

        >>> int(Sample.between([0, 2, 5, 8], [2, 5, 5, np.inf], [1, 3, 1, 4]).failure_count)
        5
        """
        given = [jnp.asarray(x) for x in (lower, upper, counts, 0 if entry is None else entry)]
        given.append(jnp.asarray(np.inf if cutoff is None else cutoff))
        dtype = float_type(*given[:2])
        lower, upper, counts, start, end = (x.astype(dtype) for x in jnp.broadcast_arrays(*given))
        possible = (lower >= 0) & (lower <= upper) & (start < end) & (start <= upper) & (lower <= end) & (counts >= 0)
        lower, upper = jnp.maximum(lower, start), jnp.minimum(upper, end)
        exact, endless = lower == upper, upper == np.inf
        unit = greatest(jnp.where(endless, lower, upper))

        def offsets(x: Array, used: Array | bool, filler: Number) -> Array:
            inside = log_ratio(jnp.where((x > 0) & (x < np.inf), x, unit), unit)
            return jnp.where(used, jnp.where(x == 0, -np.inf, jnp.where(x == np.inf, np.inf, inside)), filler)

        def spans(starts: Array, ends: Array, counts: Array) -> Spans:
            return Spans(offsets(starts, counts != 0, -np.inf), offsets(ends, counts != 0, 0), counts)

        ranges, entries = spans(lower, upper, jnp.where(exact | endless, 0, counts)), None
        if cutoff is not None:
            ranges = Spans(*map(jnp.append, ranges, spans(start, end, jnp.where(end < np.inf, -counts, 0))))
        if entry is not None:
            late = (start > 0) & (end == np.inf)
            entries = Entries(offsets(start, late, -1), jnp.where(late, counts, 0))
        listed = (lower > 0) & (counts > 0)
        failures, censored = (jnp.where(which & listed, counts, 0) for which in (exact, endless))
        least = jnp.where(listed, lower, jnp.minimum(upper, unit)).min()
        times = offsets(jnp.where(listed, lower, least), True, 0)
        unit = jnp.where((possible & (upper > 0) & (lower < np.inf)).all(), unit, np.nan)
        return cls("interval_censored", Magnitude(unit, times), failures, censored, ranges, entries)

    def having(self, **parts: Any) -> Sample:
        return dataclasses.replace(self, **parts)

    def of_mode(self, mode: int) -> Sample:
        """With only the failures that are known to be by one mode, for their counts and times."""
        if self.causes is None:
            return self
        spans = self.spans and self.causes.spans and self.spans._replace(counts=self.causes.spans[mode])
        return self.having(failures=self.causes.timed[mode], spans=spans or None, causes=None)

    @property
    def dtype(self) -> np.dtype:
        return float_type(self.times.offset)

    @property
    def length(self) -> int:
        """The rows that the likelihood sums over, padding too."""
        return self.times.offset.shape[-1] + sum(part.counts.shape[-1] for part in (self.spans, self.entries) if part)

    @property
    def timed_count(self) -> Array:
        """The failures whose times are known, or the records."""
        return (
            constant(float(self.times.offset.shape[-1]))
            if self.failures is None
            else self.failures.sum(-1).astype(self.dtype)
        )

    @property
    def failure_count(self) -> Array:
        """The failures, or the records."""
        return self.timed_count + (0 if self.spans is None else jnp.maximum(self.spans.counts, 0).sum(-1))

    @property
    def size(self) -> Array:
        """The units on test, or the records."""
        return self.failure_count + (0 if self.censored is None else self.censored.sum(-1))

    @property
    def last(self) -> Magnitude:
        return self.times.pick(-1)

    @property
    def largest(self) -> Magnitude:
        """The greatest age that some unit is known to have reached."""
        if self.spans is None:
            offset = self.last.offset if self.facts.ends_at_last else greatest(self.times.offset)
        else:
            # No time need have any weight, and if every life is left-censored the age is next to nothing.
            weights = jnp.ones_like(self.times.offset) if self.failures is None else jnp.asarray(self.failures)
            if self.censored is not None:
                weights = weights + jnp.pad(self.censored, (len(weights) - len(self.censored), 0))
            listed = jnp.where(weights > 0, self.times.offset, self.times.offset - 30).max()
            offset = jnp.maximum(listed, jnp.where(self.spans.counts > 0, self.spans.lower, -jnp.inf).max())
        return Magnitude(self.times.unit, offset)

    @property
    def smallest_failure(self) -> Magnitude:
        """The least age by which some unit is known to have failed."""
        failed = True if self.failures is None else self.failures > 0
        offset = -greatest(jnp.where(failed, -self.times.offset, -jnp.inf))
        if self.spans is not None:
            offset = jnp.minimum(offset, jnp.where(self.spans.counts > 0, self.spans.upper, jnp.inf).min())
        return Magnitude(self.times.unit, offset)

    @property
    def duration(self) -> Array:
        """The time at which observation ended."""
        offset = self.largest.offset
        if self.spans is not None:
            offset = jnp.maximum(offset, jnp.where(self.spans.counts > 0, self.spans.upper, -jnp.inf).max())
        return Magnitude(self.times.unit, offset).value

    def failure_moments(self) -> tuple[Array, Array, Array]:
        """The count, and the mean and variance of the log times. A span stands for its middle."""
        offsets = self.times.offset
        weights = jnp.ones_like(offsets) if self.failures is None else self.failures + 1e-30
        if self.spans is not None:
            lower, upper, counts = self.spans
            middles = jnp.where(counts > 0, jnp.logaddexp(lower, upper) - np.log(2), 0)
            offsets, weights = jnp.append(offsets, middles), jnp.append(weights, jnp.maximum(counts, 0))
        mean = (weights * offsets).sum() / weights.sum()
        variance = (weights * (offsets - mean) ** 2).sum() / weights.sum()
        return weights.sum(), Magnitude(self.times.unit, mean).log, variance

    def log_moments(self) -> tuple[Array, Array]:
        """The mean and spread of the log failure times, from which models guess their parameters."""
        _, mean, variance = self.failure_moments()
        spread = jnp.sqrt(variance)
        return mean, jnp.where(spread > 1e-12, spread, 1)

    def __repr__(self) -> str:
        return f"Sample({self.kind}, times={self.times.value}, failures={self.failures}, censored={self.censored})"
