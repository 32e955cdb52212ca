"""Hybrid censoring: Type I, Type II, generalised and unified."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from jaxpower.distributions.base import Distribution
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.random import Stream
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import KINDS, Facts, Sample
from jaxpower.sampling.schemes.base import BY_CHANCE, Plan
from jaxpower.sampling.schemes.deadlines import Deadlines, deadlines_of, observed_end, with_end
from jaxpower.sampling.schemes.drawing import Spacings
from jaxpower.sampling.schemes.stopped import StoppedTest
from jaxpower.sampling.schemes.type2 import Type2


class Hybrid(StoppedTest):
    """The test of n units stops at max(X(at_least), min(max(X(r), earliest), latest))."""

    r: int | None = None
    earliest: float | None = None
    latest: float | None = None
    at_least: int | None = None
    kind: ClassVar[str] = "hybrid"

    def validate(self) -> None:
        self._check_counts("n", "r", "at_least")
        self._check_times("earliest", "latest")
        for lesser, greater in (("r", "n"), ("at_least", "r"), ("earliest", "latest")):
            low, high = getattr(self, lesser), getattr(self, greater)
            if low is not None and high is not None:
                self.require(high - low, lambda room: room >= 0, f"{lesser} must be at most {greater}")

    @property
    def _is_timed(self) -> bool:
        return self.earliest is not None or self.latest is not None

    @property
    def facts(self) -> Facts:
        return KINDS["type1" if self._is_timed else "type2"]

    @property
    def rows(self) -> int:
        return (self._given("r") if self.earliest is None else self.size) + self._is_timed

    def _deadlines(self, ranks: np.ndarray) -> Array:
        beyond = [] if self.earliest is None else [(self.size, self.earliest)]
        return deadlines_of(ranks, self.at_least, (self._given("r"), self.latest), *beyond)

    def plan(self, length: int | None = None) -> Plan:
        if not self._is_timed:
            return Type2(self.size, self.rows).plan(length)
        count, lives = self.rows - 1, length and length - 1
        deadlines = Deadlines.of(self._deadlines, count, self.size, lives)
        numbers = {"spacings": Spacings.of(self.size - np.arange(count), lives), "deadlines": deadlines}
        return self._planned(length, numbers, failures=np.append(deadlines.on_test, 0), censored=np.full(1, BY_CHANCE))

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        return plan.numbers["deadlines"].stop(plan.blank, plan.numbers["spacings"].lives(stream, distribution))

    def sample(self, times: Array) -> Sample:
        times = with_end(self._checked(times), self._deadlines)
        failures = np.append(np.ones(len(times) - 1), 0)
        return self._sampled(times, failures=failures, censored=self.size - failures.sum(keepdims=True))

    def observe(self, data: LifeData) -> Observations:
        found = Observations.of(data)
        scheme = dataclasses.replace(self, n=self._units_in(found))
        end = observed_end(found, scheme._deadlines, str(self))
        return scheme._ended(found, end, at_a_failure=end in found.times[found.failures > 0])

    @property
    def first_deadline(self) -> float:
        return float(self._deadlines(np.ones(1))[0])

    def _awaited(self, age_at: Callable[[Any], Array], age: Array) -> Array:
        """How many failures the test waits for at an age, on any clock that runs forwards."""
        awaited = self._given("r")
        if self.earliest is not None:
            awaited = jnp.where(age < age_at(self.earliest), self.size, awaited)
        if self.latest is not None:
            awaited = jnp.where(age > age_at(self.latest), self.at_least or 0, awaited)
        return awaited

    def chance_running(self, distribution: Distribution, time: Array) -> Array:
        awaited = self._awaited(jnp.asarray, time)
        return (awaited > 0) * special.betainc(self.size - awaited + 1, jnp.maximum(awaited, 1), distribution.sf(time))

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        # A unit is at risk while it lives and fewer of the others have failed than the test now waits for.
        n, awaited = self.size, self._awaited(lambda time: -distribution.log_sf(time), level)
        going = special.betainc(jnp.maximum(n - awaited, 1), jnp.maximum(awaited, 1), jnp.exp(-level))
        # Not −inf after the end, which would read as an overflow.
        return log(n) - level + log(jnp.where(awaited == n, 1, jnp.where(awaited == 0, 0, going)) + 1e-30)
