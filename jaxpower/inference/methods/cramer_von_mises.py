"""The estimator that minimises the Cramér-von Mises statistic."""

from typing import ClassVar

from jaxpower.inference.maximum.distance import Distance, MinimumDistance, Squares
from jaxpower.numerics.arrays import Array


class _Midpoints(Squares):
    def positions(self) -> Array:
        return self.ranks.midpoints


class CramerVonMises(MinimumDistance):
    """The Cramér–von Mises estimator. It minimises Σ (u(i) − (2i − 1)/(2n))².

    Here u(i) is F at the i-th smallest of n times.
    """

    objective: ClassVar[type[Distance]] = _Midpoints
