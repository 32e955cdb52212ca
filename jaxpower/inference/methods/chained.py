"""What the methods that run Markov chains share."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxpower import limits
from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.draws.chains import report_chains
from jaxpower.inference.draws.sums import averages_of
from jaxpower.inference.estimators.base import Report, Request, Solve, stack
from jaxpower.inference.losses.summaries import Value
from jaxpower.inference.maximum.maximiser import anchored
from jaxpower.inference.methods.bayes import BayesianEstimator
from jaxpower.inference.posteriors import intervals
from jaxpower.inference.posteriors.summarise import Key, Needs, anchor_of
from jaxpower.inference.priors import check_priors
from jaxpower.inference.status import Estimate, Status
from jaxpower.inference.targets.base import Target, as_target
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.montecarlo.ogive import Ogive
from jaxpower.numerics.random import Stream
from jaxpower.sampling.sample import Sample


class Reading(NamedTuple):
    """Of one target's draws."""

    values: dict[Key, Value]
    ends: Array


class ChainEstimator(BayesianEstimator):
    """`draws` are those kept in each chain. A subclass writes `run_keeping_draws`."""

    draws: int = 1000
    burn_in: int = 100
    chains: int = 1

    def validate(self) -> None:
        super().validate()
        for name, least in (("draws", 4), ("burn_in", 0), ("chains", 1)):
            count = getattr(self, name)
            if type(count) is not int or count < least:
                raise InputError(f"{name} is {count!r}. Give a whole number from {least} up.")
        if (self.draws + self.burn_in) * self.chains > limits.DRAWS:
            raise InputError(f"The chains have more than {limits.DRAWS:,} steps in all. Ask for fewer draws.")

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        check_priors(model, self.prior)
        super().check(model, sample, targets)

    def stream_of(self, request: Request) -> Stream:
        if request.stream is None:
            raise InputError(f"{type(self).__name__} draws random numbers. Pass key=jax.random.key(0).")
        return request.stream

    def run_keeping_draws(self, request: Request) -> tuple[Estimate, list[Real]]:
        """With each target's draws, chains by draws."""
        raise NotImplementedError

    def run(self, request: Request) -> Estimate:
        return self.run_keeping_draws(request)[0]

    def report(self, request: Request, solve: Solve) -> Report:
        return report_chains(self, request, solve)

    def draw(self, key: Any, model: Model | type[Distribution], sample: Sample) -> dict[str, Array]:
        """For each parameter its draws, chains by draws, as ArviZ takes them. They are NaN if it is improper."""
        model = Model.of(model)
        self.check(model, sample, ())
        level = jnp.asarray(0.95, sample.dtype)
        request = Request(model, sample, tuple(map(as_target, model.free)), level, Stream.of(key), with_se=False)
        found, draws = self.run_keeping_draws(request)
        proper = found.status.min() < Status.NO_ESTIMATE
        return {name: jnp.where(proper, each.value, jnp.nan) for name, each in zip(model.free, draws, strict=True)}

    def shortest(self, ogive: Ogive, level: Array) -> Array:
        return ogive.quantile(ogive.shortest(level, len(ogive.values) / 4))

    def read(self, needs: Needs, draws: Real, level: Array) -> Reading:
        ogive, values = Ogive.of(draws.value), averages_of(needs, draws, jnp.zeros_like(draws.value))
        values |= {key: Value(ogive.quantile(each.p)) for key, each in needs.percentiles.items()}
        if self.interval == "hpd":
            return Reading(values, self.shortest(ogive, level))
        ends = ogive.quantile(jnp.stack(intervals.equal_tail(level)))
        return Reading(values, ends if self.has_interval else jnp.full_like(ends, jnp.nan))

    def estimates_of(
        self,
        request: Request,
        needs: Needs,
        readings: Sequence[Reading],
        verdicts: Sequence[dict[Key, Value]],
        status: Array,
    ) -> Estimate:
        """A verdict says whether a summary is infinite, and by an infinite error that this is undecided."""
        anchors = anchored(request, self.losses).anchors
        found, is_known = [], functools.partial(jnp.greater, jnp.inf)
        for place, ((values, ends), verdict) in enumerate(zip(readings, verdicts, strict=True)):
            judged = {key: verdict.get(key, value)._replace(value=value.value) for key, value in values.items()}
            found.append(needs.estimates(judged, ends, status, anchor_of(anchors, place), is_known))
        return stack(found)
