"""Least squares, plain and weighted (Swain, Venkatraman and Wilson, "Least-squares estimation of distribution
functions in Johnson's translation system")."""

from typing import ClassVar

import jax.numpy as jnp
from jax.scipy.special import digamma

from jaxpower.inference.maximum.distance import Distance, MinimumDistance, Squares
from jaxpower.numerics.arrays import ZERO, Array


class _Plain(Squares):
    def positions(self) -> Array:
        return self.ranks.middle / (self.ranks.total + 1)


def _reciprocals(after: Array, count: Array) -> Array:
    """Σ 1/i over `count` ranks in a row."""
    return jnp.where(count <= 1, count / (after + 1), digamma(after + count + 1) - digamma(after + 1))


class _Weighted(Squares):
    """With p = i/(n + 1), the weight 1/(i(n − i + 1)) is a constant times 1/p + 1/(1 − p)."""

    def _sums(self) -> tuple[Array, Array]:
        (_, count, before), n = self.ranks, self.ranks.total
        return (n + 1) * _reciprocals(before, count), (n + 1) * _reciprocals(n - before - count, count)

    def weights(self) -> Array:
        return sum(self._sums(), ZERO)

    def positions(self) -> Array:
        """Among ties, the weighted mean of p."""
        return self._sums()[1] / jnp.maximum(self.weights(), 1)


class LeastSquares(MinimumDistance):
    """Least squares. It minimises Σ (u(i) − i/(n + 1))².

    Here u(i) is F at the i-th smallest of n times.
    """

    objective: ClassVar[type[Distance]] = _Plain


class WeightedLeastSquares(MinimumDistance):
    """Weighted least squares. It minimises Σ (u(i) − i/(n + 1))² / (i(n − i + 1)).

    Here u(i) is F at the i-th smallest of n times.
    """

    objective: ClassVar[type[Distance]] = _Weighted
