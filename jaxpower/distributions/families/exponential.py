"""The exponential distribution."""

import math

import jax.numpy as jnp

from jaxpower.distributions.declarations import Exponent, LogLife, Parameter
from jaxpower.distributions.families.forms import ByCumulativeHazard, ByMoments
from jaxpower.numerics.arrays import Array, Number, constant
from jaxpower.numerics.magnitude import Magnitude, Quantity
from jaxpower.numerics.special import log_gamma_or_infinity


class Exponential(ByCumulativeHazard, ByMoments):
    """R(x) = exp(−rate·x).

    >>> float(Exponential(rate=4.0).mean())
    0.25
    """

    rate = Parameter()
    exponent = Exponent("rate", "sf")
    log_life = LogLife("rate")
    jeffreys = ("rate",)
    peaks = "one"

    def _log_cumulative_hazard(self, x: Magnitude) -> Array:
        return self.magnitude("rate").log + x.log

    def _time_at(self, log_cumulative_hazard: Array) -> Magnitude:
        return Magnitude.from_log(log_cumulative_hazard - self.magnitude("rate").log)

    def log_hazard_at(self, x: Magnitude) -> Array:
        return self.magnitude("rate").log + jnp.zeros_like(x.log)

    def _log_moment(self, r: Number) -> Array:
        return log_gamma_or_infinity(1 + r) - r * self.magnitude("rate").log

    def log_mean(self) -> Array:
        return -jnp.asarray(self.magnitude("rate").log)

    def mean(self) -> Array:
        return 1 / jnp.asarray(self.rate)

    def _log_dispersion(self) -> Array:
        return constant(math.log(2))

    def mgf(self, t: Array) -> Array:
        return jnp.where(t >= self.rate, jnp.inf, self.rate / jnp.where(t >= self.rate, 1, self.rate - t))

    def entropy(self) -> Array:
        return 1 + self.log_mean()

    def mode(self) -> Array:
        return jnp.zeros_like(self.rate)

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        return [{"rate": Magnitude.from_log(-mean_log - k)} for k in (0.58, 3.0)]
