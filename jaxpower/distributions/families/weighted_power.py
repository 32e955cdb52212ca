"""The weighted power function distribution of Mudasir, Ahmad and Bhat."""

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.declarations import Parameter
from jaxpower.distributions.families.power import Power
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.elementary import expm1, log, log1mexp, log1p, log_of_either
from jaxpower.numerics.magnitude import Chance, Magnitude, Quantity, Real, plain


class WeightedPower(Distribution):
    """F(x) = y(2 − py)/(2 − p) on (0, 1), where y = x^shape and p = weight^shape.

    >>> round(float(WeightedPower(shape=1.5, weight=1.0).mean()), 6)
    0.45
    """

    shape = Parameter()
    weight = Parameter(0, 1, closed=True)
    support = (0.0, 1.0)
    peaks = "one"

    def _tilt(self) -> tuple[Array, Array]:
        """p and 1 − p."""
        weight = self.magnitude("weight")
        absent = weight.unit == 0
        log_p = self.shape * Magnitude(jnp.where(absent, 1, weight.unit), weight.offset).log
        # Zero, but with the slope that p has there.
        nothing = weight.unit**self.shape
        return jnp.where(absent, nothing, jnp.exp(log_p)), jnp.where(absent, 1 - nothing, -expm1(log_p))

    def _damping(self, log_y: Array) -> Array:
        """1 − py."""
        p, q = self._tilt()
        return q - p * expm1(log_y)

    def log_pdf_at(self, x: Magnitude) -> Array:
        constant = self.magnitude("shape").log - log1p(-self._tilt()[0] / 2)
        return constant + (self.shape - 1) * x.log + log(self._damping(self.shape * x.log))

    def _log_sf(self, log_y: Array) -> Array:
        p, q = self._tilt()
        return log1mexp(log_y) + log_of_either((q + self._damping(log_y)) / (2 - p), -p * jnp.exp(log_y) / (2 - p))

    def log_sf_at(self, x: Magnitude) -> Array:
        return self._log_sf(self.shape * x.log)

    def log_cdf_at(self, x: Magnitude) -> Array:
        p, log_y = self._tilt()[0], self.shape * x.log
        upper_tail = log1mexp(self._log_sf(jnp.maximum(log_y, -2)))
        return jnp.where(log_y > -1, upper_tail, log_y + log1p(-p * expm1(log_y) / (2 - p)))

    def invert(self, chance: Chance) -> Magnitude:
        p, q = self._tilt()
        root = jnp.sqrt(q * q + p * (2 - p) * chance.sf)
        low = chance.cdf < 0.5
        # y/cdf in the lower half, and 1 − y in the upper.
        part = (2 - p) * jnp.where(low, 1, chance.sf) / (jnp.where(low, 1, q) + root)
        log_y = log_of_either(jnp.where(low, part, 1 - part), jnp.where(low, part - 1, -part))
        return Magnitude.from_log((log_y + jnp.where(low, chance.log_cdf, 0)) / self.shape)

    def moment(self, r: Number) -> Array:
        p, q = self._tilt()
        return Power.holding({"shape": self.shape, "scale": 1.0}).moment(r) * self._reweighting(r, p, q)

    def _reweighting(self, r: Number, p: Array, q: Array) -> Array:
        excess = jnp.maximum(self.shape + r, 0)
        return 2 * (q * excess + self.shape) / ((2 - p) * (excess + self.shape))

    def log_mean(self) -> Array:
        return self.magnitude("shape").log - log1p(self.shape) + log(self._reweighting(1.0, *self._tilt()))

    def variance(self) -> Array:
        # As a signed mixture of two power distributions, which does not cancel at large shapes.
        p, a = self._tilt()[0], self.shape
        first, second = 2 / (2 - p), -p / (2 - p)
        within = [Power.holding({"shape": shape, "scale": 1.0}).variance() for shape in (a, 2 * a)]
        return first * within[0] + second * within[1] + first * second * (a / ((a + 1) * (2 * a + 1))) ** 2

    def entropy(self) -> Array:
        (p, q), a = self._tilt(), self.shape
        safe = jnp.where((p == 0) | (q == 0), 0.5, p)
        log_q_over_p = jnp.where(p == 0, -1, log_of_either(jnp.where(safe == p, q, 0.5), -safe) / safe)
        return log((2 - p) / (2 * a)) + (a - 1) * (4 - p) / (2 * a * (2 - p)) + 0.5 + q * q * log_q_over_p / (2 - p)

    def mode(self) -> Array:
        p, a = self._tilt()[0], jnp.where(self.shape > 1, self.shape, 2)
        turning = (a - 1) / (2 * a - 1)
        return jnp.where(self.shape > 1, (turning / jnp.maximum(p, turning)) ** (1 / a), 0.0)

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        tilted = _TiltedPower.guesses(mean_log, sd_log)
        return [
            {"shape": each["shape"], "weight": plain(each["tilt"]) ** (1 / plain(each["shape"]))} for each in tilted
        ]

    @classmethod
    def working_form(cls, fixed: dict[str, Quantity]) -> type[Distribution]:
        return cls if "weight" in fixed or cls is not WeightedPower else _TiltedPower


class _TiltedPower(WeightedPower):
    """The family in (shape, p). The information in the weight degenerates at 0, and that in p does not."""

    tilt = Parameter(0, 1, closed=True)
    peaks = "tilt"

    @property
    def weight(self) -> Array:
        return self.parameter("weight").value

    def parameter(self, name: str) -> Real:
        if name == "weight":
            return Real.from_log(self.magnitude("tilt").log / self.shape)
        return super().parameter(name)

    def _tilt(self) -> tuple[Array, Array]:
        return self.tilt, 1 - self.tilt

    def _damping(self, log_y: Array) -> Array:
        return 1 - self.tilt * jnp.exp(log_y)

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        # For each p, the shape that matches the mean of log x.
        return [{"shape": (p - 4) / (2 * (2 - p) * mean_log), "tilt": p} for p in (0.0, 0.5, 0.8, 0.95)]
