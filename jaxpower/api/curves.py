"""The curves and points that the plots of a fit and of a comparison show."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxpower.api import bands
from jaxpower.api.common import in_float64
from jaxpower.api.estimating import Estimated, estimate, maximum_of, two_sided
from jaxpower.api.sweeping import forecasts_of, through_lives
from jaxpower.display.tables.text import counted
from jaxpower.distributions.families import FAMILIES
from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.methods import conditional
from jaxpower.inference.methods.mle import MLE, MaximumLikelihood
from jaxpower.inference.status import Status
from jaxpower.inference.targets.base import ParameterTarget, Quantile, Reliability, Target
from jaxpower.io.documents import COMPARISON_LEVEL, Band, FitCurves, Marginal, MarkedLife, PlottedPoints, RecordValues
from jaxpower.numerics.magnitude import plain
from jaxpower.sampling.nonparametric import ReliabilitySteps, estimate_steps, spread_ranks
from jaxpower.sampling.observations import Observations

# The parts of the grid have lengths set by this, whatever the data, so that one program serves.
_PART = 40
# More points than this cannot be seen, and would bloat a PDF.
_POINTS = 800


def curves_of(estimator: Estimator, request: Request, observations: Observations, found: Estimated) -> FitCurves:
    estimator, request = two_sided(estimator, request)
    model, level = request.model, np.float64(request.level)
    steps, lives = _steps(observations), [x for each in request.targets for x in life_of(each, each, found)]
    grid = _time_grid(observations, model, steps, lives)
    marginals: dict[str, Marginal] = {}
    with in_float64():
        parameters = {} if estimator.is_bayesian else estimated_parameters(estimator, request, found)
        if "equal_tail" in estimator.interval_kinds:
            line, (curves, marginals) = "Posterior median", _by_posterior(estimator, request, grid)
        elif found.maximum is not None:
            line, curves = "Fitted", _by_likelihood(estimator, request, found.maximum, grid)
        elif not estimator.is_bayesian:
            line, curves = "Fitted", _around(model, parameters, None, level, grid)
        else:
            line, curves = "Maximum likelihood", _by_likelihood(MLE(), request, None, grid)
        kinds = [row["interval"] for row in found.rows[:: len(estimator.losses)]]
        curves = np.array([through_lives(estimator, request, kinds, grid, curves[0]), curves[1]])
        forecasts = forecasts_of(estimator, request)
    shown = dataclasses.replace(_assembled(model, observations, steps, grid, curves), parameters=parameters)
    return dataclasses.replace(
        shown, line=line, lives=lives, forecasts=forecasts, marginals=marginals, traces=found.draws or {}
    )


def curves_of_candidates(
    models: Sequence[Model], observations: Observations, places: Sequence[int]
) -> dict[int, FitCurves]:
    """The maximum likelihood fits of the models at these places, with Wald's band unless they lie on an edge."""
    steps, sample, shown = _steps(observations), observations.sample(), {}
    with in_float64():
        for place in places:
            model = models[place]
            grid = _time_grid(observations, model, steps, ())
            curves = _at_maximum(model, maximum_of(model, sample), np.float64(COMPARISON_LEVEL), grid)
            shown[place] = _assembled(model, observations, steps, grid, curves)
    return shown


def _steps(observations: Observations) -> ReliabilitySteps | None:
    return None if observations.facts.records else estimate_steps(observations.lives())


def life_of(target: Target, inner: Target, found: Estimated) -> list[MarkedLife]:
    """If the target is that `inner` quantile, or sets its settings: under the first loss that gives an estimate."""
    rows = [row for row in found.rows if row["target"] == str(target)]
    if type(inner) is not Quantile or not rows:
        return []
    row = min(rows, key=lambda row: row["estimate"] is None)
    return [MarkedLife(float(inner.p), row["estimate"], row["lower"], row["upper"])]


def _time_grid(
    observations: Observations, model: Model, steps: ReliabilitySteps | None, lives: Sequence[MarkedLife]
) -> np.ndarray:
    """Evenly spaced, evenly spaced in the log, at the data's own times, and at the ends of any truncation."""
    ages, (lower, upper) = observations.ages, model.known_extent()
    marked = []
    for life in lives:
        # An interval of many decades runs off the plot, and does not flatten it.
        middle = life.estimate or life.lower or ages.max()
        marked += [np.clip(end or middle, middle / 3, middle * 3) for end in (life.lower, life.upper)]
    top = min(1.1 * max([ages.max(), *marked]), upper * (1 - 1e-9))
    first = min([observations.smallest_failure, *marked]) if observations.failure_count else ages.min() / 10
    bottom = max(min(first, ages.max()) / 1.5, lower * (1 + 1e-9))
    even = np.linspace(lower + (top - lower) / 200, top, _PART * 3 // 2)
    own = steps.upper if steps is not None and steps.upper.size else np.sort(ages)
    own = np.clip(own[np.linspace(0, len(own) - 1, _PART).round().astype(int)], bottom, top)
    watched = [end if 0 < end < np.inf else top for end in ((steps.start, steps.end) if steps else (0, 0))]
    spaced = np.geomspace(bottom, top, _PART * 3 // 2)
    return np.sort(np.r_[spaced if observations.facts.descends else even, spaced, own, watched])


def _by_posterior(estimator: Any, request: Request, grid: np.ndarray) -> tuple[np.ndarray, dict[str, Marginal]]:
    model = request.model
    cloud, densities = bands.cloud_and_densities(estimator, request, model.free)
    return bands.credible_bands(model, cloud, request.level, grid), with_priors(estimator, model, densities)


def with_priors(estimator: Any, model: Model, densities: Mapping[str, Any]) -> dict[str, Marginal]:
    priors = {name: bands.prior_density(estimator.prior[name], model, name, densities[name][0]) for name in model.free}
    return {name: Marginal(densities[name][0], densities[name][1], priors[name]) for name in model.free}


def _by_likelihood(estimator: Any, request: Request, maximum: MaximumLikelihood | None, grid: np.ndarray) -> np.ndarray:
    model, sample, level = request.model, request.sample, np.float64(request.level)
    maximum = maximum or maximum_of(model, sample)
    if estimator.interval_kind == "conditional":
        curves = _at_maximum(model, maximum, level, grid)
        cloud, _ = bands.cloud_and_densities(conditional.flat_posterior(model), request, ())
        curves[:, 1:] = bands.credible_bands(model, cloud, request.level, grid)[:, 1:]
        return curves
    kind = "profile" if maximum.status == Status.BOUNDARY or estimator.interval == "profile" else "auto"
    estimator = dataclasses.replace(estimator, interval=kind)
    if estimator.interval_for(model, sample, Reliability(grid[0])) == "wald":
        return _at_maximum(model, maximum, level, grid)
    return np.asarray(bands.confidence_bands(estimator, model, sample, level, grid))


def values_at(model: Model, maximum: MaximumLikelihood) -> dict[str, float]:
    return {name: float(plain(maximum.distribution.values[name])) for name in model.free}


def _at_maximum(model: Model, maximum: MaximumLikelihood, level: Any, grid: np.ndarray) -> np.ndarray:
    return _around(model, values_at(model, maximum), np.asarray(maximum.covariance), level, grid)


def _around(
    model: Model, values: Mapping[str, Any], covariance: np.ndarray | None, level: Any, grid: np.ndarray
) -> np.ndarray:
    """The curves at these parameters, with a band if they have a covariance."""
    root = bands.root_of(np.full((len(values),) * 2, np.nan) if covariance is None else covariance)
    point = {name: np.float64(value) for name, value in values.items()}
    curves = np.array(bands.wald_bands(model, point, dict(zip(model.free, root, strict=True)), level, grid))
    # Near a threshold, or far beyond the data, a limit turns back. No reliability does, so the band stops there.
    _, lower, upper = curves[0]
    turned = (lower < np.fmax.accumulate(lower[::-1])[::-1] - 1e-9) | (upper > np.fmin.accumulate(upper) + 1e-9)
    curves[0, 1:, turned] = np.nan
    return curves


def estimated_parameters(estimator: Estimator, request: Request, found: Estimated) -> dict[str, float]:
    """The estimates of the free parameters, whether or not they were targets."""
    free = request.model.free
    if found.maximum is not None:
        return values_at(request.model, found.maximum)
    if not set(free) <= {row["target"] for row in found.rows}:
        found = estimate(estimator, request._replace(targets=tuple(map(ParameterTarget, free))))
    estimates = {row["target"]: row["estimate"] for row in found.rows}
    return {name: np.nan if (value := estimates[name]) is None else value for name in free}


def _assembled(
    model: Model, observations: Observations, steps: ReliabilitySteps | None, grid: np.ndarray, curves: np.ndarray
) -> FitCurves:
    reliability, hazard = (Band(*np.where(np.isfinite(band), band, np.nan)) for band in curves)
    data: PlottedPoints | RecordValues
    if steps is None:
        data = RecordValues(observations.facts.records, observations.times, observations.group or 1)
    else:
        data = points_of(steps, observations, grid, reliability.value)
    name = model.family.name
    return FitCurves(name if FAMILIES.get(name) is model.family else "", data, grid, reliability, hazard)


def points_of(
    steps: ReliabilitySteps, observations: Observations, grid: np.ndarray, fitted: np.ndarray
) -> PlottedPoints:
    """The estimate for single items. The fitted reliability supplies what truncation hides."""
    group, kept = observations.group or 1, spread_ranks(len(steps.upper), _POINTS)
    at_start, at_end = np.interp([steps.start, steps.end], grid, fitted, left=1, right=0) ** group

    def failed(conditional: np.ndarray) -> np.ndarray:
        return 1 - (at_end + (at_start - at_end) * conditional) ** (1 / group)

    before, after, timed = steps.before[kept], steps.after[kept], (steps.lower == steps.upper)[kept]
    positions = failed(np.where(timed, (before + after) / 2, np.where(after > 0, after, np.nan)))
    withdrawn = observations.times[observations.censored > 0]
    withdrawn = withdrawn[(steps.start < withdrawn) & (withdrawn <= steps.end)]
    hidden = [f"before {steps.start:.4g}"] * (steps.start > 0) + [f"after {steps.end:.4g}"] * (steps.end < np.inf)
    remarks = [f"The fit gives the share that fails {' and '.join(hidden)}."] if hidden else []
    if steps.left_out:
        remarks.append(f"The points omit {counted(steps.left_out, 'unit')} watched at other ages than the rest.")
    start = steps.start, 1 - at_start ** (1 / group)
    withdrawn = withdrawn[spread_ranks(len(withdrawn), _POINTS)]
    return PlottedPoints(steps.method, steps.upper[kept], failed(after), positions, start, withdrawn, " ".join(remarks))
