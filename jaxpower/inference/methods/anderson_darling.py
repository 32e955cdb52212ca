"""The estimator that minimises the Anderson-Darling statistic."""

from typing import ClassVar

from jaxpower.distributions.base import Distribution
from jaxpower.inference.maximum.distance import Distance, MinimumDistance
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.sums import weighted_sum


class _Tails(Distance):
    def weights(self) -> Array:
        p = self.ranks.midpoints
        return self.ranks.count / (p * (1 - p) + (self.ranks.count == 0))

    def criterion(self, distribution: Distribution, chunk: int) -> Array:
        def term(row: tuple[Array, Array]) -> Array:
            time, p = Magnitude(self.sample.times.unit, row[0]), row[1]
            return p * distribution.log_cdf_at(time) + (1 - p) * distribution.log_sf_at(time)

        return weighted_sum(term, (self.ranks.offsets, self.ranks.midpoints), self.ranks.count, chunk)


class AndersonDarling(MinimumDistance):
    """The Anderson–Darling estimator. It maximises Σ (2i − 1)(log u(i) + log(1 − u(n + 1 − i))).

    Here u(i) is F at the i-th smallest of n times.
    """

    objective: ClassVar[type[Distance]] = _Tails
