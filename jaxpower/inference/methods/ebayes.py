"""E-Bayes: the Bayes estimate averaged over the gamma prior's own parameters.

The standard error and interval are those of the posteriors mixed with the same weights, whose mean is the E-Bayes
estimate under squared loss.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy import special

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.effort import Effort, for_smooth_kernel, rules_for
from jaxpower.inference.estimator import Estimates, Request, stack
from jaxpower.inference.losses import Loss, Squared
from jaxpower.inference.methods.bayes import BayesianEstimator, summarise
from jaxpower.inference.posteriors.base import Posterior
from jaxpower.inference.posteriors.build import gamma_likelihood, has_gamma_likelihood
from jaxpower.inference.posteriors.gamma import GammaLaw, GammaPosterior
from jaxpower.inference.posteriors.line import LinePosterior
from jaxpower.inference.priors import Hyperprior, check_priors
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.targets import Target, is_parameter
from jaxpower.numerics import chebyshev
from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import expm1, log, log1p
from jaxpower.sampling.sample import Sample


def mean_of_exponent(count: Array, exposure: Array, hyper: Hyperprior) -> Array:
    """The closed form under squared loss, by a series where exposure ≫ k makes it cancel."""
    x = hyper.k / exposure
    small = jnp.minimum(x, 0.1)
    series = sum((-small) ** j / (j + 2) for j in range(16))
    uniform, increasing = log1p(x) / x, 2 * jnp.where(x < 0.1, series, (1 - log1p(x) / x) / x)
    return (count + hyper.s / (hyper.s + hyper.g)) / exposure * (uniform + hyper.tilt * (increasing - uniform))


class _Nodes(NamedTuple):
    points: Array
    gauge: Array  # the first row averages values at the points, and the others measure the error of that


def _beta_nodes(s: Array, g: Array, like: Array, order: int = 12) -> _Nodes:
    """Gauss–Jacobi nodes for Beta(s, g), by the method of Golub and Welsch."""
    j = jnp.arange(1, order, dtype=like.dtype)
    total = 2 * j + s + g - 2
    diagonal = jnp.append(s / (s + g), 0.5 + (s - g) * (s + g - 2) / (2 * total * (total + 2)))
    later = jnp.where(j == 1, 1, (j + s + g - 2) / jnp.where(j == 1, 1, total - 1))
    beside = jnp.sqrt(j * (j + s - 1) * (j + g - 1) * later / (total**2 * (total + 1)))
    points, vectors = jnp.linalg.eigh(jnp.diag(diagonal) + jnp.diag(beside, 1) + jnp.diag(beside, -1))
    return _Nodes(points, jnp.stack([vectors[0] ** 2, 0.01 * vectors[0] * vectors[-1]]))


def _crowded_beta_nodes(s: Array, g: Array, like: Array) -> _Nodes:
    """Nodes in the shape's fourth root, for an estimate that only just exists at zero and is not smooth there."""
    # A narrow beta law keeps away from zero, or would be hard to resolve in the root.
    power = jnp.where((s <= 4) & (g <= 4), 4, 1).astype(like.dtype)
    roots, gauge = _beta_nodes(power * s, g, like, 24)
    gauge = gauge * jnp.where(power == 1, 1, (1 + roots) * (1 + roots**2)) ** (g - 1)
    return _Nodes(roots**power, gauge / gauge[0].sum())


def _rate_nodes(hyper: Hyperprior, exposure: Array, order: int) -> _Nodes:
    """Chebyshev nodes in log(exposure + rate), in which every estimate is smooth."""
    basis, span = chebyshev.basis(order), log1p(hyper.k / exposure)
    points = exposure * expm1(span * jnp.asarray((basis.nodes + 1) / 2, span.dtype))
    density = (1 + hyper.tilt * (2 * points / hyper.k - 1)) / hyper.k * (exposure + points) * span / 2
    return _Nodes(points, jnp.asarray(basis.gauge * [[1], [0.1], [0.1]], span.dtype) * density)


class EBayes(BayesianEstimator):
    """For an exponent that is conjugate, with a hyperprior in place of its prior."""

    name: ClassVar[str] = "ebayes"
    follows_likelihood: ClassVar[bool] = True

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        if not has_gamma_likelihood(model, sample):
            raise InputError(
                "ebayes needs one free parameter that is conjugate to the gamma prior: the power shape in a complete "
                "sample or lower records, or the Chen rate in any sample but lower records. Fix the other parameter "
                "(--fix NAME=VALUE), or use bayes."
            )
        check_priors(model, self.prior, Hyperprior)
        super().check(model, sample, targets)

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> tuple[int, int]:
        return 4, 50_000 if effort < Effort.CAREFUL else 200_000

    def posterior(self, request: Request) -> Posterior:
        """The mixture."""
        model, sample = request.model, request.sample
        hyper, (count, exposure, *_) = self.prior[model.free[0]], gamma_likelihood(model, sample)
        shapes = _beta_nodes(hyper.s, hyper.g, exposure)
        rates = _rate_nodes(hyper, exposure, (24, 48, 192, 192)[request.effort])
        laws = GammaLaw((count + shapes.points)[:, None], exposure + rates.points)
        peaks = laws.shape * (log(laws.shape) - 1) - special.gammaln(laws.shape)
        weights = shapes.gauge[0][:, None] * jnp.maximum(rates.gauge[0], 0)
        # Components that stand apart would show as ripples, and no rule could tell those from the truth.
        overlap = log1p(hyper.k / exposure) * jnp.sqrt(count + 1) < 0.5 * len(rates.points)

        def log_density(u: Array) -> Array:
            return jax.nn.logsumexp(laws.log_density(u) + peaks, b=weights) + jnp.where(overlap, 0, jnp.nan)

        rules = rules_for(request.effort, request.differentiable)
        guess = log(mean_of_exponent(count, exposure, hyper)), (count + 1) ** -0.5
        return LinePosterior(model, sample, Axis(), log_density, guess, for_smooth_kernel(rules.line), rules.latent)

    def _averaged(self, request: Request, losses: Sequence[Loss]) -> tuple[Array, Array]:
        """The estimates and their statuses, targets by losses."""
        model, sample = request.model, request.sample
        hyper, (count, exposure, *_) = self.prior[model.free[0]], gamma_likelihood(model, sample)
        shapes = (_beta_nodes if request.effort < Effort.CAREFUL else _crowded_beta_nodes)(hyper.s, hyper.g, exposure)
        rates = _rate_nodes(hyper, exposure, (16, 32, 56, 56)[request.effort])
        rules = rules_for(request.effort, request.differentiable)

        def bayes(shape: Array, rate: Array) -> Estimate:
            posterior = GammaPosterior(model, sample, count + shape, exposure + rate, rules)
            return stack(summarise(posterior, request._replace(with_se=False), losses, "none"))

        # The nodes stop short of shape zero, where a moment is likeliest to be infinite, so a probe goes there.
        probed = jnp.append(shapes.points, 10 * epsilon(exposure) ** 0.5)
        grid = jax.lax.map(lambda rate: jax.vmap(bayes, (0, None))(probed, rate), rates.points)
        # Closer to zero than the probe, a node cannot tell a slow tail from a flat one.
        undefined = (grid.status[:, -1] == Status.UNDEFINED).any(0)
        grid = jax.tree.map(lambda x: x[:, :-1], grid)
        gauged = jnp.einsum("ib,ja,batl->ijtl", rates.gauge, shapes.gauge, grid.estimate, precision="highest")
        error = jnp.abs(gauged[1:, 0]).sum(0) + jnp.abs(gauged[0, 1])
        missed = ~(error <= max(1e-7, 5000 * epsilon(error)) * jnp.abs(gauged[0, 0]))
        status = jnp.maximum(grid.status.max((0, 1)), flag(missed, Status.NOT_CONVERGED))
        return gauged[0, 0], jnp.where(undefined, jnp.int32(Status.UNDEFINED), status)

    def run(self, request: Request) -> Estimates:
        model, name = request.model, request.model.free[0]
        count, exposure, *_ = gamma_likelihood(model, request.sample)
        is_closed = [
            [is_parameter(target, name) and type(loss) is Squared for loss in self.losses] for target in request.targets
        ]
        if not all(map(all, is_closed)):
            values, statuses = self._averaged(request, self.losses)
        missing = jnp.full_like(exposure, jnp.nan)
        mixed = [[Estimate(missing, missing, missing, missing, jnp.int32(Status.OK))]] * len(request.targets)
        if request.with_se or self.has_interval:
            mixed = summarise(self.posterior(request), request, [Squared()], self.interval)
        rules = rules_for(request.effort, request.differentiable)
        proper = GammaPosterior(model, request.sample, count + 1, exposure, rules).status

        def estimate(row: int, column: int) -> Estimate:
            if is_closed[row][column]:
                value, status = mean_of_exponent(count, exposure, self.prior[name]), proper
            else:
                value, status = values[row, column], statuses[row, column]
            spread = mixed[row][0]
            unresolved = flag(spread.status > Status.UNDEFINED, Status.NOT_CONVERGED)
            return spread._replace(estimate=value, status=jnp.maximum(status, unresolved)).screened()

        return [[estimate(row, column) for column in range(len(self.losses))] for row in range(len(request.targets))]
