"""Bayes estimates from a posterior, under any losses."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.draws import weighted
from jaxpower.inference.draws.cloud import DrawnPosterior
from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.estimators.effort import SHORT_RULES, Effort, Rules, Rung
from jaxpower.inference.losses.base import Loss, Squared
from jaxpower.inference.losses.summaries import ExponentialMean, Percentile, PowerMean, Summary
from jaxpower.inference.maximum.maximiser import anchored
from jaxpower.inference.methods.forecasting import but_counts, check_forecast, forecast, with_counts
from jaxpower.inference.posteriors import counting, ladder
from jaxpower.inference.posteriors.base import Posterior
from jaxpower.inference.posteriors.build import build_posterior, check_dimension, has_gamma_likelihood
from jaxpower.inference.posteriors.scale_family import has_scale_conjugacy
from jaxpower.inference.posteriors.summarise import summarise
from jaxpower.inference.priors import Gamma, check_priors
from jaxpower.inference.priors.checks import check_hyperpriors
from jaxpower.inference.status import Estimate
from jaxpower.inference.targets.base import ParameterTarget, Target, any_prediction, is_parameter
from jaxpower.numerics.lattice.nodes import tile_nodes
from jaxpower.runtime.user_code import has_user_code
from jaxpower.sampling.sample import Sample


class BayesianEstimator(Estimator):
    prior: Mapping[str, Any]
    loss: Loss | Sequence[Loss] = Squared()
    interval: str = "auto"

    interval_kinds: ClassVar[tuple[str, ...]] = ("auto", "none", "equal_tail", "hpd")
    usual_interval: ClassVar[str] = "equal_tail"
    takes_hyperprior: ClassVar[bool] = False

    def validate(self) -> None:
        super().validate()
        if isinstance(self.loss, list):
            vars(self)["loss"] = tuple(self.loss)
        if not self.losses or not all(isinstance(loss, Loss) for loss in self.losses):
            raise InputError(f"{self.loss} is not a loss. Give one such as Squared() or Linex(1), or a list of them.")
        for loss in self.losses:
            needs = loss.needs()
            if not (isinstance(needs, list | tuple) and needs and all(isinstance(each, Summary) for each in needs)):
                raise InputError(f"The needs of {loss} are {needs}. Return a list such as [Percentile(0.5)].")

    @property
    def losses(self) -> Sequence[Loss]:
        return self.loss if isinstance(self.loss, tuple) else (self.loss,)

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        return ladder.rungs_for(model, sample, targets, in_study)

    def rules(self, request: Request) -> Rules:
        free = len(request.model.free)
        if free > 2 and request.effort > Effort.PROBED:
            return request.on(ladder.DEEPEST_FOR_THREE).rules
        if free == 1 and request.effort <= Effort.QUICK and any_prediction(request.targets):
            return SHORT_RULES
        return request.rules

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        super().check(model, sample, targets)
        for target in targets:
            if target.is_future_value and self.loss_needs_mle:
                raise InputError(f"A balanced loss leans towards the MLE, and {target} has none. Use another loss.")
            for loss in self.losses:
                if loss.unbalanced().needs_positive_target and not target.axis(model).is_positive:
                    raise InputError(f"{loss} needs a positive target, and {target} may be negative. Use another loss.")


class Bayes(BayesianEstimator):
    """Bayes estimates in closed form or by quadrature, and beyond three parameters from weighted points.

    >>> from jaxpower import Gamma, Model, Power, Sample
    >>> found = Bayes({"shape": Gamma(2, 1)})(Model(Power, scale=1), Sample.of([0.5, 0.8]), "shape")
    >>> round(float(found.estimate), 3)
    2.087
    """

    follows_likelihood: ClassVar[bool] = True
    forecasts_counts: ClassVar[bool] = True

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        check_dimension(model, weighted.MOST_PARAMETERS)
        (check_hyperpriors if self.takes_hyperprior else check_priors)(model, self.prior)
        super().check(model, sample, targets)
        for target in targets:
            if target.is_count:
                check_forecast(target, self.losses, self.interval)

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        if targets and not but_counts(targets):
            return counting.ladder(model, in_study)
        if _has_many(model):
            return weighted.ladder(sample.length, in_study, self.has_interval)
        rungs = super().ladder(model, sample, but_counts(targets), in_study=in_study)
        if self._has_closed_form(model, sample, targets):
            return *rungs[:-1], dataclasses.replace(rungs[-1], is_closed_form=True)
        points = weighted.ladder(sample.length, in_study, self.has_interval)
        return *rungs, *(rung for rung in points if _takes_points(model, rung.effort))

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        if _has_many(model):
            return 4 * sample.length + 4 * len(model.free) * weighted.tile_size(len(model.free), effort)
        marginal = self.has_marginals(model, sample, targets)
        size = (1 if marginal else len(model.free)) + any_prediction(targets)
        return 4 * sample.length + 4 * (tile_nodes(size) if effort <= Effort.PROBED else 112**size)

    def _has_closed_form(self, model: Model, sample: Sample, targets: Sequence[Target]) -> bool:
        name, needs = model.free[0], [each for loss in self.losses for each in loss.needs()]
        return (
            has_gamma_likelihood(model, sample)
            and self.prior[name].kernel().is_gamma
            and self.interval != "hpd"
            and all(is_parameter(target, name) for target in targets)
            and all(isinstance(each, PowerMean | ExponentialMean | Percentile) for each in needs)
        )

    def has_marginals(self, model: Model, sample: Sample, targets: Sequence[Target]) -> bool:
        """Whether each target is a parameter whose marginal posterior has a closed form."""
        kernels = {name: prior.kernel() for name, prior in self.prior.items()}
        return has_scale_conjugacy(model, sample, kernels) and all(
            isinstance(each, ParameterTarget) for each in targets
        )

    def posed(self, model: Model, targets: Sequence[Target]) -> Estimator:
        name = model.free_exponent or ""
        prior = self.prior.get(name)
        if prior is None or has_user_code(prior) or not (kernel := prior.kernel()).is_gamma:
            return self
        return dataclasses.replace(self, prior={**self.prior, name: _GammaKernel(kernel.shape, kernel.rate)})

    def posterior(self, request: Request) -> Posterior | DrawnPosterior:
        return weighted.drawn_posterior(request, self.prior) if _has_many(request.model) else self._integrable(request)

    def _integrable(self, request: Request) -> Posterior:
        return build_posterior(request.model, request.sample, self.prior, self.rules(request))

    def run(self, request: Request) -> Estimate:
        return with_counts(request, self._summarised, lambda target: forecast(request, self, target))

    def _summarised(self, request: Request) -> Estimate:
        request = anchored(request, self.losses)
        if _takes_points(request.model, request.effort):
            return weighted.summarise_points(request, self.prior, self.losses, self.interval)
        return summarise(self._integrable(request), request, self.losses, self.interval)


def _has_many(model: Model) -> bool:
    return len(model.free) >= weighted.FEWEST_PARAMETERS


def _takes_points(model: Model, effort: Effort) -> bool:
    """A line's coefficients spread as the shape falls, so with three parameters their tails may outlast a lattice."""
    return _has_many(model) or (len(model.free) == 3 and not model.is_plain and effort >= Effort.CAREFUL)


class _GammaKernel(Gamma):
    """Any product of gamma kernels. Its shape may be negative."""

    def validate(self) -> None:
        pass
