"""The compiled work of a study: `vmap` of simulate-then-estimate, reduced on the device block by block."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.inference.effort import Effort
from jaxpower.inference.estimator import Request
from jaxpower.inference.prediction import Prediction
from jaxpower.inference.status import Estimate
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.random import Stream
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import Scheme
from jaxpower.study.design import Design, Setting
from jaxpower.study.moments import Origin
from jaxpower.study.series import Outcome, kinds_of, series_of
from jaxpower.study.sufficiency import Sufficiency
from jaxpower.study.summing import Crossings, Summed, Summer
from jaxpower.study.table import Table


class Values(NamedTuple):
    """Unreduced results, with the replications last."""

    series: Array
    codes: Array
    missed: Array
    outcome: Outcome


class _Simulated(NamedTuple):
    """A block of replications, which run along the last axis."""

    found: dict[int, Any]  # for each estimator its `Estimates`, or its statistics if it is tabulated
    truth: Array

    def outcome(self, place: int, way: Effort | Table) -> Outcome:
        if isinstance(way, Table):
            return Outcome(way.at(way.scaled(self.found[place])), self.truth)
        return Outcome.of(self.found[place], self.truth)


@dataclasses.dataclass(frozen=True)
class Kernel:
    design: Design
    scheme: Scheme
    sufficiencies: Sequence[Sufficiency | None]  # for each estimator
    with_se: bool = False

    def _truths(self, truth: Distribution, sample: Sample, stream: Stream) -> list[Array]:
        future = stream.branch("future")
        values = [
            target.actual().draw(future, truth, sample).value if isinstance(target, Prediction) else target(truth)
            for target in self.design.targets
        ]
        return [jnp.asarray(value, sample.dtype) for value in values]

    def _statistics(self, sample: Sample) -> list[Array | None]:
        distinct = {
            each: each.statistics(self.design.model, sample) for each in dict.fromkeys(self.sufficiencies) if each
        }
        return [each and distinct[each] for each in self.sufficiencies]

    def statistics(self, setting: Setting, replications: Array) -> list[Array | None]:
        simulate = functools.partial(self.design.simulate, self.scheme, setting)
        return jax.vmap(lambda index: self._statistics(simulate(index)[1]), out_axes=1)(replications)

    def _simulate(self, setting: Setting, replications: Array, ways: Mapping[int, Effort | Table]) -> _Simulated:
        """The estimators in these places all see the same samples."""
        design, estimators = self.design, list(self.design.estimators.values())

        def one(replication: Array) -> tuple[dict[int, Any], list[Array]]:
            truth, sample, stream = design.simulate(self.scheme, setting, replication)
            level = jnp.asarray(design.level, sample.dtype)
            request = Request(design.model, sample, design.targets, level, stream.branch("estimator"))
            statistics, request = self._statistics(sample), request._replace(with_se=self.with_se)
            found = {
                place: statistics[place]
                if isinstance(way, Table)
                else estimators[place].run(request._replace(effort=way))
                for place, way in ways.items()
            }
            return found, self._truths(truth, sample, stream)

        found, truths = jax.vmap(one, out_axes=-1)(replications)
        return _Simulated(found, cpu.stored(jnp.stack(truths)))

    def _values_of(self, place: int, outcome: Outcome) -> Values:
        estimator = list(self.design.estimators.values())[place]
        series = [series_of(kind, estimator, outcome) for kind in kinds_of(estimator, self.design.targets)]
        values, codes = (jnp.concatenate(parts) for parts in zip(*series, strict=True))
        return Values(values, codes, outcome.missed, outcome)

    def values(self, place: int, way: Effort | Table, setting: Setting, replications: Array) -> Values:
        return self._values_of(place, self._simulate(setting, replications, {place: way}).outcome(place, way))

    def values_given(self, place: int, estimates: Estimate, setting: Setting, replications: Array) -> Values:
        """For estimates that the host computed, as losses by targets by replications."""
        truth = jax.vmap(
            lambda index: jnp.stack(self._truths(*self.design.simulate(self.scheme, setting, index))), 0, 1
        )
        by_loss = [Estimate(*fields) for fields in zip(*estimates, strict=True)]
        return self._values_of(place, Outcome(by_loss, truth(replications)))

    def _suits_nodes(self, table: Table) -> bool:
        predicts = any(isinstance(target, Prediction) for target in self.design.targets)
        return len(table.middle) == 1 and table.middle.dtype == jnp.float64 and not predicts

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
    ) -> list[Summed]:
        """The first try of every estimator on `count` replications from `start`, in at most `capacity` blocks."""
        ways = {place: table or efforts[place][0] for place, table in enumerate(tables)}
        can_retry = [table is not None or len(own) > 1 for table, own in zip(tables, efforts, strict=True)]
        example = self._simulate(setting, start[None], {})
        tabulated = [(place, table) for place, table in enumerate(tables) if table and self._suits_nodes(table)]
        crossings = {place: Crossings.of(table, example.truth) for place, table in tabulated}

        @jax.jit
        def one_block(number: Array) -> list[Summed]:
            places = number * jnp.uint32(block) + jnp.arange(block, dtype=jnp.uint32)
            simulated, summed = self._simulate(setting, start + places, ways), []
            for place, estimator in enumerate(self.design.estimators.values()):
                way, kinds = ways[place], kinds_of(estimator, self.design.targets)
                summer = Summer(estimator, kinds, origins[place], places < count, can_retry[place])
                if isinstance(way, Table) and place in crossings:
                    summed.append(summer.at_nodes(way, crossings[place], simulated.found[place], simulated.truth))
                else:
                    summed.append(summer.directly(simulated.outcome(place, way)))
            return summed

        def step(number: Array, kept: list[Summed]) -> list[Summed]:
            return jax.tree.map(
                lambda old, new: jax.lax.dynamic_update_index_in_dim(old, new, number, 0), kept, one_block(number)
            )

        empty = jax.tree.map(
            lambda x: jnp.zeros((capacity, *x.shape), x.dtype), jax.eval_shape(one_block, jnp.uint32(0))
        )
        return jax.lax.fori_loop(jnp.uint32(0), (count + (block - 1)) // block, step, empty)
