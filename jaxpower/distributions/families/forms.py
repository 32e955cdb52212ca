"""Forms that several families share. None is a family by itself."""

import math

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.declarations import Outline
from jaxpower.numerics.arrays import Array, Number, epsilon
from jaxpower.numerics.elementary import expm1, log1mexp, log1mexp_of_exp, log_minus_log
from jaxpower.numerics.magnitude import Chance, Magnitude


def scaled(scale: Magnitude, log_factor: Array) -> Magnitude:
    return Magnitude(scale.unit, scale.offset + log_factor)


def sharp_end(sample: Outline) -> tuple[Array, Array]:
    """A shape so large that the density all but jumps at the scale, and how far the log time must keep from there."""
    sharpness = epsilon(sample.sd_log) ** -0.5
    shape = sharpness / sample.sd_log
    return shape, math.log(sharpness) / shape


def log_time_guesses(mean_log: Array, sd_log: Array, shift: float, width: float) -> list[tuple[Array, Array]]:
    """Centres and widths for the log time. `shift` and `width` suit a complete sample, in units of its spread.

    The rest are for ever heavier censoring, where the failures are only the lower tail, and the last for failures that
    happen to lie close together.
    """
    multiples = [(shift, width), (shift + 1.2, 1.25 * width), (shift + 3.5, 1.6 * width), (shift + 8, 5 * width)]
    return [*((mean_log + k * sd_log, w * sd_log) for k, w in multiples), (mean_log + sd_log + 2, sd_log + 1)]


class ByCumulativeHazard(Distribution):
    """R = exp(−H). A family gives log H, which resolves both tails, its inverse, and `log_hazard_at`."""

    def _log_cumulative_hazard(self, x: Magnitude) -> Array:
        raise NotImplementedError

    def _time_at(self, log_cumulative_hazard: Array) -> Magnitude:
        raise NotImplementedError

    def log_sf_at(self, x: Magnitude) -> Array:
        return -jnp.exp(self._log_cumulative_hazard(x))

    def log_cdf_at(self, x: Magnitude) -> Array:
        return log1mexp_of_exp(self._log_cumulative_hazard(x))

    def log_pdf_at(self, x: Magnitude) -> Array:
        log_sf = self.log_sf_at(x)
        return jnp.where(log_sf == -jnp.inf, -jnp.inf, self.log_hazard_at(x) + log_sf)

    def invert(self, chance: Chance) -> Magnitude:
        return self._time_at(log_minus_log(chance.log_sf, chance.log_cdf))


class ByMoments(Distribution):
    """A family gives log E X^r, and log(E X²/(E X)²) in a form that does not cancel. Either may be infinite."""

    def _log_moment(self, r: Number) -> Array:
        raise NotImplementedError

    def _log_dispersion(self) -> Array:
        raise NotImplementedError

    def log_mean(self) -> Array:
        return self._log_moment(1.0)

    def moment(self, r: Number) -> Array:
        return jnp.exp(self._log_moment(r))

    def variance(self) -> Array:
        return jnp.exp(2 * self.log_mean()) * expm1(self._log_dispersion())

    def _log_variance(self) -> Array:
        """Finite where the variance only overflows, so that a posterior's tail can be judged."""
        dispersion = self._log_dispersion()
        return 2 * self.log_mean() + dispersion + log1mexp(-dispersion)


class HeavyTailed(Distribution):
    """The upper tail outlasts every exponential."""

    def mgf(self, t: Array) -> Array:
        return jnp.where(t > 0, jnp.inf, super().mgf(jnp.where(t > 0, 0.0, t)))
