"""The power function distribution."""

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.declarations import Exponent, Parameter
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.elementary import log, softplus
from jaxpower.numerics.magnitude import Chance, Magnitude, Quantity


class Power(Distribution):
    """F(x) = (x/scale)^shape on (0, scale].

    >>> float(Power(shape=2.0, scale=4.0).cdf(2.0))
    0.25
    """

    shape = Parameter()
    scale = Parameter()
    support = (0.0, "scale")
    exponent = Exponent("shape", "cdf", scale="scale")
    jeffreys = ("shape", "scale")
    peaks = "one"

    def log_cdf_at(self, x: Magnitude) -> Array:
        return self.shape * x.log_over(self.magnitude("scale"))

    def log_reversed_hazard_at(self, x: Magnitude) -> Array:
        return self.magnitude("shape").log - x.log

    def invert(self, chance: Chance) -> Magnitude:
        scale = self.magnitude("scale")
        return Magnitude(scale.unit, scale.offset + chance.log_cdf / self.shape)

    def log_mean(self) -> Array:
        return self.magnitude("scale").log - softplus(-self.magnitude("shape").log)

    def moment(self, r: Number) -> Array:
        exists = self.shape + r > 0
        return jnp.where(exists, self.scale**r * self.shape / jnp.where(exists, self.shape + r, 1), jnp.inf)

    def variance(self) -> Array:
        return self.mean() ** 2 / (self.shape * (self.shape + 2))

    def entropy(self) -> Array:
        return jnp.asarray(1 - 1 / self.shape + log(self.scale / self.shape))

    def mode(self) -> Array:
        return jnp.where(self.shape > 1, self.scale, 0.0)

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        return [{"shape": 1 / sd_log, "scale": Magnitude.from_log(mean_log + k * sd_log)} for k in (1, 2, 4, 8)]
