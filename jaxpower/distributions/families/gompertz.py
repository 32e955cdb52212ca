"""The Gompertz distribution."""

import math

import jax.numpy as jnp

from jaxpower.distributions.declarations import Exponent, LimitingLaw, Parameter
from jaxpower.distributions.families.forms import ByCumulativeHazard
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import (
    log,
    log_exprel_of_exp,
    log_softplus,
)
from jaxpower.numerics.magnitude import Magnitude, Quantity


class Gompertz(ByCumulativeHazard):
    """The hazard is rate·exp(shape·x), so R(x) = exp(−rate·(exp(shape·x) − 1)/shape).

    >>> round(float(Gompertz(shape=0.5, rate=0.1).hazard(2.0)), 4)
    0.2718
    """

    shape = Parameter()
    rate = Parameter()
    exponent = Exponent("rate", "sf")
    jeffreys = ("rate",)
    peaks = "one"
    limiting_laws = (LimitingLaw("exponential", {"shape": -1}),)

    def _log_ageing(self, x: Magnitude) -> Array:
        return self.magnitude("shape").log + x.log

    def _log_cumulative_hazard(self, x: Magnitude) -> Array:
        return self.magnitude("rate").log + x.log + log_exprel_of_exp(self._log_ageing(x))

    def _time_at(self, log_cumulative_hazard: Array) -> Magnitude:
        log_shape = self.magnitude("shape").log
        return Magnitude.from_log(
            log_softplus(log_cumulative_hazard + log_shape - self.magnitude("rate").log) - log_shape
        )

    def log_hazard_at(self, x: Magnitude) -> Array:
        return self.magnitude("rate").log + jnp.exp(self._log_ageing(x))

    def entropy(self) -> Array:
        return 1 - self.magnitude("rate").log - self.shape * self.mean()

    def mode(self) -> Array:
        return jnp.maximum(self.magnitude("shape").log - self.magnitude("rate").log, 0) / self.shape

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        # Where the ageing is strong, the spread of the times is 1.28/shape. The last guess is nearly exponential.
        log_spread = mean_log + log(sd_log)
        logs = [
            *(math.log(k) - log_spread for k in (1.28, 0.5, 0.15)),
            -mean_log - 2 * sd_log,
            -mean_log - 3 * sd_log - 3,
        ]
        return [{"shape": Magnitude.from_log(each), "rate": Magnitude.from_log(-mean_log - 1)} for each in logs]
