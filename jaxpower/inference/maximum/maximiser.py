"""The base of the estimators that maximise a criterion. A target's estimate is its value at the peak."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.bootstrap.refitting import Refittable
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.losses.base import Loss
from jaxpower.inference.maximum import confidence
from jaxpower.inference.maximum.objective import Objective
from jaxpower.inference.maximum.search import Peak, climbing_ladder, find_peak, peak_of
from jaxpower.inference.maximum.summed import summed
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.targets.base import Target
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.newton import Vector
from jaxpower.sampling.sample import Sample


class Maximiser(Refittable):
    """A subclass names the `objective` that it maximises."""

    objective: ClassVar[type[Objective]]
    peak_of = "criterion"

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        super().check(model, sample, targets)
        for target in targets:
            if isinstance(target, Prediction) and not target.is_count:
                raise InputError(
                    f"Predicting {target} needs a posterior. Give a prior, as in --prior {model.free[0]}=quasi(1)."
                )

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        return climbing_ladder(model, in_study)

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        return 16 * sample.length

    def peak(self, request: Request) -> Peak:
        objective = (self.objective if request.model.is_plain else summed(self.objective))(
            request.model.working_form(), request.sample
        )
        return peak_of(objective, request.effort, "newton", request.differentiable, request.rung.steps)

    def variances(self, peak: Peak, slopes: Vector) -> Array:
        """In large samples, of the targets that have these slopes. By default the criterion is like a likelihood."""
        return confidence.covariance_of(peak, peak.expansion().curvature, slopes, slopes)

    def estimates_at(self, peak: Peak, request: Request) -> Estimate:
        """All but a bootstrap's interval."""
        linear = confidence.Linearised.of(request.model, peak, request.targets)
        missing = jnp.full_like(linear.values, jnp.nan)
        se = jnp.sqrt(self.variances(peak, linear.value_slopes)) if self.has_interval else missing
        ends = jnp.stack([missing, missing], 1)
        if self.interval == "wald":
            ends = jnp.stack(confidence.wald(peak, peak.expansion().curvature, linear, request.level))
        elif self.interval == "plain_wald":
            ends = confidence.plain_wald(linear.values[:, None], se[:, None], request.level)
        status = jnp.maximum(peak.status, flag(jnp.isinf(linear.values), Status.UNDEFINED))
        return jax.tree.map(
            lambda x: x[:, None], Estimate(linear.values, se, ends[:, 0], ends[:, 1], status).screened()
        )

    def run(self, request: Request) -> Estimate:
        return self.estimates_at(self.peak(request), request)


def anchored(request: Request, losses: Sequence[Loss | None]) -> Request:
    """With each target's MLE, if one of the losses leans towards it."""
    if request.anchors is not None or not any(loss is not None and loss.needs_mle for loss in losses):
        return request
    effort = Effort.CAREFUL if request.effort >= Effort.PROBED else request.effort
    peak = find_peak(request.model, request.sample, effort, differentiable=request.differentiable)
    return request._replace(anchors=jax.tree.map(lambda x: x[:, 0], Maximiser().estimates_at(peak, request)))
