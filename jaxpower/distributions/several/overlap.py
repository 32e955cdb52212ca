"""Integrals of one distribution's tails against another distribution.

The rule is the trapezoid rule in the log cumulative hazard, between breaks at which the integrand may turn sharply.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.fallback.inversion import at_log_hazards
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, Number, apply_matrix, float_type, is_constant, select
from jaxpower.numerics.magnitude import Chance, Magnitude

# Of a time and the chances below and above it. Each of its values lies between 0 and a modest bound.
Integrand = Callable[[Magnitude, Chance], Sequence[Array]]
# The change from a rule of twice the step. Halving a step squares the error, so this leaves about 1e-7.
_MOST_CHANGE = 1e-3


@functools.cache
def _rule(step: float, dtype: Any) -> tuple[Chance, np.ndarray]:
    """The nodes, and their weights in this rule and in its difference from the coarser. The left tail is compressed."""
    t = np.arange(3.6, -13.7, -step)
    squeeze = np.exp(-(t + 8) / 3)
    v = t - 3 * squeeze
    weights = np.exp(v - np.exp(v)) * (1 + squeeze)
    signs = np.resize([1, -1], len(t))
    return at_log_hazards(v, dtype), (np.stack([weights, weights * signs]) / weights.sum()).astype(dtype)


def _sums(law: Distribution, integrand: Integrand, chance: Chance, weights: np.ndarray) -> Array:
    """A row for each of the integrand's values: its mean, and the change."""
    values = integrand(law.invert(chance), chance)
    return jnp.stack([apply_matrix(weights, cpu.stored(each)) for each in values])


def _tails(law: Distribution, log_time: Array) -> tuple[Array, Array]:
    x, is_finite = Magnitude.from_log(jnp.where(jnp.isfinite(log_time), log_time, 0)), jnp.isfinite(log_time)
    limits = jnp.where(log_time > 0, 0, -jnp.inf), jnp.where(log_time > 0, -jnp.inf, 0)
    return select(is_finite, (law.log_cdf(x), law.log_sf(x)), limits)


def _piece(law: Distribution, integrand: Integrand, step: float, lower: Array, upper: Array) -> Array:
    nodes, weights = _rule(step, lower.dtype)
    ends = before, from_start, by_end, after = *_tails(law, lower), *_tails(law, upper)
    mass = jnp.where(by_end < from_start, jnp.exp(by_end) - jnp.exp(before), jnp.exp(from_start) - jnp.exp(after))
    before, from_start, by_end, after = select(mass > 0, ends, (-jnp.inf, 0.0, 0.0, -jnp.inf))
    log_cdf = jnp.logaddexp(before + nodes.log_sf, by_end + nodes.log_cdf)
    log_sf = jnp.logaddexp(from_start + nodes.log_sf, after + nodes.log_cdf)
    early, late = Chance.from_log_cdf(jnp.minimum(log_cdf, -0.5)), Chance.from_log_sf(jnp.minimum(log_sf, -0.5))
    return jnp.where(mass <= 0, 0, mass * _sums(law, integrand, select(log_cdf < log_sf, early, late), weights))


def integral(
    law: Distribution,
    integrand: Integrand,
    step: float,
    breaks: Sequence[Array] = (),
    between: tuple[Number, Number] = (-math.inf, math.inf),
) -> Array:
    """∫ integrand dF, for each of its values, or NaN if that is not resolved. `breaks` and `between` are log times."""
    dtype = float_type(law, breaks, between)
    if not breaks and is_constant(between[0], -math.inf) and is_constant(between[1], math.inf):
        sums = _sums(law, integrand, *_rule(step, dtype))
    else:
        inner = [jnp.where(x < between[0], between[0], jnp.where(x > between[1], between[1], x)) for x in breaks]
        ends = jnp.array([between[0], *(jnp.sort(jnp.array(inner)) if len(inner) > 1 else inner), between[1]], dtype)
        sums = jax.vmap(functools.partial(_piece, law, integrand, step))(ends[:-1], ends[1:]).sum(0)
    return jnp.where(jnp.abs(sums[:, 1]).max() <= _MOST_CHANGE * sums[:, 0].sum(), sums[:, 0], jnp.nan)


def kinks_of(law: Distribution) -> list[Array]:
    """The logs of the ends of its support, but for 0 and infinity."""
    return [Magnitude.of(end).log for end in law.extent() if not (is_constant(end, 0) or is_constant(end, math.inf))]


def log_quantiles(law: Distribution, *chances: float) -> Array:
    """With no gradient, since they only place the nodes."""
    return jax.lax.stop_gradient(law.invert(Chance.of(jnp.array(chances, float_type(law)))).log)
