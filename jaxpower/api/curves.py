"""The curves that the plot of a fit shows."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.api.common import in_float64
from jaxpower.api.estimating import Estimated, efforts_for_fit
from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference import intervals
from jaxpower.inference.effort import Effort
from jaxpower.inference.estimator import Estimator, Request, stack
from jaxpower.inference.methods.mle import MLE
from jaxpower.inference.priors import Prior
from jaxpower.inference.status import Status
from jaxpower.inference.targets import Hazard, Reliability
from jaxpower.io.documents import Band, FitCurves, Marginal
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import plain
from jaxpower.runtime.compiling import hasty_jit
from jaxpower.sampling.observations import Observations

_POINTS = 120


def _time_grid(observations: Observations, model: Model) -> np.ndarray:
    times, (lower, upper) = observations.times, model.known_extent()
    top = min(1.1 * times.max(), upper * (1 - 1e-9))
    if observations.facts.descends:
        return np.geomspace(max(times.min() / 2, lower * (1 + 1e-9)), top, _POINTS)
    return np.linspace(min(lower + (top - lower) / 200, times.min()), top, _POINTS)


@hasty_jit
def _confidence_bands(estimator: MLE, model: Model, sample: Any, level: Array, grid: Array) -> Array:
    request = Request(model, sample, (), level, effort=Effort.CAREFUL)
    peak = estimator.peak(request)

    def at(t: Array) -> Array:
        found = stack(estimator.estimates_at(peak, request._replace(targets=(Reliability(t), Hazard(t)))))
        fitted = peak.chart.at(peak.point)
        return jnp.stack([jnp.stack([fitted.sf(t), fitted.hazard(t)]), found.lower[:, 0], found.upper[:, 0]], -1)

    return jnp.moveaxis(jax.lax.map(at, grid), 0, -1)


@functools.partial(hasty_jit, static=(0,))
def _credible_bands_and_densities(
    effort: Effort, estimator: Any, model: Model, sample: Any, level: Array, grid: Array
) -> Any:
    """Bands from evenly weighted points of the posterior, which is as exact as a plot can show."""
    posterior = estimator.posterior(Request(model, sample, (), level, effort=effort))
    cloud = posterior.cloud()
    probabilities = jnp.stack([0.5, *intervals.equal_tail(level)])

    def at(t: Array) -> Array:
        values = jnp.stack([cloud.sf(t), cloud.hazard(t)])
        return jnp.quantile(values, probabilities, -1, method="nearest").T

    marginals = {name: _marginal(posterior, cloud, name) for name in model.free}
    return jnp.moveaxis(jax.lax.map(at, grid), 0, -1), marginals


def _marginal(posterior: Any, cloud: Distribution, name: str) -> tuple[Array, Array]:
    low, quartile, median, upper_quartile, high = jnp.quantile(
        plain(cloud.values[name]), jnp.array([0, 0.25, 0.5, 0.75, 1])
    )
    spread, axis = upper_quartile - quartile, cloud.parameters[name].axis
    lower = jnp.maximum(jnp.maximum(low, median - 6 * spread) - spread / 2, axis.lower)
    upper = jnp.minimum(jnp.minimum(high, median + 6 * spread) + spread / 2, axis.upper)
    grid = lower + (upper - lower) * (jnp.arange(_POINTS) + 0.5) / _POINTS
    return grid, posterior.pdf(name, grid)


def _prior_density(prior: Any, model: Model, name: str, grid: np.ndarray) -> np.ndarray | None:
    if not isinstance(prior, Prior):
        return None
    density = np.asarray(hasty_jit(lambda x: prior.pdf(x, model.family.parameters[name].axis))(grid))
    return density if np.isfinite(density).all() else None


def curves_of(estimator: Estimator, request: Request, observations: Observations, found: Estimated) -> FitCurves:
    model, sample, level = request.model, request.sample, np.float64(request.level)
    grid, marginals = _time_grid(observations, model), {}
    with in_float64():
        if hasattr(estimator, "posterior"):
            effort = efforts_for_fit(estimator, request._replace(targets=()))[0]
            bands, densities = jax.device_get(
                _credible_bands_and_densities(effort, estimator, model, sample, level, grid)
            )
            for name in model.free:
                prior = _prior_density(estimator.prior[name], model, name, densities[name][0])  # type: ignore[attr-defined]
                marginals[name] = Marginal(densities[name][0], densities[name][1], prior)
        else:
            likelihood = estimator if isinstance(estimator, MLE) else MLE()
            on_edge = found.maximum is not None and found.maximum.status == Status.BOUNDARY
            kind = "profile" if on_edge or likelihood.interval == "profile" else "auto"
            bands = np.asarray(
                _confidence_bands(dataclasses.replace(likelihood, interval=kind), model, sample, level, grid)
            )
    reliability, hazard = (Band(*np.where(np.isfinite(band), band, np.nan)) for band in bands)
    seen = observations.facts.records, observations.times, observations.failures, observations.censored
    return FitCurves(*seen, grid, reliability, hazard, marginals, found.draws or {})
