"""What `fit` does for a user's function."""

from __future__ import annotations

import dataclasses
from typing import Any

import jax
import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.methods.function import Function
from jaxpower.language.functions import Trial, answered_by, tried
from jaxpower.runtime.ladder import Cases
from jaxpower.sampling.by_settings import SeveralObservations, cells_of
from jaxpower.sampling.observations import Observations


def _a_row_for_each_failure(observations: Observations) -> Observations:
    """Units withdrawn at tied failures go at the last of them."""
    if isinstance(observations, SeveralObservations):
        return _by_setting(observations)
    repeats = np.maximum(observations.failures, 1).astype(np.int64)
    if repeats.sum() > limits.ROWS:
        raise InputError(f"A function gets a row for each failure, and at most {limits.ROWS:,}. Use a built-in method.")
    censored = np.zeros(repeats.sum(), np.int64)
    censored[np.cumsum(repeats) - 1] = observations.censored
    rows, times, failures = (
        np.repeat(x, repeats) for x in (observations.rows, observations.times, observations.failures)
    )
    return dataclasses.replace(
        observations, rows=rows, times=times, failures=np.minimum(failures, 1), censored=censored
    )


def _by_setting(observations: SeveralObservations) -> Observations:
    """A part for each setting, as in a study. Many settings, or modes, leave one stack with a sample for each row."""
    if cells_of(observations.settings, len(observations.data.times)).max() >= limits.TESTS:
        return observations
    apart = observations.kept_apart()
    return dataclasses.replace(apart, tests=tuple((own, _a_row_for_each_failure(test)) for own, test in apart.tests))


def ready_for(estimator: Any, request: Request, observations: Observations) -> tuple[Estimator, Request, list[str]]:
    """A function is tried on the data, and its targets are those that it gives. The last are notes."""
    if not isinstance(estimator, Function):
        return estimator, request, []
    model, scheme = request.model, request.scheme
    pair = _a_row_for_each_failure(observations).sample(padded=False), request.stream
    trial = Trial(scheme, jax.eval_shape(lambda: pair), lambda: Cases.one(pair))
    estimator = tried(estimator, model, request.targets, request.level, [trial]).under(scheme)
    if estimator.host and estimator.host.raised:
        raise InputError(f"{estimator.name} raised {estimator.host.raised}. Mend the function.")
    targets = answered_by(estimator, model, request.targets)
    return estimator, request._replace(sample=pair[0], targets=targets), estimator.lacking(model, request.targets)
