"""The power function's posterior with both parameters free, where either can be integrated out exactly."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import NamedTuple, cast

import jax.numpy as jnp

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.effort import Rules, for_smooth_kernel
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.losses.summaries import ExponentialMean, PowerMean, StandardDeviation, Summary
from jaxpower.inference.posteriors.base import Posterior
from jaxpower.inference.posteriors.gamma import GammaLaw
from jaxpower.inference.posteriors.grid import GridPosterior
from jaxpower.inference.posteriors.joint import JointPosterior
from jaxpower.inference.posteriors.line import LinePosterior
from jaxpower.inference.posteriors.modal import ModalPosterior
from jaxpower.inference.priors import Kernel
from jaxpower.inference.status import Status, flag
from jaxpower.inference.targets.base import ParameterTarget, Target, is_parameter
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log, log1p
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.exponent import ExponentLikelihood, is_conjugate
from jaxpower.sampling.sample import Sample


def scale_family_names(model: Model, sample: Sample) -> tuple[str, str] | None:
    """The shape's and the scale's names, if the likelihood is shape^n exp(−shape·Σ log(scale/x)) in both."""
    exponent = model.family.exponent
    if exponent and exponent.scale and exponent.tail == "cdf" and is_conjugate(model, sample):
        return exponent.parameter, exponent.scale
    return None


def has_scale_conjugacy(model: Model, sample: Sample, priors: Mapping[str, Kernel]) -> bool:
    names = scale_family_names(model, sample)
    return (
        names is not None and set(names) == set(model.free) and priors[names[0]].is_gamma and priors[names[1]].is_pareto
    )


class ScaleStatistics(NamedTuple):
    """With e = log(scale/edge) ≥ 0, the density is shape^(count − 1) exp(−shape·(exposure + units·e) − index·e)."""

    count: Array  # type: ignore[assignment]
    exposure: Array
    units: Number
    index: Number  # type: ignore[assignment]
    edge: Magnitude

    @classmethod
    def of(cls, model: Model, sample: Sample, shape_prior: Kernel, scale_prior: Kernel) -> ScaleStatistics:
        shape, scale = scale_family_names(model, sample) or ("", "")
        edge = likelihood_of(model, sample).axis(scale, scale_prior).lower
        likelihood = ExponentLikelihood.of(model.at({shape: 1.0, scale: edge}), sample)
        units = likelihood.count if not sample.facts.records else 1.0 if sample.group is None else sample.group
        count, exposure = likelihood.count + shape_prior.shape, likelihood.exposure + shape_prior.rate
        cast = functools.partial(jnp.asarray, dtype=sample.dtype)
        return cls(cast(count), cast(exposure), cast(units), cast(-scale_prior.shape), edge)

    @property
    def is_proper(self) -> Array:
        return (self.exposure > 0) & (self.index >= 0) & (self.count > jnp.where(self.index > 0, 0, 1))


class ScaleFamilyPosterior(JointPosterior):
    """Each parameter has a marginal in closed form. Other targets use both."""

    def __init__(self, model: Model, sample: Sample, priors: Mapping[str, Kernel], rules: Rules) -> None:
        super().__init__(model, sample, priors, rules)
        self.statistics = ScaleStatistics.of(model, sample, priors[self.inner], priors[self.outer])
        self._rules = rules
        self._line_rules = for_smooth_kernel(rules.line), rules.latent

    @property
    def status(self) -> Array:
        return flag(~self.statistics.is_proper, Status.NO_ESTIMATE)

    def about(self, target: Target) -> Posterior:
        if is_parameter(target, self.inner):
            return self._shape
        if is_parameter(target, self.outer):
            return self._scale
        return self._both if self.rule.is_lattice or self.rule.is_grid else super().about(target)

    def is_infinite(self, target: Target, summary: Summary) -> Array | None:
        """Whether a parameter's summary is, where the marginal's tails tell."""
        count, exposure, _, index, _ = self.statistics
        if not isinstance(target, ParameterTarget):
            return None
        of_shape = target.parameter == self.inner
        if isinstance(summary, ExponentialMean):
            return summary.rate >= exposure if of_shape else cast(Array, summary.rate > 0)
        if not isinstance(summary, PowerMean | StandardDeviation):
            return None
        order = summary.order if isinstance(summary, PowerMean) else 2
        if of_shape:
            return count + order <= jnp.where(index > 0, 0, 1)
        return (order > index) | ((order == index) & (count <= 1))

    @functools.cached_property
    def _both(self) -> Posterior:
        if self.rule.is_grid:
            return GridPosterior(self.model, self.sample, self.priors, self._rules).prepare()
        return ModalPosterior(self.model, self.sample, self.priors, self.rule)

    @functools.cached_property
    def _shape(self) -> LinePosterior:
        count, exposure, units, index, edge = self.statistics
        gamma = GammaLaw(count, exposure)

        def log_density(u: Array) -> Array:
            return gamma.log_density(u) - log(units * jnp.exp(u) + index)

        guess = log(jnp.maximum(count - 1, 0.5) / exposure), count**-0.5
        model = self.model.fixing(**{self.outer: edge})
        return LinePosterior(model, self.sample, Axis(), log_density, guess, *self._line_rules)

    @functools.cached_property
    def _scale(self) -> LinePosterior:
        count, exposure, units, index, _ = self.statistics

        def log_density(u: Array) -> Array:
            excess = jnp.exp(u)
            return u - index * excess - count * log1p(units * excess / exposure)

        guess = -log(units * count / exposure + index), 1.0
        model = self.model.fixing(**{self.inner: 1.0})
        rule, latent_rule = self._line_rules
        # Its left tail is that of an exponential's logarithm, the widest shape that one rule must hold.
        rule = rule if rule.panels or rule.is_lattice else rule._replace(order=rule.order + 80)
        return LinePosterior(model, self.sample, self.axis, log_density, guess, rule, latent_rule)
