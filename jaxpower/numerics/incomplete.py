"""The incomplete gamma and beta functions, as the logs of both tails.

JAX's own have at most one derivative in a shape. These are fixed sums, so they have every derivative and no loop.
The nearer tail is the density of log x, or of the log odds, times an integral that starts at 1 and decays.
"""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.scipy import special

from jaxpower.numerics import normal
from jaxpower.numerics.arrays import Array, epsilon, float_type, log_range
from jaxpower.numerics.elementary import expm1, log, log1mexp, log1p
from jaxpower.numerics.roots import find_root
from jaxpower.numerics.special import log_beta, log_factorial, stirling_remainder

_SERIES_UP_TO = math.log(2)


@functools.cache
def _gauss_rule(order: int, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """On (0, 1)."""
    from numpy.polynomial import legendre

    nodes, weights = legendre.leggauss(order)
    return ((1 + nodes) / 2).astype(dtype), (weights / 2).astype(dtype)


def _drop(x: Array) -> float:
    """How far the log of an integrand must fall before the rest is lost in rounding."""
    return 2 - math.log(epsilon(x))


def _floats(*arguments: Array) -> list[Array]:
    return [jnp.asarray(x, float_type(*arguments)) for x in arguments]


def _both(log_tail: Array, is_lower: Array) -> tuple[Array, Array]:
    other = log1mexp(log_tail)
    return jnp.where(is_lower, log_tail, other), jnp.where(is_lower, other, log_tail)


def gamma_log_density(shape: Array, u: Array) -> Array:
    """The log density of u = log X, for X ~ Gamma(shape, 1). It is written about its peak, so that nothing cancels."""
    log_shape = log(shape)
    gap = u - log_shape
    return shape * (gap - expm1(gap)) + (log_shape / 2 - normal.LOG_ROOT_TWO_PI - stirling_remainder(shape))


def _gamma_reach(shape: Array, x: Array, upward: Array) -> Array:
    """A distance in log x, a little past that at which the density has dropped out of sight."""
    larger = jnp.maximum(shape, x)
    drop = _drop(x) / larger
    linear = 2 * jnp.abs(shape - x) / larger - jnp.where(upward, 0, drop)
    reach = 4 * drop / (linear + jnp.sqrt(linear * linear + 8 * drop))
    return jnp.where(upward, log1p(drop + shape / larger * reach), -reach)


@jax.jit
def _gamma_sum(shape: Array, u: Array) -> tuple[Array, Array, Array]:
    """Whether x is small, whether the lower tail is the one summed, and the sum.

    For small x that is Σ (−x)^n/(n!·(shape + n)) from n = 1, and otherwise the tail over the density.
    """
    nodes, weights = _gauss_rule(32 if epsilon(u) < 1e-10 else 16, u.dtype)
    n = np.arange(1, len(nodes) + 1, dtype=u.dtype)
    shape, u = shape[..., None], jnp.clip(u, -log_range(u), log_range(u))[..., None]
    small, x = u < _SERIES_UP_TO, jnp.exp(u)
    reach = jnp.where(small, 0, _gamma_reach(*jax.lax.stop_gradient((shape, jnp.maximum(x, 2))), x > shape))
    s = reach * nodes
    exponents = jnp.where(small, n * u, shape * s - x * expm1(s))
    factors = jnp.where(small, np.cumprod(-1 / n) / (shape + n), jnp.abs(reach) * weights)
    return small[..., 0], (small | (x <= shape))[..., 0], (factors * jnp.exp(exponents)).sum(-1)


def _gamma_tail(shape: Array, u: Array) -> tuple[Array, Array, Array]:
    """The log of the tail that is summed, whether that is the lower, and the log of the density over it."""
    small, is_lower, total = _gamma_sum(shape, u)
    log_sum = jnp.where(small, log1p(jnp.where(small, shape * total, 0)), log(jnp.where(small, 1, total)))
    density = gamma_log_density(shape, u)
    log_tail = log_sum + jnp.where(small, shape * u - log_factorial(shape), density)
    return log_tail, is_lower, jnp.where(small, log(shape) - jnp.exp(jnp.where(small, u, 0)), 0) - log_sum


def _hazards(log_tail: Array, is_lower: Array, own: Array) -> tuple[Array, Array]:
    other = own + log_tail - log1mexp(log_tail)
    return jnp.where(is_lower, own, other), jnp.where(is_lower, other, own)


def _summed_tails(shape: Array, u: Array) -> tuple[Array, Array]:
    return _both(*_gamma_tail(shape, u)[:2])


def _tails_with_tangents(arguments: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Any, Any]:
    """The slopes in u alone are the hazards, which spares a density or a Newton step a derivative of the sum."""
    along_shape, along_u = tangents
    if isinstance(along_shape, SymbolicZero):
        found = _gamma_tail(*arguments)
        lower, upper = _hazards(*found)
        return _both(*found[:2]), (along_u * jnp.exp(lower), along_u * -jnp.exp(upper))
    along_u = jnp.zeros_like(arguments[1]) if isinstance(along_u, SymbolicZero) else along_u
    return jax.jvp(_summed_tails, arguments, (along_shape, along_u))


_tails = jax.custom_jvp(_summed_tails)
_tails.defjvp(_tails_with_tangents, symbolic_zeros=True)


def gamma_log_tails(shape: Array, u: Array) -> tuple[Array, Array]:
    """log P(shape, x) and log Q(shape, x), at u = log x."""
    return _tails(*_floats(shape, u))


def gamma_log_hazards(shape: Array, u: Array) -> tuple[Array, Array]:
    """The log of the density of log X over its lower tail, and over its upper."""
    return _hazards(*_gamma_tail(*_floats(shape, u)))


def gamma_log_quantile(shape: Array, log_cdf: Array, log_sf: Array) -> Array:
    """The u = log x that has these logs of its two tails."""
    shape, log_cdf, log_sf = _floats(shape, log_cdf, log_sf)
    low = log_cdf < log_sf

    def excess(u: Array) -> Array:
        lower, upper = gamma_log_tails(shape, u)
        return jnp.where(low, lower - log_cdf, log_sf - upper)

    # The series' first term and Chernoff's bound enclose the root. Wilson and Hilferty's cube is the start.
    a, below, above = jax.lax.stop_gradient((shape, log_cdf, log_sf))
    least, most = (below + special.gammaln(a + 1)) / a, log(2 * (a - above))
    cube_root = 1 - 1 / (9 * a) + normal.quantile(below, above) / (3 * jnp.sqrt(a))
    start = jnp.fmax(least, log(a * cube_root * cube_root * cube_root))
    width = jnp.maximum(1, -least) / jnp.sqrt(jnp.maximum(a, 1))
    return find_root(excess, start, least - width, most, scale=width, tolerance=1e-7)


@jax.jit
def _beta_sum(a: Array, b: Array, log_x: Array, log_y: Array) -> Array:
    """The lower tail over the density of the log odds, for x below about the mean, and y = 1 − x."""
    a, b, log_x, log_y = (each[..., None] for each in (a, b, log_x, log_y))
    x, y, drop = jnp.exp(log_x), jnp.exp(log_y), _drop(a)

    def fall(s: Array) -> Array:
        # One `expm1` only: XLA's CPU back end miscompiles a long sum that has it at both s and −s.
        grown = expm1(s)
        return a * log1p(y * grown) + b * log1p(-x * grown / (1 + grown))

    linear = jnp.abs(a * y - b * x)
    parabolic = 2 * drop / (linear + jnp.sqrt(linear * linear + 2 * drop * (a + b) * x * y))
    ladder = jnp.minimum(parabolic * np.geomspace(0.25, 8, 16, dtype=a.dtype), drop)
    # For small a the integrand decays too slowly, so its limiting exponential is taken out and integrated exactly.
    slow = a < 2
    reach = jnp.where(fall(ladder) > drop, ladder, drop).min(-1, keepdims=True)
    reach = jax.lax.stop_gradient(jnp.where(slow, drop / (1 + a), reach))
    nodes, weights = _gauss_rule(64 if epsilon(a) < 1e-10 else 32, a.dtype)
    s, limit = reach * nodes, jnp.where(slow, jnp.exp(jnp.where(slow, -(a + b) * log_y, 0)), 0)
    return (limit / a)[..., 0] + (reach * weights * (jnp.exp(-fall(s)) - limit * jnp.exp(-a * s))).sum(-1)


def beta_log_tails(a: Array, b: Array, log_x: Array, log_y: Array) -> tuple[Array, Array]:
    """The logs of the two tails of Beta(a, b) at x, where y = 1 − x."""
    a, b, log_x, log_y = _floats(a, b, log_x, log_y)
    is_lower = log_x - log_y < log((a + 1) / (b + 1))
    pairs = (a, b), (b, a), (log_x, log_y), (log_y, log_x)
    ratio = _beta_sum(*(jnp.where(is_lower, *pair) for pair in pairs))
    return _both(a * log_x + b * log_y - log_beta(a, b) + log(ratio), is_lower)
