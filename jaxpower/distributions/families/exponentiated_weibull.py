"""The exponentiated Weibull distribution, and the form that it shares with the exponentiated exponential."""

import math
from typing import ClassVar

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.declarations import Exponent, LimitingLaw, Outline, Parameter
from jaxpower.distributions.families.forms import scaled, sharp_end
from jaxpower.distributions.families.weibull import Weibull
from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.elementary import (
    log1mexp_of_exp,
    log_minus_log,
)
from jaxpower.numerics.magnitude import Chance, Magnitude, Quantity


def _from_other_tail(v: Array) -> Array:
    """log(−log F) from v = log(−log R), and so the reverse too."""
    return log_minus_log(log1mexp_of_exp(v), -jnp.exp(v))


class WeibullToAPower(Distribution):
    """F is a Weibull's, to the power of the family's exponent."""

    exponent: ClassVar[Exponent]

    def _parent(self) -> Weibull:
        raise NotImplementedError

    def _power(self) -> Magnitude:
        return self.magnitude(self.exponent.parameter)

    def log_cdf_at(self, x: Magnitude) -> Array:
        return self._power().value * self._parent().log_cdf_at(x)

    def log_sf_at(self, x: Magnitude) -> Array:
        return log1mexp_of_exp(self._power().log + _from_other_tail(self._parent()._log_cumulative_hazard(x)))

    def log_reversed_hazard_at(self, x: Magnitude) -> Array:
        parent = self._parent()
        v = parent._log_cumulative_hazard(x)
        return (self._power().log + parent.magnitude("shape").log) - x.log + (v - log1mexp_of_exp(v)) - jnp.exp(v)

    def log_pdf_at(self, x: Magnitude) -> Array:
        return self.log_reversed_hazard_at(x) + self.log_cdf_at(x)

    def log_hazard_at(self, x: Magnitude) -> Array:
        # Far up it is the parent's, and the density and R would cancel.
        parent = self._parent()
        far = parent.log_sf_at(x) + jnp.maximum(self._power().log, 0) < math.log(epsilon(x.log))
        return jnp.where(far, parent.log_hazard_at(x), self.log_pdf_at(x) - self.log_sf_at(x))

    def invert(self, chance: Chance) -> Magnitude:
        depth = log_minus_log(chance.log_cdf, chance.log_sf) - self._power().log
        return self._parent()._time_at(_from_other_tail(depth))


def _next_to_power(sample: Outline) -> dict[str, Quantity]:
    # The power function's own maximum, if every survivor was seen to the end.
    shape, gap = sharp_end(sample)
    depth = sample.largest.log - sample.mean_log
    scale = scaled(sample.largest, gap - depth * jnp.log(sample.share_failed))
    return {"shape": shape, "scale": scale, "power": 1 / (depth * shape)}


class ExponentiatedWeibull(WeibullToAPower):
    """F(x) = (1 − exp(−(x/scale)^shape))^power.

    >>> round(float(ExponentiatedWeibull(shape=2.0, scale=3.0, power=2.0).cdf(3.0)), 4)
    0.3996
    """

    shape = Parameter()
    scale = Parameter()
    power = Parameter()
    exponent = Exponent("power", "cdf")
    jeffreys = ("shape", "scale", "power")
    limiting_laws = (
        LimitingLaw("inverse_weibull", {"shape": -1, "scale": -1, "power": 1}),
        LimitingLaw("power", {"shape": 1, "power": -1}, _next_to_power),
    )

    def _parent(self) -> Weibull:
        return Weibull.holding({name: self.values[name] for name in Weibull.parameters})

    def mgf(self, t: Array) -> Array:
        diverges = self._parent().mgf_diverges(t)
        return jnp.where(diverges, jnp.inf, super().mgf(jnp.where(diverges, 0.0, t)))

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        # Each has about the data's mean and spread of the log time. The last is for heavy censoring.
        rows = [
            (0.1, 10.0, 0.98),
            (0.35, 3.1, 0.85),
            (1.0, 1.28, 0.45),
            (4.0, 0.56, -1.05),
            (30.0, 0.3, -4.4),
            (1.0, 0.5, 4),
        ]
        return [
            {"shape": steepness / sd_log, "scale": Magnitude.from_log(mean_log + shift * sd_log), "power": power}
            for power, steepness, shift in rows
        ]
