"""The Weibull distribution with a threshold."""

import math

import jax.numpy as jnp

from jaxpower.distributions.declarations import LimitingLaw, Parameter
from jaxpower.distributions.families.forms import ByCumulativeHazard, scaled
from jaxpower.distributions.families.weibull import Weibull
from jaxpower.numerics.arrays import Array, log_range
from jaxpower.numerics.elementary import (
    expm1,
    log1mexp,
    log1p,
    log_of_either,
    softplus,
)
from jaxpower.numerics.magnitude import Magnitude, Quantity

# The log of no time at all. It is finite, so that a shape of 1 keeps its density on the threshold.
_LOG_OF_NOTHING = -1e30


class Weibull3(ByCumulativeHazard):
    """R(x) = exp(−((x − threshold)/scale)^shape) from the threshold up.

    >>> round(float(Weibull3(shape=1.0, scale=2.0, threshold=5.0).mean()), 4)
    7.0
    """

    shape = Parameter()
    scale = Parameter()
    threshold = Parameter(closed=True)
    support = ("threshold", math.inf)
    jeffreys = ("shape", "scale")
    limiting_laws = (LimitingLaw("weibull", {"threshold": -1}),)

    def _wait(self) -> Weibull:
        """The law of the time past the threshold."""
        return Weibull.holding({name: self.values[name] for name in Weibull.parameters})

    def _threshold(self) -> tuple[Array, Array, Magnitude]:
        """Whether it is 0, and it as a factor times a positive magnitude, so that it keeps its slope there."""
        unit, offset = self.magnitude("threshold")
        absent = unit == 0
        return absent, jnp.where(absent, unit, 1.0), Magnitude(jnp.where(absent, 1.0, unit), offset)

    def _since(self, x: Magnitude) -> Magnitude:
        absent, factor, threshold = self._threshold()
        log_share = -x.log_over(threshold)
        log_share = jnp.where(log_share > log_range(log_share), log_range(log_share), log_share)
        share = factor * jnp.exp(log_share)
        rest = jnp.where(absent, 1 - share, -expm1(log_share))
        log_rest = log_of_either(jnp.where(rest <= 0, 1, rest), -share)
        at_once = (rest <= 0) | (x.unit == 0)
        return Magnitude(jnp.where(x.unit == 0, 1.0, x.unit), jnp.where(at_once, _LOG_OF_NOTHING, x.offset + log_rest))

    def _log_cumulative_hazard(self, x: Magnitude) -> Array:
        return self._wait()._log_cumulative_hazard(self._since(x))

    def log_hazard_at(self, x: Magnitude) -> Array:
        since = self._since(x)
        is_singular = (since.offset <= _LOG_OF_NOTHING) & (self.shape != 1)
        return jnp.where(is_singular, jnp.where(self.shape < 1, jnp.inf, -jnp.inf), self._wait().log_hazard_at(since))

    def _after(self, wait: Magnitude) -> Magnitude:
        absent, factor, threshold = self._threshold()
        ratio = wait.log_over(threshold)
        from_zero = ratio + log1p(jnp.where(absent, factor, 0) * jnp.exp(jnp.minimum(-ratio, log_range(ratio))))
        return scaled(threshold, jnp.where(absent, from_zero, softplus(ratio)))

    def _time_at(self, log_cumulative_hazard: Array) -> Magnitude:
        return self._after(self._wait()._time_at(log_cumulative_hazard))

    def log_mean(self) -> Array:
        return self._after(Magnitude.from_log(self._wait().log_mean())).log

    def mean(self) -> Array:
        return self.threshold + self._wait().mean()

    def variance(self) -> Array:
        return self._wait().variance()

    def mgf(self, t: Array) -> Array:
        return jnp.exp(t * self.threshold) * self._wait().mgf(t)

    def entropy(self) -> Array:
        return self._wait().entropy()

    def mode(self) -> Array:
        return self.threshold + self._wait().mode()

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        def guess(depth: float, stretch: float) -> dict[str, Quantity]:
            """The threshold lies `depth` spreads below the typical log time."""
            log_rest = log1mexp(-depth * sd_log)
            width = 0.78 * sd_log * jnp.exp(-log_rest)
            scale = Magnitude.from_log(mean_log + log_rest + stretch * width)
            return {"shape": 1 / width, "scale": scale, "threshold": Magnitude.from_log(mean_log - depth * sd_log)}

        return [guess(*pair) for pair in ((1.8, 0.3), (2.6, 0.45), (4.0, 0.55), (10.0, 0.58), (3.0, 2.5), (8.0, 4.0))]
