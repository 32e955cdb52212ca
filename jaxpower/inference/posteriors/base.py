"""What every posterior offers, and the quantiles of a target whose cdf is itself a posterior average."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.losses.summaries import Summary, Value
from jaxpower.inference.posteriors import intervals
from jaxpower.inference.status import Status, flag
from jaxpower.inference.targets.base import Target, as_target
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, epsilon, iterate, log_range, slope
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log, log1p
from jaxpower.numerics.lattice.probes import Step
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature import Integral, Logged, Point, Rule, Site, integrate, survey
from jaxpower.numerics.roots import find_root
from jaxpower.sampling.sample import Sample

Terms = Callable[[Distribution], tuple[Logged, ...]]
# Given a target's quantile function, the probabilities at which it is wanted.
Question = Callable[[intervals.QuantileFunction], Sequence[Array]]
# A target's cdf at a coordinate on its axis, with the absolute error.
Cdf = Callable[[Array], tuple[Array, Array]]

_ROUNDS = 5


class AveragedCdf(NamedTuple):
    """A target's cdf as an average over the posterior's own coordinate."""

    component: Callable[[Array], Point]
    chance: Callable[[Any, Array], tuple[Array, Array]]  # of what the component kept, at the target's coordinate


class Frame(NamedTuple):
    """A posterior in variables that are roughly independent and standard normal, as a lattice needs it."""

    # The log density and the distribution, from a step along each variable and the chunk to sum the sample in.
    at: Callable[[Sequence[Step], int], tuple[Array, Distribution]]
    widths: tuple[Array, ...]  # of each variable's coordinate
    axes: Mapping[str, Axis]  # each parameter's range
    # Points along the profiles in the first variables, in widths, and the log of the volume that each stands for.
    ridges: tuple[list[Array], Array] | None = None


class Posterior:
    """Made by `posterior`. A value that cannot be had to the rule's tolerance is NaN."""

    model: Model
    sample: Sample
    site: Site
    rule: Rule
    latent_rule: Rule
    is_known_proper = False  # `status` decides that in closed form

    def integrate(self, terms: Terms) -> Integral:
        raise NotImplementedError

    def means(self, terms: Terms) -> Logged:
        return self.integrate(terms).means

    @property
    def frame(self) -> Frame:
        raise NotImplementedError

    def mixture(self, target: Target) -> AveragedCdf:
        raise NotImplementedError

    @property
    def centre(self) -> Distribution:
        """The distribution at typical parameters."""
        raise NotImplementedError

    def cloud(self) -> Distribution:
        """Distributions at some thousands of evenly weighted points of the posterior."""
        raise NotImplementedError

    def about(self, target: Target) -> Posterior:
        """The simplest posterior that knows all about this target."""
        return self

    def closed_form(self, target: Target, summary: Summary) -> Value | None:
        return None

    @functools.cached_property
    def whole(self) -> Integral:
        return self.integrate(lambda _: ())

    @property
    def status(self) -> Array:
        """`NO_ESTIMATE` if the posterior is improper. A lattice finds that out with its answers."""
        if self.rule.is_lattice:
            return flag(jnp.logical_not(self._admits_sample), Status.NO_ESTIMATE)
        return self.judge(self.whole.mass)

    def judge(self, mass: Logged) -> Array:
        improper = mass.infinite | ~jnp.isfinite(mass.log)
        # Fixed nodes may simply have been misplaced, so only panels can call a posterior improper.
        verdict = flag(improper, Status.NO_ESTIMATE if self.rule.panels else Status.NOT_CONVERGED)
        verdict = jnp.maximum(verdict, flag(~self.rule.accepts(mass.error), Status.NOT_CONVERGED))
        return jnp.maximum(verdict, flag(jnp.logical_not(self._admits_sample), Status.NO_ESTIMATE))

    @property
    def _admits_sample(self) -> Array:
        return likelihood_of(self.model, self.sample).admits_sample

    def typical(self, target: Target) -> Real:
        if isinstance(target, Prediction):
            rise = jnp.exp(jnp.asarray(target.rise(self.sample).guess()[0], self.sample.dtype))
            return jax.lax.stop_gradient(target.after(self.centre, self.sample, rise))
        return jax.lax.stop_gradient(target.real(self.centre))

    def terms_of(self, target: Target, terms: Callable[[Real], Sequence[Real]]) -> Terms:
        """Functions of a target as functions of the distribution. A future value is first averaged over its own law."""
        if not isinstance(target, Prediction):
            return lambda distribution: tuple(map(Logged.of, terms(target.real(distribution))))
        rise, rule = target.rise(self.sample), self.latent_rule
        start, width = (jnp.asarray(x, self.sample.dtype) for x in rise.guess())
        site = survey(rise.log_density_of_log, start, width, rule)

        def averaged(distribution: Distribution) -> tuple[Logged, ...]:
            def at(v: Array) -> Point:
                future = target.after(distribution, self.sample, jnp.exp(v))
                return Point(Logged(rise.log_density_of_log(v)), tuple(map(Logged.of, terms(future))))

            return (integrate(at, site, rule).means,)

        return averaged

    def _cdf_near(self, target: Target, coordinates: Array, differentiable: bool) -> Cdf:
        """The target's cdf, on nodes that resolve it at these coordinates."""
        mixture = self.mixture(target)

        def at(u: Array) -> Point:
            point = mixture.component(u)
            if not self.rule.panels:
                return point
            chances = jax.vmap(lambda v: mixture.chance(point.kept, v)[0])(coordinates)
            return point._replace(terms=(Logged(jax.lax.stop_gradient(log1p(chances))),))

        integral = integrate(at, self.site, self.rule._replace(differentiable=differentiable))

        def cdf(v: Array) -> tuple[Array, Array]:
            chances, errors = jax.vmap(jax.vmap(lambda kept: mixture.chance(kept, v)))(integral.kept)
            chance, error = integral.law.average(chances)
            weights = integral.law.weights
            inherited = jnp.where(weights > 1e-12, weights * errors, 0).sum()
            return chance, error + inherited + integral.mass.error / 10

        return cdf

    def _invert(self, target: Target, cdf: Cdf, question: Question, start: Array) -> tuple[Array, Array]:
        reach, least = log_range(start), max(1e-10, 10 * epsilon(start))
        cdf = jax.jit(cdf)  # traced once for all its uses
        # A grid's tolerance is an argument of the program, and a search needs a constant.
        last_step = 1e-5 if self.rule.is_grid else 1e-4 * self.rule.tolerance**0.25

        def log_odds(p: Array) -> Array:
            return log(p / (1 - p))

        def coordinate(p: Array) -> Array:
            goal = log_odds(jnp.clip(p, least, 1 - least))
            excess = lambda v: log_odds(jnp.clip(cdf(v)[0], 0, 1)) - goal  # noqa: E731
            return find_root(excess, start, -reach, reach, tolerance=last_step)

        def answer(p: Array) -> Array:
            v = coordinate(p)
            tail = jnp.minimum(p, 1 - p)
            return jnp.stack([v, jnp.where((tail > 0) & (tail < least), jnp.inf, cdf(v)[1])])

        axis = target.axis(self.model)
        asked = [jnp.asarray(p, start.dtype) for p in question(lambda p: axis.value(coordinate(p)))]
        answers = jnp.stack(cpu.each(answer, asked))
        # A cdf's error moves a tail quantile by some ten times as much.
        return answers[:, 0], jnp.nan_to_num(10 * answers[:, 1], nan=jnp.inf, posinf=jnp.inf)

    def _start(self, target: Target) -> Array:
        start = jnp.asarray(target.axis(self.model).coordinate(self.typical(target)), self.sample.dtype)
        return jnp.where(jnp.isfinite(start), start, 0)

    def answer(self, target: Target, question: Question, count: int) -> tuple[Sequence[Array], Array]:
        """The `count` quantiles that a question asks for, and the relative error of each."""
        start = self._start(target)

        def refine(found: tuple[Array, Array], differentiable: bool = False) -> tuple[Array, Array]:
            return self._invert(target, self._cdf_near(target, found[0], differentiable), question, start)

        found = jnp.full(count, start), jnp.full(count, jnp.inf, start.dtype)
        if self.rule.panels:
            found = iterate(lambda found: ~self.rule.accepts(found[1].max()), refine, found, _ROUNDS)
        if self.rule.differentiable or not self.rule.panels:
            found = refine(found, self.rule.differentiable)
        return list(target.axis(self.model).value(found[0])), found[1]

    def equal_tail(self, target: Target, level: Array) -> tuple[Sequence[Array], Array]:
        return self.answer(target, lambda _: intervals.equal_tail(level), 2)

    def quantiles_of(self, target: Target, percentiles: Sequence[Array], interval: str, level: Array) -> list[Value]:
        """The percentiles, then the interval's two ends."""

        def values(answer: tuple[Sequence[Array], Array]) -> list[Value]:
            return [Value(value, error=error) for value, error in zip(*answer, strict=True)]

        def at(chances: Sequence[Array]) -> list[Value]:
            return values(self.answer(target, lambda _: chances, len(chances))) if chances else []

        if interval == "none":
            ends = [Value(jnp.full_like(level, jnp.nan))] * 2
        elif interval == "hpd":
            ends = values(self.answer(target, lambda quantile: intervals.shortest(quantile, level), 2))
        elif isinstance(target, Prediction):
            # Its cdf is an integral, and a long program. One search serves for all.
            return at([*percentiles, *intervals.equal_tail(level)])
        else:
            ends = values(self.equal_tail(target, level))
        return at(percentiles) + ends

    def quantiles(
        self, targets: Sequence[Target], percentiles: Sequence[Array], interval: str, level: Array
    ) -> list[list[Value]]:
        return [self.quantiles_of(target, percentiles, interval, level) for target in targets]

    def _vouched(self, values: Array, error: Array) -> Array:
        return jnp.where(self.rule.accepts(error) & (self.status == Status.OK), values, jnp.nan)

    def quantile(self, target: Target | str, p: Array) -> Array:
        """A quantile of a target's posterior, or of a future value's predictive distribution."""
        target, p = as_target(target), jnp.asarray(p, self.sample.dtype)
        posterior = self.about(target)
        values, error = posterior.answer(target, lambda _: list(p.ravel()), p.size)
        return posterior._vouched(jnp.stack(values), error.max()).reshape(p.shape)

    def _cdf_and_pdf(self, target: Target | str, y: Array) -> tuple[Array, Array]:
        target, y = as_target(target), jnp.asarray(y, self.sample.dtype)
        posterior, axis = self.about(target), target.axis(self.model)
        inside = ((y > axis.lower) & (y < axis.upper)).ravel()
        points = jnp.where(inside, y.ravel(), axis.value(jnp.zeros((), y.dtype)))
        cdf = posterior._cdf_near(target, axis.coordinate(Real.of(points)), self.rule.differentiable)
        (chance, error), (density, _) = jax.lax.map(
            lambda x: slope(lambda x: cdf(axis.coordinate(Real.of(x))), x), points
        )
        chance = jnp.where(inside, jnp.clip(chance, 0, 1), y.ravel() >= axis.upper)
        density = jnp.where(inside, jnp.maximum(density, 0), 0)
        # Many points share one set of nodes, so each is held to a looser standard than a quantile is.
        chance, density = (posterior._vouched(x, error / 1000).reshape(y.shape) for x in (chance, density))
        return chance, density

    def cdf(self, target: Target | str, y: Array) -> Array:
        """The posterior or predictive chance that a target is at most y."""
        return self._cdf_and_pdf(target, y)[0]

    def pdf(self, target: Target | str, y: Array) -> Array:
        """The marginal posterior density of a target, or the predictive density of a future value."""
        return self._cdf_and_pdf(target, y)[1]
