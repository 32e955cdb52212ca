"""Lindley's distribution."""

import math

import jax
import jax.numpy as jnp

from jaxpower.distributions.declarations import Parameter
from jaxpower.distributions.families.forms import ByCumulativeHazard
from jaxpower.numerics.arrays import Array, Number, log_range
from jaxpower.numerics.elementary import (
    log,
    log1p,
    softplus,
)
from jaxpower.numerics.magnitude import Magnitude, Quantity
from jaxpower.numerics.polynomials import polynomial
from jaxpower.numerics.special import log_gamma_or_infinity

_NEWTON_STEPS = 6


def _shortfall(w: Array) -> Array:
    """1 − log(1 + w)/w, to full relative accuracy near 0."""
    small = w < 0.2
    near, far = jnp.where(small, w, 0), jnp.where(small, 1, w)
    s = near / (2 + near)
    series = s - (1 - s) * s * s * polynomial([1 / k for k in range(3, 17, 2)], s * s)
    return jnp.where(small, series, 1 - log1p(far) / far)


class Lindley(ByCumulativeHazard):
    """R(x) = (1 + w)·exp(−rate·x), where w = rate·x/(1 + rate). It has no scale, so the unit of time matters.

    >>> round(float(Lindley(rate=1.0).mean()), 4)
    1.5
    """

    rate = Parameter()
    peaks = "one"

    def _log_share(self) -> Array:
        """The law mixes an exponential, with this weight, and a gamma of shape 2. It is also w/x."""
        return -softplus(-self.magnitude("rate").log)

    def _log_cumulative_hazard_of(self, log_w: Array) -> Array:
        return log_w + log(self.rate + _shortfall(jnp.exp(jnp.minimum(log_w, log_range(log_w)))))

    def _log_cumulative_hazard(self, x: Magnitude) -> Array:
        return self._log_cumulative_hazard_of(self._log_share() + x.log)

    def _time_at(self, log_cumulative_hazard: Array) -> Magnitude:
        def improve(_: int, log_w: Array) -> Array:
            found = self._log_cumulative_hazard_of(log_w)
            return log_w - (found - v) * jnp.exp(found - log_w) / (self.rate + jax.nn.sigmoid(log_w))

        # Lambert's W would cancel. log H is nearly linear in log w, and the start is within a factor of 2.
        v = log_cumulative_hazard
        start = jnp.minimum(v - self.magnitude("rate").log, v + softplus((math.log(2) - v) / 2))
        return Magnitude.from_log(jax.lax.fori_loop(0, _NEWTON_STEPS, improve, start) - self._log_share())

    def log_hazard_at(self, x: Magnitude) -> Array:
        log_share = self._log_share()
        return (self.magnitude("rate").log + log_share) + softplus(x.log) - softplus(log_share + x.log)

    def _log_moment(self, r: Number) -> Array:
        mixing = log1p(jnp.where(r <= -1, 0.0, r) / (1 + self.rate))
        return log_gamma_or_infinity(1 + r) - r * self.magnitude("rate").log + mixing

    def moment(self, r: Number) -> Array:
        return jnp.exp(self._log_moment(r))

    def log_mean(self) -> Array:
        return log1p(1 / (1 + self.rate)) - self.magnitude("rate").log

    def variance(self) -> Array:
        return (2 - jnp.exp(2 * self._log_share())) / (self.rate * self.rate)

    def mgf(self, t: Array) -> Array:
        first = self.rate / jnp.where(t >= self.rate, 1.0, self.rate - t)
        return jnp.where(t >= self.rate, jnp.inf, first * (self.rate + first) / (1 + self.rate))

    def mode(self) -> Array:
        return jnp.maximum(1 / self.rate - 1, 0)

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        return [{"rate": Magnitude.from_log(k - mean_log)} for k in (0.4, -0.6, -3.0)]
