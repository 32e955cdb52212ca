"""E-Bayes: the Bayes estimate averaged over the gamma prior's own parameters.

The standard error and interval are those of the posteriors mixed with the same weights, whose mean is the E-Bayes
estimate under squared loss.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from jaxpower.distributions.families import FAMILIES
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.estimators.base import Request, stack
from jaxpower.inference.estimators.effort import Effort, for_smooth_kernel
from jaxpower.inference.losses.base import Loss, Squared
from jaxpower.inference.methods.bayes import BayesianEstimator
from jaxpower.inference.posteriors.base import Posterior
from jaxpower.inference.posteriors.build import gamma_likelihood, has_gamma_likelihood
from jaxpower.inference.posteriors.gamma import GammaLaw, GammaPosterior
from jaxpower.inference.posteriors.line import LinePosterior
from jaxpower.inference.posteriors.summarise import summarise
from jaxpower.inference.priors import Hyperprior, check_priors
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.targets.base import Target, is_parameter
from jaxpower.numerics import chebyshev
from jaxpower.numerics.arrays import Array, apply_matrix, epsilon, product
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import expm1, log, log1p, softplus
from jaxpower.sampling.sample import Sample

_BETA_ORDER, _FEW = 80, 12


def mean_of_exponent(count: Array, exposure: Array, hyper: Hyperprior) -> Array:
    """The closed form under squared loss, by a series where exposure ≫ k makes it cancel."""
    x = hyper.k / exposure
    small = jnp.minimum(x, 0.1)
    series = sum((-small) ** j / (j + 2) for j in range(16))
    uniform, increasing = log1p(x) / x, 2 * jnp.where(x < 0.1, series, (1 - log1p(x) / x) / x)
    return (count + hyper.s / (hyper.s + hyper.g)) / exposure * (uniform + hyper.tilt * (increasing - uniform))


class _HyperNodes(NamedTuple):
    points: Array
    gauge: Array  # the first row averages values at the points, and the others measure the error of that


def _beta_nodes(s: Array, g: Array, like: Array, order: int) -> _HyperNodes:
    """The trapezoid rule for Beta(s, g), even in the arc sine of the logit. No power of either end troubles it."""
    width = jnp.minimum(jnp.sqrt(1 / s + 1 / g), 1.5)
    reach = jnp.arcsinh(36 / (jnp.minimum(s, g) * width) + 9)
    t = reach * jnp.asarray(np.linspace(-1, 0.99, order), like.dtype)
    logit = (log(s / g) + width * jnp.sinh(t)).astype(like.dtype)
    weights = jax.nn.softmax(jnp.log(jnp.cosh(t)) - s * softplus(-logit) - g * softplus(logit)).astype(like.dtype)
    return _HyperNodes(
        jax.nn.sigmoid(logit), jnp.stack([weights, 0.1 * weights * np.resize([1, -1], order).astype(like.dtype)])
    )


def _few_beta_nodes(s: Array, g: Array, like: Array, least: float) -> _HyperNodes:
    """For a function that is smooth up to both ends: the mean of its interpolant at Chebyshev nodes."""
    fine, basis = _beta_nodes(s, g, like, _BETA_ORDER), chebyshev.basis(_FEW)
    x = 2 * (fine.points - least) / (1 - least) - 1
    weights = apply_matrix(
        (chebyshev.to_products(_FEW) @ basis.series).T, product(chebyshev.products(x, _FEW), fine.gauge[0])
    )
    points = least + (1 - least) * (basis.nodes + 1) / 2
    return _HyperNodes(jnp.asarray(points, like.dtype), jnp.stack([weights, jnp.asarray(basis.series[-1], like.dtype)]))


def _rate_nodes(hyper: Hyperprior, exposure: Array, order: int) -> _HyperNodes:
    """Chebyshev nodes in log(exposure + rate), in which every estimate is smooth."""
    basis, span = chebyshev.basis(order), log1p(hyper.k / exposure)
    points = exposure * expm1(span * jnp.asarray((basis.nodes + 1) / 2, span.dtype))
    density = (1 + hyper.tilt * (2 * points / hyper.k - 1)) / hyper.k * (exposure + points) * span / 2
    return _HyperNodes(points, jnp.asarray(basis.gauge * [[1], [0.1], [0.1]], span.dtype) * density)


def _by_effort(effort: Effort, quick: int, fine: int, careful: int) -> int:
    return quick if effort <= Effort.QUICK else fine if effort < Effort.CAREFUL else careful


def _why_not_conjugate(model: Model) -> str:
    exponent, name = model.family.exponent, model.family.name
    if not model.is_plain:
        return "It takes a single sample. Use bayes."
    if exponent is None:
        known = ", ".join(f"{term} ({each.exponent.parameter})" for term, each in FAMILIES.items() if each.exponent)
        return f"{name} has none. Use bayes, or one of these families: {known}."
    if model.free != (exponent.parameter,):
        others = " and ".join(each for each in model.family.parameters if each != exponent.parameter)
        return f"For {name} that is {exponent.parameter}. Fix {others} and no other (--fix NAME=VALUE), or use bayes."
    samples = {"cdf": "a complete sample or lower records", "sf": "a sample without intervals or lower records"}
    return f"The {name} {exponent.parameter} is conjugate only in {samples[exponent.tail]}. Use bayes."


class EBayes(BayesianEstimator):
    """The E-Bayes estimate: the Bayes estimate under gamma(a, b), averaged over a hyperprior for a and b.

    It takes one free parameter, which must be conjugate to the gamma prior.

    >>> from jaxpower import HyperUniform, Sample, families
    >>> found = EBayes({"rate": HyperUniform(1, 1, 2)})(families.Exponential, Sample.of([1.0, 3.0]), "rate")
    >>> round(float(found.estimate), 3)  # (2 + ½)·log(6/4)/2
    0.507
    """

    name: ClassVar[str] = "ebayes"
    takes_hyperprior: ClassVar[bool] = True
    follows_likelihood: ClassVar[bool] = True

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        if not has_gamma_likelihood(model, sample):
            raise InputError(
                f"ebayes needs one free parameter that is conjugate to the gamma prior. {_why_not_conjugate(model)}"
            )
        check_priors(model, self.prior, Hyperprior)
        super().check(model, sample, targets)

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        return 4 * sample.length + 8_000

    def posterior(self, request: Request) -> Posterior:
        """The mixture."""
        model, sample = request.model, request.sample
        hyper, (count, exposure, *_) = self.prior[model.free[0]], gamma_likelihood(model, sample)
        shapes = _beta_nodes(hyper.s, hyper.g, exposure, _by_effort(request.effort, 48, _BETA_ORDER, _BETA_ORDER))
        rates = _rate_nodes(hyper, exposure, _by_effort(request.effort, 24, 48, 192))
        laws = GammaLaw((count + shapes.points)[:, None], exposure + rates.points)
        peaks = laws.shape * (log(laws.shape) - 1) - special.gammaln(laws.shape)
        weights = shapes.gauge[0][:, None] * jnp.maximum(rates.gauge[0], 0)
        # Components that stand apart would show as ripples, and no rule could tell those from the truth.
        overlap = log1p(hyper.k / exposure) * jnp.sqrt(count + 1) < 0.5 * len(rates.points)

        def log_density(u: Array) -> Array:
            return jax.nn.logsumexp(laws.log_density(u) + peaks, b=weights) + jnp.where(overlap, 0, jnp.nan)

        rules = self.rules(request)
        guess = log(mean_of_exponent(count, exposure, hyper)), (count + 1) ** -0.5
        return LinePosterior(model, sample, Axis(), log_density, guess, for_smooth_kernel(rules.line), rules.latent)

    def _averaged(self, request: Request, losses: Sequence[Loss]) -> tuple[Array, Array]:
        """The estimates and their statuses, targets by losses."""
        model, sample = request.model, request.sample
        hyper, (count, exposure, *_) = self.prior[model.free[0]], gamma_likelihood(model, sample)
        # A moment is likeliest to be infinite at shape zero. Closer than the probe, a slow tail looks like a flat one.
        probe = 10 * epsilon(exposure) ** 0.5
        if request.effort < Effort.CAREFUL:
            shapes = _few_beta_nodes(hyper.s, hyper.g, exposure, probe)
        else:
            shapes = _beta_nodes(hyper.s, hyper.g, exposure, 2 * _BETA_ORDER)
        rates, rules = _rate_nodes(hyper, exposure, _by_effort(request.effort, 16, 32, 56)), self.rules(request)

        def bayes(shape: Array, rate: Array) -> Estimate:
            posterior = GammaPosterior(model, sample, count + shape, exposure + rate, rules)
            return summarise(posterior, request._replace(with_se=False), losses, "none")

        probed = jnp.append(jnp.maximum(shapes.points, 100 * epsilon(exposure) * count), probe)
        grid = jax.lax.map(lambda rate: jax.vmap(bayes, (0, None))(probed, rate), rates.points)
        undefined = (grid.status[:, -1] == Status.UNDEFINED).any(0)
        matters = (jnp.abs(shapes.gauge[0]) > 1e-10)[:, None, None]
        grid = jax.tree.map(lambda x: jnp.where(matters, x[:, :-1], 0), grid)
        gauged = jnp.einsum("ib,ja,batl->ijtl", rates.gauge, shapes.gauge, grid.estimate, precision="highest")
        error = jnp.abs(gauged[1:, 0]).sum(0) + jnp.abs(gauged[0, 1])
        missed = ~(
            error <= jnp.maximum(request.rung.tolerance, max(1e-7, 5000 * epsilon(error))) * jnp.abs(gauged[0, 0])
        )
        status = jnp.maximum(grid.status.max((0, 1)), flag(missed, Status.NOT_CONVERGED))
        return gauged[0, 0], jnp.where(undefined, jnp.int32(Status.UNDEFINED), status)

    def run(self, request: Request) -> Estimate:
        model, name = request.model, request.model.free[0]
        count, exposure, *_ = gamma_likelihood(model, request.sample)
        is_closed = [
            [is_parameter(target, name) and type(loss) is Squared for loss in self.losses] for target in request.targets
        ]
        if not all(map(all, is_closed)):
            values, statuses = self._averaged(self.anchored(request), self.losses)
        missing = jnp.full_like(exposure, jnp.nan)
        mixed = stack([[Estimate(missing, missing, missing, missing, jnp.int32(Status.OK))]] * len(request.targets))
        if request.with_se or self.has_interval:
            mixed = summarise(self.posterior(request), request, [Squared()], self.interval)
        rules = self.rules(request)
        proper = GammaPosterior(model, request.sample, count + 1, exposure, rules).status

        def estimate(row: int, column: int) -> Estimate:
            if is_closed[row][column]:
                value, status = mean_of_exponent(count, exposure, self.prior[name]), proper
            else:
                value, status = values[row, column], statuses[row, column]
            spread = Estimate(*(x[row, 0] for x in mixed))
            unresolved = flag(spread.status > Status.UNDEFINED, Status.NOT_CONVERGED)
            return spread._replace(estimate=value, status=jnp.maximum(status, unresolved)).screened()

        return stack(
            [[estimate(row, column) for column in range(len(self.losses))] for row in range(len(request.targets))]
        )
