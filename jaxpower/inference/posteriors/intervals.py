"""Credible intervals, as the pair of posterior probabilities at their ends."""

from collections.abc import Callable

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import Array, slope
from jaxpower.numerics.roots import find_root

QuantileFunction = Callable[[Array], Array]

_SCAN = (-20.0, -10.0, -5.5, -3.0, -1.5, 0.0, 1.5, 3.0, 5.5, 10.0, 20.0)


def equal_tail(level: Array) -> tuple[Array, Array]:
    return (1 - level) / 2, (1 + level) / 2


def shortest(quantile: QuantileFunction, level: Array) -> tuple[Array, Array]:
    """The highest-density interval: the quantile function has one slope at both ends, or one is an end of the range.

    `level` must have the floating type to work in.
    """

    def ends(odds: Array) -> Array:
        below = (1 - level) * jax.nn.sigmoid(odds)
        return jnp.stack([below, below + level])

    def widening(odds: Array) -> Array:
        slopes = jax.vmap(lambda p: slope(quantile, p)[1])(ends(odds))
        return jnp.log(slopes[1] / slopes[0])

    scan = jnp.asarray(_SCAN, level.dtype)
    lengths = jax.lax.stop_gradient(jax.lax.map(lambda odds: jnp.diff(jax.vmap(quantile)(ends(odds)))[0], scan))
    best = jnp.argmin(jnp.where(jnp.isnan(lengths), jnp.inf, lengths))
    inner = jnp.clip(best, 1, len(scan) - 2)
    odds = find_root(widening, scan[inner], scan[inner - 1], scan[inner + 1], tolerance=1e-6)
    below, above = ends(odds)
    # The scan is coarse: its last point may win although the optimum lies just inside it.
    stationary = (odds > scan[inner - 1] + 0.01) & (odds < scan[inner + 1] - 0.01)
    at_start, at_end = (best == 0) & ~stationary, (best == len(scan) - 1) & ~stationary
    return (
        jnp.where(at_start, 0, jnp.where(at_end, 1 - level, below)),
        jnp.where(at_start, level, jnp.where(at_end, 1, above)),
    )
