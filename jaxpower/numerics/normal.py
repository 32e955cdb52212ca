"""The standard normal's upper tail and its inverse, from one polynomial. They hold however far out the tail is."""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.elementary import log, log_of_either
from jaxpower.numerics.polynomials import polynomial

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_PIVOT = 5.0


def _exact_mills_ratio(y: float) -> float:
    if y < 2:
        return math.erfc(y / math.sqrt(2)) / 2 * math.exp(y * y / 2 + LOG_ROOT_TWO_PI)
    return 1 / functools.reduce(lambda rest, k: y + k / rest, range(200, 0, -1), y)


@functools.cache
def _coefficients(degree: int) -> list[float]:
    """Of (1 + y) times Mills's ratio, in powers of (y − pivot)/(y + pivot)."""
    from numpy.polynomial import chebyshev

    t = chebyshev.chebpts1(degree + 1)
    values = [(1 + y) * _exact_mills_ratio(y) for y in _PIVOT * (1 + t) / (1 - t)]
    return chebyshev.cheb2poly(chebyshev.chebfit(t, np.array(values), degree)).tolist()


@jax.jit
def _mills_ratio(y: Array) -> Array:
    """The tail over the density, for y ≥ 0."""
    return polynomial(_coefficients(22 if epsilon(y) < 1e-10 else 10), 1 - 2 * _PIVOT / (y + _PIVOT)) / (1 + y)


def log_density(z: Array) -> Array:
    return -0.5 * z * z - LOG_ROOT_TWO_PI


def _log_reduced_tail(z: Array) -> Array:
    """The log of the tail, over the density if z is positive."""
    ratio = _mills_ratio(jnp.abs(z))
    beyond = jnp.exp(log_density(z)) * ratio
    return log_of_either(jnp.where(z > 0, ratio, 1 - beyond), jnp.where(z > 0, ratio - 1, -beyond))


@jax.custom_jvp
def _hazard(z: Array) -> Array:
    ratio, density = _mills_ratio(jnp.abs(z)), jnp.exp(log_density(z))
    return jnp.where(z > 0, 1, density) / jnp.where(z > 0, ratio, 1 - density * ratio)


def _excess(z: Array, hazard: Array) -> Array:
    """The hazard less z, which is the slope of its log."""
    far = z > (6 / epsilon(z)) ** (1 / 6)
    y = jnp.where(far, z, 1)
    return jnp.where(far, 1 / (y + 2 / y), hazard - z)


@jax.custom_jvp
def log_tail(z: Array) -> Array:
    """log P(Z > z)."""
    return jnp.where(z > 0, log_density(z), 0) + _log_reduced_tail(z)


@jax.custom_jvp
def log_hazard(z: Array) -> Array:
    return jnp.where(z > 0, 0, log_density(z)) - _log_reduced_tail(z)


@jax.custom_jvp
def _upper_point(log_chance: Array) -> Array:
    """Where the log of the tail is this, for a chance up to a half: Hastings's start, and one step of fourth order."""
    r = jnp.sqrt(-2 * jnp.maximum(log_chance, -1e30))
    s = jnp.minimum(r, 1e9)
    y = r - (2.515517 + s * (0.802853 + s * 0.010328)) / (1 + s * (1.432788 + s * (0.189269 + s * 0.001308)))
    ratio = _mills_ratio(y)
    step, excess = (log_density(y) + log(ratio) - log_chance) * ratio, _excess(y, 1 / ratio)
    bend = step * (2 * excess * excess - excess / ratio + 1) / 6 - excess / 2
    return jnp.where(log_chance == -jnp.inf, jnp.inf, y + step * (1 + step * bend))


_hazard.defjvps(lambda tangent, hazard, z: tangent * (hazard * _excess(z, hazard)))
log_tail.defjvps(lambda tangent, _, z: tangent * -_hazard(z))
log_hazard.defjvps(lambda tangent, _, z: tangent * _excess(z, _hazard(z)))
_upper_point.defjvps(lambda tangent, y, _: tangent * (-1 / _hazard(y)))


def quantile(log_cdf: Array, log_sf: Array) -> Array:
    """The point that has these logs of its two tails."""
    low = log_cdf < log_sf
    y = _upper_point(jnp.where(low, log_cdf, log_sf))
    return jnp.where(low, -y, y)
