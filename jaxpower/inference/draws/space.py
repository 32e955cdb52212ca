"""The variables over which a posterior is sampled, and the places where its mass lies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.estimators.base import Request
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.likelihood.coordinates import Coordinates
from jaxpower.inference.priors import Prior
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics import cpu, newton
from jaxpower.numerics.arrays import ONE, Array
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.montecarlo.mixture import Mixture, cholesky, einsum
from jaxpower.numerics.sums import CHUNK, ROW_BY_ROW, at_each_point

_STEPS_TO_A_PEAK = 60
_LEAST_CURVATURE = 0.01
# A vague prior may leave a low, wide plain where a parameter no longer matters. It is looked for this far out.
_OUTPOST = 8.0


class Peaks(NamedTuple):
    """The normal approximations at some peaks, the heaviest first. One that repeats another has no mass."""

    laws: Mixture
    height: Array  # of the first
    is_unattained: Array  # the first climb ended on a level ridge, so the posterior is improper


class Space:
    """The parameters' coordinates, and then for each future value the log of its rise in cumulative hazard."""

    def __init__(self, request: Request, priors: Mapping[str, Prior]) -> None:
        self.model, self.sample, self.targets = request.model, request.sample, request.targets
        self.likelihood = likelihood_of(self.model, self.sample)
        self.coordinates = Coordinates(self.likelihood, {name: each.kernel() for name, each in priors.items()})
        self._rises = [each.rise(self.sample) for each in self.targets if isinstance(each, Prediction)]
        self._free, self.dtype = len(self.coordinates.names), self.sample.dtype
        self.size = self._free + len(self._rises)
        self._chunk = CHUNK if request.differentiable else ROW_BY_ROW

    def log_prior(self, point: Sequence[Array]) -> Array:
        latent = zip(self._rises, point[self._free :], strict=True)
        return sum((rise.log_density_of_log(v) for rise, v in latent), self.coordinates.log_prior(point[: self._free]))

    def log_density(self, point: Sequence[Array], chunk: int = CHUNK) -> Array:
        likelihood = self.likelihood(self.coordinates.at(point[: self._free]), chunk)
        return (likelihood + self.log_prior(point)).astype(self.dtype)

    def log_densities(self, points: Array) -> Array:
        """At variables by points."""
        with cpu.hot_loop():
            return cpu.stored(jax.vmap(lambda point: self.log_density(point, self._chunk))(tuple(points)))

    def values(self, points: Array) -> Real:
        """Targets by points."""

        def at(point: Sequence[Array]) -> list[Real]:
            distribution, latent = self.coordinates.at(point[: self._free]), iter(point[self._free :])
            return [
                each.after(distribution, self.sample, jnp.exp(next(latent)))
                if isinstance(each, Prediction)
                else each.real(distribution)
                for each in self.targets
            ]

        with cpu.hot_loop():
            columns = zip(*jax.vmap(at)(tuple(points)), strict=True)
            value, log, sign = (cpu.stacked([x.astype(self.dtype) for x in column]) for column in columns)
        return Real(value, log, ONE if all(each.axis(self.model).is_positive for each in self.targets) else sign)

    def _starts(self, count: int) -> Array:
        """The best of the family's guesses, by variables."""
        guesses = self.coordinates.starts()
        heights = at_each_point(self.coordinates.log_posterior, guesses)
        heights = jnp.where(jnp.isfinite(heights), heights, -jnp.inf)
        order = jnp.argmax(heights)[None] if count == 1 else jax.lax.top_k(heights, min(count, len(heights)))[1]
        latent = [jnp.full(len(order), rise.guess()[0], self.dtype) for rise in self._rises]
        return jnp.stack([*(column[order] for column in guesses), *latent], 1).astype(self.dtype)

    def peaks(self, count: int, with_outposts: bool = False) -> Peaks:
        """From up to `count` guesses. An outpost is the highest point with one coordinate held far out."""
        starts = jax.lax.stop_gradient(self._starts(count))
        held = np.zeros(starts.shape, self.dtype)
        if with_outposts:
            ways = np.eye(self._free, self.size, dtype=self.dtype)
            starts = jnp.concatenate([starts, starts[0] + _OUTPOST * np.r_[ways, -ways]])
            held = np.r_[held, ways, ways]

        def climb(start: Array, held: Array) -> tuple[Mixture, Array, Array]:
            reach = self.coordinates.reach
            box = newton.Box(*(tuple(jnp.where(held, start, end)) for end in (-reach, reach)))
            found = newton.maximise(self.log_density, tuple(start), box, iterations=_STEPS_TO_A_PEAK, tolerance=1e-2)
            factor, inverse = cholesky(jnp.asarray(found.curvature), _LEAST_CURVATURE)
            log_mass = jnp.nan_to_num(found.value - jnp.log(jnp.diagonal(factor)).sum(), nan=-jnp.inf, neginf=-jnp.inf)
            law = Mixture(jnp.stack(found.point), inverse.T, factor.T, log_mass)
            return law, found.value, found.drifting & ~held.any()

        if len(starts) == 1:
            law, height, drifting = climb(starts[0], held[0])
            return Peaks(jax.tree.map(lambda x: x[None], law), height, drifting)
        laws, heights, drifting = jax.vmap(climb)(starts, held)
        order = jnp.argsort(-laws.log_masses)
        laws = jax.tree.map(lambda x: x[order], laws)
        gaps = einsum("kij,lkj->lki", laws.whiteners, laws.centres[:, None] - laws.centres)
        repeats = jnp.tril(jnp.square(gaps).sum(-1) < 4, -1).any(1)
        laws = laws._replace(log_masses=jnp.where(repeats, -jnp.inf, laws.log_masses))
        return Peaks(laws, heights[order[0]], drifting[order[0]])
