"""Competing risks: a unit has an independent life for each mode, and fails at the first."""

from __future__ import annotations

import functools
import math

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.several.overlap import integral, kinks_of, log_quantiles
from jaxpower.numerics.arrays import ZERO, Array, float_type, is_constant, select
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Chance, Magnitude

_STEP = 0.15


def _log_density(life: Distribution, x: Magnitude) -> Array:
    """At a time that may come before the support. A maximum may put an end of that on a failure, so the ends count."""
    extent = life.extent()
    if is_constant(extent.lower, 0):
        return life.log_pdf_at(x)
    is_early = x.log_over(Magnitude.of(extent.lower)) < 0
    harmless = jax.lax.stop_gradient(extent.point(jnp.zeros((), float_type(x, life))))
    return jnp.where(is_early, -jnp.inf, life.log_pdf_at(select(is_early, harmless, x)))


def _earlier(one: Array, other: Array) -> Array:
    for first, second in ((one, other), (other, one)):
        if is_constant(first, 0) or is_constant(second, math.inf):
            return first
    one, other = Magnitude.of(one), Magnitude.of(other)
    return select(one.log_over(other) <= 0, one, other)


class Series(Distribution):
    """The first of its `lives`. A test fails to record the mode of the share `masked` of the failures."""

    @property
    def lives(self) -> tuple[Distribution, ...]:
        return self.values["lives"]

    def extent(self) -> Axis:
        ends = zip(*(life.extent() for life in self.lives), strict=True)
        return Axis(*(functools.reduce(_earlier, each) for each in ends))

    def log_sf_at(self, x: Magnitude) -> Array:
        return sum((life.log_sf(x) for life in self.lives), ZERO)

    def _log_densities(self, x: Magnitude) -> list[Array]:
        """Of failing at x by each mode: f_j(x) Π_{k≠j} R_k(x)."""
        tails = [life.log_sf(x) for life in self.lives]
        return [sum(tails[:j] + tails[j + 1 :], _log_density(life, x)) for j, life in enumerate(self.lives)]

    def log_pdf_at(self, x: Magnitude) -> Array:
        return functools.reduce(jnp.logaddexp, self._log_densities(x))

    def log_hazard_at(self, x: Magnitude) -> Array:
        return functools.reduce(jnp.logaddexp, [life.log_hazard(x) for life in self.lives])

    def log_shares(self, x: Magnitude) -> list[Array]:
        """The chance of each mode, given a failure at x. It is that mode's share of the hazard."""
        densities = self._log_densities(x)
        total = functools.reduce(jnp.logaddexp, densities)
        return [jnp.where(total == -jnp.inf, 0, each - total) for each in densities]

    def incidence(self, mode: int, between: tuple[Array, Array]) -> Array:
        """The chance of failing by a mode between two log times: ∫ Π_{k≠j} R_k dF_j."""
        others = self.lives[:mode] + self.lives[mode + 1 :]
        breaks = [x for life in others for x in (log_quantiles(life, 0.5)[0], *kinks_of(life))]

        def others_survive(x: Magnitude, _: Chance) -> list[Array]:
            return [jnp.exp(sum((life.log_sf(x) for life in others), jnp.zeros_like(x.offset)))]

        return integral(self.lives[mode], others_survive, _STEP, breaks, between)[0]
