"""Estimates of the targets that are counts, set among an estimator's others."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.errors import InputError
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.losses.base import Absolute, Loss, Squared
from jaxpower.inference.posteriors import intervals
from jaxpower.inference.posteriors.counting import predict_count
from jaxpower.inference.status import Estimate
from jaxpower.inference.targets.base import Target
from jaxpower.numerics.arrays import constant


def but_counts(targets: Sequence[Target]) -> tuple[Target, ...]:
    return tuple(target for target in targets if not target.is_count)


def with_counts(request: Request, others: Callable[[Request], Estimate], count: Callable[[Any], Estimate]) -> Estimate:
    """`others` takes a request for the other targets, and `count` gives one target's row."""
    is_count = np.array([target.is_count for target in request.targets])
    if not is_count.any():
        return others(request)
    rows = [] if is_count.all() else [others(request._replace(targets=but_counts(request.targets)))]
    rows += [jax.tree.map(lambda x: x[None], count(target)) for target in request.targets if target.is_count]
    places = np.argsort(np.argsort(is_count, kind="stable"))
    return jax.tree.map(lambda *parts: jnp.concatenate(parts)[places], *rows)


def check_forecast(target: Target, losses: Sequence[Loss], interval: str) -> None:
    for loss in losses:
        if type(loss) not in (Squared, Absolute):
            raise InputError(f"{target} is a count that may be 0, and takes no {loss} loss. Use squared or absolute.")
    if interval == "hpd":
        raise InputError(f"{target} is a count, and has no hpd interval. Use equal_tail.")


def forecast(request: Request, estimator: Any, target: Target) -> Estimate:
    """For each of a Bayesian estimator's losses, the predictive mean or median, with the equal-tailed interval."""
    is_mean = np.array([type(loss) is Squared for loss in estimator.losses])
    kernels = {name: each.kernel() for name, each in estimator.prior.items()}
    chances = [*intervals.equal_tail(request.level), constant(0.5)]
    mean, sd, (*ends, median), status = predict_count(request, kernels, target, chances, bool(is_mean.any()))
    if request.differentiable:
        # These two have no derivative that is computed, and one of 0 would pass for true.
        given = jax.tree.leaves((request.model, request.sample, target, kernels))
        moved = sum(jnp.sum(x - jax.lax.stop_gradient(x)) for x in given if isinstance(x, jax.Array))
        mean, sd = mean + jnp.sqrt(moved), sd + jnp.sqrt(moved)
    lower, upper = ends if estimator.has_interval else (jnp.nan * x for x in ends)
    fields = jnp.where(is_mean, mean, median), sd, lower, upper, status
    return Estimate(*jnp.broadcast_arrays(*fields)).screened()
