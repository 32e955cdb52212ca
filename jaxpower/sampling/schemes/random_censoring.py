"""Random right censoring."""

from __future__ import annotations

import dataclasses
from typing import ClassVar

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Chance, Magnitude
from jaxpower.numerics.random import Stream
from jaxpower.runtime.padding import pad_front
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import KINDS, Facts, Sample
from jaxpower.sampling.schemes.base import BY_CHANCE, Plan, PlannedScheme, any_of
from jaxpower.sampling.schemes.drawing import draw_numbers, independent_lives


class RandomCensoring(PlannedScheme):
    """Each of n units leaves at an independent exponential time of this rate, unless it has failed by then."""

    n: int | None = None
    rate: float | None = None
    kind: ClassVar[str] = "random_censoring"
    watches_units_apart: ClassVar[bool] = True

    def validate(self) -> None:
        self._check_counts("n")
        if self.rate is not None:
            self.require(self.rate, lambda rate: rate >= 0, "rate must be a number from 0 up")

    @property
    def facts(self) -> Facts:
        return KINDS["right_censored"]

    @property
    def size(self) -> int:
        return self._given("n")

    def plan(self, length: int | None = None) -> Plan:
        on_test = pad_front(np.ones(self.size), length)
        numbers = {"draws": draw_numbers(self.size, length), "on_test": on_test, "rate": self._given("rate")}
        return self._planned(length, numbers, failures=on_test, censored=BY_CHANCE * on_test)

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        lives = independent_lives(stream, distribution, plan.numbers["draws"])
        dtype = lives.offset.dtype
        rate, on_test = (jnp.asarray(plan.numbers[name], dtype) for name in ("rate", "on_test"))
        waits = -log(stream.branch("censoring").uniform_at(plan.numbers["draws"], dtype))
        leaves = log(waits) - log(rate) - log(lives.unit)
        failed = jnp.where(lives.offset <= leaves, on_test, 0)
        times = Magnitude(lives.unit, jnp.minimum(lives.offset, leaves))
        return plan.blank.having(times=times, failures=failed, censored=on_test - failed)

    def _check_size(self, listed: int) -> None:
        if self.n not in (None, listed):
            raise InputError(
                f"{self} does not match the data, which has {listed} units. The scheme cannot tell when a unit left, "
                "so list every unit, and mark those that were censored."
            )

    def sample(self, times: Array, censored: Array | None = None) -> Sample:
        """`times` are of all the units, and `censored` flags those that left."""
        self._check_size(len(times))
        return Sample.of(times, np.zeros(len(times)) if censored is None else censored).having(kind=self.kind)

    def observe(self, data: LifeData) -> Observations:
        found = Observations.of(data)
        self._check_size(found.size)
        if self.rate == 0 and found.censored.any():
            raise InputError(f"{self} censors nothing, but {found.censored.sum()} units are censored. Mend the rate.")
        return found.under(dataclasses.replace(self, n=found.size))

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        stayed = -self._given("rate") * distribution.invert(Chance.from_log_sf(-level)).value
        # Not −inf where the time overflows.
        return log(self.size) - level + jnp.nan_to_num(stayed).clip(-1e4)

    def chance_running(self, distribution: Distribution, time: Array) -> Array:
        return any_of(self.size, distribution.sf(time) * jnp.exp(-self._given("rate") * time))
