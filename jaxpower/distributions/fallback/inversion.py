"""Quantiles from a tail: a coarse table brackets each one, and Newton's method finishes.

The table makes the work the same in any unit of time, and keeps the search from where a formula overflows.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.formulas import Formulas, batch_shape, has_own, without_gradient
from jaxpower.numerics.arrays import (
    Array,
    epsilon,
    float_type,
    is_constant,
    iterate,
    log_range,
    select,
    slope,
)
from jaxpower.numerics.elementary import log, log_minus_log
from jaxpower.numerics.implicit import Equation
from jaxpower.numerics.magnitude import Chance, Magnitude

_TABLE = np.concatenate([[-np.inf, -40], np.linspace(-24, 24, 17), [40, np.inf]])


def at_log_hazards(v: np.ndarray, dtype: Any) -> Chance:
    """The chances at which the cumulative hazard is e^v, as constants."""
    hazard = np.exp(v)
    cdf, sf = -np.expm1(-hazard), np.exp(-hazard)
    log_cdf = np.where(v > 0, np.log1p(-np.minimum(sf, 0.5)), np.log(cdf))
    return Chance(*(column.astype(dtype) for column in (cdf, sf, log_cdf, -hazard)))


def _level(distribution: Formulas, u: Array) -> Array:
    """An increasing function that resolves both tails. For a Weibull it is linear, and for most laws nearly so."""
    x = distribution.extent().point(u)
    if not has_own(distribution, "log_cdf_at"):
        return log(jnp.maximum(-distribution.log_sf_at(x), 0))
    if not has_own(distribution, "log_sf_at"):
        return -log(jnp.maximum(-distribution.log_cdf_at(x), 0))
    return distribution.log_cdf_at(x) - distribution.log_sf_at(x)


def level_of(distribution: Formulas, chance: Chance) -> Array:
    if not has_own(distribution, "log_cdf_at"):
        return log_minus_log(chance.log_sf, chance.log_cdf)
    if not has_own(distribution, "log_sf_at"):
        return -log_minus_log(chance.log_cdf, chance.log_sf)
    return chance.log_cdf - chance.log_sf


class Search(NamedTuple):
    u: Array
    low: Array
    high: Array
    last_step: Array
    blind_side: Array  # +1 or −1 while the formula has given no number above the root, or below it
    solved: Array  # Newton's method converged. Otherwise the bracket may close on a jump.
    done: Array
    steps: Array


def _bracket(distribution: Formulas, goal: Array) -> Search:
    reach, size = log_range(goal), len(_TABLE)
    table = jnp.asarray(np.clip(_TABLE, -reach, reach), goal.dtype)
    places = np.arange(size, dtype=np.int32).reshape(-1, *[1] * goal.ndim)
    levels = _level(distribution, table.reshape(places.shape))
    # A running maximum passes over the entries that are not numbers, so that counting finds the first above the goal.
    highest = jax.lax.cummax(jnp.where(jnp.isnan(levels), -jnp.inf, levels))
    latest = jax.lax.cummax(jnp.where(jnp.isnan(levels), -1, places))

    def pick(column: Array, place: Array) -> Array:
        return jnp.take_along_axis(column, jnp.clip(place, 0, size - 1)[None], 0, mode="promise_in_bounds")[0]

    above = (highest < goal).sum(0, dtype=np.int32)
    below = jnp.where(above > 0, pick(latest, above - 1), -1)
    low, high = table[jnp.maximum(below, 0)], table[jnp.minimum(above, size - 1)]
    under, over = pick(levels, below), pick(levels, above)
    blind_side = jnp.where(above == size, 1, jnp.where(below < 0, -1, 0))
    share = jnp.where(jnp.isfinite(over - under) & (blind_side == 0), (goal - under) / (over - under), 0.5)
    start, nowhere = low + (high - low) * share, jnp.zeros(goal.shape, bool)
    return Search(
        start, low, high, jnp.full_like(goal, jnp.inf), blind_side, nowhere, low >= high, np.zeros((), np.int32)
    )


def search(
    distribution: Formulas, goal: Array, tolerance: Array, most: Array | int, wanted: Array | bool = True
) -> Search:
    """Bring the level within `tolerance` of `goal`, and take one more step. The result has no gradient."""
    distribution, goal = without_gradient((distribution, goal))

    def is_over(now: Search) -> Array:
        return now.done | (now.steps >= most)

    def step(now: Search) -> Search:
        level, gradient = slope(lambda u: _level(distribution, u), now.u)
        excess, grain = level - goal, 2 * epsilon(goal) * (jnp.abs(now.u) + 1)
        lost = jnp.isnan(excess)
        above = jnp.where(lost, now.blind_side > 0, excess > 0)
        low, high = jnp.where(above, now.low, now.u), jnp.where(above, now.u, now.high)
        newton = jnp.where(excess == 0, now.u, now.u - excess / gradient)
        length = jnp.abs(newton - now.u)
        sound = (excess == 0) | (gradient < jnp.inf) & (newton >= low - grain) & (newton <= high + grain)
        solved = sound & ((jnp.abs(excess) <= tolerance) | (length <= grain))
        trusted = solved | sound & (length <= 0.7 * now.last_step)
        failed = lost & (now.blind_side == 0)
        moved = Search(
            jnp.where(failed, jnp.nan, jnp.where(trusted, newton, (low + high) / 2)),
            low,
            high,
            jnp.where(trusted, length, jnp.inf),
            jnp.where(~lost & (above == (now.blind_side > 0)), 0, now.blind_side),
            solved,
            solved | failed | (high - low <= grain),
            now.steps,
        )
        return select(is_over(now), now, moved)._replace(steps=now.steps + 1)

    first = _bracket(distribution, goal)
    first = first._replace(done=first.done | jnp.isnan(goal) | jnp.logical_not(wanted))
    return iterate(lambda now: ~jnp.all(is_over(now)), step, first, np.max(most))


def with_gradient(distribution: Formulas, goal: Array, u: Array) -> Array:
    """A root that is already found, with the derivatives that the implicit function theorem gives it."""
    return Equation.of(lambda u: _level(distribution, u) - goal, u).with_gradient(u)


def invert(distribution: Formulas, chance: Chance, wanted: Array | bool = True) -> Magnitude:
    """Entries that are not `wanted` cost no iterations."""
    goal = jnp.where(wanted, level_of(distribution, chance), 0).astype(float_type(chance, distribution))
    goal, reach = jnp.broadcast_to(goal, batch_shape(goal, distribution)), log_range(goal)
    found, extent = search(distribution, goal, epsilon(goal) ** 0.5, 120, wanted), distribution.extent()
    x = extent.point(with_gradient(distribution, goal, found.u))
    over, under = found.low >= reach, found.high <= -reach
    sure = found.done & (found.solved | (found.blind_side == 0) | over | under) & ~jnp.isnan(goal)
    offset = jnp.where(over & is_constant(extent.upper, math.inf), jnp.inf, x.offset)
    offset = jnp.where(under & is_constant(extent.lower, 0), -jnp.inf, offset)
    return Magnitude(x.unit, jnp.where(sure | jnp.logical_not(wanted), offset, jnp.nan))
