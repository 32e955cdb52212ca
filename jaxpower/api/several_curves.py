"""What the plots of a fit and of a comparison show of several samples."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxpower.api import bands, curves
from jaxpower.api.common import in_float64
from jaxpower.api.describing import settings_in
from jaxpower.api.estimating import Estimated, maximum_of, two_sided
from jaxpower.api.sheets import Asked, cells_in, key_of, sheet_of_residuals, sheets_of
from jaxpower.api.stresses import lives_against_stresses, residuals_of
from jaxpower.api.surface import Surface
from jaxpower.api.sweeping import forecasts_of
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.settings import Settings
from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.methods import conditional
from jaxpower.inference.methods.mle import MaximumLikelihood
from jaxpower.inference.status import Status
from jaxpower.inference.targets.base import Quantile
from jaxpower.io.documents import COMPARISON_LEVEL, Marginal, MarkedLife
from jaxpower.io.several_curves import SeveralCurves
from jaxpower.numerics.magnitude import plain
from jaxpower.sampling.observations import Observations


def curves_of_several(
    estimator: Estimator, request: Request, observations: Observations, found: Estimated
) -> SeveralCurves:
    estimator, request = two_sided(estimator, request)
    model, asked = request.model, _asked(request, found)
    with in_float64():
        surface, band, marginals = _surface(estimator, request, found)
        shown = _against_the_data(surface, observations, asked)
        stresses = lives_against_stresses(surface, observations, asked)
        forecasts = forecasts_of(estimator, request)
    line = "Posterior median" if surface.values is None else "Maximum likelihood" if estimator.is_bayesian else "Fitted"
    return dataclasses.replace(
        shown,
        stresses=stresses,
        line=line,
        band=band,
        parameters={name: surface.values[name] for name in model.free} if surface.values and line == "Fitted" else {},
        forecasts=forecasts,
        marginals=marginals,
        traces=found.draws or {},
    )


def curves_of_rivals(models: Sequence[Model], observations: Observations, places: Sequence[int]) -> dict[int, Any]:
    """Of the maximum likelihood fits of the models at these places."""
    sample, shown = observations.sample(), {}
    with in_float64():
        for place in places:
            surface = _at_maximum(models[place], maximum_of(models[place], sample), COMPARISON_LEVEL)
            shown[place] = _against_the_data(surface, observations, ())
    return shown


def _against_the_data(surface: Surface, observations: Observations, asked: Asked) -> SeveralCurves:
    cells = cells_in(observations, surface.model.layout)
    sheets = sheets_of(surface, cells, asked, observations.size)
    if cells:
        return SeveralCurves(sheets)
    residuals, scatter = residuals_of(surface, observations)
    return SeveralCurves([sheet_of_residuals(residuals), *sheets], residuals=scatter)


def _asked(request: Request, found: Estimated) -> Asked:
    """The settings in the targets that give a whole distribution, each with the B-lives there."""
    needed = set(request.model.layout.columns)
    asked: dict[object, tuple[Settings, list[MarkedLife]]] = {}
    for target in request.targets:
        inner, own = target.without_settings()
        every: list[Settings] = [own] if type(inner) is Quantile else list(settings_in(target))
        for settings in every:
            if needed <= settings.keys():
                lives = asked.setdefault(key_of(settings), (settings, []))[1]
                lives.extend(curves.life_of(target, inner, found))
    return list(asked.values())


def _at_maximum(model: Model, maximum: MaximumLikelihood, level: float) -> Surface:
    return Surface(model, level, curves.values_at(model, maximum), bands.root_of(np.asarray(maximum.covariance)))


def _surface(estimator: Any, request: Request, found: Estimated) -> tuple[Surface, str, dict[str, Marginal]]:
    """With the kind of its bands, and any posterior densities."""
    model, level = request.model, float(request.level)
    if found.draws:
        return (
            Surface(model, level, cloud={name: np.ravel(found.draws[name]) for name in model.free}),
            "equal-tailed",
            {},
        )
    if "equal_tail" in estimator.interval_kinds:
        cloud, densities = _cloud(estimator, request, model.free)
        return Surface(model, level, cloud=cloud), "equal-tailed", curves.with_priors(estimator, model, densities)
    if found.maximum is None and not estimator.is_bayesian:
        return Surface(model, level, curves.estimated_parameters(estimator, request, found)), "", {}
    maximum = found.maximum or maximum_of(model, request.sample)
    surface, kind = _at_maximum(model, maximum, level), estimator.interval_kind
    if any(row["status"] == str(Status.NOT_CONVERGED) for row in found.rows):
        # Limits that the table withholds are not drawn.
        return dataclasses.replace(surface, root=None), "", {}
    if kind == "conditional":
        return dataclasses.replace(surface, cloud=_cloud(conditional.flat_posterior(model), request, ())[0]), kind, {}
    if kind == "profile" or (kind == "auto" and found.maximum and maximum.status == Status.BOUNDARY):
        profile = dataclasses.replace(estimator, interval="profile"), request.sample
        return dataclasses.replace(surface, profile=profile), "profile", {}
    return surface, "Wald", {}


def _cloud(estimator: Any, request: Request, names: tuple[str, ...]) -> Any:
    cloud, densities = bands.cloud_and_densities(estimator, request, names)
    return {name: np.asarray(plain(values)) for name, values in cloud.items()}, densities
