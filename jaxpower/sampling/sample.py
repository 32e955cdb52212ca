"""The one sample type."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxpower.errors import unknown
from jaxpower.numerics.arrays import Array, float_type
from jaxpower.numerics.elementary import log_ratio
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.term import Term

RECORD_KINDS = ("lower_records", "upper_records")
KINDS = ("complete", "type2", "type1", "progressive", "right_censored", *RECORD_KINDS)


class Sample(Term):
    """Observed times, with how many units failed and how many were withdrawn at each.

    `failures` is `None` for one failure at every time. `censored` may be shorter than `times`: it then belongs to the
    last of them, so its length tells the compiler which terms the likelihood has. Except in complete and
    right-censored samples, the last time is where the observation ended.
    """

    kind: str
    times: Magnitude
    failures: Any = None
    censored: Any = None

    def validate(self) -> None:
        if self.kind not in KINDS:
            raise unknown("kind of sample", self.kind, KINDS)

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

    @property
    def dtype(self) -> np.dtype:
        return float_type(self.times.offset)

    @property
    def failure_count(self) -> Array:
        """The failures, or the records."""
        return float(self.times.offset.shape[-1]) if self.failures is None else self.failures.sum(-1).astype(self.dtype)

    @property
    def size(self) -> Array:
        """The units on test, or the records."""
        return self.failure_count + (0 if self.censored is None else self.censored.sum(-1))

    @property
    def last(self) -> Magnitude:
        return self.times.pick(-1)

    @property
    def largest(self) -> Magnitude:
        if self.kind in ("complete", "right_censored", "lower_records"):
            return Magnitude(self.times.unit, self.times.offset.max())
        return self.last

    @property
    def smallest_failure(self) -> Magnitude:
        failed = True if self.failures is None else self.failures > 0
        return Magnitude(self.times.unit, jnp.where(failed, self.times.offset, jnp.inf).min())

    def log_moments(self) -> tuple[Array, Array]:
        """The mean and spread of the log failure times, from which models guess their parameters."""
        weights = jnp.ones_like(self.times.offset) if self.failures is None else self.failures + 1e-30
        mean = (weights * self.times.offset).sum() / weights.sum()
        spread = jnp.sqrt((weights * (self.times.offset - mean) ** 2).sum() / weights.sum())
        return Magnitude(self.times.unit, mean).log, jnp.where(spread > 1e-12, spread, 1)

    def __repr__(self) -> str:
        return f"Sample({self.kind}, times={self.times.value}, failures={self.failures}, censored={self.censored})"
