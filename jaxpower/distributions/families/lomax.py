"""The Lomax distribution, or Pareto's of the second kind."""

import jax.numpy as jnp

from jaxpower.distributions.declarations import Exponent, LimitingLaw, Parameter
from jaxpower.distributions.families.burr12 import BurrForm
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log, softplus
from jaxpower.numerics.magnitude import Magnitude, Quantity


class Lomax(BurrForm):
    """R(x) = (1 + x/scale)^−shape.

    >>> round(float(Lomax(shape=3.0, scale=4.0).mean()), 4)
    2.0
    """

    shape = Parameter()
    scale = Parameter()
    exponent = Exponent("shape", "sf")
    jeffreys = ("shape", "scale")
    limiting_laws = (LimitingLaw("exponential", {"shape": 1, "scale": 1}),)

    def _powers(self) -> tuple[Magnitude, Magnitude]:
        return Magnitude.of(1.0), self.magnitude("shape")

    def log_hazard_at(self, x: Magnitude) -> Array:
        return (self.magnitude("shape").log - self.magnitude("scale").log) - softplus(self._log_odds(x))

    def log_mean(self) -> Array:
        diverges = self.shape <= 1
        return jnp.where(diverges, jnp.inf, self.magnitude("scale").log - log(jnp.where(diverges, 1.0, self.shape - 1)))

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        # A small sample may have a second peak, with the scale near its least time.
        rows = [(1.0, 0.0), (0.4, -sd_log), (0.2, -2.2 * sd_log), (3.0, 1.5), (20.0, 3.5)]
        return [{"shape": shape, "scale": Magnitude.from_log(mean_log + shift)} for shape, shift in rows]
