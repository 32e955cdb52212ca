"""What a study keeps of each estimator: which targets, which series, and against which baseline."""

from __future__ import annotations

import dataclasses
from typing import Any

import jax
import numpy as np

from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.status import Estimate
from jaxpower.numerics.arrays import Array
from jaxpower.study.series import Outcome, SeriesKind, judged


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Scoring:
    kinds: tuple[SeriesKind, ...]
    places: tuple[int, ...]  # of its targets among the study's
    has_all: bool
    baseline: int | None = None  # the place of the estimator that it is set against
    rivals: tuple[int, ...] = ()  # for each of its targets, the baseline's row

    @property
    def size(self) -> int:
        return len(self.kinds) * len(self.places)

    def own(self, truth: Any) -> Any:
        """Of the true values, which have the study's targets first."""
        return truth if self.has_all else truth[np.array(self.places)]

    def against(self, outcome: Outcome, baseline: Estimate) -> Outcome:
        rows = np.array(self.rivals)
        return outcome._replace(rival=Estimate(*(x[rows] for x in baseline)))


@dataclasses.dataclass(frozen=True)
class JudgedOn:
    """A `Solver`'s job for an estimator that has only some of the targets."""

    places: tuple[int, ...]

    def __call__(self, estimator: Estimator, request: Request, truth: Array) -> tuple[Outcome, Array]:
        return judged(estimator, request, truth[np.array(self.places)])
