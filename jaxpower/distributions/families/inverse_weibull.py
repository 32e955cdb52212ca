"""The inverse Weibull, or Fréchet, distribution."""

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.declarations import LogLife, Parameter
from jaxpower.distributions.families.forms import ByMoments, HeavyTailed, scaled
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.elementary import log1mexp_of_exp, log1p, log_minus_log
from jaxpower.numerics.magnitude import Chance, Magnitude, Quantity
from jaxpower.numerics.special import log_gamma_bend, log_gamma_or_infinity


class InverseWeibull(ByMoments, HeavyTailed):
    """F(x) = exp(−(scale/x)^shape).

    >>> round(float(InverseWeibull(shape=2.0, scale=3.0).cdf(3.0)), 4)
    0.3679
    """

    shape = Parameter()
    scale = Parameter()
    log_life = LogLife("scale", "shape", -1)
    jeffreys = ("shape", "scale")
    peaks = "one"

    def _log_depth(self, x: Magnitude) -> Array:
        """log(−log F)."""
        return -self.shape * x.log_over(self.magnitude("scale"))

    def _time_at(self, log_depth: Array) -> Magnitude:
        return scaled(self.magnitude("scale"), -log_depth / self.shape)

    def log_cdf_at(self, x: Magnitude) -> Array:
        return -jnp.exp(self._log_depth(x))

    def log_sf_at(self, x: Magnitude) -> Array:
        return log1mexp_of_exp(self._log_depth(x))

    def log_reversed_hazard_at(self, x: Magnitude) -> Array:
        return self.magnitude("shape").log - x.log + self._log_depth(x)

    def log_pdf_at(self, x: Magnitude) -> Array:
        return self.log_reversed_hazard_at(x) + self.log_cdf_at(x)

    def invert(self, chance: Chance) -> Magnitude:
        return self._time_at(log_minus_log(chance.log_cdf, chance.log_sf))

    def _log_moment(self, r: Number) -> Array:
        return r * self.magnitude("scale").log + log_gamma_or_infinity(1 - r / self.shape)

    def _log_dispersion(self) -> Array:
        return log_gamma_bend(1.0, -1 / self.shape)

    def entropy(self) -> Array:
        log_width = self.magnitude("scale").log - self.magnitude("shape").log
        return jnp.asarray(1 + np.euler_gamma * (1 + 1 / self.shape) + log_width)

    def mode(self) -> Array:
        return self._time_at(log1p(1 / self.shape)).value

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        # The lower tail is short, so censoring widens the law as much as it moves it.
        rows = [(-0.45, 0.78), (0.5, 1.5), (3.0, 3.0), (12.0, 8.0)]
        guesses = [*((mean_log + k * sd_log, w * sd_log) for k, w in rows), (mean_log + 1, sd_log + 1)]
        return [{"shape": 1 / width, "scale": Magnitude.from_log(centre)} for centre, width in guesses]
