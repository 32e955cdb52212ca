"""Weighted quasi-random points of a posterior: importance sampling from a mixture that is first fitted to it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.draws.space import Peaks, Space
from jaxpower.inference.losses.summaries import Summary
from jaxpower.numerics.arrays import TRUE, Array, traced_once
from jaxpower.numerics.lattice import ridges
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.montecarlo import sobol
from jaxpower.numerics.montecarlo.mixture import RADIAL, Mixture, einsum, log_mixed
from jaxpower.numerics.random import Stream, key_words, threefry

# A peak with a smaller log mass than the heaviest by this much gets no component.
FAINTEST = 16.0
_KEPT_FOR_THE_HEAVIEST = 3
_MOST_TILTS = 24
_FEW_POINTS = 5.0


def unseeded() -> Stream:
    first, second = jnp.asarray(key_words("no seed"))
    return Stream((first, second), np.zeros((), np.uint32))


class Tile(NamedTuple):
    points: Array
    log_weights: Array
    log_components: Array


class Points:
    """Each of the mixture's components has `size` points in a tile. A `stream` scrambles them anew."""

    def __init__(self, space: Space, peaks: Peaks, components: int, size: int, stream: Stream | None = None) -> None:
        self.space, self._size, self._stream = space, size, stream or unseeded()
        self._height, self._untilted = peaks.laws.log_masses[0], components
        self.mixture = _spread_over(peaks.laws, components)

    def _shifts(self, mixture: Mixture, use: str) -> Array:
        count, size = mixture.centres.shape
        stream, draws = self._stream.branch(use), np.arange(count * (size + RADIAL), dtype=np.uint32)
        return threefry(stream.key, (stream.replication, jnp.asarray(draws)))[0].reshape(count, -1)

    def _tile(self, mixture: Mixture, shifts: Array, number: Array) -> Tile:
        points = mixture.points(sobol.tile(number, self._size, shifts, self.space.dtype))
        log_components = mixture.log_components(points)
        log_weights = self.space.log_densities(points) - self._height - log_mixed(log_components)
        return Tile(points, jnp.where(log_weights < jnp.inf, log_weights, -jnp.inf), log_components)

    def tiles(self) -> jax.tree_util.Partial:
        """The tile of each number. Any aligned run of 2^k tiles is as evenly spread as a run from the first."""
        return jax.tree_util.Partial(self._tile, self.mixture, self._shifts(self.mixture, "points"))

    def pilot(self) -> Array:
        """Points that are in no tile."""
        return self.mixture.points(sobol.tile(0, self._size, self._shifts(self.mixture, "pilot"), self.space.dtype))

    def unseen(self, peaks: Peaks, count: Array) -> tuple[Array, Array]:
        """Places along the profiles that few of `count` points would come near, and the log weight due to each."""
        space = self.space
        places, heights, log_volumes = ridges.follow(
            space.log_density, peaks.laws.centres[0], peaks.height, space.coordinates.reach
        )
        log_sizes = log_volumes + jnp.log(count) + self.mixture.log_constant
        is_unseen = log_sizes + log_mixed(self.mixture.log_components(places)) < np.log(_FEW_POINTS)
        return places, jnp.where(is_unseen, heights - self._height + log_sizes, -jnp.inf)

    def adapt(
        self,
        rounds: Array | int,
        summaries: Sequence[Summary] = (),
        centre: Real | None = None,
        finite: Array = TRUE,
    ) -> None:
        """Each `finite` summary of each target gets a component of its own, which seeks where its integrand lies.

        That may be far from the posterior's mass, as under a LINEX loss on a target in large units.
        """

        def tilts(points: Array) -> Array:
            values = self.space.values(points)
            logs = jnp.stack([each.log_growth(values, centre or values) for each in summaries])
            logs = jnp.where(jnp.isfinite(logs), logs, -jnp.inf)
            return jnp.where(finite[..., None], logs, 0).reshape(-1, logs.shape[-1])

        mixture, own = self.mixture, self._untilted
        if summaries:
            steepness = jnp.diff(jnp.quantile(tilts(self.pilot()), jnp.array([0.5, 0.99]), 1), axis=0)[0]
            chosen = jax.lax.top_k(jnp.nan_to_num(steepness), min(len(steepness), _MOST_TILTS))[1]
            mixture = jax.tree.map(lambda x: x[np.r_[:own, [0] * len(chosen)]], mixture)
        shifts = self._shifts(mixture, "adapting")

        def step(number: Array, mixture: Mixture) -> Mixture:
            points, log_weights, log_components = self._tile(mixture, shifts, number)
            log_shares = jax.nn.log_softmax(log_components[:own] + mixture.log_masses[:own, None], 0)
            log_weights = jnp.broadcast_to(log_weights, log_components.shape)
            if summaries:
                log_shares = jnp.concatenate([log_shares, log_components[own:] - log_mixed(log_components)])
                log_weights = log_weights.at[own:].add(tilts(points)[chosen])
            return jax.lax.stop_gradient(mixture.fitted(points, log_shares, log_weights))

        self.mixture = jax.lax.fori_loop(0, rounds, lambda *state: traced_once(lambda: step(*state)), mixture)


def _spread_over(peaks: Mixture, count: int) -> Mixture:
    """Each peak that matters gets a component. The heaviest gets the rest, a little apart so that they can differ."""
    if count == 1:
        return jax.tree.map(lambda x: x[:1], peaks)
    masses, order = jax.lax.top_k(peaks.log_masses, min(count - _KEPT_FOR_THE_HEAVIEST + 1, len(peaks.log_masses)))
    places = jnp.pad(jnp.where(masses > masses[0] - FAINTEST, order, 0), (0, count - len(order)))
    centres, roots, whiteners, log_masses = (x[places] for x in peaks)
    nudges = np.random.default_rng(0).standard_normal(centres.shape).astype(centres.dtype) / centres.shape[1] ** 0.5
    nudges = jnp.where(places[:, None] == 0, einsum("kij,kj->ki", roots, nudges), 0)
    return Mixture(centres + nudges, roots, whiteners, log_masses)
