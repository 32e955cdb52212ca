"""What the estimators share that bring the fitted cdf near the ranks of a complete sample."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.maximum.maximiser import Maximiser
from jaxpower.inference.maximum.objective import Objective
from jaxpower.inference.maximum.search import Peak
from jaxpower.inference.maximum.summed import ranked_samples
from jaxpower.inference.status import Status
from jaxpower.inference.targets.base import Target
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array, concrete, constant
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.newton import Box, Vector
from jaxpower.numerics.sums import weighted_sum
from jaxpower.sampling.ranks import Ranks
from jaxpower.sampling.sample import Sample

# Stretches of the ranks, as shares, that a sum of squares may fit well while it gives up on the rest.
_STRETCHES = [(0, 1), (0, 0.7), (0.3, 1), (0.2, 0.8), (0, 0.45), (0.55, 1)]
# How many of the extreme times it may leave outside the support. Each choice can have a peak of its own.
_LEFT_OUT = (1, 2, 3, 4, 6, 9)


class Distance(Objective):
    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model, sample)
        self.ranks = Ranks.of(sample)

    def weights(self) -> Array:
        """How much each row's squared gap counts, near the peak."""
        raise NotImplementedError

    def cdf(self, distribution: Distribution, offsets: Array) -> Array:
        return jnp.exp(distribution.log_cdf(Magnitude(self.sample.times.unit, offsets)))

    def variances(self, point: Vector, slopes: Vector) -> Array:
        """The estimate is linear in the u(i), which are sums of the spacings of n uniform values."""
        weights, count, n = self.weights(), self.ranks.count, self.ranks.total
        rises = tuple(newton.jacobian(lambda z: self.cdf(self.at(z), self.ranks.offsets), point)[1])
        bread = tuple(tuple((weights * a * b).sum() for b in rises) for a in rises)
        solved, _ = newton.solve(bread, slopes, (np.array(False),) * len(point))
        pulls = newton.dot([x[:, None] for x in solved], rises) * weights
        later = jax.lax.cumsum(jnp.asarray(pulls), 1, reverse=True) - pulls * (1 - 1 / jnp.maximum(count, 1)) / 2
        return ((count * later**2).sum(1) - (count * later).sum(1) ** 2 / (n + 1)) / ((n + 1) * (n + 2))


class Squares(Distance):
    """−Σ weight·(u − position)². It stays finite when a time lies outside the support, so the data set no edge."""

    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model, sample)
        edges = zip(self.coordinates, self.box.lower, strict=True)
        self.box = Box(
            tuple(constant(-self.coordinates.reach) if each.is_set_by_data else low for each, low in edges),
            self.box.upper,
        )
        self._rows = self.weights(), self.positions()

    def positions(self) -> Array:
        raise NotImplementedError

    def weights(self) -> Array:
        return self.ranks.count

    def criterion(self, distribution: Distribution, chunk: int) -> Array:
        weights, positions = self._rows
        return -weighted_sum(
            lambda row: (self.cdf(distribution, row[0]) - row[1]) ** 2, (self.ranks.offsets, positions), weights, chunk
        )

    @property
    def peaks(self) -> str:
        return "all"

    def is_by_the_data(self, point: Vector) -> Array:
        return np.array(False)

    def best_guesses(self, count: int) -> Vector:
        """One for each stretch of the ranks, from the likelihood of that stretch alone."""
        n, (start, end) = self.ranks.total, self.model.family.support
        stretches = [(n * low, n * high) for low, high in _STRETCHES]
        stretches += [(k + 0 * n, n) for k in _LEFT_OUT if start in self.model.free]
        stretches += [(0 * n, n - k) for k in _LEFT_OUT if end in self.model.free]
        return jax.lax.stop_gradient(jax.vmap(self._guess_from)(*jnp.array(stretches).T))

    def _guess_from(self, low: Array, high: Array) -> Vector:
        offsets, count, before = self.ranks
        inside = jnp.maximum(jnp.minimum(before + count, high) - jnp.maximum(before, low), 0)
        count = jnp.where((inside > 0).sum() > 1, inside, count)
        ends = jnp.where(count > 0, offsets, jnp.inf).min(), jnp.where(count > 0, offsets, -jnp.inf).max()
        part = Sample("complete", Magnitude(self.sample.times.unit, jnp.clip(offsets, *ends)), count)
        objective = Objective(self.model, part)
        triples = zip(self.coordinates, objective.coordinates, objective.best_guesses(1), strict=True)
        return self.box.clip([own.of(its.value(z[0])) if own.is_set_by_data else z[0] for own, its, z in triples])


class MinimumDistance(Maximiser):
    objective: ClassVar[type[Distance]]

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        for each in ranked_samples(self.name, model, sample):
            censored = 0 if each.censored is None else concrete(each.censored)
            is_timed = not each.facts.records and each.spans is None and each.entries is None
            if not is_timed or each.group is not None or censored is None or np.any(censored):
                raise InputError(
                    f"{self.name} needs the rank of every life, so it takes complete samples only. Use "
                    f"{'mps or mle' if is_timed else 'mle'}."
                )
        if not model.is_plain and self.bootstrap and self.bootstrap.kind == "bootstrap_t":
            raise InputError(f"For several samples {self.name} has no standard error to divide by. Use bootstrap_p.")
        if not model.is_plain and any(map(likelihood_of(model, sample).end_of_support, model.free)):
            raise InputError(
                f"{self.name} may leave lives outside the support, which a search over several samples does not. "
                "Fix the support's end (--fix), fit each group apart (--where), or use mps."
            )
        super().check(model, sample, targets)

    def variances(self, peak: Peak, slopes: Vector) -> Array:
        if not isinstance(peak.objective, Distance):
            return jnp.nan * slopes[0]
        return jnp.where(peak.status == Status.OK, peak.objective.variances(peak.point, slopes), jnp.nan)
