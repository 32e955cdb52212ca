"""The chance that a function of a law's variable is below a level, where the function need not be monotone."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import Array, epsilon, log_range, slope
from jaxpower.numerics.quadrature.law import Law
from jaxpower.numerics.roots import find_root

Function = Callable[[Array], Array]


class Pieces(NamedTuple):
    """The stretches of a law's bulk on which a function is monotone."""

    ends: Array
    heights: Array
    error: Array  # infinite if the function turns too often or is not a number


def _bounded(function: Function) -> Function:
    return lambda u: jnp.clip(function(u), -log_range(u), log_range(u))


def monotone_pieces(function: Function, law: Law, is_monotone: bool) -> Pieces:
    function = _bounded(function)
    nodes, weights = jax.lax.stop_gradient((law.nodes.ravel(), law.weights.ravel()))
    negligible = max(1e-12, epsilon(nodes))
    bulk = (jnp.cumsum(weights) > negligible) & (jnp.cumsum(weights[::-1])[::-1] > negligible)
    first, last = jnp.min(jnp.where(bulk, nodes, jnp.inf)), jnp.max(jnp.where(bulk, nodes, -jnp.inf))
    if is_monotone:
        ends = jnp.stack([first, last])
        return Pieces(ends, jax.vmap(function)(ends), jnp.zeros_like(first))

    nodes = jnp.clip(nodes, first, last)
    heights = jax.lax.stop_gradient(jax.vmap(function)(nodes))
    rise = jnp.diff(heights)
    direction = jnp.where(jnp.abs(rise) > 1e3 * epsilon(nodes) * (1 + jnp.abs(heights[1:])), jnp.sign(rise), 0)
    place = jnp.arange(len(rise))
    previous = jnp.pad(jax.lax.cummax(jnp.where(direction != 0, place, 0))[:-1], (1, 0))
    turns = direction * direction[previous] < 0
    count = turns.sum()

    def refine(at: Array) -> Array:
        lower, upper = nodes[previous[at]], nodes[at + 1]
        bending = lambda u: direction[at] * slope(function, u)[1]  # noqa: E731
        return find_root(bending, nodes[at], lower, upper, scale=upper - lower + epsilon(nodes), tolerance=1e-4)

    found = jax.vmap(refine)(jnp.stack([jnp.argmax(turns), len(turns) - 1 - jnp.argmax(turns[::-1])]))
    ends = jnp.concatenate([first[None], jnp.where(count > 0, jax.lax.stop_gradient(found), last), last[None]])
    return Pieces(ends, jax.vmap(function)(ends), jnp.where((count > 2) | jnp.any(jnp.isnan(heights)), jnp.inf, 0))


def chance_below(function: Function, law: Law, pieces: Pieces, level: Array) -> Array:
    function = _bounded(function)

    def within(lower: Array, upper: Array, first: Array, last: Array, start: Array, end: Array) -> Array:
        direction = jnp.where(last >= first, 1, -1)
        crosses = (level > jnp.minimum(first, last)) & (level < jnp.maximum(first, last))

        def excess(u: Array) -> Array:
            return jnp.where(crosses, direction * (function(u) - level), u - middle)

        middle = jnp.clip(law.site.centre, lower, upper)
        crossing = law.cdf(find_root(excess, middle, lower, upper, scale=(upper - lower) / 16 + 1e-30, tolerance=1e-6))
        part = jnp.where(direction > 0, crossing - start, end - crossing)
        return jnp.where(crosses, part, jnp.where(level >= jnp.maximum(first, last), end - start, 0))

    ends, heights, _ = pieces
    # The outer pieces take the mass beyond them.
    chances = jnp.pad(jax.vmap(law.cdf)(ends[1:-1]), 1, constant_values=(0, 1))
    return jax.vmap(within)(ends[:-1], ends[1:], heights[:-1], heights[1:], chances[:-1], chances[1:]).sum()
