"""E-Bayes: the Bayes estimate averaged over the gamma prior's own parameters.

The standard error and interval are those of the posteriors mixed with the same weights, whose mean is the E-Bayes
estimate under squared loss. With no conjugacy, each end of the interval is averaged as the estimate is.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax.scipy import special

from jaxpower.distributions.model import Model
from jaxpower.inference.draws.cloud import DrawnPosterior
from jaxpower.inference.estimators.base import Request, stack
from jaxpower.inference.estimators.effort import Effort, Rung, for_smooth_kernel
from jaxpower.inference.losses.base import Loss, Squared
from jaxpower.inference.maximum.maximiser import anchored
from jaxpower.inference.maximum.objective import Objective
from jaxpower.inference.methods.bayes import Bayes, BayesianEstimator
from jaxpower.inference.posteriors.base import Posterior
from jaxpower.inference.posteriors.build import gamma_likelihood, has_gamma_likelihood
from jaxpower.inference.posteriors.gamma import GammaLaw, GammaPosterior
from jaxpower.inference.posteriors.line import LinePosterior
from jaxpower.inference.posteriors.summarise import summarise
from jaxpower.inference.priors import Gamma, Hyperprior
from jaxpower.inference.priors.checks import check_hyperpriors, with_hyperprior
from jaxpower.inference.priors.hyper import BETA_ORDER, HyperNodes, beta_nodes, few_beta_nodes, rate_nodes
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.targets.base import Target, is_parameter
from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log, log1p
from jaxpower.numerics.magnitude import plain
from jaxpower.sampling.sample import Sample


def mean_of_exponent(count: Array, exposure: Array, hyper: Hyperprior) -> Array:
    """The closed form under squared loss, by a series where exposure ≫ k makes it cancel."""
    x = hyper.k / exposure
    small = jnp.minimum(x, 0.1)
    series = sum((-small) ** j / (j + 2) for j in range(16))
    uniform, increasing = log1p(x) / x, 2 * jnp.where(x < 0.1, series, (1 - log1p(x) / x) / x)
    return (count + hyper.s / (hyper.s + hyper.g)) / exposure * (uniform + hyper.tilt * (increasing - uniform))


def _by_effort(effort: Effort, quick: int, fine: int, careful: int) -> int:
    return quick if effort <= Effort.QUICK else fine if effort < Effort.CAREFUL else careful


def _gauged(rates: HyperNodes, shapes: HyperNodes, values: Array) -> tuple[Array, Array]:
    """The mean over the first two axes, and its error."""
    gauged = jnp.einsum("ib,ja,ba...->ij...", rates.gauge, shapes.gauge, values, precision="highest")
    return gauged[0, 0], jnp.abs(gauged[1:, 0]).sum(0) + jnp.abs(gauged[0, 1])


class EBayes(BayesianEstimator):
    """The E-Bayes estimate: the Bayes estimate under gamma(a, b), averaged over a hyperprior for a and b.

    One positive parameter has the hyperprior, and any others have priors.

    >>> from jaxpower import HyperUniform, Sample, families
    >>> found = EBayes({"rate": HyperUniform(1, 1, 2)})(families.Exponential, Sample.of([1.0, 3.0]), "rate")
    >>> round(float(found.estimate), 3)  # (2 + ½)·log(6/4)/2
    0.507
    """

    name: ClassVar[str] = "ebayes"
    takes_hyperprior: ClassVar[bool] = True
    follows_likelihood: ClassVar[bool] = True

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        check_hyperpriors(model, self.prior)
        super().check(model, sample, targets)
        if not has_gamma_likelihood(model, sample):
            self._given(1.0, 1.0).check(model, sample, targets)

    def _given(self, shape: Any, rate: Any) -> Bayes:
        """Under one gamma prior. Its last loss gives the mean, which the mixture's deviation needs."""
        return Bayes(
            {**self.prior, with_hyperprior(self.prior): Gamma(shape, rate)}, (*self.losses, Squared()), self.interval
        )

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        if len(model.free) == 1:
            return super().ladder(model, sample, targets, in_study=in_study)
        # The last rungs take seconds for one posterior, and here there are hundreds.
        rungs = self._given(1.0, 1.0).ladder(model, sample, targets, in_study=in_study)
        return tuple(rung for rung in rungs if rung.effort < Effort.CAREFUL)

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        if has_gamma_likelihood(model, sample):
            return 4 * sample.length + 8_000
        return self._given(1.0, 1.0).footprint(model, sample, targets, effort)

    def posterior(self, request: Request) -> Posterior | DrawnPosterior:
        """For a plot: the mixture, or with no conjugacy the posterior at the hyperprior's mean."""
        if has_gamma_likelihood(request.model, request.sample):
            return self._mixture(request)
        hyper = self.prior[with_hyperprior(self.prior)]
        return self._given(hyper.s / (hyper.s + hyper.g), hyper.k * (3 + hyper.tilt) / 6).posterior(request)

    def _mixture(self, request: Request) -> Posterior:
        model, sample = request.model, request.sample
        hyper, (count, exposure, *_) = self.prior[model.free[0]], gamma_likelihood(model, sample)
        shapes = beta_nodes(hyper.s, hyper.g, exposure, _by_effort(request.effort, 48, BETA_ORDER, BETA_ORDER))
        rates = rate_nodes(hyper, exposure, _by_effort(request.effort, 24, 48, 192))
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
            shapes = few_beta_nodes(hyper.s, hyper.g, exposure, probe)
        else:
            shapes = beta_nodes(hyper.s, hyper.g, exposure, 2 * BETA_ORDER)
        rates, rules = rate_nodes(hyper, exposure, _by_effort(request.effort, 16, 32, 56)), self.rules(request)

        def bayes(shape: Array, rate: Array) -> Estimate:
            posterior = GammaPosterior(model, sample, count + shape, exposure + rate, rules)
            return summarise(posterior, request._replace(with_se=False), losses, "none")

        probed = jnp.append(jnp.maximum(shapes.points, 100 * epsilon(exposure) * count), probe)
        grid = jax.lax.map(lambda rate: jax.vmap(bayes, (0, None))(probed, rate), rates.points)
        undefined = (grid.status[:, -1] == Status.UNDEFINED).any(0)
        matters = (jnp.abs(shapes.gauge[0]) > 1e-10)[:, None, None]
        grid = jax.tree.map(lambda x: jnp.where(matters, x[:, :-1], 0), grid)
        mean, error = _gauged(rates, shapes, grid.estimate)
        missed = ~(error <= jnp.maximum(request.rung.tolerance, max(1e-7, 5000 * epsilon(error))) * jnp.abs(mean))
        status = jnp.maximum(grid.status.max((0, 1)), flag(missed, Status.NOT_CONVERGED))
        return mean, jnp.where(undefined, jnp.int32(Status.UNDEFINED), status)

    def _by_many_posteriors(self, request: Request) -> Estimate:
        name, effort = with_hyperprior(self.prior), request.effort
        hyper, guess = self.prior[name], Objective(request.model, request.sample).best_guess()[name]
        # A rate far below this moves no estimate.
        exposure = jnp.asarray(1 / plain(guess), request.sample.dtype)
        few, more = (5, 10) if effort <= Effort.QUICK else (6, 14) if effort == Effort.FINE else (9, 28)
        shapes, rates = few_beta_nodes(hyper.s, hyper.g, exposure, 1e-4, few), rate_nodes(hyper, exposure, more)
        # At a rate of 0 itself the posterior may be improper.
        nodes = jnp.meshgrid(shapes.points, jnp.maximum(rates.points, 1e-3 * jnp.minimum(exposure, hyper.k)))
        grid = jax.lax.map(lambda node: self._given(*node).run(request), [x.ravel() for x in nodes])
        grid = jax.tree.map(lambda x: x.reshape(more, few, *x.shape[1:]), grid)
        status = grid.status.max((0, 1))
        (estimate, error), (lower, _), (upper, _) = (
            _gauged(rates, shapes, x) for x in (grid.estimate, grid.lower, grid.upper)
        )
        se = jnp.sqrt(_gauged(rates, shapes, grid.se**2 + (grid.estimate - estimate) ** 2)[0][:, -1:])
        size = jnp.fmax(jnp.abs(estimate), jnp.abs(grid.estimate).mean((0, 1)))
        missed = (status == Status.OK) & ~(error <= jnp.maximum(request.rung.tolerance, 1e-4) * size)
        status = jnp.maximum(status, flag(missed, Status.NOT_CONVERGED))
        found = Estimate(estimate, jnp.broadcast_to(se, estimate.shape), lower, upper, status)
        return jax.tree.map(lambda x: x[:, :-1], found).screened()

    def run(self, request: Request) -> Estimate:
        if not has_gamma_likelihood(request.model, request.sample):
            return self._by_many_posteriors(anchored(request, self.losses))
        model, name = request.model, request.model.free[0]
        count, exposure, *_ = gamma_likelihood(model, request.sample)
        is_closed = [
            [is_parameter(target, name) and type(loss) is Squared for loss in self.losses] for target in request.targets
        ]
        if not all(map(all, is_closed)):
            values, statuses = self._averaged(anchored(request, self.losses), self.losses)
        missing = jnp.full_like(exposure, jnp.nan)
        mixed = stack([[Estimate(missing, missing, missing, missing, jnp.int32(Status.OK))]] * len(request.targets))
        if request.with_se or self.has_interval:
            mixed = summarise(self._mixture(request), request, [Squared()], self.interval)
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
