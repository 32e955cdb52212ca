"""The one-sided limit that a test with no failure gives."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.api.common import number
from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.targets.base import Target
from jaxpower.io.documents import EstimateRow
from jaxpower.numerics.arrays import Array
from jaxpower.runtime.compiling import stored_jit
from jaxpower.sampling.sample import Sample

BOUND = "bound"
# The free parameter's coordinate is searched from −600 to 600, most finely near 0.
_GRID = np.sinh(np.linspace(-7.09, 7.09, 81))
_STEPS_INSIDE = np.array([0, 0.01, 0.1, 0.3, 1, 3, 10])


def _at(model: Model, coordinate: Array) -> Distribution:
    (name,) = model.free
    return model.at({name: model.family.parameters[name].axis.point(coordinate)})


@stored_jit
def _log_chance_of_no_failure(model: Model, sample: Sample, coordinate: Array) -> Array:
    return likelihood_of(model, sample).anywhere(_at(model, coordinate))


@stored_jit
def _targets_at(model: Model, targets: tuple[Target, ...], coordinates: Array) -> Array:
    return jax.vmap(lambda u: jnp.stack([target(_at(model, u)) for target in targets]), out_axes=1)(coordinates)


def _limit(excess: Callable[[float], float], model: Model) -> tuple[float, int]:
    """Where `excess` crosses zero, and on which side it is positive."""
    from scipy.optimize import brentq

    known = [(u, value) for u in _GRID if not math.isnan(value := excess(u))]
    crossings = [(a, b, above > 0) for (a, below), (b, above) in pairwise(known) if (below > 0) != (above > 0)]
    if len(crossings) != 1:
        raise InputError(
            f"No unit failed, and that sets no one-sided limit to {model.free[0]} at this level. "
            f"Fix {model.free[0]} (--fix) and leave another parameter free, or give a proper prior (--prior)."
        )
    start, end, rises = crossings[0]
    return brentq(excess, start, end, xtol=1e-14, maxiter=500), 1 if rises else -1


def bound_rows(request: Request) -> list[EstimateRow]:
    """For one free parameter: each target where the chance of no failure is 1 − level, if that is an extreme of it."""
    model, sample = request.model, jax.device_put(request.sample)
    for target in (each for each in request.targets if each.is_future_value):
        raise InputError(f"No unit failed, so mle cannot predict {target}. Give a proper prior (--prior).")

    def excess(coordinate: float) -> float:
        log_chance = float(_log_chance_of_no_failure(model, sample, np.float64(coordinate)))
        return float(np.maximum(log_chance - math.log1p(-request.level), -1e3))

    limit, side = _limit(excess, model)
    values = np.asarray(_targets_at(model, tuple(request.targets), limit + side * _STEPS_INSIDE))
    rows = []
    for target, (edge, *inside) in zip(request.targets, values, strict=True):
        rises, falls = bool((inside > edge).any()), bool((inside < edge).any())
        rows.append(
            EstimateRow(
                target=str(target),
                method="mle",
                loss=None,
                estimate=None,
                se=None,
                lower=number(edge) if rises and not falls else None,
                upper=number(edge) if falls and not rises else None,
                interval="one_sided",
                level=float(request.level),
                status=BOUND,
            )
        )
    return rows
