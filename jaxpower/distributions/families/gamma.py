"""The gamma distribution."""

import jax.numpy as jnp
from jax.scipy import special

from jaxpower.distributions.declarations import Parameter
from jaxpower.distributions.families.forms import ByMoments, log_time_guesses, scaled
from jaxpower.numerics import incomplete
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.elementary import log, log1p
from jaxpower.numerics.magnitude import Chance, Magnitude, Quantity
from jaxpower.numerics.special import log_gamma_ratio


class Gamma(ByMoments):
    """F(x) = P(shape, x/scale), the regularised incomplete gamma function.

    >>> round(float(Gamma(shape=3.0, scale=2.0).variance()), 4)
    12.0
    """

    shape = Parameter()
    scale = Parameter()
    jeffreys = ("scale",)
    peaks = "one"

    def _log_scaled(self, x: Magnitude) -> Array:
        return x.log_over(self.magnitude("scale"))

    def log_cdf_at(self, x: Magnitude) -> Array:
        return incomplete.gamma_log_tails(self.shape, self._log_scaled(x))[0]

    def log_sf_at(self, x: Magnitude) -> Array:
        return incomplete.gamma_log_tails(self.shape, self._log_scaled(x))[1]

    def log_pdf_at(self, x: Magnitude) -> Array:
        return incomplete.gamma_log_density(self.shape, self._log_scaled(x)) - x.log

    def log_reversed_hazard_at(self, x: Magnitude) -> Array:
        return incomplete.gamma_log_hazards(self.shape, self._log_scaled(x))[0] - x.log

    def log_hazard_at(self, x: Magnitude) -> Array:
        return incomplete.gamma_log_hazards(self.shape, self._log_scaled(x))[1] - x.log

    def invert(self, chance: Chance) -> Magnitude:
        return scaled(self.magnitude("scale"), incomplete.gamma_log_quantile(self.shape, chance.log_cdf, chance.log_sf))

    def _log_moment(self, r: Number) -> Array:
        diverges = self.shape + r <= 0
        ratio = log_gamma_ratio(self.shape, jnp.where(diverges, 0.0, r))
        return jnp.where(diverges, jnp.inf, r * self.magnitude("scale").log + ratio)

    def log_mean(self) -> Array:
        return jnp.asarray(self.magnitude("shape").log + self.magnitude("scale").log)

    def _log_dispersion(self) -> Array:
        return log1p(1 / self.shape)

    def mgf(self, t: Array) -> Array:
        diverges = t * self.scale >= 1
        return jnp.where(diverges, jnp.inf, jnp.exp(-self.shape * log1p(jnp.where(diverges, 0.0, -t * self.scale))))

    def entropy(self) -> Array:
        mean_log = special.digamma(self.shape)
        # The mean of the log density of log X, from its value at the peak.
        log_shape = self.magnitude("shape").log
        height = incomplete.gamma_log_density(self.shape, log_shape) + self.shape * (mean_log - log_shape)
        return self.magnitude("scale").log + mean_log - height

    def mode(self) -> Array:
        return jnp.maximum(self.shape - 1, 0) * self.scale

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        def guess(centre: Array, width: Array) -> dict[str, Quantity]:
            # The variance of the log time is about 1/shape for large shapes, and 1/shape² for small.
            shape = (1 + jnp.sqrt(1 + 4 * width * width)) / (2 * width * width)
            return {"shape": shape, "scale": Magnitude.from_log(centre + 0.6 / shape - log(shape))}

        return [guess(*pair) for pair in log_time_guesses(mean_log, sd_log, 0.0, 1.0)]
