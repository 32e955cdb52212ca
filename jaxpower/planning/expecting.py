"""What one test is expected to give: its information, its failures and its duration."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.host_integral import integrate_on_host
from jaxpower.planning.lives import Curves, UnitsOnTest, over_levels
from jaxpower.planning.simulating import BATCHES, Simulated, simulate
from jaxpower.runtime.programs import hold_user_code
from jaxpower.sampling.schemes.base import Scheme

_LOG_TIMES = np.r_[-60, -20, -8, -3, -1, 0, 1, 3, 8, 20, 60, 200, 600]


class Yield(NamedTuple):
    """The information has a first axis: of one exact matrix, or of the means of batches of simulated tests."""

    information: np.ndarray
    failures: float
    no_failure: float  # the chance of that


def _exposure(lives: UnitsOnTest, scheme: Scheme, level: Array) -> Array:
    return jnp.exp(scheme.log_exposure(lives.at(), level))


def _running(lives: UnitsOnTest, scheme: Scheme, time: Array) -> Array:
    return scheme.chance_running(lives.at(), time)


class Outlook:
    """For tests of the same lives. A scheme that cannot say how many units are at risk is simulated."""

    def __init__(self, lives: UnitsOnTest, seed: str) -> None:
        self.curves, self._lives, self._seed = Curves(lives), lives, seed
        self._yields: dict[Scheme, Yield] = {}
        self._simulated: dict[Scheme, Simulated] = {}

    def is_exact(self, scheme: Scheme) -> bool:
        try:
            jax.eval_shape(lambda x: [each(self._lives, scheme, x) for each in (_exposure, _running)], 1.0)
        except InputError:
            return False
        return True

    def simulated(self, scheme: Scheme) -> Simulated:
        if scheme not in self._simulated:
            self._simulated[scheme] = simulate(self.curves.lives, scheme, self._seed)
        return self._simulated[scheme]

    def of(self, scheme: Any) -> Yield:
        if scheme not in self._yields:
            self._yields[scheme] = self._scaled(scheme) if scheme.watches_units_apart else self._found(scheme)
        return self._yields[scheme]

    def _scaled(self, scheme: Any) -> Yield:
        """Every number of units shares the work of one."""
        reference = dataclasses.replace(scheme, n=100)
        information, failures, _ = self._found(scheme) if scheme == reference else self.of(reference)
        share = min(failures / reference.n, 1)
        return Yield(information * scheme.n / reference.n, share * scheme.n, (1 - share) ** scheme.n)

    def _found(self, scheme: Any) -> Yield:
        if not self.is_exact(scheme):
            runs = self.simulated(scheme)
            batches = np.asarray(runs.information).reshape(BATCHES, -1, *runs.information.shape[1:]).mean(1)
            return Yield(batches, float(runs.failures.mean()), float((runs.failures == 0).mean()))
        held, size = hold_user_code(scheme), len(self._lives.values)

        def gained(levels: np.ndarray) -> np.ndarray:
            each = np.c_[np.ones(len(levels)), self.curves.failures_at(levels)[1].reshape(len(levels), -1)]
            return each * self.curves.along(_exposure, levels, held)[:, None]

        failures, *entries = over_levels(gained)
        if getattr(scheme, "facts", None) and scheme.facts.fixed_count:
            failures = np.round(failures)
        items, patience = scheme.size * (getattr(scheme, "group", None) or 1), scheme.first_deadline
        level = self.curves.levels_at(np.array([patience]))[0] if patience < math.inf else math.inf
        return Yield(np.reshape(entries, (1, size, size)), float(failures), math.exp(-items * level))

    def chance_running(self, scheme: Any, times: np.ndarray) -> np.ndarray:
        if not scheme.watches_units_apart:
            return self.curves.along(_running, times, hold_user_code(scheme))
        # Every number of units shares the program of one.
        each = self.curves.along(_running, times, hold_user_code(dataclasses.replace(scheme, n=1)))
        return -np.expm1(scheme.n * np.log1p(-each))


def duration_of(tests: Sequence[tuple[Outlook, Scheme]]) -> float:
    """Until the last of some tests ends, if all begin together. It is NaN if a heavy tail leaves it no mean."""
    if not all(outlook.is_exact(scheme) for outlook, scheme in tests):
        runs = [outlook.simulated(scheme).duration for outlook, scheme in tests]
        return float(np.max([each[: min(map(len, runs))] for each in runs], 0).mean())

    def running(log_times: np.ndarray) -> np.ndarray:
        times = np.exp(log_times)
        chances = [outlook.chance_running(scheme, times) for outlook, scheme in tests]
        return times * -np.expm1(np.log1p(-np.minimum(chances, 1)).sum(0))

    return float(integrate_on_host(running, math.log(tests[0][0].curves.median) + _LOG_TIMES))
