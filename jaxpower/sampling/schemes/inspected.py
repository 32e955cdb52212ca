"""Inspections at set times, also known as progressive Type-I interval censoring."""

from __future__ import annotations

import dataclasses
import numbers
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array, constant, float_type
from jaxpower.numerics.binomial import binomial_draw
from jaxpower.numerics.elementary import expm1
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.random import Stream
from jaxpower.runtime.padding import pad_front
from jaxpower.sampling.observations import Observations, Ranges
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import Facts, Sample, Spans
from jaxpower.sampling.schemes.base import BY_CHANCE, Plan, PlannedScheme
from jaxpower.sampling.schemes.drawing import draw_numbers
from jaxpower.sampling.schemes.listed import check_withdrawals

# Times this close are the same inspection, though one of them was held in single precision.
_SAME_TIME = 2e-7
# How far below the first inspection, in logs, stands for the time 0.
_START = 30.0


def _share_of(survivors: Array, share: Array) -> Array:
    """Rounded down. In floating point 0.29 of 100 falls just short of 29."""
    wanted = survivors * share
    return (wanted * (1 + 2 * np.finfo(wanted.dtype).eps) // 1).clip(max=survivors)


def _inspect(plan: Plan, rows: Any, count_failures: Any, dtype: Any) -> Sample:
    """`count_failures` takes the units at risk and an inspection's entry of `rows`."""
    blank = plan.blank
    assert blank.spans is not None

    def step(at_risk: jax.Array, inspection: Any) -> tuple[jax.Array, tuple[Array, Array, Array]]:
        row, share = inspection
        failed = count_failures(at_risk, row)
        withdrawn = _share_of(at_risk - failed, share)
        return at_risk - failed - withdrawn, (failed, withdrawn, at_risk > failed)

    units, shares = (jnp.asarray(plan.numbers[name], dtype) for name in ("units", "shares"))
    failed, withdrawn, outlived = jax.lax.scan(step, units, (rows, shares))[1]
    unit, lower, upper = (jnp.asarray(x, dtype) for x in (blank.times.unit, blank.spans.lower, blank.spans.upper))
    # No time may lie past the last inspection that a unit outlived.
    reached = jnp.where(outlived & (plan.numbers["held"] > 0), upper, upper[0] - _START).max()
    times = Magnitude(unit, jnp.minimum(upper, reached))
    return blank.having(times=times, censored=withdrawn, spans=Spans(lower, upper, failed))


class Inspected(PlannedScheme):
    """Failures are counted at `times`. At each but the last, the share `withdrawn` of the survivors is withdrawn."""

    n: int | None = None
    times: tuple[float, ...] | None = dataclasses.field(default=None, metadata={"static": True})
    withdrawn: tuple[float, ...] | None = dataclasses.field(default=None, metadata={"static": True})
    kind: ClassVar[str] = "inspected"
    takes_spans: ClassVar[bool] = True

    def validate(self) -> None:
        self._check_counts("n")
        for name in ("times", "withdrawn"):
            given = getattr(self, name)
            if given is not None:
                listed = given.tolist() if hasattr(given, "tolist") else given
                if not (isinstance(listed, list | tuple) and all(isinstance(x, numbers.Real) for x in listed)):
                    raise InputError(f"In inspected, {name} must be a list of numbers.")
                vars(self)[name] = tuple(map(float, listed))
        if self.times is not None:
            rule = "times must be positive, each later than the one before"
            self.require(self.times, lambda times: np.diff(times, prepend=0) > 0, rule)
            self.require(len(self.times), lambda count: count > 0, "times must list at least one inspection")
        if self.withdrawn is not None:
            self.require(
                self.withdrawn, lambda share: (share >= 0) & (share <= 1), "withdrawn lists shares from 0 to 1"
            )
            if self.times is not None:
                rule = f"withdrawn must list {self.rows - 1} shares, one for each time but the last"
                self.require(len(self.withdrawn), lambda count: count == self.rows - 1, rule)

    @property
    def facts(self) -> Facts:
        return Facts(ends_at_last=True)

    @property
    def size(self) -> int:
        return self._given("n")

    @property
    def watches_units_apart(self) -> bool:  # type: ignore[override]
        return not any(self.withdrawn or ())

    @property
    def rows(self) -> int:
        return len(self._given("times"))

    def _shares(self) -> np.ndarray:
        return np.append(self.withdrawn or np.zeros(self.rows - 1), 1)

    def plan(self, length: int | None = None) -> Plan:
        times = np.array(self._given("times"))
        offsets = np.log(times / times[-1])
        upper, lower = (
            pad_front(offsets, length, offsets[0]),
            pad_front(np.append(-np.inf, offsets[:-1]), length, -np.inf),
        )
        held, shares = pad_front(np.ones(self.rows), length), pad_front(self._shares(), length)
        return self._planned(
            length,
            {"draws": draw_numbers(self.rows, length), "held": held, "shares": shares, "units": float(self.size)},
            times=Magnitude(constant(float(times[-1])), upper),
            failures=0 * held,
            censored=BY_CHANCE * (shares > 0),
            spans=Spans(lower, upper, held),
        )

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        dtype = float_type(distribution)
        times = Magnitude(*(jnp.asarray(x, dtype) for x in plan.blank.times))
        levels = jnp.where(plan.numbers["held"] > 0, distribution.log_sf(times), 0)
        chances = jnp.where(levels == -jnp.inf, 1, -expm1(jnp.diff(levels, prepend=0))).clip(0)
        rows = chances, stream.uniform_at(plan.numbers["draws"], dtype)
        return _inspect(plan, rows, lambda at_risk, row: binomial_draw(at_risk, *row), dtype)

    def sample(self, times: Array) -> Sample:
        """`times` has, for each failure, the inspection at which it was found."""
        times = self._checked(times)
        found_by = jnp.searchsorted(times, np.array(self.times) * (1 + _SAME_TIME), side="right")
        return _inspect(self.plan(), jnp.diff(found_by, prepend=0).astype(times.dtype), lambda _, row: row, times.dtype)

    def _nearest(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each time's inspection, and whether it is that inspection's time."""
        inspections = np.array(self._given("times"))
        places = np.searchsorted((inspections[1:] + inspections[:-1]) / 2, times)
        return places, np.isclose(times, inspections[places], _SAME_TIME, 0)

    def _found_at(self, data: LifeData) -> np.ndarray:
        """The failures at each inspection. A row gives the inspection alone, or the interval that it ends."""
        places, agrees = self._nearest(data.times)
        lower = data.times if data.lower is None else data.lower
        agrees &= (lower == data.times) | np.isclose(lower, np.append(0, self._given("times"))[places], _SAME_TIME, 0)
        failed = np.ones(len(lower), bool) if data.censored is None else ~data.censored
        for row in np.flatnonzero(failed & ~agrees)[:1]:
            start = "at" if lower[row] == data.times[row] else f"between {lower[row]:.15g} and"
            raise InputError(
                f"At {data.where(int(row))}, {str(self)[:80]} could not have given the failure {start} "
                f"{data.times[row]:.15g}. List each by the inspection that found it, or leave the scheme out."
            )
        return np.bincount(places, failed * (1 if data.counts is None else data.counts), self.rows).astype(np.int64)

    def observe(self, data: LifeData) -> Observations:
        listed, failed, times = Observations.of(data), self._found_at(data), np.array(self.times)
        if self.n is None and not listed.censored.any():
            raise InputError(f"{str(self)[:80]} does not say how many units were on test. Write inspected(n=...).")
        scheme = dataclasses.replace(self, n=self.n or listed.size)
        at_risk, withdrawn, outlived = scheme.size, np.zeros_like(failed), 0
        for place, share in enumerate(self._shares()):
            if failed[place] > at_risk:
                raise InputError(
                    f"The data has {failed[place]} failures at {times[place]:.15g}, but {str(self)[:80]} had only "
                    f"{at_risk} units left. Mend n or the shares."
                )
            outlived += at_risk > failed[place]
            withdrawn[place] = _share_of(at_risk - failed[place], share)
            at_risk -= failed[place] + withdrawn[place]
        places, agrees = self._nearest(listed.times)
        listed = dataclasses.replace(listed, times=np.where(agrees, times[places], listed.times))
        check_withdrawals(listed, times, withdrawn, str(self))
        # The last row is the last inspection that a unit outlived, even if none left there.
        kept, some = (withdrawn > 0) | (np.arange(self.rows) == outlived - 1), failed > 0
        intervals = Ranges.of(np.append(0, times[:-1])[some], times[some], failed[some])
        rows, censored = np.full(kept.sum(), len(data.times)), withdrawn[kept]
        return Observations(data, rows, times[kept], 0 * censored, censored, intervals=intervals).under(scheme)
