"""Bayes estimates from a posterior, under any losses."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference import intervals
from jaxpower.inference.effort import Effort, rules_for
from jaxpower.inference.estimator import Estimates, Estimator, Request
from jaxpower.inference.losses import Loss, Squared
from jaxpower.inference.posteriors.base import Posterior
from jaxpower.inference.posteriors.build import build_posterior, check_dimension
from jaxpower.inference.posteriors.scale_family import has_scale_conjugacy
from jaxpower.inference.priors import check_priors
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.summaries import Percentile, StandardDeviation, Summary, Value
from jaxpower.inference.targets import ParameterTarget, Target
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature import Logged
from jaxpower.sampling.sample import Sample

Key = tuple[Any, ...]
SPREAD = StandardDeviation()


class Needs:
    """The distinct summaries that some losses need of a target, and how to put their rules together."""

    def __init__(self, losses: Sequence[Loss], with_se: bool) -> None:
        self.rules = [(loss, loss.needs()) for loss in losses]
        wanted = [summary for _, summaries in self.rules for summary in summaries] + [SPREAD] * with_se
        self.summaries = {summary.identity(): summary for summary in wanted}

    def estimates(
        self, values: Mapping[Key, Value], ends: Sequence[Array], status: Array, accepts: Callable[[Array], Array]
    ) -> list[Estimate]:
        spread = values.get(SPREAD.identity(), Value(jnp.nan))
        exact = jnp.zeros_like(ends[0])
        se = jnp.where(spread.infinite | ~accepts(exact + spread.error), jnp.nan, spread.value)
        found = []
        for loss, summaries in self.rules:
            parts = [values[summary.identity()] for summary in summaries]
            infinite = functools.reduce(jnp.logical_or, [part.infinite for part in parts])
            error = functools.reduce(jnp.maximum, [part.error for part in parts], exact)
            own = jnp.where(infinite, jnp.int32(Status.UNDEFINED), flag(~accepts(error), Status.NOT_CONVERGED))
            estimate = loss.rule(*(part.value for part in parts))
            found.append(Estimate(estimate, se, ends[0], ends[1], jnp.maximum(status, own)).screened())
        return found


def all_terms(summaries: Sequence[Summary], centre: Real, target: Real) -> list[Real]:
    return [term for summary in summaries for term in summary.terms(target, centre)]


def finish_all(summaries: Sequence[Summary], means: Iterator[Logged]) -> dict[Key, Value]:
    """Each summary takes as many means as it has terms."""
    return {summary.identity(): summary.finish([next(means) for _ in range(summary.size)]) for summary in summaries}


def summary_values(posterior: Posterior, targets: Sequence[Target], needs: Needs) -> list[dict[Key, Value]]:
    """Every summary of every target, with one pass of quadrature for all that have no closed form."""
    values: list[dict[Key, Value]] = [{} for _ in targets]
    pending: list[list[Summary]] = [[] for _ in targets]
    for target, known, left in zip(targets, values, pending, strict=True):
        for key, summary in needs.summaries.items():
            if isinstance(summary, Percentile):
                (value,), error = posterior.answer(target, lambda _, p=summary.p: [p], 1)  # type: ignore[misc]
                known[key] = Value(value, error=error)
            elif (closed := posterior.closed_form(target, summary)) is not None:
                known[key] = closed
            else:
                left.append(summary)
    parts = []
    for target, left in zip(targets, pending, strict=True):
        if left:
            centre = posterior.typical(target) if any(summary.needs_centre for summary in left) else Real(1.0, 0.0)
            parts.append(posterior.terms_of(target, functools.partial(all_terms, left, centre)))
    if parts:
        means = posterior.integrate(lambda distribution: sum((part(distribution) for part in parts), ())).means
        one_by_one = (jax.tree.map(lambda x, index=index: x[index], means) for index in range(len(means.log)))
        for known, left in zip(values, pending, strict=True):
            known |= finish_all(left, one_by_one)
    return values


def credible_interval(posterior: Posterior, target: Target, kind: str, level: Array) -> tuple[Sequence[Array], Array]:
    """The ends, and a status."""
    if kind == "none":
        return [jnp.full_like(level, jnp.nan)] * 2, jnp.int32(Status.OK)
    if kind == "hpd":
        ends, error = posterior.answer(target, lambda quantile: intervals.shortest(quantile, level), 2)
    else:
        ends, error = posterior.equal_tail(target, level)
    return ends, flag(~(posterior.rule.accepts(error) & (ends[0] <= ends[1])), Status.NOT_CONVERGED)


def by_posterior(posterior: Posterior, targets: Sequence[Target]) -> Iterator[tuple[Posterior, list[int]]]:
    """The targets' places, grouped by the simplest posterior that serves them."""
    chosen = [posterior.about(target) for target in targets]
    for each in dict.fromkeys(chosen):
        yield each, [index for index, own in enumerate(chosen) if own is each]


def summarise(whole: Posterior, request: Request, losses: Sequence[Loss], interval: str) -> Estimates:
    needs, found = Needs(losses, request.with_se), {}
    for posterior, places in by_posterior(whole, request.targets):
        status = jnp.maximum(whole.status, posterior.status)
        targets = [request.targets[place] for place in places]
        for place, target, values in zip(places, targets, summary_values(posterior, targets, needs), strict=True):
            ends, interval_status = credible_interval(posterior, target, interval, request.level)
            found[place] = needs.estimates(values, ends, jnp.maximum(status, interval_status), posterior.rule.accepts)
    return [found[place] for place in range(len(request.targets))]


class BayesianEstimator(Estimator):
    prior: Mapping[str, Any]
    loss: Loss | Sequence[Loss] = Squared()
    interval: str = "auto"

    interval_kinds: ClassVar[tuple[str, ...]] = ("auto", "none", "equal_tail", "hpd")

    def validate(self) -> None:
        super().validate()
        if isinstance(self.loss, list):
            vars(self)["loss"] = tuple(self.loss)
        if not self.losses or not all(isinstance(loss, Loss) for loss in self.losses):
            raise InputError(f"{self.loss} is not a loss. Give one such as Squared() or Linex(1), or a list of them.")

    @property
    def losses(self) -> Sequence[Loss]:
        return self.loss if isinstance(self.loss, tuple) else (self.loss,)

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        super().check(model, sample, targets)
        for target in targets:
            for loss in self.losses:
                if loss.needs_positive_target and not target.axis(model).is_positive:
                    raise InputError(f"{loss} needs a positive target, and {target} may be negative. Use another loss.")


class Bayes(BayesianEstimator):
    """Bayes estimates in closed form or by quadrature.

    >>> from jaxpower import Gamma, Model, Power, Sample
    >>> found = Bayes({"shape": Gamma(2, 1)})(Model(Power, scale=1), Sample.of([0.5, 0.8]), "shape")
    >>> round(float(found.estimate), 3)
    2.087
    """

    follows_likelihood: ClassVar[bool] = True

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        check_dimension(model)
        check_priors(model, self.prior)
        super().check(model, sample, targets)

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> tuple[int, int]:
        kernels = {name: prior.kernel() for name, prior in self.prior.items()}
        has_marginals = has_scale_conjugacy(model, sample, kernels)
        if has_marginals and all(isinstance(target, ParameterTarget) for target in targets):
            return 4, 4 * (128, 192, 1600, 1600)[effort]
        line, slices = (64, 128, 1600, 1600)[effort], 1 if len(model.free) == 1 else (48, 80, 40, 40)[effort]
        # An exponent reads the observations once in each slice, and any other parameter at every node.
        return (4 * slices if model.free_exponent else line * slices), 4 * line * slices

    def posterior(self, request: Request) -> Posterior:
        return build_posterior(
            request.model, request.sample, self.prior, rules_for(request.effort, request.differentiable)
        )

    def run(self, request: Request) -> Estimates:
        return summarise(self.posterior(request), request, self.losses, self.interval)
