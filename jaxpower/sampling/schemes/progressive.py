"""Progressive Type-II censoring, and its hybrid, adaptive and first-failure forms."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from jaxpower import limits
from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array, float_type
from jaxpower.numerics.elementary import log
from jaxpower.numerics.random import Stream
from jaxpower.runtime.padding import pad_front
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import Facts, Sample
from jaxpower.sampling.schemes.base import BY_CHANCE, Plan, PlannedScheme, as_group, is_whole
from jaxpower.sampling.schemes.deadlines import Deadlines, deadlines_of, observed_end, with_end
from jaxpower.sampling.schemes.drawing import Spacings
from jaxpower.sampling.schemes.listed import check_withdrawals, one_failure_a_row
from jaxpower.sampling.schemes.mixture import log_chances_by_rank, means_by_rank
from jaxpower.sampling.schemes.withdrawing import Stages


class Progressive(PlannedScheme):
    """At the i-th of m failures, `removed[i]` of the surviving units are withdrawn.

    The test stops at max(X(at_least), earliest, min(X(m), latest)). If the m-th failure comes before `earliest`,
    nothing is withdrawn at it or after it. After the time `adapt` nothing is withdrawn until the end.
    With `group`, a unit is that many items, and ends at their first failure. `n` and `m` in place of the
    removals leave them for a plan to choose.

    >>> Progressive(removed=(2, 0, 1)).size
    6
    """

    removed: tuple[int, ...] | None = None
    _: dataclasses.KW_ONLY
    earliest: float | None = None
    latest: float | None = None
    at_least: int | None = None
    adapt: float | None = None
    group: int | None = None
    n: int | None = None
    m: int | None = None
    kind: ClassVar[str] = "progressive"

    def validate(self) -> None:
        self._check_counts("at_least", "group", "n", "m")
        self._check_times("earliest", "latest", "adapt")
        for name in ("latest", "adapt"):
            if self.earliest is not None and (time := getattr(self, name)) is not None:
                self.require(time - self.earliest, lambda room: room >= 0, f"earliest must be at most {name}")
        if self.removed is None:
            if self.n is not None and self.m is not None and self.m > self.n:
                raise InputError(f"{self} has more failures than units. Give m ≤ n.")
            return
        listed = isinstance(self.removed, list | tuple | np.ndarray) and len(self.removed) > 0
        if not (listed and all(is_whole(count) and 0 <= count <= limits.UNITS for count in self.removed)):
            raise InputError("progressive needs a list of whole numbers from 0 up, as in progressive(removed=[0,2,1]).")
        vars(self)["removed"] = tuple(map(int, self.removed))
        planned = len(self.removed)
        if self.n not in (None, self.size) or self.m not in (None, planned):
            raise InputError(f"In {str(self)[:80]}, the removals make n={self.size}, m={planned}. Mend them.")
        # The removals say both, and a scheme has one spelling.
        vars(self).update(n=None, m=None)
        if (self.at_least or 0) > planned:
            raise InputError(f"In {str(self)[:80]}, at_least must be at most the {planned} planned failures.")

    @property
    def facts(self) -> Facts:
        return Facts(fixed_count=not self._is_timed, ends_at_last=True)

    @property
    def _is_timed(self) -> bool:
        return self.earliest is not None or self.latest is not None

    @property
    def left_out(self) -> tuple[str, ...]:
        return ("removed",) * (self.removed is None)

    @property
    def _stages(self) -> int:
        """The most failures that it may see. Until `earliest`, the units that the m-th leaves stay on test."""
        removed = self._given("removed")
        return len(removed) + (0 if self.earliest is None else removed[-1])

    def _removals(self) -> np.ndarray:
        """At each of those failures, if the test goes on after it."""
        removed = np.array(self._given("removed"), np.int64)
        return removed if self.earliest is None else np.append(removed[:-1], np.zeros(removed[-1] + 1, np.int64))

    @property
    def rows(self) -> int:
        return self._stages + self._is_timed

    @property
    def size(self) -> int:
        return sum(count + 1 for count in self._given("removed"))

    def _at_risk(self) -> np.ndarray:
        """The items, before each failure."""
        return np.cumsum(self._removals()[::-1] + 1)[::-1] * float(self.group or 1)

    def _deadlines(self, ranks: np.ndarray) -> Array:
        beyond = [] if self.earliest is None else [(self._stages, self.earliest)]
        return deadlines_of(ranks, self.at_least, (len(self._given("removed")), self.latest), *beyond)

    def _known_removals(self) -> np.ndarray:
        """As far as the design fixes them."""
        removed = self._removals().astype(float)
        if self.adapt is not None and removed[:-1].any():
            removed = np.append(np.where(removed[:-1] > 0, BY_CHANCE, 0), BY_CHANCE)
        if self._is_timed:
            removed = np.where(np.arange(1, self.rows + 1) < (self.at_least or 0), np.append(removed, 0), BY_CHANCE)
        return removed

    def plan(self, length: int | None = None) -> Plan:
        removed, lives = self._removals().astype(float), length and length - self._is_timed
        parts = {"censored": pad_front(self._known_removals(), length), "group": as_group(self.group)}
        numbers: dict[str, Any]
        if self.adapt is None:
            numbers = {"spacings": Spacings.of(self._at_risk(), lives), "removed": pad_front(removed, lives)}
        else:
            stages = Stages.of(removed[:-1], lives, self.group or 1)
            numbers = {"stages": stages, "spare": removed.sum(), "adapt": self.adapt}
        if self._is_timed:
            numbers["deadlines"] = Deadlines.of(self._deadlines, self._stages, self.size, lives)
            parts["failures"] = np.append(numbers["deadlines"].on_test, 0)
        return self._planned(length, numbers, **parts)

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        numbers = plan.numbers
        if "adapt" in numbers:
            threshold = distribution.log_sf(jnp.asarray(numbers["adapt"], float_type(distribution)))
            lives, removed = numbers["stages"].run(
                stream, distribution, numbers["spare"], lambda row, level, _: row.settings * (level >= threshold)
            )
        else:
            lives, removed = numbers["spacings"].lives(stream, distribution), numbers["removed"]
        if "deadlines" in numbers:
            return numbers["deadlines"].stop(plan.blank, lives, removed)
        return plan.blank.having(times=lives, censored=removed)

    def sample(self, times: Array) -> Sample:
        count, group = len(times), as_group(self.group)
        if count > self._stages or (count < self._stages and not self._is_timed):
            raise InputError(f"There are {count} failures but {self._stages} removals. Give one for each failure.")
        if not self._is_timed and self.adapt is None:
            return self._sampled(jnp.sort(jnp.asarray(times)), censored=np.array(self.removed), group=group)
        times = with_end(self._checked(times), self._deadlines)
        early = self._withdrawn_at(times[:-1]) * (times[:-1] < times[-1])
        censored = jnp.append(early, self.size - count - early.sum()).astype(times.dtype)
        return self._sampled(times, failures=np.append(np.ones(count), 0), censored=censored, group=group)

    def _withdrawn_at(self, failures: Array) -> Array:
        """If the test goes on after them."""
        planned = self._removals()[: len(failures)]
        return planned if self.adapt is None else planned * (failures <= self.adapt)

    def observe(self, data: LifeData) -> Observations:
        found = Observations.of(data)
        found = self._by_the_clock(found) if self._is_timed or self.adapt is not None else self._as_planned(found)
        self._agree("n", found.size, "units")
        self._agree("m", found.failure_count, "failures")
        return dataclasses.replace(found, group=as_group(self.group))

    def _as_planned(self, listed: Observations) -> Observations:
        if (listed.failures == 0).any():
            raise InputError(
                "A progressive sample lists failures only, but some rows are censored. Leave the scheme out."
            )
        found, has_column = one_failure_a_row(listed), listed.data.removed is not None
        if self.removed is None and not has_column:
            raise InputError("progressive needs the removals. Give --removed-column, or progressive(removed=[...]).")
        if self.removed is not None:
            if self._stages != len(found.times):
                raise InputError(
                    f"There are {len(found.times)} failures but {self._stages} removals. Give one for each."
                )
            if has_column and tuple(found.censored) != self.removed:
                raise InputError("The scheme's removals differ from those in the data. Leave the scheme out.")
            found = dataclasses.replace(found, censored=np.array(self.removed))
        return found.under(Progressive(tuple(found.censored), at_least=self.at_least, group=self.group))

    def _by_the_clock(self, listed: Observations) -> Observations:
        end, found = observed_end(listed, self._deadlines, str(self)), one_failure_a_row(listed)
        count = len(found.times)
        if count > self._stages:
            raise InputError(
                f"There are {count} failures, up to {end:.15g}, but {self._stages} removals. Give one for each."
            )
        found = dataclasses.replace(found, censored=np.asarray(self._withdrawn_at(found.times)))
        if end not in found.times:
            found = dataclasses.replace(
                found,
                rows=np.append(found.rows, len(found.data.times)),
                times=np.append(found.times, end),
                failures=np.append(found.failures, 0),
                censored=np.append(found.censored, 0),
            )
        found.censored[-1] += self.size - found.size
        check_withdrawals(listed, found.times, found.censored, str(self))
        return found.under(self)

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        if self.adapt is not None:
            return super().log_exposure(distribution, level)
        phase = self._phase(lambda time: -distribution.log_sf(time), level)
        # Not 0 after the end, which would read as an overflow.
        return self._log_mean_over_stages(self._at_risk(), 1e-30, level, phase)

    def chance_running(self, distribution: Distribution, time: Array) -> Array:
        if self.adapt is not None:
            return super().chance_running(distribution, time)
        level, phase = -distribution.log_sf(time), self._phase(jnp.asarray, time)
        return jnp.exp(self._log_mean_over_stages(np.ones(self._stages), 0, level, phase))

    @property
    def first_deadline(self) -> float:
        return float(self._deadlines(np.ones(1))[0])

    def _phase(self, age_at: Callable[[Any], Array], age: Array) -> Array:
        """0 before `earliest`, 2 after `latest`, and otherwise 1. Ages are on any clock that runs forwards."""
        is_early = self.earliest is not None and age < age_at(self.earliest)
        is_late = self.latest is not None and age > age_at(self.latest)
        return jnp.where(is_late, 2, jnp.where(is_early, 0, 1))

    def _log_mean_over_stages(self, values: np.ndarray, stopped: float, level: Array, phase: Array) -> Array:
        """Of the values that the test has while it waits for each failure, and once it has `stopped`."""
        group, awaited = self.group or 1, np.array([self._stages, len(self._given("removed")), self.at_least or 0])
        by_phase = jnp.asarray(np.where(np.arange(self._stages) < awaited[:, None], values, stopped), level.dtype)
        means = means_by_rank(self.size, jnp.asarray(self._at_risk() / group, level.dtype), by_phase)
        return special.logsumexp(log_chances_by_rank(self.size, group * level) + log(means[:, phase]))
