"""A large study's one tuned program: `vmap` of simulate-then-estimate, reduced on the device block by block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Rung
from jaxpower.inference.estimators.solving import Case, Question
from jaxpower.inference.status import Estimate
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array
from jaxpower.study.moments import Origin, Sums
from jaxpower.study.polynomial_sums import Moments, Polynomials
from jaxpower.study.scoring import Scoring
from jaxpower.study.series import Outcome, by_loss
from jaxpower.study.simulating import ConditionArguments, course_of, replicate
from jaxpower.study.sufficiency import Sufficiency
from jaxpower.study.summing import RETRY, Summed, sum_course, sum_outcome
from jaxpower.study.table import Interpolant, Region


class Tabulated(NamedTuple):
    """The estimators that depend on the same statistics, by their places."""

    sufficiency: Sufficiency
    region: Region
    tables: Mapping[int, Interpolant | Polynomials]


class Work(NamedTuple):
    setting: ConditionArguments
    questions: Mapping[int, Question]
    scorings: Mapping[int, Scoring]
    run: Mapping[int, Rung]  # the first rung of each estimator that is run on every sample
    tabulated: Sequence[Tabulated]
    origins: Mapping[int, Origin]
    course_origin: Origin


def _estimates(question: Question, rung: Rung, case: Case) -> list[Estimate]:
    estimator, model, targets, level = question
    request = Request(model, case.sample, targets, jnp.asarray(level, case.sample.dtype), case.stream, rung, False)
    return by_loss(estimator.run(request))


def _one_block(work: Work, replications: Array, wanted: Array) -> tuple[dict[int, Summed], Sums]:
    """All the estimators see the same samples. Arrays have the replications last."""

    def one(replication: Array) -> tuple[Any, ...]:
        case = replicate(work.setting, replication)
        found = {place: _estimates(work.questions[place], rung, case) for place, rung in work.run.items()}
        statistics = [each.sufficiency.statistics(work.setting.model, case.sample) for each in work.tabulated]
        return found, statistics, case.besides, course_of(case)

    found, statistics, truth, course = jax.vmap(one, out_axes=-1)(replications)
    truth = cpu.stored(truth)

    found, summed = jax.tree.map(cpu.stored, found), {}
    for (_, region, tables), own in zip(work.tabulated, statistics, strict=True):
        z = cpu.stored(region.scaled(own))
        inside = cpu.stored((jnp.abs(z) <= 1).all(0))
        moments, marks = Moments.of(z, wanted & inside), jnp.where(wanted & ~inside, RETRY, 0).astype(jnp.uint8)
        for place, table in tables.items():
            if isinstance(table, Interpolant):
                found[place] = table.at(z, inside)
            else:
                summed[place] = Summed(table.sums(moments, work.origins[place]), marks)
    for place, estimates in found.items():
        scoring = work.scorings[place]
        outcome = Outcome.of(work.questions[place].estimator, estimates, scoring.own(truth))
        if scoring.baseline is not None:
            outcome = scoring.against(outcome, found[scoring.baseline][0])
        summed[place] = sum_outcome(outcome, scoring.kinds, work.origins[place], wanted)
    return summed, sum_course(course, work.course_origin, wanted)


def run_blocks(block: int, capacity: int, work: Work, start: Array, count: Array) -> tuple[dict[int, Summed], Sums]:
    """`count` replications from `start`. Each array has an axis of `capacity` blocks, the first of which are used."""

    @jax.jit
    def numbered(number: Array) -> tuple[dict[int, Summed], Sums]:
        places = number * jnp.uint32(block) + jnp.arange(block, dtype=jnp.uint32)
        return _one_block(work, start + places, places < count)

    def step(number: Array, kept: Any) -> Any:
        return jax.tree.map(
            lambda old, new: jax.lax.dynamic_update_index_in_dim(old, new, number, 0), kept, numbered(number)
        )

    empty = jax.tree.map(lambda x: jnp.zeros((capacity, *x.shape), x.dtype), jax.eval_shape(numbered, jnp.uint32(0)))
    return jax.lax.fori_loop(jnp.uint32(0), (count + (block - 1)) // block, step, empty)
