"""The posterior of two free parameters: one integral of another, each of which finds its own mass."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.effort import Rules, to_seven_digits
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.maximum.objective import Objective
from jaxpower.inference.posteriors.base import AveragedCdf, Cdf, Posterior, Terms
from jaxpower.inference.posteriors.line import LinePosterior, coordinate_on, first_guess
from jaxpower.inference.priors import Kernel
from jaxpower.inference.targets.base import Target, is_parameter
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics.arrays import Array, log_range
from jaxpower.numerics.quadrature import Integral, Law, Logged, Point, integrate, survey
from jaxpower.numerics.quadrature.levels import Pieces, chance_below, monotone_pieces
from jaxpower.sampling.sample import Sample


def _inner_parameter(model: Model, priors: Mapping[str, Kernel], on_grid: bool) -> str:
    """An exponent, whose conditional needs only sufficient statistics. Otherwise the outer integral, whose tails are
    examined farthest, gets an end of the support or a parameter whose prior may be improper."""
    if model.free_exponent:
        return model.free_exponent

    def suits_outer(name: str) -> tuple[bool, ...]:
        axis, prior = model.family.parameters[name].axis, priors[name]
        # A wide normal conditional has two peaks in the coordinate of a signed parameter, and a row can follow one.
        splits = on_grid and not axis.is_positive
        return name in model.family.support, splits, axis.upper == jnp.inf and prior.is_gamma and prior.is_pareto

    return min(model.free, key=suits_outer)


class JointPosterior(Posterior):
    def __init__(self, model: Model, sample: Sample, priors: Mapping[str, Kernel], rules: Rules) -> None:
        self.model, self.sample, self.priors = model, sample, priors
        self.inner = _inner_parameter(model, priors, rules.outer.is_grid)
        (self.outer,) = set(model.free) - {self.inner}
        tighten = to_seven_digits if model.free_exponent else lambda rule: rule
        self.rule, self.inner_rule, self.latent_rule = tighten(rules.outer), tighten(rules.inner), rules.joint_latent
        self.axis, self.inner_axis = (likelihood_of(model, sample).axis(x, priors[x]) for x in (self.outer, self.inner))

    @functools.cached_property
    def _guess(self) -> dict[str, Array]:
        return Objective(self.model, self.sample).best_guess()

    def prepare(self) -> JointPosterior:
        """Locate the mass. What is cached must be traced outside any loop, so this is called before the first use."""
        if "site" not in vars(self):
            start = first_guess(self._guess[self.outer], self.axis, self.sample)
            self.site = survey(lambda u: self._slice(u, lambda _: ())[0].density.log, *start, self.rule)
        return self

    def about(self, target: Target) -> Posterior:
        return self.prepare()

    def _given(self, u: Array) -> Model:
        return self.model.fixing(**{self.outer: self.axis.point(u)})

    def _conditional(self, u: Array) -> LinePosterior:
        prior = self.priors[self.inner]
        return LinePosterior.of(self._given(u), self.sample, prior, self.inner_rule, self.latent_rule, self._guess)

    def _slice(self, u: Array, terms: Terms) -> tuple[Point, Law]:
        conditional = self._conditional(u)
        mass, means, law, _ = conditional.integrate(terms)
        # Far out, the conditional may leave the range of floating point. Such a slice tells nothing.
        held = ~mass.infinite & (jnp.abs((law.weights * law.nodes).sum()) < log_range(u) / 2)
        log_marginal = self.priors[self.outer].log_density_along(self.axis, u) + conditional.log_constant + mass.log
        return Point(Logged(jnp.where(held, log_marginal, jnp.nan), error=mass.error), (means,)), law

    def integrate(self, terms: Terms) -> Integral:
        return integrate(lambda u: self._slice(u, terms)[0], self.prepare().site, self.rule)

    @functools.cached_property
    def centre(self) -> Distribution:
        law = jax.lax.stop_gradient(self.whole.law)
        return self._conditional((law.weights * law.nodes).sum()).centre

    def cloud(self) -> Distribution:
        outer = jax.vmap(self.whole.law.quantile)((jnp.arange(256) + 0.5) / 256)
        # Golden-ratio shifts keep the slices' points from lining up.
        shifts = (jnp.arange(256) * 0.6180339887) % 1
        inner = jax.lax.map(lambda pair: self._conditional(pair[0]).spaced(32, pair[1]), (outer, shifts))
        return self._given(jnp.repeat(outer, 32)).at({self.inner: self.inner_axis.point(inner.ravel())})

    def _cdf_near(self, target: Target, coordinates: Array, differentiable: bool) -> Cdf:
        if is_parameter(target, self.outer):
            axis, whole = target.axis(self.model), self.whole
            return lambda v: (whole.law.cdf(coordinate_on(self.axis, axis, v)), whole.mass.error / 10)
        return super()._cdf_near(target, coordinates, differentiable)

    def answer(self, target: Target, question: Any, count: int) -> Any:
        if not is_parameter(target, self.outer):
            return super().answer(target, question, count)

        def quantile(p: Array) -> Array:
            return self.axis.value(self.whole.law.quantile(p))

        law = self.whole.law
        asked = jnp.stack([jnp.asarray(p, law.nodes.dtype) for p in question(quantile)])
        return list(jax.vmap(quantile)(asked)), jnp.full(count, self.whole.mass.error)

    def mixture(self, target: Target) -> AveragedCdf:
        axis = target.axis(self.model)
        is_monotone = target.direction(self.model, self.inner) != 0
        needs_pieces = not (isinstance(target, Prediction) or is_parameter(target, self.inner))

        def at(u: Array, w: Array) -> Distribution:
            return self._given(u).at({self.inner: self.inner_axis.point(w)})

        def height(u: Array) -> Any:
            return lambda w: axis.coordinate(target.real(at(u, w)))

        def component(u: Array) -> Point:
            point, law = self._slice(u, lambda _: ())
            pieces = monotone_pieces(height(u), law, is_monotone) if needs_pieces else None
            return Point(point.density, kept=(u, law, pieces))

        def chance(kept: tuple[Array, Law, Pieces], v: Array) -> tuple[Array, Array]:
            u, law, pieces = kept
            if isinstance(target, Prediction):
                given = jax.vmap(jax.vmap(lambda w: target.chance_below(at(u, w), self.sample, axis.point(v))))
                return law.average(given(law.nodes))
            if needs_pieces:
                return chance_below(height(u), law, pieces, v), pieces.error
            return law.cdf(coordinate_on(self.inner_axis, axis, v)), jnp.zeros_like(v)

        return AveragedCdf(component, chance)
