"""Pareto's distribution of the first kind."""

import math

import jax.numpy as jnp

from jaxpower.distributions.declarations import Exponent, Parameter
from jaxpower.distributions.families.forms import ByMoments, HeavyTailed, scaled
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.elementary import (
    log1p,
)
from jaxpower.numerics.magnitude import Chance, Magnitude, Quantity


class Pareto(ByMoments, HeavyTailed):
    """R(x) = (scale/x)^shape from the scale up.

    >>> round(float(Pareto(shape=2.0, scale=3.0).sf(6.0)), 4)
    0.25
    """

    shape = Parameter()
    scale = Parameter()
    support = ("scale", math.inf)
    exponent = Exponent("shape", "sf", scale="scale")
    jeffreys = ("shape", "scale")
    peaks = "one"

    def log_sf_at(self, x: Magnitude) -> Array:
        return -self.shape * x.log_over(self.magnitude("scale"))

    def log_hazard_at(self, x: Magnitude) -> Array:
        return self.magnitude("shape").log - x.log

    def invert(self, chance: Chance) -> Magnitude:
        return scaled(self.magnitude("scale"), -chance.log_sf / self.shape)

    def _log_moment(self, r: Number) -> Array:
        diverges = r >= self.shape
        standard = -log1p(jnp.where(diverges, 0.0, -r / self.shape))
        return jnp.where(diverges, jnp.inf, r * self.magnitude("scale").log + standard)

    def _log_dispersion(self) -> Array:
        diverges = self.shape <= 2
        return jnp.where(diverges, jnp.inf, log1p(1 / jnp.where(diverges, 1.0, self.shape * (self.shape - 2))))

    def entropy(self) -> Array:
        return jnp.asarray(1 + 1 / self.shape + self.magnitude("scale").log - self.magnitude("shape").log)

    def mode(self) -> Array:
        return self.scale + jnp.zeros_like(self.shape)

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        return [{"shape": 1 / (k * sd_log), "scale": Magnitude.from_log(mean_log - k * sd_log)} for k in (1, 2, 8)]
