"""The conjugate posterior of an exponent."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy import special

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.effort import Rules, for_smooth_kernel
from jaxpower.inference.losses.summaries import ExponentialMean, PowerMean, StandardDeviation, Summary, Value
from jaxpower.inference.posteriors.line import LinePosterior
from jaxpower.inference.status import Status, flag
from jaxpower.inference.targets.base import Target, is_parameter
from jaxpower.numerics.arrays import Array, is_constant, log_range
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log, log1p
from jaxpower.numerics.incomplete import gamma_log_quantile
from jaxpower.numerics.special import log_gamma_ratio
from jaxpower.sampling.sample import Sample


class GammaLaw(NamedTuple):
    """The law of the log of a Gamma(shape, rate) variable."""

    shape: Array
    rate: Array

    def log_density(self, u: Array) -> Array:
        """Zero at its mode."""
        return self.log_density_at(u - log(self.shape / self.rate))

    def log_density_at(self, gap: Array) -> Array:
        """So far from its mode."""
        return self.shape * (gap - jnp.exp(gap) + 1)

    def cdf(self, u: Array) -> Array:
        return special.gammainc(self.shape, self.rate * jnp.exp(u))

    def quantile(self, p: Array) -> Array:
        inside = (p > 0) & (p < 1)
        safe = jnp.where(inside, p, 0.5)
        u = gamma_log_quantile(self.shape, log(safe), log1p(-safe)) - log(self.rate)
        return jnp.where(inside, u, jnp.where(p <= 0, -log_range(p), jnp.where(p >= 1, log_range(p), p)))


class GammaPosterior(LinePosterior):
    """Closed forms for the parameter, and quadrature for the means of other targets."""

    is_known_proper = True

    def __init__(self, model: Model, sample: Sample, shape: Array, rate: Array, rules: Rules) -> None:
        self._proper = (shape > 0) & (rate > 0) & (rate < jnp.inf)
        # Apart, so that a shape that all samples share stays one number.
        law = self._law = GammaLaw(
            *(jnp.where((x > 0) & (x < jnp.inf), x, 1).astype(sample.dtype) for x in (shape, rate))
        )
        guess = log(law.shape / law.rate), law.shape**-0.5
        super().__init__(model, sample, Axis(), law.log_density, guess, for_smooth_kernel(rules.line), rules.latent)

    @property
    def law(self) -> GammaLaw:
        return self._law

    def _density_at(self, offset: Array) -> Array:
        # The offset is from a centre that carries no derivative, while the mode moves with the data.
        return self._law.log_density_at(offset + (jax.lax.stop_gradient(self.middle) - self.middle))

    @property
    def middle(self) -> Array:
        return log(self._law.shape / self._law.rate)

    @property
    def status(self) -> Array:
        return flag(~(self._proper & self._admits_sample), Status.NO_ESTIMATE)

    def closed_form(self, target: Target, summary: Summary) -> Value | None:
        if not is_parameter(target, self.parameter):
            return None
        shape, rate = self._law
        if isinstance(summary, StandardDeviation):
            return Value(jnp.sqrt(shape) / rate)
        if isinstance(summary, PowerMean):
            if is_constant(summary.order, 1):
                return Value(shape / rate)
            infinite = shape + summary.order <= 0
            log_moment = log_gamma_ratio(shape, jnp.where(infinite, 1, summary.order))
            return Value(jnp.exp(log_moment / summary.order) / rate, infinite)
        if isinstance(summary, ExponentialMean):
            infinite = summary.rate >= rate
            return Value(-shape * log1p(jnp.where(infinite, 0, -summary.rate / rate)) / summary.rate, infinite)
        return None
