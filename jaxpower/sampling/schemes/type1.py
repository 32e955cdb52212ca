"""Type-I censoring."""

from __future__ import annotations

from typing import ClassVar

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.random import Stream
from jaxpower.runtime.padding import pad_front
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import BY_CHANCE, Plan, any_of
from jaxpower.sampling.schemes.drawing import draw_numbers, independent_lives
from jaxpower.sampling.schemes.stopped import StoppedTest


def _stop(lives: Magnitude, on_test: Array | int, units: Array | int, time: Array) -> Sample:
    """`on_test` is 0 for padding. One more row holds the survivors."""
    end = Magnitude.of(time).log_over(Magnitude.of(lives.unit))
    failed = jnp.where(lives.offset <= end, on_test, 0).astype(lives.offset.dtype)
    survivors = units - failed.sum()
    last = jnp.where(survivors > 0, end, lives.offset.max())
    times = Magnitude(lives.unit, jnp.append(jnp.minimum(lives.offset, end), last))
    return Sample(Type1.kind, times, jnp.append(failed, 0), survivors[None])


class Type1(StoppedTest):
    """The test of n units stops at a set time.

    >>> int(Type1(n=4, time=1.0).sample([0.2, 0.5, 1.7, 2.4]).failure_count)
    2
    """

    time: float | None = None
    kind: ClassVar[str] = "type1"
    watches_units_apart: ClassVar[bool] = True

    def validate(self) -> None:
        self._check_counts("n")
        self._check_times("time")

    @property
    def rows(self) -> int:
        return self.size + 1

    def plan(self, length: int | None = None) -> Plan:
        lives = length and length - 1
        on_test = pad_front(np.ones(self.size), lives)
        numbers = {"draws": draw_numbers(self.size, lives), "on_test": on_test, "time": self._given("time")}
        return self._planned(length, numbers, failures=np.append(on_test, 0), censored=np.full(1, BY_CHANCE))

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        lives, on_test = independent_lives(stream, distribution, plan.numbers["draws"]), plan.numbers["on_test"]
        return _stop(lives, on_test, on_test.sum().astype(lives.offset.dtype), plan.numbers["time"])

    def sample(self, times: Array) -> Sample:
        if len(times) > self.size:
            raise InputError(f"There are {len(times)} times, but {self} has fewer units. Give n ≥ {len(times)}.")
        return _stop(Sample.of(times).times, 1, self.size, self._given("time"))

    def observe(self, data: LifeData) -> Observations:
        found = Observations.of(data)
        units = self._units_in(found)
        if self.time is None and not found.censored.any():
            raise InputError(f"{self} does not say when the test stopped. Write type1(n={units},time=...).")
        end = float(self.time or found.times[-1])
        return Type1(units, end)._ended(found, end, at_a_failure=False)

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        # Not −inf after the end, which would read as an overflow.
        return log(self.size) - level - jnp.where(level > -distribution.log_sf(self._given("time")), 100, 0)

    def chance_running(self, distribution: Distribution, time: Array) -> Array:
        return any_of(self.size, distribution.sf(time) * (time <= self._given("time")))
