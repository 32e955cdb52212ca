"""The maximum likelihood estimator."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.effort import Effort
from jaxpower.inference.estimator import Estimates, Estimator, Request
from jaxpower.inference.maximum import confidence
from jaxpower.inference.maximum.search import Peak, find_peak, has_closed_form, is_always_on_edge
from jaxpower.inference.prediction import Prediction
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.targets import ParameterTarget, Target
from jaxpower.numerics.arrays import Array
from jaxpower.runtime.compiling import hasty_jit
from jaxpower.sampling.sample import Sample


class MaximumLikelihood(NamedTuple):
    """`covariance` is the inverse observed information of the free parameters, in their order, and NaN on an edge."""

    distribution: Distribution
    log_likelihood: Array
    covariance: Array
    status: Array


def describe(model: Model, peak: Peak) -> MaximumLikelihood:
    here, free = peak.expansion(), [ParameterTarget(name) for name in model.free]
    gradients = [confidence.gradient_of(peak, target) for target in free]
    covariance = jnp.array(
        [[confidence.covariance_of(peak, here.curvature, a, b) for b in gradients] for a in gradients]
    )
    found, working = peak.status <= Status.BOUNDARY, peak.chart.at(peak.point)
    values = {target.parameter: jnp.where(found, target(working), jnp.nan) for target in free}
    return MaximumLikelihood(model.at(values), jnp.where(found, here.value, jnp.nan), covariance, peak.status)


class MLE(Estimator):
    """`optimizer` is "newton", "lbfgs" or any Optax optimiser.

    >>> from jaxpower import Power, Sample
    >>> [round(float(x), 3) for x in MLE()(Power, Sample.of([0.5, 1.0, 2.0])).estimate]
    [1.443, 2.0]
    """

    interval: str = "auto"
    optimizer: Any = dataclasses.field(default="newton", metadata={"static": True})

    name: ClassVar[str] = "mle"
    interval_kinds: ClassVar[tuple[str, ...]] = ("auto", "none", "exact", "wald", "profile")
    follows_likelihood: ClassVar[bool] = True

    def validate(self) -> None:
        super().validate()
        if not (self.optimizer in ("newton", "lbfgs") or hasattr(self.optimizer, "update")) or isinstance(
            self.optimizer, dict
        ):
            raise InputError(f"Unknown optimizer {self.optimizer!r}. Choose newton, lbfgs or an Optax optimiser.")

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        super().check(model, sample, targets)
        for target in targets:
            if isinstance(target, Prediction):
                raise InputError(
                    f"Predicting {target} needs a posterior. Give a prior, as in --prior {model.free[0]}=quasi(1)."
                )
            if self.interval == "exact" and not confidence.has_pivot(model, sample, target):
                raise InputError(
                    f"No exact interval is known for {target} with this model and scheme. Use profile or wald."
                )

    def efforts(self, model: Model, sample: Sample) -> tuple[Effort, ...]:
        if has_closed_form(model, sample) or self.optimizer != "newton":
            return (Effort.CAREFUL,)
        quick = () if model.working_form().family.peaks == "all" else (Effort.QUICK,)
        return *quick, Effort.CAREFUL, Effort.RESCUE

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> tuple[int, int]:
        return 4, 32

    def interval_for(self, model: Model, sample: Sample, target: Target) -> str:
        if self.interval != "auto":
            return self.interval
        if confidence.has_pivot(model, sample, target):
            return "exact"
        return "profile" if is_always_on_edge(model, sample) else "wald"

    def peak(self, request: Request) -> Peak:
        return find_peak(request.model, request.sample, request.effort, self.optimizer, request.differentiable)

    def maximum(self, model: Model | type[Distribution], sample: Sample) -> MaximumLikelihood:
        """The fitted distribution, the maximised log-likelihood and the covariance."""
        return _maximum(self, Model.of(model), sample)

    def run(self, request: Request) -> Estimates:
        return self.estimates_at(self.peak(request), request)

    def estimates_at(self, peak: Peak, request: Request) -> Estimates:
        model, sample, level = request.model, request.sample, request.level
        curvature, fitted = peak.expansion().curvature, peak.chart.at(peak.point)

        def estimate(target: Target) -> Estimate:
            kind, value, status = self.interval_for(model, sample, target), target(fitted), peak.status
            ends = [jnp.full_like(level, jnp.nan)] * 2
            if kind == "exact":
                ends = confidence.exact(model, sample, target, level)
            elif kind == "wald":
                ends = confidence.wald(model, peak, curvature, target, level)
            elif kind == "profile":
                ends, found = confidence.profile(model, peak, target, level)
                status = jnp.maximum(status, flag(~found, Status.NOT_CONVERGED))
            gradient = confidence.gradient_of(peak, target)
            se = jnp.sqrt(confidence.covariance_of(peak, curvature, gradient, gradient))
            status = jnp.maximum(status, flag(jnp.isinf(value), Status.UNDEFINED))
            return Estimate(value, se, ends[0], ends[1], status).screened()

        return [[estimate(target)] for target in request.targets]


@hasty_jit
def _maximum(estimator: MLE, model: Model, sample: Sample) -> MaximumLikelihood:
    return describe(model, estimator.peak(Request(model, sample, (), 0.95, differentiable=True)))
