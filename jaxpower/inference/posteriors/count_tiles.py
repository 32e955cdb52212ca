"""Tiles of points over a posterior, with the law of a count at each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, rules_for
from jaxpower.inference.posteriors.grid import GridPosterior
from jaxpower.inference.posteriors.pivotal import PivotalPosterior, Place
from jaxpower.inference.priors import Kernel
from jaxpower.numerics.arrays import Array, product
from jaxpower.numerics.counts import Count
from jaxpower.sampling.parts import for_each_sample
from jaxpower.sampling.pooling import pooled

# Rows of nearly equal chance are merged down to so many.
_MOST_ROWS = 96
_NUMBERS_AT_ONCE = 1 << 19


def has_grid(model: Model) -> bool:
    return model.is_plain and len(model.free) == 2


def _takes_grid(request: Request) -> bool:
    return has_grid(request.model) and request.effort in (Effort.GRID, Effort.FINE_GRID) and not request.differentiable


class Budget(NamedTuple):
    points: int  # in a tile
    kept: int  # of those, for which the count's law is found
    at_once: int  # tiles, a multiple of the batches
    most: int
    tolerance: float  # of the distribution function, and of the mean over the standard deviation

    @classmethod
    def of(cls, request: Request) -> Budget:
        if request.effort <= Effort.QUICK:
            return cls(256, 32, 8, 64, 1e-2)
        if _takes_grid(request):
            return cls(0, 128, 32, 32, 1e-3)
        # Unless pivots straighten the posterior, the grid is a better use of time than more points.
        is_before_grid = has_grid(request.model) and request.effort < Effort.GRID and not request.model.family.log_life
        return cls(4096, 128, 8, 24 if is_before_grid else 256, 1e-3)


class CountTile(NamedTuple):
    log_mass: Array
    moments: Array  # the count's mean, its mean square, and the share of the posterior that is outlying
    laws: Count  # at points of equal weight


def _spread_points(numbers: Array, size: int, dtype: Any) -> tuple[Array, Array]:
    """A Kronecker sequence, as heavy-tailed variables, with the log of their density."""
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (size + 1))
    strides = np.round(ratio ** -np.arange(1.0, size + 1) * 2**32).astype(np.uint32)
    u = (((numbers[:, None] + 1) * strides >> 9).astype(dtype) + 0.5) / 2**23
    if size <= 3:
        # Cauchy's, which even the posterior of two failures does not outlast.
        z = jnp.tan(np.pi * (u - 0.5))
        return z, -jnp.log1p(z * z).sum(1)
    z = (2 * u - 1) / jnp.sqrt(2 * u * (1 - u))
    return z, -1.5 * jnp.log1p(z * z / 2).sum(1)


class _Sampler:
    """Gives tiles. A subclass says where their points lie."""

    status: Array = np.zeros((), np.int32)  # of the posterior, where the tiles cannot tell
    _order: Array  # of the rows, by their chances at a typical point

    def __init__(self, request: Request, target: Any, budget: Budget) -> None:
        model, self._target, self.budget = request.model, target, budget
        # An end of the support may lie on a time, and a step of stress puts a kink between two.
        is_smooth = not model.layout.steps and all(each.support == (0, np.inf) for each in model.layout.families)
        self._sample = for_each_sample(lambda own: pooled(own, target.kinks) if is_smooth else own, request.sample)

    def _place(self, z: Array) -> Place:
        raise NotImplementedError

    def _points(self, number: Array) -> tuple[Array, Array, Array]:
        """A tile's points, their log weights, and `_moments` at each."""
        raise NotImplementedError

    def _at(self, z: Array) -> tuple[Place, Array, Array]:
        place = self._place(z)
        units, chances = self._target.at_risk(place.distribution, self._sample)
        return place, units, chances

    def _moments(self, z: Array) -> tuple[Array, Array]:
        place, units, chances = self._at(z)
        mean, variance = product(chances, units), product(chances * (1 - chances), units)
        return place.log_density, jnp.stack([mean, mean * mean + variance, place.is_outlying])

    def _law(self, z: Array) -> Count:
        _, units, chances = self._at(z)
        if len(units) > _MOST_ROWS:
            padding = 0, -len(units) % _MOST_ROWS
            rows = (jnp.pad(x[self._order], padding).reshape(_MOST_ROWS, -1) for x in (units, units * chances))
            units, expected = (each.sum(1) for each in rows)
            chances = expected / jnp.maximum(units, 1)
        return Count.of(units, chances)

    def _each(self, function: Any, z: Array) -> Any:
        size = 1 << (max(_NUMBERS_AT_ONCE // self._sample.length, 1).bit_length() - 1)
        return jax.lax.map(function, z, batch_size=size) if size < len(z) else jax.vmap(function)(z)

    def tile(self, number: Array) -> CountTile:
        kept, dtype = self.budget.kept, self._sample.dtype
        z, log_weights, moments = self._points(number)
        # Far out, a formula may overflow.
        is_known = jnp.isfinite(log_weights) & jnp.isfinite(moments).all(1)
        log_weights, moments = jnp.where(is_known, log_weights, -jnp.inf), jnp.where(is_known[:, None], moments, 0)
        weights = jax.nn.softmax(log_weights)
        # Evenly through the posterior of the mean count, which all but decides the law.
        order = jnp.argsort(moments[:, 0])
        passed = jnp.cumsum(weights[order])
        # Neighbours are shifted in opposite ways, so that their errors cancel.
        shift, places = 0.998 * ((0.5 + 0.618034 * number.astype(dtype)) % 1 - 0.5), np.arange(kept, dtype=dtype)
        shares = (places + 0.5 + shift * (1 - 2 * (places % 2))) / kept
        chosen = order[jnp.searchsorted(passed, shares * passed[-1], method="compare_all")]
        return CountTile(
            jax.nn.logsumexp(log_weights), (weights[:, None] * moments).sum(0), self._each(self._law, z[chosen])
        )


class _AboutTheMode(_Sampler):
    def __init__(self, request: Request, priors: Mapping[str, Kernel], target: Any) -> None:
        super().__init__(request, target, Budget.of(request))
        self._posterior = PivotalPosterior(request.model, self._sample, priors, rules_for(Effort.QUICK, False).line)
        self._size = len(request.model.free)
        self._order = jnp.argsort(self._at(jnp.zeros(self._size, self._sample.dtype))[2])

    def _place(self, z: Array) -> Place:
        return self._posterior.at(z)

    def _points(self, number: Array) -> tuple[Array, Array, Array]:
        numbers = number.astype(jnp.uint32) * self.budget.points + np.arange(self.budget.points, dtype=np.uint32)
        z, log_spread = _spread_points(numbers, self._size, self._sample.dtype)
        density, moments = self._each(self._moments, z)
        return z, density - log_spread, moments


class _OnTheGrid(_Sampler):
    """For a posterior with a plateau or a funnel, which points about its mode miss.

    Each batch of tiles takes every other node of each axis, so their scatter shows where the grid is too coarse.
    """

    def __init__(self, request: Request, priors: Mapping[str, Kernel], target: Any) -> None:
        super().__init__(request, target, Budget.of(request))
        self._posterior = GridPosterior(request.model, self._sample, priors, rules_for(Effort.GRID, False, 1, 1e-4))
        *point, weights = (
            jnp.stack([x[i::2, j::2].ravel() for i, j in np.ndindex(2, 2)]) for x in self._posterior.nodes()
        )
        self._nodes, self._log_weights = jnp.stack(point, -1), jnp.log(weights)
        self.status = self._posterior.status
        self._order = jnp.argsort(target.at_risk(self._posterior.centre, self._sample)[1])
        self._known = self._each(self._moments, self._nodes.reshape(-1, 2))[1].reshape(*weights.shape, -1)

    def _place(self, z: Array) -> Place:
        return Place(jnp.zeros_like(z[0]), self._posterior.at(*z), jnp.zeros((), bool))

    def _points(self, number: Array) -> tuple[Array, Array, Array]:
        rule = number * len(self._nodes) // self.budget.most
        return self._nodes[rule], self._log_weights[rule], self._known[rule]


def sampler_for(request: Request, priors: Mapping[str, Kernel], target: Any) -> _Sampler:
    return (_OnTheGrid if _takes_grid(request) else _AboutTheMode)(request, priors, target)
