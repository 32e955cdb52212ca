"""The Gibbs sampler for the power function with both parameters free."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.losses.summaries import Value
from jaxpower.inference.methods.chained import ChainEstimator, Reading
from jaxpower.inference.posteriors.on_lattice import OnLattice
from jaxpower.inference.posteriors.scale_family import ScaleFamilyPosterior, ScaleStatistics, has_scale_conjugacy
from jaxpower.inference.posteriors.summarise import (
    Key,
    Needs,
    all_terms,
    finish_all,
    summary_values,
)
from jaxpower.inference.priors import check_priors
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import NAN, Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Magnitude, Real
from jaxpower.numerics.montecarlo.ogive import Ogive
from jaxpower.numerics.quadrature import Logged
from jaxpower.numerics.random import GammaSampler, Stream
from jaxpower.sampling.sample import Sample


class State(NamedTuple):
    shape: Array
    excess: Array  # log(scale/edge)


class Chain:
    """One step draws the shape given the scale, a gamma, then the scale given the shape, a Pareto."""

    def __init__(self, posterior: ScaleFamilyPosterior) -> None:
        self.posterior = posterior
        self.statistics: ScaleStatistics = posterior.statistics
        self.gamma = GammaSampler.of(jnp.maximum(self.statistics.count, 0.5))

    def start(self, stream: Stream) -> State:
        """Spread more widely than the posterior, so that R-hat has something to detect."""
        count, exposure, units, *_ = self.statistics
        spread = stream.branch("start").exponential((), exposure.dtype)
        return State(count / exposure, spread * exposure / (units * jnp.sqrt(count)))

    def step(self, stream: Stream, index: Array, state: State) -> State:
        _, exposure, units, pareto_index, _ = self.statistics
        first, second = (stream.uniform_at(2 * index + j, exposure.dtype) for j in (0, 1))
        shape = cpu.stored(jnp.exp(self.gamma.log_draw(first)) / (exposure + units * state.excess))
        return State(shape, cpu.stored(-log(second) / (units * shape + pareto_index)))

    def distribution(self, state: State) -> Distribution:
        unit, offset = self.statistics.edge
        values = {self.posterior.inner: state.shape, self.posterior.outer: Magnitude(unit, offset + state.excess)}
        return self.posterior.model.at(values)

    def value(self, target: Target, stream: Stream, index: Array, state: State) -> Real:
        if isinstance(target, Prediction):
            return target.draw(stream.branch("future").branch(index), self.distribution(state), self.posterior.sample)
        return target.real(self.distribution(state))


def _relative(term: Real, reference: Array | None) -> Array:
    return term.value if reference is None else term.sign * jnp.exp(term.log - reference)


def _logged(mean: Array, reference: Array | None) -> Logged:
    return Logged(jnp.log(jnp.abs(mean)) + (0 if reference is None else reference), jnp.sign(mean))


class Gibbs(ChainEstimator):
    """Chains under a gamma prior on the shape and a Pareto prior on the scale. It needs a `key`.

    `draws` are those kept in each chain. Whether a moment exists is decided from the exact posterior's tails.
    """

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        check_priors(model, self.prior)
        if not has_scale_conjugacy(model, sample, {name: prior.kernel() for name, prior in self.prior.items()}):
            raise InputError(
                "gibbs is for the power model with both parameters free, a complete sample or lower records, a gamma "
                "prior on the shape and a Pareto prior on the scale. For anything else use bayes or mcmc."
            )
        super().check(model, sample, targets)

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        return Rung(Effort.QUICK), Rung(Effort.PROBED), Rung(Effort.CAREFUL)

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        kept = 0 if self._streams(Needs(self.losses, False)) else 4 * self.draws * self.chains
        probed = 0 if all(isinstance(target, ParameterTarget) for target in targets) else 2_000
        return sample.length + kept + probed + 32

    def _streams(self, needs: Needs) -> bool:
        return not self.has_interval and not needs.percentiles

    def posterior(self, request: Request) -> ScaleFamilyPosterior:
        kernels = {name: prior.kernel() for name, prior in self.prior.items()}
        return ScaleFamilyPosterior(request.model, request.sample, kernels, request.without_derivatives().rules)

    def _walk(self, chain: Chain, stream: Stream, visit: Callable, memory: Any) -> Any:
        """Run every chain. `visit(memory, value_of)` gives the new memory and what to keep of each draw."""

        def one(number: Array) -> Any:
            own = stream.branch(number)
            steps = jnp.arange(self.burn_in + self.draws, dtype=jnp.uint32)
            warm, _ = jax.lax.scan(
                lambda state, i: (chain.step(own, i, state), None), chain.start(own), steps[: self.burn_in]
            )

            def advance(carried: tuple[State, Any], index: Array) -> tuple[tuple[State, Any], Any]:
                state = chain.step(own, index, carried[0])
                remembered, kept = visit(carried[1], lambda target: chain.value(target, own, index, state))
                return (state, remembered), kept

            (_, remembered), kept = jax.lax.scan(advance, (warm, memory), steps[self.burn_in :])
            return remembered, kept

        return jax.vmap(one)(jnp.arange(self.chains, dtype=jnp.uint32))

    def _running_values(self, chain: Chain, request: Request, needs: Needs) -> list[dict[Key, Value]]:
        """The summaries from running sums, with no draw kept."""
        stream = self.stream_of(request)
        summaries = list(needs.averaged.values())
        count, exposure, units, *_ = chain.statistics
        typical = State(count / exposure, exposure / (units * count))
        centres = [chain.value(target, stream, jnp.uint32(0), typical) for target in request.targets]
        references = [
            None if summary.is_plain else jnp.nan_to_num(term.log, neginf=0, posinf=0)
            for centre in centres
            for summary in summaries
            for term in summary.terms(centre, Real(2 * centre.value, centre.log + 1, centre.sign))
        ]

        def add(sums: list[Array], value_of: Callable[[Target], Real]) -> tuple[list[Array], None]:
            pairs = zip(request.targets, centres, strict=True)
            terms = [term for target, centre in pairs for term in all_terms(summaries, centre, value_of(target))]
            return [total + part for total, part in zip(sums, map(_relative, terms, references), strict=True)], None

        sums, _ = self._walk(chain, stream, add, [jnp.zeros_like(exposure)] * len(references))
        means = (_logged(total.mean() / self.draws, each) for total, each in zip(sums, references, strict=True))
        return [finish_all(summaries, means) for _ in request.targets]

    def shortest(self, ogive: Ogive, level: Array) -> Array:
        """The shortest of the draws' own intervals, as the papers take it."""
        ordered = ogive.values
        span = jnp.floor(level * ordered.size).astype(jnp.int32)
        lengths = jnp.where(jnp.arange(ordered.size) + span < ordered.size, jnp.roll(ordered, -span) - ordered, jnp.inf)
        first = jnp.argmin(jnp.nan_to_num(lengths, nan=jnp.inf, posinf=jnp.inf))
        return jnp.stack([ordered[first], ordered[first + span]])

    def run(self, request: Request) -> Estimate:
        return self.run_keeping_draws(request, keep=False)[0]

    def run_keeping_draws(self, request: Request, keep: bool = True) -> tuple[Estimate, list[Real]]:
        exact = self.posterior(request)
        chain, needs, draws = Chain(exact), Needs(self.losses, request.with_se), []
        if self._streams(needs) and not keep:
            ends = jnp.full(2, jnp.nan, request.sample.dtype)
            readings = [Reading(values, ends) for values in self._running_values(chain, request, needs)]
        else:
            stream, targets = self.stream_of(request), request.targets
            draws = self._walk(chain, stream, lambda _, value_of: (None, list(map(value_of, targets))), None)[1]
            readings = [self.read(needs, each, request.level) for each in draws]
        # The sampler's series is checked from shape 1/2 up, and only strong quasi priors go lower.
        status = jnp.maximum(exact.status, flag(chain.statistics.count < 0.5, Status.NOT_CONVERGED))
        return self.estimates_of(request, needs, readings, _existence(exact, request.targets, needs), status), draws


def _existence(exact: ScaleFamilyPosterior, targets: Sequence[Target], needs: Needs) -> list[dict[Key, Value]]:
    """The exact summaries, of which only `infinite` matters, and whether an infinite `error` leaves it undecided."""
    verdicts: list[dict[Key, Value]] = []
    for target in targets:
        known = {key: exact.is_infinite(target, summary) for key, summary in needs.averaged.items()}
        if all(each is not None for each in known.values()):
            verdicts.append({key: Value(NAN, infinite) for key, infinite in known.items() if infinite is not None})
        elif exact.rule.is_lattice:
            found = OnLattice(exact.about(target), [target], list(needs.averaged.values())).verdicts()
            verdicts.append({key: Value(NAN, x.infinite[0], x.error[0]) for key, x in zip(known, found, strict=True)})
        else:
            verdicts += jax.lax.stop_gradient(summary_values(exact.about(target), [target], needs.averaged))
    return verdicts
