"""The lognormal distribution."""

import math

import jax.numpy as jnp

from jaxpower.distributions.declarations import LogLife, Parameter
from jaxpower.distributions.families.forms import ByMoments, HeavyTailed, log_time_guesses
from jaxpower.numerics import normal
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.magnitude import Chance, Magnitude, Quantity


class Lognormal(ByMoments, HeavyTailed):
    """F(x) = Φ((log x − mu)/sigma).

    >>> round(float(Lognormal(mu=0.0, sigma=2.0).cdf(1.0)), 4)
    0.5
    """

    mu = Parameter(-math.inf, math.inf)
    sigma = Parameter()
    log_life = LogLife("mu", "sigma")
    jeffreys = ("sigma",)
    peaks = "one"

    def _standardised(self, x: Magnitude) -> Array:
        return (x.log - self.mu) * (1 / self.sigma)

    def _log_stretch(self, x: Magnitude) -> Array:
        return self.magnitude("sigma").log + x.log

    def log_sf_at(self, x: Magnitude) -> Array:
        return normal.log_tail(self._standardised(x))

    def log_cdf_at(self, x: Magnitude) -> Array:
        return normal.log_tail(-self._standardised(x))

    def log_pdf_at(self, x: Magnitude) -> Array:
        return normal.log_density(self._standardised(x)) - self._log_stretch(x)

    def log_hazard_at(self, x: Magnitude) -> Array:
        return normal.log_hazard(self._standardised(x)) - self._log_stretch(x)

    def log_reversed_hazard_at(self, x: Magnitude) -> Array:
        return normal.log_hazard(-self._standardised(x)) - self._log_stretch(x)

    def invert(self, chance: Chance) -> Magnitude:
        return Magnitude.from_log(self.mu + self.sigma * normal.quantile(chance.log_cdf, chance.log_sf))

    def _log_moment(self, r: Number) -> Array:
        return jnp.asarray(r * (self.mu + r * self._log_dispersion() / 2))

    def _log_dispersion(self) -> Array:
        return self.sigma * self.sigma

    def entropy(self) -> Array:
        return jnp.asarray(self.mu + self.magnitude("sigma").log + 0.5 + normal.LOG_ROOT_TWO_PI)

    def mode(self) -> Array:
        return jnp.exp(self.mu - self.sigma * self.sigma)

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        return [{"mu": mu, "sigma": sigma} for mu, sigma in log_time_guesses(mean_log, sd_log, 0.0, 1.0)]
