"""The one sample type."""

from __future__ import annotations

import dataclasses
from typing import Any, Literal, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.errors import unknown
from jaxpower.numerics.arrays import Array, float_type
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


class Sample(Term):
    """Observed times, with how many units failed and how many were withdrawn at each.

    `failures` is `None` for one failure at every time. `censored` may be shorter than `times`: it then belongs to the
    last of them. A part that is `None` leaves its terms out of the compiled likelihood. With a `group` of k, what was
    observed is the first failure among k items, or k-records.

    Padding comes first. It repeats a time that the sample has, with no weight.
    """

    kind: str
    times: Magnitude
    failures: Any = None
    censored: Any = None
    spans: Spans | None = None
    entries: Entries | None = None
    group: Any = None
    facts: Facts = dataclasses.field(default=None, metadata={"static": True})  # type: ignore[assignment]

    def validate(self) -> None:
        if self.facts is None:
            if self.kind not in KINDS:
                raise unknown("kind of sample", self.kind, KINDS)
            vars(self)["facts"] = KINDS[self.kind]

    @classmethod
    def of(cls, times: Array, censored: Array = None, *, failures: Array = None, kind: str | None = None) -> Sample:
        """A complete sample of plain times, or a right-censored one if `censored` flags some of them."""
        times = jnp.asarray(times)
        times = times.astype(float_type(times))
        if censored is not None and kind is None:
            censored = jnp.asarray(censored, times.dtype)
            kind, failures = "right_censored", 1 - censored if failures is None else failures
        unit = jnp.max(times)
        return cls(kind or "complete", Magnitude(unit, log_ratio(times, unit)), failures, censored)

    def having(self, **parts: Any) -> Sample:
        return dataclasses.replace(self, **parts)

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
        return float(self.times.offset.shape[-1]) if self.failures is None else self.failures.sum(-1).astype(self.dtype)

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
        offset = self.last.offset if self.facts.ends_at_last else self.times.offset.max()
        if self.spans is not None:
            offset = jnp.maximum(offset, jnp.where(self.spans.counts > 0, self.spans.lower, -jnp.inf).max())
        return Magnitude(self.times.unit, offset)

    @property
    def smallest_failure(self) -> Magnitude:
        """The least age by which some unit is known to have failed."""
        failed = True if self.failures is None else self.failures > 0
        offset = jnp.where(failed, self.times.offset, jnp.inf).min()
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

    def log_moments(self) -> tuple[Array, Array]:
        """The mean and spread of the log failure times, from which models guess their parameters."""
        offsets = self.times.offset
        weights = jnp.ones_like(offsets) if self.failures is None else self.failures + 1e-30
        if self.spans is not None:
            lower, upper, counts = self.spans
            middles = jnp.where(counts > 0, jnp.logaddexp(lower, upper) - np.log(2), 0)
            offsets, weights = jnp.append(offsets, middles), jnp.append(weights, jnp.maximum(counts, 0))
        mean = (weights * offsets).sum() / weights.sum()
        spread = jnp.sqrt((weights * (offsets - mean) ** 2).sum() / weights.sum())
        return Magnitude(self.times.unit, mean).log, jnp.where(spread > 1e-12, spread, 1)

    def __repr__(self) -> str:
        return f"Sample({self.kind}, times={self.times.value}, failures={self.failures}, censored={self.censored})"
