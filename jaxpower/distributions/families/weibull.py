"""The Weibull distribution."""

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.declarations import LogLife, Parameter
from jaxpower.distributions.families.forms import ByCumulativeHazard, ByMoments, log_time_guesses, scaled
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.elementary import log1p
from jaxpower.numerics.magnitude import Magnitude, Quantity
from jaxpower.numerics.special import log_gamma_bend, log_gamma_or_infinity


class Weibull(ByCumulativeHazard, ByMoments):
    """R(x) = exp(−(x/scale)^shape).

    >>> round(float(Weibull(shape=2.0, scale=3.0).sf(3.0)), 4)
    0.3679
    """

    shape = Parameter()
    scale = Parameter()
    log_life = LogLife("scale", "shape", -1)
    jeffreys = ("shape", "scale")
    peaks = "one"

    def _log_cumulative_hazard(self, x: Magnitude) -> Array:
        return self.shape * x.log_over(self.magnitude("scale"))

    def _time_at(self, log_cumulative_hazard: Array) -> Magnitude:
        return scaled(self.magnitude("scale"), log_cumulative_hazard / self.shape)

    def log_hazard_at(self, x: Magnitude) -> Array:
        scale = self.magnitude("scale")
        return (self.magnitude("shape").log - scale.log) + (self.shape - 1) * x.log_over(scale)

    def _log_moment(self, r: Number) -> Array:
        return r * self.magnitude("scale").log + log_gamma_or_infinity(1 + r / self.shape)

    def _log_dispersion(self) -> Array:
        return log_gamma_bend(1.0, 1 / self.shape)

    def mgf_diverges(self, t: Array) -> Array:
        return (t > 0) & (self.shape < 1) | (t * self.scale >= 1) & (self.shape == 1)

    def mgf(self, t: Array) -> Array:
        diverges = self.mgf_diverges(t)
        return jnp.where(diverges, jnp.inf, super().mgf(jnp.where(diverges, 0.0, t)))

    def entropy(self) -> Array:
        log_width = self.magnitude("scale").log - self.magnitude("shape").log
        return jnp.asarray(1 + np.euler_gamma * (1 - 1 / self.shape) + log_width)

    def mode(self) -> Array:
        shape = jnp.where(self.shape > 1, self.shape, 2)
        return jnp.where(self.shape > 1, self._time_at(log1p(-1 / shape)).value, 0)

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        guesses = log_time_guesses(mean_log, sd_log, 0.45, 0.78)
        return [{"shape": 1 / width, "scale": Magnitude.from_log(centre)} for centre, width in guesses]
