"""Type-II censoring."""

from __future__ import annotations

from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.random import Stream
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import Plan
from jaxpower.sampling.schemes.drawing import Spacings
from jaxpower.sampling.schemes.stopped import StoppedTest


class Type2(StoppedTest):
    """The test of n units stops at the r-th failure.

    >>> sample = Type2(n=5, r=3).sample([0.2, 0.5, 0.7])
    >>> int(sample.failure_count), int(sample.size)
    (3, 5)
    """

    r: int | None = None
    kind: ClassVar[str] = "type2"

    def validate(self) -> None:
        self._check_counts("n", "r")
        if self.n is not None and self.r is not None and self.r > self.n:
            raise InputError(f"{self} has more failures than units. Give r ≤ n.")

    @property
    def rows(self) -> int:
        return self._given("r")

    def _survivors(self, failures: int) -> np.ndarray | None:
        return np.array([self.size - failures], float) if self.size > failures else None

    def plan(self, length: int | None = None) -> Plan:
        spacings = Spacings.of(self.size - np.arange(self.rows), length)
        return self._planned(length, {"spacings": spacings}, censored=self._survivors(self.rows))

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        return plan.blank.having(times=plan.numbers["spacings"].lives(stream, distribution))

    def sample(self, times: Array) -> Sample:
        Type2(self.size, len(times))
        return Sample.of(jnp.sort(jnp.asarray(times)), self._survivors(len(times)), kind=self.kind)

    def observe(self, data: LifeData) -> Observations:
        found = Observations.of(data)
        units, count = self._units_in(found), int(found.failures.sum())
        if count == 0:
            raise InputError("A Type-II test stops at a failure, and the data has none. Leave the scheme out.")
        self._agree("r", count, "failures")
        return Type2(units, count)._ended(found, found.times[found.failures > 0][-1], at_a_failure=True)

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        # A unit is at risk while it lives and fewer than r of the others have failed.
        n, r = self.size, self.rows
        return log(n) - level + (0 if r == n else log(special.betainc(n - r, r, jnp.exp(-level))))

    def chance_running(self, distribution: Distribution, time: Array) -> Array:
        return special.betainc(self.size - self.rows + 1, self.rows, distribution.sf(time))
