"""What `fit` does for a user's function."""

from __future__ import annotations

from typing import Any

import jax

from jaxpower.errors import InputError
from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.methods.function import Function
from jaxpower.language.functions import Trial, answered_by, tried
from jaxpower.runtime.ladder import Cases
from jaxpower.sampling.observations import Observations


def ready_for(estimator: Any, request: Request, observations: Observations) -> tuple[Estimator, Request, list[str]]:
    """A function is tried on the data, and its targets are those that it gives. The last are notes."""
    if not isinstance(estimator, Function):
        return estimator, request, []
    model, scheme = request.model, request.scheme
    pair = observations.one_failure_a_row().sample(None), request.stream
    trial = Trial(scheme, jax.eval_shape(lambda: pair), lambda: Cases.one(pair))
    estimator = tried(estimator, model, request.targets, request.level, [trial]).under(scheme)
    if estimator.host and estimator.host.raised:
        raise InputError(f"{estimator.name} raised {estimator.host.raised}. Mend the function.")
    targets = answered_by(estimator, model, request.targets)
    return estimator, request._replace(sample=pair[0], targets=targets), estimator.lacking(model, request.targets)
