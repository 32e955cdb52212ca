"""The estimator that minimises the Cramér-von Mises statistic."""

from typing import ClassVar

from jaxpower.inference.maximum.distance import Distance, MinimumDistance, Squares
from jaxpower.numerics.arrays import Array


class _Midpoints(Squares):
    def positions(self) -> Array:
        return self.ranks.midpoints


class CramerVonMises(MinimumDistance):
    """Minimises Σ (u(i) − (2i − 1)/(2n))²."""

    objective: ClassVar[type[Distance]] = _Midpoints
