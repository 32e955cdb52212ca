"""The maximum likelihood estimator."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.bootstrap.intervals import KINDS
from jaxpower.inference.estimators.base import Report, Request, Solve
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.maximum import confidence, pivots
from jaxpower.inference.maximum.maximiser import Maximiser
from jaxpower.inference.maximum.search import Peak, find_peak, is_always_on_edge, search_ladder
from jaxpower.inference.methods import conditional
from jaxpower.inference.methods.forecasting import but_counts, forecast, with_counts
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.numerics.arrays import Array
from jaxpower.runtime.compiling import stored_jit
from jaxpower.sampling.checking import check_one_sample
from jaxpower.sampling.sample import Sample

# How many times farther than estimate ± z·SE an interval may reach without a note.
_STRETCHED = 3


class MaximumLikelihood(NamedTuple):
    """`covariance` is the inverse observed information of the free parameters, in their order, and NaN on an edge.

    Where there is no maximum, `escape` is −1 or 1 for each free parameter that runs to its lower or upper limit.
    """

    distribution: Distribution
    log_likelihood: Array
    covariance: Array
    status: Array
    escape: Array | None = None


def describe(model: Model, peak: Peak) -> MaximumLikelihood:
    here, linear = peak.expansion(), confidence.Linearised.of(model, peak, list(map(ParameterTarget, model.free)))
    slopes, found = linear.value_slopes, peak.status <= Status.BOUNDARY
    covariance = confidence.covariance_of(peak, here.curvature, tuple(x[:, None] for x in slopes), slopes)
    values = dict(zip(model.free, jnp.where(found, linear.values, jnp.nan), strict=True))
    height = jnp.where(found, here.value, jnp.nan)
    return MaximumLikelihood(model.at(values), height, covariance, peak.status, peak.escape)


class MLE(Maximiser):
    """Maximum likelihood, with standard errors from the observed information.

    `optimizer` is "newton", "lbfgs" or any Optax optimiser.

    >>> from jaxpower import Power, Sample
    >>> [round(float(x), 3) for x in MLE()(Power, Sample.of([0.5, 1.0, 2.0])).estimate]
    [1.443, 2.0]
    """

    optimizer: Any = dataclasses.field(default="newton", metadata={"static": True})

    name: ClassVar[str] = "mle"
    interval_kinds: ClassVar[tuple[str, ...]] = (
        "auto",
        "none",
        "exact",
        "wald",
        "plain_wald",
        "profile",
        "conditional",
        *KINDS,
    )
    follows_likelihood: ClassVar[bool] = True
    forecasts_counts: ClassVar[bool] = True
    usual_interval: ClassVar[str] = "wald"  # unless `interval_for` knows better
    peak_of = "likelihood"

    def validate(self) -> None:
        super().validate()
        if not (self.optimizer in ("newton", "lbfgs") or hasattr(self.optimizer, "update")) or isinstance(
            self.optimizer, dict
        ):
            raise InputError(f"Unknown optimizer {self.optimizer!r}. Choose newton, lbfgs or an Optax optimiser.")

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        super().check(model, sample, targets)
        for target in targets:
            kind = self.interval_for(model, sample, target)
            if kind == "conditional":
                conditional.check(model, target)
            if kind == "exact" and not pivots.has_pivot(model, sample, target):
                raise InputError(
                    f"No exact interval is known for {target} with this model and scheme. Use profile or wald."
                )

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        if self.interval == "conditional" and but_counts(targets):
            return conditional.ladder(model, sample, targets, in_study)
        rungs = search_ladder(model, sample, in_study) if self.optimizer == "newton" else (Rung(Effort.CAREFUL),)
        # A closed form needs no quick rung, but a forecast does.
        lacks_one = in_study and rungs[0].effort > Effort.QUICK and any(target.is_count for target in targets)
        return *[Rung(Effort.QUICK)] * lacks_one, *rungs

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        if self.interval == "conditional" or any(target.is_count for target in targets):
            return conditional.flat_posterior(model).footprint(model, sample, targets, effort)
        return (4 if effort == Effort.TUNED else 16) * sample.length

    def interval_for(self, model: Model, sample: Sample, target: Target) -> str:
        if target.is_count and self.has_interval:
            return "conditional"
        if self.interval != "auto":
            return self.interval
        if pivots.has_pivot(model, sample, target):
            return "exact"
        return "profile" if is_always_on_edge(model, sample) else "wald"

    def peak(self, request: Request) -> Peak:
        return find_peak(
            request.model, request.sample, request.effort, self.optimizer, request.differentiable, request.rung.steps
        )

    def maximum(self, model: Model | type[Distribution], sample: Sample) -> MaximumLikelihood:
        """The fitted distribution, the maximised log-likelihood and the covariance."""
        check_one_sample(sample)
        return _maximum(self, Model.of(model), sample)

    def estimates_at(self, peak: Peak, request: Request) -> Estimate:
        return with_counts(request, functools.partial(self._about, peak), functools.partial(self._count, peak, request))

    def _count(self, peak: Peak, request: Request, target: Any) -> Estimate:
        expected = target.expected(peak.objective.at(peak.point), request.sample)[None]
        missing = jnp.full_like(expected, jnp.nan)
        found = Estimate(expected, missing, missing, missing, peak.status[None]).screened()
        if not self.has_interval:
            return found
        limits = forecast(request, conditional.flat_posterior(request.model), target)
        return conditional.with_limits(found, limits, request)

    def _about(self, peak: Peak, request: Request) -> Estimate:
        model, sample, targets, level = request.model, request.sample, request.targets, request.level
        curvature, linear = peak.expansion().curvature, confidence.Linearised.of(model, peak, targets)
        kinds = [self.interval_for(model, sample, target) for target in targets]
        walds = confidence.wald(peak, curvature, linear, level) if "wald" in kinds else []
        se = jnp.sqrt(confidence.covariance_of(peak, curvature, linear.value_slopes, linear.value_slopes))

        def interval(place: int) -> Any:
            if kinds[place] == "profile":
                return confidence.profile(model, peak, targets[place], level, linear.values[place], se[place])
            if kinds[place] == "exact":
                return pivots.exact(model, sample, targets[place], level)
            if kinds[place] == "plain_wald":
                return confidence.plain_wald(linear.values[place], se[place], level)
            return walds[place] if kinds[place] == "wald" else [jnp.nan] * 2

        ends = jnp.stack([jnp.asarray(interval(place), level.dtype) for place in range(len(targets))])
        status = flag(jnp.isinf(linear.values), Status.UNDEFINED)
        estimates = Estimate(linear.values, se, ends[:, 0], ends[:, 1], jnp.maximum(peak.status, status)).screened()
        estimates = jax.tree.map(lambda x: x[:, None], estimates)
        if self.interval != "conditional":
            return estimates
        limits = conditional.limits_of(request, peak.objective.at(peak.point))
        return conditional.with_limits(estimates, limits, request)

    def report(self, request: Request, solve: Solve) -> Report:
        found, maximum = solve(self, request, with_maximum)
        kinds = [self.interval_for(request.model, request.sample, target) for target in request.targets]
        if self.interval == "auto" and maximum.status == Status.BOUNDARY and "wald" in kinds:
            return dataclasses.replace(self, interval="profile").report(request, solve)
        notes = conditional.cautions(request, found, kinds) + _doubts(request, found, kinds)
        return Report(found, kinds, maximum=maximum, notes=notes)


def _doubts(request: Request, found: Estimate, kinds: Sequence[str]) -> tuple[str, ...]:
    """Notes on the intervals that are missing, or that their transformation has stretched."""
    reach, notes = NormalDist().inv_cdf((1 + float(request.level)) / 2), []
    for target, kind, *numbers in zip(request.targets, kinds, *(x[:, 0].tolist() for x in found[:4]), strict=True):
        estimate, se, lower, upper = numbers
        farthest = max(estimate - lower, upper - estimate)
        if kind == "profile" and math.isfinite(estimate) and math.isnan(lower):
            notes.append(f"The profile interval of {target} could not be found. The estimate stands.")
        elif kind == "wald" and farthest > _STRETCHED * reach * se > 0:
            distance = f"{farthest / se:,.0f}" if farthest < 1e4 * se else "over 10,000"
            notes.append(
                f"Wald's interval for {target} ends {distance} standard errors from the estimate, stretched by the "
                f"scale on which it is symmetric. Use --interval {conditional.best_kind(request.model)}."
            )
    return tuple(notes)


def with_maximum(estimator: MLE, request: Request, _: Any) -> tuple[tuple[Any, MaximumLikelihood], Array]:
    """A job: the estimates of any targets, and the maximum that they come from."""
    peak = estimator.peak(request)
    found = estimator.estimates_at(peak, request) if request.targets else None
    # More effort in the search would not mend any other kind of interval.
    status = found.status if found and estimator.interval == "conditional" else peak.status
    return (found, describe(request.model, peak)), status


@stored_jit
def _maximum(estimator: MLE, model: Model, sample: Sample) -> MaximumLikelihood:
    return describe(
        model, estimator.peak(Request(model, sample, (), 0.95, rung=Rung(Effort.RESCUE, differentiable=True)))
    )
