"""Curves from a fit's own estimator, run again with one target's number changed. That needs no new program."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from jaxpower.api.estimating import estimate
from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.targets.base import Quantile, Target
from jaxpower.io.documents import Band, ForecastRow

_POINTS = 12
# A forecast rises smoothly, and each of its points costs as much as the fit did.
_FORECASTS = 6
# With these, the limits on a B-life are not those on the reliability, read the other way.
_TIED_TO_THE_TARGET = ("wald", "plain_wald", "hpd", "bootstrap")


def _swept(estimator: Estimator, request: Request, place: int, targets: Iterable[Target]) -> np.ndarray:
    """Rows of the estimate, the lower end and the upper end, with each target in that place."""
    found = []
    for target in targets:
        asked = request._replace(targets=(*request.targets[:place], target, *request.targets[place + 1 :]))
        row = estimate(estimator, asked).rows[place * len(estimator.losses)]
        found.append([row["estimate"], row["lower"], row["upper"]])
    return np.array(found, float).T


def forecasts_of(estimator: Estimator, request: Request) -> list[ForecastRow]:
    """The failures to come against time, for each count among the targets."""
    found = []
    for place, target in enumerate(request.targets):
        if target.is_count:
            counted: Any = target
            times = float(counted.t) * np.arange(1, _FORECASTS + 1) / _FORECASTS
            curves = _swept(estimator, request, place, (counted.over(float(t)) for t in times))
            found.append(ForecastRow(str(target), np.r_[0, times], Band(*np.pad(curves, ((0, 0), (1, 0))))))
    return found


def through_lives(
    estimator: Estimator, request: Request, kinds: Sequence[str], grid: np.ndarray, reliability: np.ndarray
) -> np.ndarray:
    """The reliability and its band, which is made of the intervals of B-lives if some are marked on it."""
    marked = {place: target for place, target in enumerate(request.targets) if type(target) is Quantile}
    levels = -np.log(reliability[0][(reliability[0] > 0) & (reliability[0] < 1)])
    if not (marked and levels.size and kinds[min(marked)].startswith(_TIED_TO_THE_TARGET)):
        return reliability
    own = np.log([-np.log1p(-float(target.p)) for target in marked.values()])
    low, high = max(np.log(levels.min()), own.min() - 12) - 4, min(np.log(levels.max()) + 2.5, 2.6)
    spread = np.linspace(low, high, _POINTS)
    heights = np.unique(np.r_[own, spread[np.abs(spread - own[:, None]).min(0) > 0.1]])
    place = min(marked)
    if any(target.is_count for target in request.targets):
        # A new program costs less than that forecast would, at every point.
        request, place = request._replace(targets=(marked[place],)), 0
    _, *ends = _swept(estimator, request, place, map(Quantile, -np.expm1(-np.exp(heights))))
    start = int(np.searchsorted(heights, own[0]))
    return np.array([reliability[0], *(_reliability_along(heights, times, start, grid) for times in ends)])


def _reliability_along(heights: np.ndarray, times: np.ndarray, start: int, grid: np.ndarray) -> np.ndarray:
    """Of one limit, whose heights are log(−log R). Where it turns back, the band reaches to 0 or 1."""
    from scipy.interpolate import CubicSpline

    is_known = times > 0
    if not is_known[start] or is_known.sum() < 2:
        return np.full(len(grid), np.nan)
    fine = np.union1d(heights[is_known], np.linspace(heights[is_known][0], heights[is_known][-1], 400))
    logs = CubicSpline(heights[is_known], np.log(times[is_known]))(fine)
    runs = np.r_[0, np.cumsum(np.diff(logs) <= 0)]
    rising = runs == runs[np.searchsorted(fine, heights[start])]
    return np.exp(-np.exp(np.interp(np.log(grid), logs[rising], fine[rising], left=-np.inf, right=np.inf)))
