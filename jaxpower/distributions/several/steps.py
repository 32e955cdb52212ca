"""Step-stress under cumulative exposure (Nelson, "Accelerated life testing: step-stress models and data analyses")."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.declarations import Parameter
from jaxpower.distributions.several.settings import STEP, STRESS, Settings, number_in, place_among
from jaxpower.numerics.arrays import ZERO, Array, epsilon
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Chance, Magnitude, Quantity, plain


class Steps(NamedTuple):
    """The times at which the stress changes, and the stress in each step if that is known."""

    times: tuple[float, ...]
    stresses: tuple[float, ...] = ()

    @property
    def parameters(self) -> dict[str, Parameter]:
        if self.stresses:
            return {"slope": Parameter(-math.inf, math.inf)}
        return {f"factor[{step + 2}]": Parameter() for step in range(len(self.times))}

    @property
    def column(self) -> str:
        """The setting that asks for another constant stress than the first."""
        return STRESS if self.stresses else STEP

    def _log_factors(self, values: Mapping[str, Quantity]) -> list[Array]:
        if self.stresses:
            return [plain(values["slope"]) * (stress - self.stresses[0]) for stress in self.stresses]
        return [ZERO, *(Magnitude.of(values[name]).log for name in self.parameters)]

    def on_test(self, life: Distribution, values: Mapping[str, Quantity]) -> Distribution:
        return Stepped.holding({"life": life, "changes": self.times, "log_factors": self._log_factors(values)})

    def held_constant(self, life: Distribution, values: Mapping[str, Quantity], settings: Settings) -> Distribution:
        if self.column not in settings:
            return life
        if self.stresses:
            log_factor = plain(values["slope"]) * (number_in(settings, STRESS) - self.stresses[0])
        else:
            place = place_among(settings, STEP, [str(step + 1) for step in range(len(self.times) + 1)])
            factors = self._log_factors(values)
            log_factor = jnp.select([jnp.equal(place, step) for step in range(len(factors))], factors, jnp.nan)
        return Hastened.holding({"life": life, "log_factor": log_factor})


class Hastened(Distribution):
    """A `life` whose clock runs exp(`log_factor`) times as fast."""

    def _exposure(self, x: Magnitude) -> tuple[Magnitude, Array]:
        """The time on the unit's own clock, and the log of that clock's speed."""
        return Magnitude(x.unit, x.offset + self.values["log_factor"]), self.values["log_factor"]

    def _time_at(self, exposure: Magnitude) -> Magnitude:
        return Magnitude(exposure.unit, exposure.offset - self.values["log_factor"])

    def log_sf_at(self, x: Magnitude) -> Array:
        return self.values["life"].log_sf_at(self._exposure(x)[0])

    def log_cdf_at(self, x: Magnitude) -> Array:
        return self.values["life"].log_cdf_at(self._exposure(x)[0])

    def log_pdf_at(self, x: Magnitude) -> Array:
        exposure, log_speed = self._exposure(x)
        return self.values["life"].log_pdf_at(exposure) + log_speed

    def log_hazard_at(self, x: Magnitude) -> Array:
        exposure, log_speed = self._exposure(x)
        return self.values["life"].log_hazard_at(exposure) + log_speed

    def invert(self, chance: Chance) -> Magnitude:
        return self._time_at(self.values["life"].invert(chance))


class Stepped(Hastened):
    """The clock's speed takes the next of `log_factors` after each of `changes`. It starts at 1."""

    def _later_steps(self) -> list[tuple[Array, Array, Array]]:
        """The start of each, the exposure by then, and its log factor."""
        steps, start, exposure = [], 0.0, 0.0
        for change, before, after in zip(
            self.values["changes"], self.values["log_factors"], self.values["log_factors"][1:], strict=False
        ):
            start, exposure = change, exposure + (change - start) * jnp.exp(before)
            steps.append((start, exposure, after))
        return steps

    def _exposure(self, x: Magnitude) -> tuple[Magnitude, Array]:
        time = x.value
        exposure, log_speed = jnp.ones_like(time), jnp.zeros_like(time)
        # A failure at a change belongs to the step that ends there, however its time was rounded.
        early = time * (1 - 64 * epsilon(x))
        for start, so_far, log_factor in self._later_steps():
            exposure = jnp.where(early > start, so_far + (time - start) * jnp.exp(log_factor), exposure)
            log_speed = jnp.where(early > start, log_factor, log_speed)
        is_later = early > self.values["changes"][0]
        return Magnitude(x.unit, jnp.where(is_later, log(exposure / x.unit), x.offset)), log_speed

    def _time_at(self, exposure: Magnitude) -> Magnitude:
        value = exposure.value
        time = jnp.ones_like(value)
        for start, so_far, log_factor in self._later_steps():
            time = jnp.where(value > so_far, start + (value - so_far) * jnp.exp(-log_factor), time)
        is_later = value > self.values["changes"][0]
        return Magnitude(exposure.unit, jnp.where(is_later, log(time / exposure.unit), exposure.offset))
