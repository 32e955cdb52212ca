"""The compiled programs behind plots. Bands are arrays of (reliability, hazard) by (value, lower, upper) by times."""

from __future__ import annotations

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.draws import weighted
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.methods.bayes import Bayes
from jaxpower.inference.methods.mle import MLE
from jaxpower.inference.posteriors import intervals
from jaxpower.inference.priors import Prior
from jaxpower.inference.targets.base import Hazard, Reliability
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Quantity, plain
from jaxpower.runtime.compiling import stored_jit

_POINTS = 120
_LONG_SAMPLE = 256


def root_of(covariance: np.ndarray) -> np.ndarray:
    """Times its transpose, it gives the covariance. It is NaN if that is not sound."""
    if not (np.isfinite(covariance).all() and (np.diag(covariance) > 0).all()):
        return np.full_like(covariance, np.nan)
    # By way of the correlations, since the parameters' units may be far apart.
    sd = np.sqrt(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance / sd / sd[:, None])
    return sd[:, None] * axes * np.sqrt(np.maximum(variances, 0))


@stored_jit
def wald_bands(model: Model, values: dict[str, Array], spreads: dict[str, Array], level: Array, grid: Array) -> Array:
    """Wald's intervals in log(−log R) and log h, with no new search. `spreads` are the rows of a covariance's root."""

    def coordinates(values: dict[str, Array]) -> Array:
        fitted = model.at(values)
        return jnp.stack([jnp.log(-fitted.log_sf(grid)), fitted.log_hazard(grid)])

    centre, slopes = jax.vmap(lambda spread: jax.jvp(coordinates, (values,), (spread,)), out_axes=(None, 0))(spreads)
    reach = special.ndtri((1 + level) / 2) * jnp.sqrt((slopes**2).sum(0))
    cumulative, hazard = jnp.exp(jnp.stack([centre, centre - reach, centre + reach], 1))
    return jnp.stack([jnp.exp(-jnp.stack([cumulative[0], cumulative[2], cumulative[1]])), hazard])


@stored_jit
def confidence_bands(estimator: MLE, model: Model, sample: Any, level: Array, grid: Array) -> Array:
    request = Request(model, sample, (), level, rung=Rung(Effort.CAREFUL))
    peak = estimator.peak(request)

    def at(t: Array) -> Array:
        found = estimator.estimates_at(peak, request._replace(targets=(Reliability(t), Hazard(t))))
        fitted = peak.objective.at(peak.point)
        return jnp.stack([jnp.stack([fitted.sf(t), fitted.hazard(t)]), found.lower[:, 0], found.upper[:, 0]], -1)

    return jnp.moveaxis(jax.lax.map(at, grid), 0, -1)


def _with_cloud(estimator: Any, request: Request) -> Any:
    """A lattice over three parameters has no points to give, so they are drawn as for more."""
    if len(request.model.free) == 3 and isinstance(estimator, Bayes):
        return weighted.drawn_posterior(request, estimator.prior)
    return estimator.posterior(request)


@functools.partial(stored_jit, static=(0, 1))
def _cloud_and_densities(effort: Effort, names: tuple[str, ...], estimator: Any, model: Model, sample: Any) -> Any:
    posterior = _with_cloud(estimator, Request(model, sample, (), 0.95, rung=Rung(effort, tolerance=1e-4)))
    cloud = posterior.cloud()
    return {name: cloud.values[name] for name in model.free}, {
        name: _marginal(posterior, cloud, name) for name in names
    }


def cloud_and_densities(estimator: Any, request: Request, names: tuple[str, ...]) -> Any:
    """Each parameter at evenly weighted points of the posterior, and the densities of those that are named."""
    model, sample = request.model, request.sample
    # The panels take several times as long as the grid, and far longer on a long sample.
    efforts = [Effort.FINE_GRID] * (len(model.free) > 1)
    efforts += [Effort.CAREFUL] * (len(model.free) == 1 or (len(model.free) == 2 and sample.length <= _LONG_SAMPLE))
    for effort in efforts:
        cloud, densities = jax.device_get(_cloud_and_densities(effort, names, estimator, model, sample))
        if all(np.isfinite(density).all() for _, density in densities.values()):
            break
    return cloud, densities


@stored_jit
def _curves(model: Model, cloud: dict[str, Quantity], grid: Array) -> Array:
    laws = model.at(cloud)
    return jax.lax.map(lambda t: jnp.stack([laws.sf(t), laws.hazard(t)]), grid)


def credible_bands(model: Model, cloud: dict[str, Quantity], level: Array, grid: Array) -> np.ndarray:
    """From evenly weighted points, which is as exact as a plot can show. NumPy sorts them far sooner than XLA."""
    chances = np.array([0.5, *intervals.equal_tail(level)])
    return np.quantile(np.asarray(_curves(model, cloud, grid)), chances, -1, method="nearest").transpose(2, 0, 1)


def _marginal(posterior: Any, cloud: Distribution, name: str) -> tuple[Array, Array]:
    low, quartile, median, upper_quartile, high = jnp.quantile(
        plain(cloud.values[name]), jnp.array([0, 0.25, 0.5, 0.75, 1])
    )
    spread, axis = upper_quartile - quartile, cloud.parameters[name].axis
    lower = jnp.maximum(jnp.maximum(low, median - 6 * spread) - spread / 2, axis.lower)
    upper = jnp.minimum(jnp.minimum(high, median + 6 * spread) + spread / 2, axis.upper)
    grid = lower + (upper - lower) * (jnp.arange(_POINTS) + 0.5) / _POINTS
    return grid, posterior.pdf(name, grid)


def prior_density(prior: Any, model: Model, name: str, grid: np.ndarray) -> np.ndarray | None:
    if not isinstance(prior, Prior):
        return None
    density = np.asarray(stored_jit(lambda x: prior.pdf(x, model.family.parameters[name].axis))(grid))
    return density if np.isfinite(density).all() else None
