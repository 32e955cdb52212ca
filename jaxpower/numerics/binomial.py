"""Binomial draws by inversion, with no rejection and no special function."""

from typing import NamedTuple

import jax.numpy as jnp

from jaxpower.numerics.arrays import Array, epsilon, iterate

# With p ≤ ½, less than 1e-13 of the chance lies this many standard deviations below the mean.
_REACH = 7.5
_MOST_STEPS = 1_000_000


class _Sum(NamedTuple):
    steps: Array
    term: Array
    total: Array


def binomial_draw(trials: Array, p: Array, uniform: Array) -> Array:
    """The successes in so many trials. The cost grows with their standard deviation.

    The chances are known by their ratios, so that none underflows: one pass adds them up, and a second finds the draw.
    """
    rare = jnp.minimum(p, 1 - p)
    mean, odds = trials * rare, rare / (1 - rare)
    least = jnp.maximum(jnp.floor(mean - _REACH * jnp.sqrt(mean * (1 - rare))), 0)

    def add(so_far: _Sum) -> _Sum:
        count = least + so_far.steps
        term = so_far.term * odds * (trials - count) / (count + 1)
        return _Sum(so_far.steps + 1, term, so_far.total + term)

    start = _Sum(jnp.zeros_like(uniform), jnp.ones_like(uniform), jnp.ones_like(uniform))
    whole = iterate(lambda so_far: so_far.term > epsilon(uniform) * so_far.total, add, start, _MOST_STEPS).total
    steps = iterate(lambda so_far: so_far.total < uniform * whole, add, start, _MOST_STEPS).steps
    count = jnp.minimum(least + steps, trials)
    return jnp.where(p > 0.5, trials - count, count)
