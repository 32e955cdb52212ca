"""Tests that may run out of time.

Every such rule gives each failure a deadline, until which the test waits for it. Deadlines never rise from one
failure to the next, so the test ends at the largest of min(X(i), deadline(i)).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array, Number, concrete
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.runtime.padding import pad_front
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.sample import Sample

# The deadlines of the failures of these ranks. Infinity waits for ever, and 0 not at all.
Rule = Callable[[np.ndarray], Array]


def deadlines_of(ranks: np.ndarray, at_least: int | None, *steps: tuple[int, Number | None]) -> Array:
    """Each step is a last rank, and the deadline up to it. That may be traced, or `None` for no deadline."""
    counts, times = zip((at_least or 0, None), *steps, strict=True)
    select = jnp.select if any(concrete(time) is None for time in times) else np.select
    return select([ranks <= count for count in counts], [np.inf if time is None else time for time in times], 0.0)


class Deadlines(NamedTuple):
    """For the failures that a simulated test may see. Its sample has one more row, for those alive at the end."""

    times: Array
    on_test: Array  # 0 for padding
    units: Number

    @classmethod
    def of(cls, rule: Rule, failures: int, units: int, length: int | None) -> Deadlines:
        times = rule(pad_front(np.arange(1, failures + 1), length, 1))
        return cls(times, pad_front(np.ones(failures), length), float(units))

    def stop(self, blank: Sample, lives: Magnitude, removed: Array | None = None) -> Sample:
        """`lives` and `removed` are those of the test that is never stopped."""
        dtype, waits = lives.offset.dtype, self.times == np.inf
        finite = Magnitude.of(jnp.where(waits, 1, self.times).astype(dtype))
        deadlines = jnp.where(waits, jnp.inf, finite.log_over(Magnitude.of(lives.unit)))
        end = jnp.minimum(lives.offset, deadlines).max()
        failed = jnp.where(lives.offset <= deadlines, self.on_test, 0).astype(dtype)
        censored = (jnp.asarray(self.units, dtype) - failed.sum())[None]
        if removed is not None:
            early = jnp.where(lives.offset < end, removed, 0).astype(dtype)
            censored = jnp.append(early, censored - early.sum())
        times = Magnitude(lives.unit, jnp.append(jnp.minimum(lives.offset, end), end))
        return blank.having(times=times, failures=jnp.append(failed, 0), censored=censored)


def observed_end(found: Observations, rule: Rule, name: str) -> float:
    """When the test that gave these failures ended."""
    failed = found.failures > 0
    times, before = np.append(found.times[failed], np.inf), np.append(0, np.cumsum(found.failures[failed]))
    end = float(np.minimum(times, rule(before + 1)).max())
    if end == np.inf:
        last = f", the last at {times[-2]:.15g}" if failed.any() else ""
        raise InputError(
            f"The data has {before[-1]} failures{last}, but {name[:80]} would have waited for another. "
            "Add the missing failures, or mend the scheme."
        )
    late = np.flatnonzero(failed & (found.times > end))
    if len(late):
        raise InputError(
            f"At {found.data.where(int(found.rows[late[0]]))}, the failure at {found.times[late[0]]:.15g} is after "
            f"{name[:80]} stopped, at {end:.15g}. Remove the failures that it could not have seen, or mend the scheme."
        )
    return end


def with_end(failures: Array, rule: Rule) -> Array:
    """These ascending times, which may be traced, and then the time at which their test ended."""
    return jnp.append(failures, jnp.append(failures, rule(np.array([len(failures) + 1]))).max().astype(failures.dtype))
