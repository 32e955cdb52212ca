"""How a sample comes about. Simulation needs no sort and no rejection."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import linalg, special

from jaxpower import limits
from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array, float_type
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Chance, Magnitude
from jaxpower.numerics.random import Stream
from jaxpower.numerics.term import Term
from jaxpower.sampling.sample import Sample


class Scheme(Term):
    """A design of observation. A subclass writes `simulate`, and `size` for plots."""

    spelt_with_keywords: ClassVar[bool] = True

    @property
    def size(self) -> int:
        """The units on test, or the records."""
        return 0

    def simulate(self, key: Any, distribution: Distribution) -> Sample:
        """One sample. `key` is a JAX key, or in a study the replication's stream, which `Distribution.sample` takes."""
        raise NotImplementedError

    def sample(self, times: Array) -> Sample:
        """The sample that has these observed failure times, or records."""
        raise NotImplementedError

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        """The log of the expected number of units at risk when the cumulative hazard reaches `level`."""
        raise InputError(f"{self} does not say how many units are at risk, so its expected information is unknown.")

    def _check_counts(self, *names: str) -> None:
        for name in names:
            count = getattr(self, name)
            if count is not None and not (_is_whole(count) and 1 <= count <= limits.UNITS):
                raise InputError(f"In {str(self)[:80]}, {name} must be a whole number from 1 to {limits.UNITS:,}.")

    def _given(self, name: str) -> Any:
        value = getattr(self, name)
        if value is None:
            raise InputError(f"{self} does not say what {name} is. Write it as {self.name}({name}=...).")
        return value


def _is_whole(count: Any) -> bool:
    return isinstance(count, int | np.integer) and not isinstance(count, bool)


def _climb(key: Any, distribution: Distribution, at_risk: np.ndarray, chance: Callable[[Array], Chance]) -> Magnitude:
    """The points at which a log tail falls by standard exponentials over `at_risk`."""
    stream, dtype = Stream.of(key), float_type(distribution)

    def step(level: Array, draw: tuple[Array, Array]) -> tuple[Array, Array]:
        level = level + log(stream.uniform_at(draw[0], dtype)) * draw[1]
        return level, level

    draws = np.arange(len(at_risk), dtype=np.uint32), np.asarray(1 / at_risk, dtype)
    level, levels = jax.lax.scan(step, jnp.zeros((), dtype), draws)
    # The last point stands apart, so that the compiler can drop the others when it alone is used.
    last, others = distribution.invert(chance(level)), distribution.invert(chance(levels[:-1]))
    return Magnitude(last.unit, jnp.concatenate([others.offset, last.offset[None]]))


def _independent(key: Any, distribution: Distribution, n: int) -> Magnitude:
    return distribution.invert(Chance.of(Stream.of(key).uniform(n, float_type(distribution))))


class Complete(Scheme):
    """All n units run to failure."""

    n: int | None = None

    def validate(self) -> None:
        self._check_counts("n")

    @property
    def size(self) -> int:
        return self._given("n")

    def simulate(self, key: Any, distribution: Distribution) -> Sample:
        return Sample("complete", _independent(key, distribution, self.size))

    def sample(self, times: Array) -> Sample:
        return Sample.of(times)

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        return log(self.size) - level


class Type2(Scheme):
    """The test of n units stops at the r-th failure."""

    n: int | None = None
    r: int | None = None

    def validate(self) -> None:
        self._check_counts("n", "r")
        if self.n is not None and self.r is not None and self.r > self.n:
            raise InputError(f"{self} has more failures than units. Give r ≤ n.")

    @property
    def size(self) -> int:
        return self._given("n")

    def _survivors(self, failures: int) -> np.ndarray | None:
        return np.array([self.size - failures]) if self.size > failures else None

    def simulate(self, key: Any, distribution: Distribution) -> Sample:
        r = self._given("r")
        times = _climb(key, distribution, self.size - np.arange(r), Chance.from_log_sf)
        return Sample("type2", times, None, self._survivors(r))

    def sample(self, times: Array) -> Sample:
        Type2(self.size, len(times))
        return Sample.of(jnp.sort(jnp.asarray(times)), self._survivors(len(times)), kind="type2")

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        # A unit is at risk while it lives and fewer than r of the others have failed.
        n, r = self.size, self._given("r")
        return log(n) - level + (0 if r == n else log(special.betainc(n - r, r, jnp.exp(-level))))


class Type1(Scheme):
    """The test of n units stops at a set time."""

    n: int | None = None
    time: float | None = None

    def validate(self) -> None:
        self._check_counts("n")
        if self.time is not None:
            self.require(self.time, lambda time: time > 0, "time must be a positive number")

    @property
    def size(self) -> int:
        return self._given("n")

    def _stop(self, lives: Magnitude) -> Sample:
        end = Magnitude.of(self._given("time")).log_over(Magnitude.of(lives.unit))
        failed = (lives.offset <= end).astype(lives.offset.dtype)
        survivors = self.size - failed.sum()
        last = jnp.where(survivors > 0, end, lives.offset.max())
        times = Magnitude(lives.unit, jnp.append(jnp.minimum(lives.offset, end), last))
        return Sample("type1", times, jnp.append(failed, 0), survivors[None])

    def simulate(self, key: Any, distribution: Distribution) -> Sample:
        return self._stop(_independent(key, distribution, self.size))

    def sample(self, times: Array) -> Sample:
        if len(times) > self.size:
            raise InputError(f"There are {len(times)} times, but {self} has fewer units. Give n ≥ {len(times)}.")
        return self._stop(Sample.of(times).times)

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        # Not −inf after the end, which would read as an overflow.
        return log(self.size) - level - jnp.where(level > -distribution.log_sf(self._given("time")), 100, 0)


class Progressive(Scheme):
    """At the i-th failure, `removed[i]` of the surviving units are withdrawn."""

    removed: tuple[int, ...] | None = None

    def validate(self) -> None:
        if self.removed is None:
            return
        listed = isinstance(self.removed, list | tuple | np.ndarray) and len(self.removed) > 0
        if not (listed and all(_is_whole(count) and 0 <= count <= limits.UNITS for count in self.removed)):
            raise InputError("progressive needs a list of whole numbers from 0 up, as in progressive(removed=[0,2,1]).")
        vars(self)["removed"] = tuple(map(int, self.removed))

    @property
    def size(self) -> int:
        return len(self._given("removed")) + sum(self._given("removed"))

    def _at_risk(self) -> np.ndarray:
        return np.cumsum(np.array(self._given("removed"))[::-1] + 1)[::-1]

    def simulate(self, key: Any, distribution: Distribution) -> Sample:
        times = _climb(key, distribution, self._at_risk(), Chance.from_log_sf)
        return Sample("progressive", times, None, np.array(self.removed))

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        # The count of failures is a pure death process. Its slowest decay is taken out, so that nothing underflows.
        rates = jnp.asarray(self._at_risk(), level.dtype)
        generator = jnp.diag(rates[-1] - rates) + jnp.diag(rates[:-1], 1)
        return log(linalg.expm(generator * jnp.minimum(level, 60), max_squarings=40)[0] @ rates) - rates[-1] * level

    def sample(self, times: Array) -> Sample:
        removed = np.array(self._given("removed"))
        if len(removed) != len(times):
            raise InputError(f"There are {len(times)} failures but {len(removed)} removals. Give one for each failure.")
        return Sample.of(jnp.sort(jnp.asarray(times)), removed, kind="progressive")


class Records(Scheme):
    m: int | None = None
    kind: ClassVar[str]

    def validate(self) -> None:
        self._check_counts("m")

    @property
    def size(self) -> int:
        return self._given("m")

    def simulate(self, key: Any, distribution: Distribution) -> Sample:
        chance = Chance.from_log_cdf if self.kind == "lower_records" else Chance.from_log_sf
        return Sample(self.kind, _climb(key, distribution, np.ones(self.size), chance))

    def sample(self, times: Array) -> Sample:
        return Sample.of(times, kind=self.kind)

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        return log(special.gammaincc(self.size, level))


class LowerRecords(Records):
    """The first m values of a series that are each below all before them."""

    kind: ClassVar[str] = "lower_records"


class UpperRecords(Records):
    """The first m values of a series that are each above all before them."""

    kind: ClassVar[str] = "upper_records"
