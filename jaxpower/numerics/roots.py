"""The root finder."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import Array, Number, epsilon, float_type, iterate, select, slope
from jaxpower.numerics.implicit import Equation


class _Search(NamedTuple):
    x: Array
    lower: Array
    upper: Array
    stride: Array
    last_step: Array
    done: Array


def find_root(
    increasing: Callable[[Array], Array],
    start: Array,
    lower: Number,
    upper: Number,
    *,
    scale: Number = 1.0,
    tolerance: Number = 1e-9,
) -> Array:
    """Where an elementwise increasing function crosses zero in [lower, upper], or the nearer end if it does not.

    Newton steps use the autodiff slope. Where one leaves the bracket or stalls, the search strides outward, then
    bisects. It stops after a Newton step below `tolerance * scale`, so the error is about the square of that. The
    root is NaN if the search fails, and differentiable by the implicit function theorem.
    """
    dtype = float_type(start, lower, upper)
    start, lower, upper, scale = (
        jax.lax.stop_gradient(x).astype(dtype) for x in jnp.broadcast_arrays(start, lower, upper, scale)
    )
    eps = epsilon(start)
    small = max(tolerance, 100 * eps) * scale
    start = jnp.clip(start, lower, upper)
    equation = Equation.of(increasing, start)
    function = equation.without_gradient()

    def step(search: _Search) -> _Search:
        value, gradient = slope(function, search.x)
        low = jnp.where(value < 0, search.x, search.lower)
        high = jnp.where(value < 0, search.upper, search.x)
        newton = -value / gradient
        reach = jnp.abs(newton)
        sound = (gradient > 0) & (gradient < jnp.inf) & (search.x + newton >= low) & (search.x + newton <= high)
        trusted = sound & (reach <= search.stride) & ((reach <= 0.7 * search.last_step) | (reach <= small))
        cautious = jnp.where(value < 0, 1, -1) * jnp.minimum(search.stride, (high - low) / 2)
        move = jnp.where(value == 0, 0, jnp.where(trusted, newton, cautious))
        resolved = jnp.abs(move) <= jnp.where(trusted, small, eps * (jnp.abs(search.x) + scale))
        moved = _Search(
            jnp.where(jnp.isnan(value), jnp.nan, search.x + move),
            low,
            high,
            jnp.maximum(search.stride, 2 * jnp.abs(move)),
            jnp.where(trusted, reach, jnp.inf),
            resolved | jnp.isnan(value),
        )
        return select(search.done, search, moved)

    first = _Search(start, lower, upper, 2 * scale, jnp.full_like(start, jnp.inf), jnp.zeros(start.shape, bool))
    last = iterate(lambda search: ~jnp.all(search.done), step, first, 200)
    return equation.with_gradient(jnp.where(last.done, last.x, jnp.nan))
