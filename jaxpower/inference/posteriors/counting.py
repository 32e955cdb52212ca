"""The predictive law of a count: its exact law for known parameters, averaged over the posterior.

In a large fleet that law is far narrower than the posterior, so the average is over a step, which a grid would miss.
Tiles of evenly spread points take it, and are added until their scatter says that it is resolved.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.posteriors.count_tiles import CountTile, has_grid, sampler_for
from jaxpower.inference.priors import Kernel
from jaxpower.inference.status import Status, flag
from jaxpower.numerics.arrays import Array, iterate, product
from jaxpower.numerics.counts import FREQUENCIES, Count

_BATCHES = 8
_IMPROPER = 0.05  # the outlying share that shows a posterior to be so


class Predictive(NamedTuple):
    mean: Array
    sd: Array
    quantiles: Array
    status: Array


def _summary(tiles: CountTile, count: Array, chances: Array, with_mean: bool, tolerance: float) -> Predictive:
    """Of the first `count` tiles."""
    dtype, weights = chances.dtype, jax.nn.softmax(tiles.log_mass)
    batches = jax.nn.one_hot(np.arange(len(weights), dtype=np.int32) // (count // _BATCHES), _BATCHES, dtype=dtype)

    def average(by_tile: Array) -> tuple[Array, Array]:
        """With a bound on its error. Batches of successive tiles are taken as independent, which overstates that."""
        mean = (weights * by_tile).sum(-1)
        deviations = product(weights * (by_tile - mean[..., None]), batches)
        return mean, 2.5 * jnp.sqrt((deviations**2).sum(-1) * _BATCHES / (_BATCHES - 1))

    def cdf(k: Array) -> tuple[Array, Array]:
        def fill(tile: Array, found: jax.Array) -> jax.Array:
            laws = jax.tree.map(lambda x: x[tile], tiles.laws)
            return found.at[:, tile].set(laws.cdf(k[:, None]).mean(1))

        return average(jax.lax.fori_loop(0, count, fill, jnp.zeros((len(k), len(weights)), dtype)))

    def halve(ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = jnp.floor((ends[0] + ends[1]) / 2)
        is_reached = cdf(middle)[0] >= chances
        return jnp.where(is_reached, ends[0], middle), jnp.where(is_reached, middle, ends[1])

    start = jnp.full_like(chances, -1), jnp.full_like(chances, jnp.ceil((tiles.laws.mean + tiles.laws.reach).max()))
    ends = iterate(lambda ends: (ends[1] - ends[0] > 1).any(), halve, start, 40)
    reached, error = cdf(jnp.concatenate(ends))
    # A whole number may be certain well before the function is known that closely.
    is_resolved = (error <= jnp.maximum(tolerance, jnp.abs(reached - jnp.tile(chances, 2)) / 2)).all()
    (mean, square, outlying), (mean_error, *_) = average(tiles.moments.T)
    sd = jnp.sqrt(jnp.maximum(square - mean * mean, 0))
    # An improper posterior is outlying, or gives nearly all the weight to a few tiles.
    is_resolved &= (outlying < tolerance) & (weights.max() < 3 / count)
    is_resolved &= mean_error <= tolerance * sd if with_mean else True
    status = jnp.where(outlying > _IMPROPER, Status.NO_ESTIMATE, flag(~is_resolved, Status.NOT_CONVERGED))
    return Predictive(mean, sd, ends[1], status.astype(jnp.int32))


def ladder(model: Model, in_study: bool) -> tuple[Rung, ...]:
    """Few points, more, and with two parameters the grid and then the most points."""
    later = [Effort.GRID, Effort.CAREFUL] * has_grid(model)
    return tuple(map(Rung, [*[Effort.QUICK] * in_study, Effort.FINE, *later]))


def predict_count(
    request: Request, priors: Mapping[str, Kernel], target: Any, chances: Sequence[Array], with_mean: bool
) -> Predictive:
    """Its quantiles are the least whole numbers at which the distribution function reaches these `chances`."""
    sampler = sampler_for(request, priors, target)
    budget, dtype = sampler.budget, request.sample.dtype
    wanted = jnp.array(chances, dtype)

    def extend(state: tuple[Array, CountTile, Predictive]) -> tuple[Array, CountTile, Predictive]:
        done, count = state[0], state[0] + budget.at_once
        new = jax.lax.map(sampler.tile, done + np.arange(budget.at_once, dtype=np.int32))
        tiles = jax.tree.map(lambda held, more: jax.lax.dynamic_update_slice_in_dim(held, more, done, 0), state[1], new)
        return count, tiles, _summary(tiles, count, wanted, with_mean, budget.tolerance)

    def zeros(*shape: int) -> Array:
        return jnp.zeros((budget.most, *shape), dtype)

    laws = Count(*[zeros(budget.kept)] * 2, *[zeros(budget.kept, FREQUENCIES)] * 2)
    unsettled = np.array(Status.NOT_CONVERGED, np.int32)
    unknown = Predictive(jnp.zeros((), dtype), jnp.zeros((), dtype), jnp.zeros_like(wanted), unsettled)
    state = np.int32(0), CountTile(zeros() - jnp.inf, zeros(3), laws), unknown
    found = iterate(lambda now: (now[2].status == unsettled) & (now[0] < budget.most), extend, state, budget.most)[2]
    return found._replace(status=jnp.maximum(found.status, sampler.status))
