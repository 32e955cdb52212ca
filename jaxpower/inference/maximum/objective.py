"""What a search maximises, and where it starts."""

from __future__ import annotations

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.likelihood.coordinates import Coordinates
from jaxpower.inference.priors import Kernel
from jaxpower.numerics.arrays import ONE, Array, epsilon, places_of_highest
from jaxpower.numerics.newton import Maximum, Vector
from jaxpower.numerics.sums import at_each_point
from jaxpower.sampling.exponent import ExponentLikelihood
from jaxpower.sampling.sample import Sample

# An optimiser looks at one point at a time, and its derivatives share work only within one piece of the sample.
_CHUNK = 1 << 15
# From this many parameters a family may be a mixture. It then has many peaks, and a climb in three finds the highest.
_MANY, _STARTS_FOR_EACH = 4, 4


class Objective:
    """The log-likelihood over coordinates with edges. A subclass may have another `criterion` to maximise."""

    def __init__(self, model: Model, sample: Sample, priors: Mapping[str, Kernel] | None = None) -> None:
        self.model, self.sample, self.likelihood = model, sample, likelihood_of(model, sample)
        self.coordinates = Coordinates(self.likelihood, priors, with_edges=True, in_units=True)
        self.box, self.at = self.coordinates.box, self.coordinates.at

    def criterion(self, distribution: Distribution, chunk: int) -> Array:
        """A sum over the sample, taken in pieces of `chunk` rows. Its curvature should be of the sample's size."""
        return self.likelihood(distribution, chunk)

    @property
    def peaks(self) -> str:
        return self.model.family.peaks

    @property
    def _may_be_a_mixture(self) -> bool:
        return self.peaks == "all" and len(self.model.free) >= _MANY

    def starts_needed(self, usually: int) -> int:
        return _STARTS_FOR_EACH * len(self.model.free) if self._may_be_a_mixture else usually

    def is_on_a_spike(self, found: Maximum) -> Array:
        """Whether a part of a mixture has closed in on one time, where the likelihood is unbounded.

        The least move in that part's place, to either side, then loses the time.
        """
        if not self._may_be_a_mixture:
            return np.array(False)
        here = jnp.stack(found.point)
        moves = jnp.diag(1e-6 * jnp.minimum(self.likelihood.log_spread, 1) + 30 * epsilon(here) * jnp.abs(here))
        heights = jax.lax.map(lambda z: self.height(self.box.clip(z)), jnp.vstack([here + moves, here - moves]))
        return jnp.isfinite(found.value) & (~(heights > found.value - 1)).reshape(2, -1).all(0).any()

    def is_hopeless(self) -> Array:
        """Whether the sample plainly leaves the criterion with no maximum."""
        return self.likelihood.lacks_maximum

    @property
    def flatness(self) -> Array:
        """A slope or a curvature below this may be rounding."""
        return 1e-9 + 10 * epsilon(np.zeros((), self.sample.dtype)) * (10 + self.sample.failure_count)

    def is_by_the_data(self, point: Vector) -> Array:
        """Whether an end of the support is all but on a time of the sample."""
        gaps = [z for coordinate, z in zip(self.coordinates, point, strict=True) if coordinate.is_set_by_data]
        if not gaps:
            return np.array(False)
        near = 1e-8 * jnp.minimum(self.likelihood.log_spread, 1) + 30 * epsilon(point)
        return jnp.stack(gaps).min() < near

    def height(self, point: Vector) -> Array:
        return self.criterion(self.at(point), _CHUNK)

    def guesses(self) -> Vector:
        """For each coordinate, its value at each of the family's guesses."""
        pairs = zip(self.coordinates, self.coordinates.of(self.likelihood.guesses()), strict=True)
        # The likelihood may vanish on an edge that the data set.
        columns = [jnp.maximum(z, self.likelihood.log_spread / 20) if each.is_set_by_data else z for each, z in pairs]
        return jax.lax.stop_gradient(jax.vmap(self._with_best_exponent)(self.box.clip(columns)))

    def guesses_at_limits(self) -> list[Vector]:
        points = []
        for guess in self.likelihood.guesses_at_limits():
            point = self.coordinates.of(dict.fromkeys(self.model.free, ONE) | guess)
            point = self.box.clip([jnp.asarray(z, self.sample.dtype) for z in point])
            points.append(point if self.model.free_exponent in guess else self._with_best_exponent(point))
        return jax.lax.stop_gradient(points)

    def _with_best_exponent(self, point: Vector) -> Vector:
        if self.model.free_exponent is None:
            return point
        index = self.model.free.index(self.model.free_exponent)
        log_exponent = ExponentLikelihood.of(self.at(point), self.sample).guess()[0]
        return self.box.clip((*point[:index], log_exponent, *point[index + 1 :]))

    def best_guesses(self, count: int) -> Vector:
        """The `count` highest guesses, the best first."""
        points = self.guesses()
        heights = at_each_point(lambda point, chunk: self.criterion(self.at(point), chunk), points)
        heights = jax.lax.stop_gradient(jnp.where(jnp.isfinite(heights), heights, -jnp.inf))
        order = places_of_highest(heights, count)
        return tuple(column[order] for column in points)

    def best_guess(self) -> dict[str, Array]:
        return jax.lax.stop_gradient(self.coordinates.values([column[0] for column in self.best_guesses(1)]))
