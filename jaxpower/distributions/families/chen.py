"""Chen's bathtub-shaped distribution."""

import jax.numpy as jnp

from jaxpower.distributions.declarations import Exponent, Parameter
from jaxpower.distributions.families.forms import ByCumulativeHazard
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import expm1, log_expm1_of_exp, log_softplus
from jaxpower.numerics.magnitude import Magnitude, Quantity


class Chen(ByCumulativeHazard):
    """F(x) = 1 − exp(−rate·(exp(x^shape) − 1)) on (0, ∞).

    >>> round(float(Chen(rate=0.5, shape=0.7).sf(1.0)), 4)
    0.4235
    """

    rate = Parameter()
    shape = Parameter()
    exponent = Exponent("rate", "sf")
    jeffreys = ("rate",)
    peaks = "one"

    def _log_cumulative_hazard(self, x: Magnitude) -> Array:
        return self.magnitude("rate").log + log_expm1_of_exp(self.shape * x.log)

    def log_sf_at(self, x: Magnitude) -> Array:
        """The same with no logarithm, which a posterior would take at every node."""
        power = jnp.exp(self.shape * x.log)
        return jnp.exp(self.magnitude("rate").log + power) * expm1(-power)

    def _time_at(self, log_cumulative_hazard: Array) -> Magnitude:
        return Magnitude.from_log(log_softplus(log_cumulative_hazard - self.magnitude("rate").log) / self.shape)

    def log_hazard_at(self, x: Magnitude) -> Array:
        constant = self.magnitude("rate").log + self.magnitude("shape").log
        return constant + (self.shape - 1) * x.log + jnp.exp(self.shape * x.log)

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        # Far below 1 the family is a Weibull, of shape near 1/sd_log. Far above, x^shape must stay modest.
        limit = 5 / jnp.maximum(mean_log + 2 * sd_log, 1e-3)
        shape = jnp.minimum(1.3 / sd_log, limit)
        return [{"rate": 1.0, "shape": shape * factor} for factor in (1, 0.65, 0.4, 0.2, 0.05)]
