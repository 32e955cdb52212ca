"""Whether lives differ between the levels of a column, by their ranks alone."""

import numpy as np

from jaxpower.numerics.chi_square import chi_square_tail
from jaxpower.sampling.rows import LifeData

_STEPS = 40


class RankTest:
    """The likelihood-ratio form of the log-rank test: Cox's partial likelihood with a hazard ratio for each level.

    Unlike the score form, it is not set off by one early failure in a small level. An interval stands at its middle.
    """

    def __init__(self, data: LifeData) -> None:
        counts = np.ones(len(data.times)) if data.counts is None else data.counts.astype(float)
        times = data.times if data.lower is None else data.lower / 2 + data.times / 2
        self._failed = counts if data.censored is None else counts * ~data.censored
        self._units = counts if data.removed is None else counts + data.removed
        ages = np.unique(times[self._failed > 0])
        # A row is at risk at the ages from `_first` up to, but not with, `_last`.
        self._last = np.searchsorted(ages, times, "right")
        self._first = np.zeros_like(self._last) if data.entry is None else np.searchsorted(ages, data.entry, "right")
        self._deaths = np.bincount(self._last, self._failed, len(ages) + 1)[1:]

    def p_value(self, levels: np.ndarray, enough: float = 0) -> float:
        """`levels` count from 0. The search for the hazard ratios stops once p is below `enough`."""
        observed = np.bincount(levels, self._failed)
        ratios, seen = np.ones(len(observed)), observed > 0
        null, expected = self._partial_likelihood(ratios[levels], levels)
        freedom, p, best = int(np.count_nonzero(expected)) - 1, 1.0, null
        for _ in range(_STEPS if freedom > 0 else 0):
            # Hunter's minorisation: each step raises the likelihood.
            ratios = np.divide(observed, expected, out=np.zeros(len(observed)), where=seen)
            risk, expected = self._partial_likelihood(ratios[levels], levels)
            before, best = best, risk + observed[seen] @ np.log(ratios[seen])
            p = chi_square_tail(2 * (best - null), freedom)
            if p < enough or best - before < 1e-3:
                break
        return p

    def _partial_likelihood(self, ratios: np.ndarray, levels: np.ndarray) -> tuple[float, np.ndarray]:
        """The risk sets' share of its logarithm, and each level's expected failures at a ratio of 1."""
        weights, size = self._units * ratios, len(self._deaths) + 1
        leaving = np.bincount(self._last, weights, size) - np.bincount(self._first, weights, size)
        at_risk = np.maximum(np.cumsum(leaving[::-1])[::-1][1:], 1e-100)
        hazard = np.append(0, np.cumsum(self._deaths / at_risk))
        exposure = self._units * (hazard[self._last] - hazard[self._first])
        return -float(self._deaths @ np.log(at_risk)), np.bincount(levels, exposure)
