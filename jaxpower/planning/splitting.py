"""Splitting units among the tests of a scheme, such as the levels of an accelerated test."""

from __future__ import annotations

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.planning.choosing import AROUND, least_whole, undetermined
from jaxpower.planning.judging import Choice, Judge, Judged
from jaxpower.planning.sharing import Best, best_sharings
from jaxpower.sampling.schemes.at import sum_of, tests_in

# To find a size takes many searches, and the criterion is convex, so each may be short.
_TRIED_FOR_A_SIZE = 20_000


class Splits:
    """Among the tests that leave out their n. Each gets at least one unit."""

    def __init__(self, judge: Judge, scheme: Any) -> None:
        self._judge, self._scheme, self._tests = judge, scheme, tests_in(scheme)
        self._open = [place for place, (test, _) in enumerate(self._tests) if test.left_out]
        if not self._open:
            raise InputError(f"Every test of {str(scheme)[:80]} has its units already. Leave out their n.")
        for test, _ in map(self._tests.__getitem__, self._open):
            if test.left_out != ("n",) or not test.watches_units_apart:
                raise InputError(
                    f"Units are split among tests such as type1(time=1000) or complete, and not {str(test)[:80]}. "
                    "Give whole schemes to rank."
                )
        self.fewest = self._whole(np.zeros(len(self._open), int)).size
        self._least = judge.information(self._whole(np.zeros(len(self._open), int))).mean(0)
        singles = [
            (dataclasses.replace(test, n=1), settings) for test, settings in map(self._tests.__getitem__, self._open)
        ]
        self._of_one = np.stack([judge.outlook(own).of(test).information.mean(0) for test, own in singles], -1)

    def _whole(self, spare: np.ndarray) -> Any:
        tests = list(self._tests)
        for place, count in zip(self._open, spare.tolist(), strict=True):
            tests[place] = dataclasses.replace(tests[place][0], n=count + 1), tests[place][1]
        return sum_of(tests)

    def _best(self, units: int, most: int = limits.PLANS) -> Best:
        def criterion(spare: np.ndarray) -> np.ndarray:
            return self._judge.criterion(self._least[..., None] + self._of_one @ spare)

        return best_sharings(units - self.fewest, len(self._open), criterion, most)

    def _first(self, units: int) -> Judged:
        scheme = self._whole(self._best(units, _TRIED_FOR_A_SIZE).sharings[:, 0])
        return self._judge.by_information(scheme, self._judge.information(scheme))

    def of(self, units: int) -> Choice:
        if units < self.fewest:
            raise InputError(f"These tests need at least {self.fewest} units between them. Give more --units.")
        best, sizes = self._best(units), np.unique(np.maximum(np.round(units * AROUND), self.fewest).astype(int))
        plans = [self._judge(self._whole(spare)) for spare in best.sharings.T]
        return Choice(plans, lambda: list(map(self._first, sizes.tolist())), best.tried, best.exhaustive)

    def least(self, share: float) -> Choice:
        """The fewest units whose best split has an SE of at most this share of the target's value."""
        excess = functools.cache(lambda units: self._first(units).se / (share * abs(self._judge.value)))
        start = self.fewest + 100
        if excess(start) == math.inf:
            raise undetermined(self._scheme)
        guess = math.ceil(start * excess(start) ** 2)
        units = least_whole(lambda units: excess(units) <= 1, guess, self.fewest, limits.UNITS)
        if units is None:
            raise InputError(f"That would need over {limits.UNITS:,} units. Test for longer, or allow a larger SE.")
        found = self.of(units)
        return found._replace(plans=[each for each in found.plans if each.se <= share * abs(self._judge.value)])
