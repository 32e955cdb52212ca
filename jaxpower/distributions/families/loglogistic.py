"""The log-logistic distribution."""

from jaxpower.distributions.declarations import LogLife, Parameter
from jaxpower.distributions.families.burr12 import BurrForm
from jaxpower.distributions.families.forms import log_time_guesses
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.elementary import softplus
from jaxpower.numerics.magnitude import Chance, Magnitude, Quantity
from jaxpower.numerics.special import log_gamma_or_infinity


class LogLogistic(BurrForm):
    """R(x) = 1/(1 + (x/scale)^shape).

    >>> round(float(LogLogistic(shape=2.0, scale=1.0).sf(3.0)), 4)
    0.1
    """

    name = "loglogistic"
    shape = Parameter()
    scale = Parameter()
    log_life = LogLife("scale", "shape", -1)
    jeffreys = ("shape", "scale")
    peaks = "one"

    def _powers(self) -> tuple[Magnitude, Magnitude]:
        return self.magnitude("shape"), Magnitude.of(1.0)

    def log_cdf_at(self, x: Magnitude) -> Array:
        return -softplus(-self._log_odds(x))

    def invert(self, chance: Chance) -> Magnitude:
        return self._time_at_odds(chance.log_cdf - chance.log_sf)

    def _log_moment(self, r: Number) -> Array:
        order = r / self.shape
        return r * self.magnitude("scale").log + log_gamma_or_infinity(1 + order) + log_gamma_or_infinity(1 - order)

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        guesses = log_time_guesses(mean_log, sd_log, 0.0, 0.57)
        return [{"shape": 1 / width, "scale": Magnitude.from_log(centre)} for centre, width in guesses]
