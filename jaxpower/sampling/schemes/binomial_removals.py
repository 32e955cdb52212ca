"""Progressive censoring with binomial removals."""

from __future__ import annotations

import dataclasses
from typing import ClassVar

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array, concrete, float_type
from jaxpower.numerics.binomial import binomial_draw
from jaxpower.numerics.random import Stream
from jaxpower.runtime.padding import pad_front
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import KINDS, Facts, Sample
from jaxpower.sampling.schemes.base import BY_CHANCE, Plan, PlannedScheme
from jaxpower.sampling.schemes.progressive import Progressive
from jaxpower.sampling.schemes.withdrawing import Stages


class BinomialRemovals(PlannedScheme):
    """At each failure before the r-th, each unit that the test can still spare is withdrawn with chance p.

    Nothing is withdrawn at such a failure after the time `adapt`.
    """

    n: int | None = None
    r: int | None = None
    p: float | None = None
    _: dataclasses.KW_ONLY
    adapt: float | None = None
    kind: ClassVar[str] = "binomial_removals"

    def validate(self) -> None:
        self._check_counts("n", "r")
        self._check_times("adapt")
        if self.n is not None and self.r is not None and self.r > self.n:
            raise InputError(f"{self} has more failures than units. Give r ≤ n.")
        if self.p is not None:
            self.require(self.p, lambda p: (p >= 0) & (p <= 1), "p must be from 0 to 1")

    @property
    def facts(self) -> Facts:
        return KINDS["progressive"]

    @property
    def size(self) -> int:
        return self._given("n")

    @property
    def rows(self) -> int:
        return self._given("r")

    def _certain_removals(self) -> np.ndarray | None:
        """Where the numbers leave nothing to chance."""
        p = concrete(self.p)
        is_sure = p == 0 or (p == 1 and self.adapt is None)
        if self.n is None or self.r is None or not (is_sure or self.r in (1, self.n)):
            return None
        return (self.n - self.r) * (np.arange(self.r) == (0 if p == 1 else self.r - 1))

    def plan(self, length: int | None = None) -> Plan:
        stages = Stages.of(np.ones(self.rows - 1), length)
        certain = self._certain_removals()
        censored = pad_front(np.full(self.rows, BY_CHANCE) if certain is None else certain.astype(float), length)
        numbers = {"stages": stages, "spare": float(self.size - self.rows), "p": self._given("p")}
        return self._planned(length, numbers | ({} if self.adapt is None else {"adapt": self.adapt}), censored=censored)

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        removals, threshold = stream.branch("removals"), None
        if "adapt" in plan.numbers:
            threshold = distribution.log_sf(jnp.asarray(plan.numbers["adapt"], float_type(distribution)))

        def withdraw(row: Stages, level: Array, spare: Array) -> Array:
            uniform = removals.uniform_at(row.spacings.draws, spare.dtype)
            drawn = binomial_draw(spare, (row.settings * plan.numbers["p"]).astype(spare.dtype), uniform)
            return drawn if threshold is None else drawn * (level >= threshold)

        lives, removed = plan.numbers["stages"].run(stream, distribution, plan.numbers["spare"], withdraw)
        return plan.blank.having(times=lives, censored=removed)

    def _realised(self, removed: Array | None) -> Progressive:
        """The progressive test that this one turned out to be."""
        certain = self._certain_removals()
        if removed is None and certain is None:
            raise InputError(
                f"Under {self} the removals are random, so the data must list them. "
                "Give --removed-column, or `removed` in Python."
            )
        realised = Progressive(tuple(np.asarray(certain if removed is None else removed).tolist()))
        self._agree("r", realised.rows, "failures")
        self._agree("n", realised.size, "units")
        if certain is not None and realised.removed != tuple(certain):
            raise InputError(f"{self} could not have given the data's removals. Mend p, or leave it out.")
        return realised

    def sample(self, times: Array, removed: Array | None = None) -> Sample:
        """`removed` is for the failures in ascending order."""
        realised = self._realised(removed)
        sample = realised.sample(times).having(kind=self.kind)
        if (known := concrete(times)) is not None:
            self._check_adapted(np.sort(known), np.array(realised.removed))
        return sample

    def _check_adapted(self, times: np.ndarray, removed: np.ndarray) -> None:
        late = (times > (np.inf if self.adapt is None else self.adapt)) & (times < times[-1]) & (removed > 0)
        if late.any():
            raise InputError(
                f"The data has {removed[late][0]:.0f} withdrawn at {times[late][0]:.15g}, but {self} withdraws none "
                "then. Mend adapt, or leave it out."
            )

    def observe(self, data: LifeData) -> Observations:
        found = (self._realised(None) if data.removed is None else Progressive()).observe(data)
        realised = self._realised(found.censored)
        self._check_adapted(found.times, found.censored)
        return found.under(dataclasses.replace(self, n=realised.size, r=realised.rows))
