"""Tests that show a requirement to be met, by the binomial law of the failures in a set time."""

from __future__ import annotations

import math
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.targets.base import Target
from jaxpower.inference.targets.several import At
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import plain
from jaxpower.planning.choosing import AROUND, changed, least_whole
from jaxpower.planning.judging import Choice, Judged
from jaxpower.planning.lives import Curves, UnitsOnTest
from jaxpower.runtime.programs import hold_user_code
from jaxpower.sampling.schemes.at import tests_in

_COORDINATES = np.sinh(np.linspace(-7, 7, 255))


def _target_at(lives: UnitsOnTest, target: Target, coordinate: Array) -> tuple[Array, Array]:
    (name,) = lives.model.free
    value = plain(lives.model.family.parameters[name].axis.point(coordinate))
    return target(lives.population(jnp.array([value]))), value


class Demonstration:
    """The requirement is that `target` is no worse than `required`. A test passes with at most `allowed` failures."""

    def __init__(self, model: Model, target: Target, required: float, allowed: int, level: float) -> None:
        if len(model.free) != 1:
            raise InputError(
                f"A demonstration needs one free parameter, and has {', '.join(model.free)}. Fix the rest, as in "
                f"--fix {model.free[-1 if model.free[0] == 'mu' else 0]}=VALUE."
            )
        self._trend = (target.target if isinstance(target, At) else target).trend
        if not self._trend:
            raise InputError(
                f"{target} does not say how long lives are. Demonstrate a reliability, a B-life or the mean."
            )
        self.model, self.allowed, self.level = model, allowed, level
        self._values = self._limit(target, required)
        self.limit = {model.free[0]: self._values[0]}

    def _limit(self, target: Target, required: float) -> tuple[float, float]:
        """The parameter of a product that just meets the requirement, and of one that is a little better."""
        from scipy.optimize import brentq

        curves, held = Curves(UnitsOnTest(self.model, np.ones(1), {})), hold_user_code(target)

        def at(coordinates: Any) -> tuple[np.ndarray, np.ndarray]:
            found, values = curves.along(_target_at, np.atleast_1d(coordinates), held)
            return self._trend * (found - required).clip(-1e300, 1e300), values

        margins = at(_COORDINATES)[0]
        grid, is_met = _COORDINATES[~np.isnan(margins)], margins[~np.isnan(margins)] > 0
        crossings = np.flatnonzero(is_met[1:] != is_met[:-1])
        if len(crossings) != 1:
            raise InputError(
                f"No one value of {self.model.free[0]} makes {target} = {required:g}. Mend that number, or leave "
                "another parameter free."
            )
        (place,) = crossings
        limit = brentq(lambda u: at(u)[0][0], *grid[place : place + 2], xtol=1e-14)
        return tuple(at([limit, limit + (1e-4 if is_met[place + 1] else -1e-4)])[1].tolist())

    def chance_of_passing(self, units: int, failing: float) -> float:
        """If each unit has this chance of failing."""
        from scipy.special import betaincc

        return float(betaincc(self.allowed + 1, units - self.allowed, failing))

    def _least_units(self, marginal: Curves, time: float) -> int:
        failing = -math.expm1(-marginal.levels_at(np.array([time]))[0])
        found = least_whole(
            lambda units: self.chance_of_passing(units, failing) <= (1 - self.level) * (1 + 1e-12),
            1,
            self.allowed + 1,
            limits.UNITS,
        )
        if found is None:
            raise InputError(f"A test that ends at {time:g} would need over {limits.UNITS:,} units. Test for longer.")
        return found

    def _least_time(self, marginal: Curves, units: int) -> float:
        from scipy.special import betaincinv

        if units <= self.allowed:
            raise InputError(f"{units} units cannot fail a test that allows {self.allowed} failures. Test more units.")
        failing = betaincinv(self.allowed + 1, units - self.allowed, self.level)
        return float(marginal.failures_at(-np.log1p([-failing]))[0][0])

    def choose(self, asked: Any) -> Choice:
        (scheme, settings), *rest = tests_in(asked)
        if rest or not hasattr(scheme, "time") or len(scheme.left_out) != 1:
            raise InputError(
                f"A demonstration finds n for type1(time=...), or the time for type1(n=...). "
                f"{str(asked)[:80]} is neither."
            )
        marginal, better = (Curves(UnitsOnTest(self.model, np.array([x]), settings)) for x in self._values)
        units = scheme.n or self._least_units(marginal, scheme.time)
        time = scheme.time or self._least_time(marginal, units)
        if not better.levels_at(np.array([time])) < marginal.levels_at(np.array([time])):
            raise InputError(
                f"With {self.model.free[0]} free, a worse product fails no more often by {time:g}, so that test "
                "shows nothing. Fix it, and leave the scale free."
            )
        sizes = np.unique(np.maximum(np.round(units * AROUND), self.allowed + 1).clip(max=limits.UNITS).astype(int))
        others = [Judged(changed(asked, n=each, time=self._least_time(marginal, each))) for each in sizes.tolist()]
        return Choice([Judged(changed(asked, n=units, time=time))], lambda: others)
