"""The posterior of one free parameter, by quadrature."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.effort import for_smooth_kernel
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.likelihood.coordinates import Coordinates
from jaxpower.inference.maximum.objective import Objective
from jaxpower.inference.posteriors import intervals
from jaxpower.inference.posteriors.base import AveragedCdf, Cdf, Frame, Posterior, Question, Terms
from jaxpower.inference.priors import Kernel
from jaxpower.inference.targets.base import Target, is_parameter
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, Number, log_range
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.lattice.probes import Step
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature import Integral, Logged, Point, Rule, integrate, survey
from jaxpower.numerics.quadrature.levels import chance_below, monotone_pieces
from jaxpower.numerics.sums import CHUNK, ROW_BY_ROW
from jaxpower.sampling.exponent import ExponentLikelihood
from jaxpower.sampling.sample import Sample


def first_guess(guess: Array, axis: Axis, sample: Sample) -> tuple[Array, Array]:
    """A start and a width for the search along one parameter."""
    start = jnp.asarray(axis.coordinate(Real.of(guess)), sample.dtype)
    return jnp.where(jnp.isfinite(start), start, 0), jnp.asarray(sample.failure_count + 1, sample.dtype) ** -0.5


class LinePosterior(Posterior):
    """A density along `axis`, for the model's first free parameter."""

    log_constant: Number = 0.0  # left out of `log_density`, where it would only add rounding

    def __init__(
        self,
        model: Model,
        sample: Sample,
        axis: Axis,
        log_density: Callable[[Array], Array],
        guess: tuple[Array, Any],
        rule: Rule,
        latent_rule: Rule,
    ) -> None:
        self.model, self.sample, self.axis, self.log_density = model, sample, axis, log_density
        self.rule, self.latent_rule = rule, latent_rule
        self.parameter = model.free[0]
        start, width = (jnp.asarray(x, sample.dtype) for x in guess)
        self.site = survey(log_density, start, width, rule)
        self._ends: tuple[Array, list[Array]] | None = None

    @classmethod
    def of(
        cls,
        model: Model,
        sample: Sample,
        prior: Kernel,
        rule: Rule,
        latent_rule: Rule,
        guess: Mapping[str, Array] | None = None,
    ) -> LinePosterior:
        (name,) = model.free
        coordinates = Coordinates(likelihood_of(model, sample), {name: prior})
        axis, chunk = coordinates.axes[name], ROW_BY_ROW if rule.is_grid else CHUNK
        if name != model.free_exponent:
            start = first_guess((guess or Objective(model, sample).best_guess())[name], axis, sample)
            return cls(model, sample, axis, lambda u: coordinates.log_posterior([u], chunk), start, rule, latent_rule)
        likelihood = ExponentLikelihood.of(model.at({name: 1.0}), sample)

        def log_kernel(u: Array) -> Array:
            return prior.log_density_along(axis, u) + likelihood.log_kernel(axis.point(u), chunk)

        log_exponent, width = likelihood.guess(prior.shape, prior.rate)
        centre = axis.coordinate(Real.from_log(log_exponent))
        found = jnp.where(jnp.isfinite(centre), centre, 0), width
        posterior = cls(model, sample, axis, log_kernel, found, for_smooth_kernel(rule), latent_rule)
        posterior.log_constant = likelihood.constant
        return posterior

    def at(self, u: Array) -> Distribution:
        return self.model.at({self.parameter: self.axis.point(u)})

    def _density_at(self, offset: Array) -> Array:
        return self.log_density(self.site.centre + offset)

    @property
    def frame(self) -> Frame:
        def at(steps: Sequence[Step], _: int) -> tuple[Array, Distribution]:
            offset = self.site.width * steps[0].widths + steps[0].onward
            return self._density_at(offset), self.at(self.site.centre + offset)

        return Frame(at, (self.site.width,), {self.parameter: self.axis})

    def integrate(self, terms: Terms) -> Integral:
        return integrate(lambda u: Point(Logged(self.log_density(u)), terms(self.at(u))), self.site, self.rule)

    @functools.cached_property
    def whole(self) -> Integral:
        # Far quantiles need the little mass in the tails to a relative accuracy, so panels go on down to rounding.
        rule = self.rule._replace(tolerance=0.0) if self.rule.panels else self.rule
        return integrate(lambda u: Point(Logged(self.log_density(u))), self.site, rule)

    @property
    def law(self) -> Any:
        """Has `cdf` and `quantile`, in the coordinate."""
        return self.whole.law

    @property
    def middle(self) -> Array:
        if not self.rule.panels:
            return self.site.centre
        law = jax.lax.stop_gradient(self.whole.law)
        return (law.weights * law.nodes).sum() / law.weights.sum()

    @functools.cached_property
    def centre(self) -> Distribution:
        return self.at(self.middle)

    def spaced(self, count: int, shift: Number = 0.5) -> Array:
        """Coordinates that part the mass evenly."""
        return jax.vmap(self.whole.law.quantile)(jnp.clip((jnp.arange(count) + shift) / count, 2e-4, 1 - 2e-4))

    def cloud(self) -> Distribution:
        return self.at(self.spaced(2000))

    def _direction(self, target: Target) -> int:
        return target.direction(self.model, self.parameter)

    def _value(self, target: Target, u: Array) -> Array:
        if is_parameter(target, self.parameter):
            return self.axis.value(u)
        value = target(self.at(u))
        return jnp.where((jnp.abs(u) >= 0.999 * log_range(u)) & (jnp.abs(value) < 1e-200), 0, value)

    def answer(self, target: Target, question: Question, count: int) -> tuple[Sequence[Array], Array]:
        direction = self._direction(target)
        if isinstance(target, Prediction):
            return super().answer(target, question, count)
        if not direction:
            coordinates, error = self._invert(target, self._level_cdf(target), question, self._start(target))
            return list(target.axis(self.model).value(coordinates)), error

        law = self.law

        def quantile(p: Array) -> Array:
            return self._value(target, law.quantile(p if direction > 0 else 1 - p))

        asked = [jnp.asarray(p, self.sample.dtype) for p in question(quantile)]
        return cpu.each(quantile, asked), jnp.zeros(count, self.sample.dtype)

    def equal_tail(self, target: Target, level: Array) -> tuple[Sequence[Array], Array]:
        """All monotone targets share the parameter's ends."""
        direction = self._direction(target)
        if not direction:
            return super().equal_tail(target, level)
        if self._ends is None or self._ends[0] is not level:
            asked = [jnp.asarray(p, self.sample.dtype) for p in intervals.equal_tail(level)]
            self._ends = level, cpu.each(self.law.quantile, asked)
        return [self._value(target, u) for u in self._ends[1][::direction]], jnp.zeros(2, self.sample.dtype)

    def _level_cdf(self, target: Target) -> Cdf:
        axis = target.axis(self.model)
        if is_parameter(target, self.parameter):
            own = self.law  # cached, so it must be traced here and not inside the caller's loop
            return lambda v: (own.cdf(coordinate_on(self.axis, axis, v)), jnp.zeros_like(v))

        def height(u: Array) -> Array:
            return axis.coordinate(target.real(self.at(u)))

        law = self.whole.law
        pieces = monotone_pieces(height, law, self._direction(target) != 0)
        return lambda v: (chance_below(height, law, pieces, v), pieces.error)

    def _cdf_near(self, target: Target, coordinates: Array, differentiable: bool) -> Cdf:
        if isinstance(target, Prediction):
            return super()._cdf_near(target, coordinates, differentiable)
        return self._level_cdf(target)

    def mixture(self, target: Target) -> AveragedCdf:
        assert isinstance(target, Prediction)
        axis = target.axis(self.model)
        return AveragedCdf(
            lambda u: Point(Logged(self.log_density(u)), kept=u),
            lambda u, v: (target.chance_below(self.at(u), self.sample, axis.point(v)), jnp.zeros_like(v)),
        )


def coordinate_on(narrow: Axis, wide: Axis, v: Array) -> Array:
    """The coordinate on `narrow` of the point at v on `wide`, which may lie outside it."""
    x = Real.of(wide.point(v))
    lower, upper = (Real.of(end).value for end in narrow)
    inside = (x.value > lower) & (x.value < upper)
    harmless = Real.of(narrow.point(jnp.zeros_like(v)))
    u = narrow.coordinate(Real(jnp.where(inside, x.value, harmless.value), jnp.where(inside, x.log, harmless.log)))
    return jnp.where(inside, u, jnp.where(x.value <= lower, -log_range(v), log_range(v)))
