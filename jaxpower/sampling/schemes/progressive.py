"""Progressive Type-II censoring."""

from __future__ import annotations

import dataclasses
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
from jax.scipy import linalg

from jaxpower import limits
from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.random import Stream
from jaxpower.runtime.padding import pad_front
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import Plan, PlannedScheme, is_whole
from jaxpower.sampling.schemes.drawing import Spacings


class Progressive(PlannedScheme):
    """At the i-th failure, `removed[i]` of the surviving units are withdrawn."""

    removed: tuple[int, ...] | None = None
    kind: ClassVar[str] = "progressive"

    def validate(self) -> None:
        if self.removed is None:
            return
        listed = isinstance(self.removed, list | tuple | np.ndarray) and len(self.removed) > 0
        if not (listed and all(is_whole(count) and 0 <= count <= limits.UNITS for count in self.removed)):
            raise InputError("progressive needs a list of whole numbers from 0 up, as in progressive(removed=[0,2,1]).")
        vars(self)["removed"] = tuple(map(int, self.removed))

    @property
    def rows(self) -> int:
        return len(self._given("removed"))

    @property
    def size(self) -> int:
        return self.rows + sum(self._given("removed"))

    def _at_risk(self) -> np.ndarray:
        return np.cumsum(np.array(self._given("removed"))[::-1] + 1)[::-1]

    def plan(self, length: int | None = None) -> Plan:
        numbers = {"spacings": Spacings.of(self._at_risk(), length)}
        return self._planned(length, numbers, censored=pad_front(np.array(self.removed, float), length))

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        return plan.blank.having(times=plan.numbers["spacings"].lives(stream, distribution))

    def sample(self, times: Array) -> Sample:
        removed = np.array(self._given("removed"))
        if len(removed) != len(times):
            raise InputError(f"There are {len(times)} failures but {len(removed)} removals. Give one for each failure.")
        return Sample.of(jnp.sort(jnp.asarray(times)), removed, kind=self.kind)

    def observe(self, data: LifeData) -> Observations:
        found = Observations.of(data)
        if (found.failures == 0).any():
            raise InputError(
                "A progressive sample lists failures only, but some rows are censored. Leave the scheme out."
            )
        if found.failures.sum() > limits.ROWS:
            raise InputError(
                f"A progressive sample may have {limits.ROWS:,} failures at most. Check the column of counts."
            )
        rows, times = np.repeat(found.rows, found.failures), np.repeat(found.times, found.failures)
        removed = np.zeros(len(times), np.int64)
        removed[np.cumsum(found.failures) - 1] = found.censored
        if self.removed is None and data.removed is None:
            raise InputError("progressive needs the removals. Give --removed-column, or progressive(removed=[...]).")
        if self.removed is not None:
            if self.rows != len(times):
                raise InputError(f"There are {len(times)} failures but {self.rows} removals. Give one for each.")
            if data.removed is not None and tuple(removed) != self.removed:
                raise InputError("The scheme's removals differ from those in the data. Leave the scheme out.")
            removed = np.array(self.removed)
        found = found.under(Progressive(tuple(removed)))
        return dataclasses.replace(found, rows=rows, times=times, failures=np.ones_like(removed), censored=removed)

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        # The count of failures is a pure death process. Its slowest decay is taken out, so that nothing underflows.
        rates = jnp.asarray(self._at_risk(), level.dtype)
        generator = jnp.diag(rates[-1] - rates) + jnp.diag(rates[:-1], 1)
        return log(linalg.expm(generator * jnp.minimum(level, 60), max_squarings=40)[0] @ rates) - rates[-1] * level
