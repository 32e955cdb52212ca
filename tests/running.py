"""Running an estimator as `fit` and a study do: without the second pass that makes it differentiable."""

import functools

import jax
import jax.numpy as jnp

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.targets.base import as_target


@functools.partial(jax.jit, static_argnums=(0, 1))
def _run(effort, with_se, tolerance, estimator, *request):
    return estimator.run(Request(*request)._replace(rung=Rung(effort, tolerance=tolerance), with_se=with_se))


def run(
    estimator, model, sample, targets, level=0.95, *, stream=None, effort=Effort.CAREFUL, with_se=True, tolerance=3e-8
):
    """Every field is targets by losses."""
    request = Model.of(model), sample, tuple(map(as_target, targets)), jnp.asarray(level, sample.dtype), stream
    return _run(effort, with_se, tolerance, estimator, *request)


def single(estimator, model, sample, target, level=0.95, **options):
    return jax.tree.map(lambda x: x[0, 0], jax.device_get(run(estimator, model, sample, [target], level, **options)))
