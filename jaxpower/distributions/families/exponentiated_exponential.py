"""The exponentiated, or generalised, exponential distribution."""

import jax.numpy as jnp
from jax.scipy import special

from jaxpower.distributions.declarations import Exponent, Parameter
from jaxpower.distributions.families.exponentiated_weibull import WeibullToAPower
from jaxpower.distributions.families.forms import log_time_guesses
from jaxpower.distributions.families.weibull import Weibull
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Magnitude, Quantity
from jaxpower.numerics.special import harmonic_number, log_gamma_ratio


class ExponentiatedExponential(WeibullToAPower):
    """F(x) = (1 − exp(−rate·x))^shape.

    >>> round(float(ExponentiatedExponential(shape=2.0, rate=1.0).mean()), 4)
    1.5
    """

    shape = Parameter()
    rate = Parameter()
    exponent = Exponent("shape", "cdf")
    jeffreys = ("shape", "rate")
    peaks = "one"

    def _parent(self) -> Weibull:
        return Weibull.holding({"shape": 1.0, "scale": Magnitude.from_log(-self.magnitude("rate").log)})

    def log_mean(self) -> Array:
        return log(harmonic_number(self.shape)) - self.magnitude("rate").log

    def mean(self) -> Array:
        return harmonic_number(self.shape) / self.rate

    def variance(self) -> Array:
        return harmonic_number(self.shape, 2) / (self.rate * self.rate)

    def mgf(self, t: Array) -> Array:
        diverges = t >= self.rate
        share = jnp.where(diverges, 0.0, t / self.rate)
        log_mgf = special.gammaln(1 - share) - log_gamma_ratio(1 + self.shape, -share)
        return jnp.where(diverges, jnp.inf, jnp.exp(log_mgf))

    def entropy(self) -> Array:
        return harmonic_number(self.shape) + 1 - 1 / self.shape - self._power().log - self.magnitude("rate").log

    def mode(self) -> Array:
        return jnp.maximum(self._power().log, 0) / self.rate

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        def guess(centre: Array, width: Array) -> dict[str, Quantity]:
            # For large shapes, rate·x is log shape, give or take 1.28.
            typical = 1.28 / width
            shape = Magnitude.from_log(jnp.where(typical > 1, typical - 1, log(typical)))
            return {
                "shape": shape,
                "rate": Magnitude.from_log(log(typical) - 0.6 * width * width / (1 + width) - centre),
            }

        return [guess(*pair) for pair in log_time_guesses(mean_log, sd_log, 0.0, 1.0)]
