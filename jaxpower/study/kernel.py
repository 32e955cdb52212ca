"""The compiled work of a study: `vmap` of simulate-then-estimate, reduced on the device block by block."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.inference.effort import Effort
from jaxpower.inference.estimator import Estimator, Request
from jaxpower.inference.posteriors.build import gamma_likelihood
from jaxpower.inference.prediction import Prediction
from jaxpower.inference.status import Estimate, Status
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log
from jaxpower.numerics.random import Stream
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes import Scheme
from jaxpower.study.design import Design, Setting
from jaxpower.study.moments import POWERS, Origin, Sums
from jaxpower.study.series import CODES, Outcome, kinds_of, series_of
from jaxpower.study.table import Table

RETRY, FAILED = 1, 2


class Values(NamedTuple):
    """Unreduced results, with the replications last."""

    series: Array
    codes: Array
    missed: Array
    outcome: Outcome


class Reduced(NamedTuple):
    sums: Sums
    marks: Array  # for each replication RETRY, FAILED or 0


@dataclasses.dataclass(frozen=True)
class Kernel:
    design: Design
    scheme: Scheme
    with_se: bool = False

    def _truths(self, truth: Distribution, sample: Sample, stream: Stream) -> list[Array]:
        future = stream.branch("future")
        values = [
            target.actual().draw(future, truth, sample).value if isinstance(target, Prediction) else target(truth)
            for target in self.design.targets
        ]
        return [jnp.asarray(value, sample.dtype) for value in values]

    def log_exposures(self, setting: Setting, replications: Array) -> Array:
        def one(replication: Array) -> Array:
            sample = self.design.simulate(self.scheme, setting, replication)[1]
            return log(gamma_likelihood(self.design.model, sample).exposure)

        return jax.vmap(one)(replications)

    def outcomes(
        self, setting: Setting, replications: Array, work: Sequence[tuple[Estimator, Effort | Table]]
    ) -> list[Outcome]:
        """Every estimator sees the same samples."""
        design = self.design

        def one(replication: Array) -> tuple[list, list[Array]]:
            truth, sample, stream = design.simulate(self.scheme, setting, replication)
            level = jnp.asarray(design.level, sample.dtype)
            request = Request(
                design.model, sample, design.targets, level, stream.branch("estimator"), with_se=self.with_se
            )
            found = [
                log(gamma_likelihood(design.model, sample).exposure)
                if isinstance(way, Table)
                else estimator.run(request._replace(effort=way))
                for estimator, way in work
            ]
            return found, self._truths(truth, sample, stream)

        found, truths = jax.vmap(one)(replications)
        truth = jnp.stack(truths)
        pairs = zip(work, found, strict=True)
        return [
            Outcome(way(each), truth) if isinstance(way, Table) else Outcome.of(each, truth) for (_, way), each in pairs
        ]

    def values_of(self, estimator: Estimator, outcome: Outcome) -> Values:
        series = [series_of(kind, estimator, outcome) for kind in kinds_of(estimator, self.design.targets)]
        values, codes = (jnp.concatenate(parts) for parts in zip(*series, strict=True))
        return Values(values, codes, outcome.missed, outcome)

    def values(self, estimator: Estimator, way: Effort | Table, setting: Setting, replications: Array) -> Values:
        return self.values_of(estimator, self.outcomes(setting, replications, [(estimator, way)])[0])

    def values_given(self, estimator: Estimator, estimates: Estimate, setting: Setting, replications: Array) -> Values:
        """For estimates that the host computed, as losses by targets by replications."""
        truth = jax.vmap(
            lambda index: jnp.stack(self._truths(*self.design.simulate(self.scheme, setting, index))), 0, 1
        )
        by_loss = [Estimate(*fields) for fields in zip(*estimates, strict=True)]
        return self.values_of(estimator, Outcome(by_loss, truth(replications)))

    def _reduce(
        self, estimator: Estimator, outcome: Outcome, origin: Origin, wanted: Array, can_retry: bool
    ) -> Reduced:
        retry = outcome.missed & wanted & can_retry
        counted, count = wanted & ~retry, len(self.design.targets)
        powers, peaks, codes = [], [], []
        for place, kind in enumerate(kinds_of(estimator, self.design.targets)):
            value, code = series_of(kind, estimator, outcome)
            shift, scale = (x[place * count : (place + 1) * count, None] for x in origin)
            used = counted & (code <= Status.BOUNDARY)
            x = jnp.where(used, (value - shift) * (1 / scale), 0)
            sums = [
                (x**power).sum(-1) if power <= kind.order else jnp.zeros(count, x.dtype)
                for power in range(1, POWERS + 1)
            ]
            powers.append(jnp.stack(sums, -1))
            peaks.append(jnp.where(used, jnp.abs(value), 0).max(-1))
            codes.append(jnp.where(counted, code, -1).astype(jnp.int8))
        all_codes = jnp.concatenate(codes)
        worst = all_codes.max(0)

        def count_codes() -> Array:
            return jnp.stack([(all_codes == code).sum(-1, jnp.int32) for code in range(CODES)], -1)

        def all_ok() -> Array:
            return jnp.zeros((len(all_codes), CODES), jnp.int32).at[:, 0].set(counted.sum(dtype=jnp.int32))

        tallied = jax.lax.cond(worst.max() > 0, count_codes, all_ok)
        marks = jnp.where(retry, RETRY, jnp.where(worst > Status.BOUNDARY, FAILED, 0)).astype(jnp.uint8)
        return Reduced(Sums(jnp.concatenate(powers), tallied, jnp.concatenate(peaks)), marks)

    def blocks(
        self,
        efforts: Sequence[Sequence[Effort]],
        block: int,
        capacity: int,
        setting: Setting,
        tables: Sequence[Table | None],
        origins: Sequence[Origin],
        start: Array,
        count: Array,
    ) -> list[Reduced]:
        """The first try of every estimator on `count` replications from `start`, in at most `capacity` blocks."""
        estimators = list(self.design.estimators.values())
        work = [(each, table or own[0]) for each, table, own in zip(estimators, tables, efforts, strict=True)]
        can_retry = [table is not None or len(own) > 1 for table, own in zip(tables, efforts, strict=True)]

        @jax.jit
        def one_block(number: Array) -> list[Reduced]:
            places = number * jnp.uint32(block) + jnp.arange(block, dtype=jnp.uint32)
            outcomes = self.outcomes(setting, start + places, work)
            wanted = places < count
            return [
                self._reduce(*each, wanted, more)
                for *each, more in zip(estimators, outcomes, origins, can_retry, strict=True)
            ]

        def step(number: Array, kept: list[Reduced]) -> list[Reduced]:
            return jax.tree.map(
                lambda old, new: jax.lax.dynamic_update_index_in_dim(old, new, number, 0), kept, one_block(number)
            )

        empty = jax.tree.map(
            lambda x: jnp.zeros((capacity, *x.shape), x.dtype), jax.eval_shape(one_block, jnp.uint32(0))
        )
        return jax.lax.fori_loop(jnp.uint32(0), (count + (block - 1)) // block, step, empty)
