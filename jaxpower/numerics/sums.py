"""Weighted sums over rows, in as little memory as the caller needs."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, traced_once

# Longer columns are summed in pieces, so that memory does not grow with their length times the number of nodes.
CHUNK = 2048
ROW_BY_ROW = 1
_MANY_POINTS = 32


def weighted_sum(term: Callable[[Any], Array], columns: Any, weights: Array | None, chunk: int = CHUNK) -> Array:
    """Σ weight·term(row), where `columns` is an array or a tuple of them. A row of no weight adds nothing.

    `ROW_BY_ROW` suits a sum that is mapped over many nodes: it skips those rows, but has no reverse-mode gradient.
    """
    shape = jnp.shape(jax.tree.leaves(columns)[0])

    def over(rows: Any, weights: Array | None) -> Array:
        values = term(rows)
        if weights is not None:
            values = jnp.where(weights != 0, weights * values, 0)
        elif not cpu.is_tuned():
            # Under a caller's own `jit`, this keeps the terms out of the faulty sums that `runtime.builds` turns off.
            values = jnp.where(jnp.isnan(values), jnp.nan, values)
        return cpu.total(jnp.broadcast_to(values, jnp.shape(jax.tree.leaves(rows)[0])))

    if chunk == ROW_BY_ROW and shape and 1 < shape[0] <= CHUNK:
        return _row_by_row(term, columns, jnp.ones(shape, jnp.result_type(*jax.tree.leaves(columns))), weights)
    chunk = CHUNK if chunk == ROW_BY_ROW else chunk
    whole = shape[0] // chunk * chunk if shape else 0
    if whole <= chunk:
        return over(columns, weights)
    pieces = jax.tree.map(lambda x: jnp.asarray(x)[:whole].reshape(-1, chunk, *jnp.shape(x)[1:]), (columns, weights))
    total = jax.lax.map(lambda piece: over(*piece), pieces).sum()
    return total if whole == shape[0] else total + over(*jax.tree.map(lambda x: x[whole:], (columns, weights)))


def _row_by_row(term: Callable[[Any], Array], columns: Any, ones: Array, weights: Array | None) -> Array:
    weights = ones if weights is None else ones * weights
    places = jnp.arange(len(ones), dtype=jnp.int32)

    def after(place: Array | int) -> Array:
        return jnp.where((places > place) & (weights != 0), places, len(ones)).min()

    def add(state: tuple[Array, jax.Array]) -> tuple[Array, jax.Array]:
        place, total = state
        row, weight = jax.tree.map(lambda x: jax.lax.dynamic_index_in_dim(x, place, keepdims=False), (columns, weights))
        # A loop that writes over its own input is not vectorised, so the term must be a loop apart.
        return after(place), total + weight * traced_once(lambda: cpu.stored(term(row)))

    return jax.lax.while_loop(lambda state: state[0] < len(ones), add, (after(-1), jnp.zeros_like(ones[0])))[1]


def at_each_point(function: Callable[[tuple[Array, ...], int], Array], points: tuple[Array, ...]) -> Array:
    """`function` takes a point, and the chunk to sum its rows in. `points` has a column for each coordinate."""
    chunk = ROW_BY_ROW if len(points[0]) >= _MANY_POINTS and cpu.has_hot_loops() else CHUNK
    with cpu.hot_loop():
        return jax.vmap(lambda point: function(point, chunk))(tuple(map(cpu.stored, points)))
