"""A block of replications that stays on an accelerator, from its samples to its sums.

The host sends the replications' numbers, and reads only the sums and how many samples each stage has missed.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.estimators.base import Job
from jaxpower.inference.estimators.solving import Case, Question, attempt
from jaxpower.numerics.arrays import Array
from jaxpower.runtime import traced_ladder
from jaxpower.runtime.builds import Build
from jaxpower.runtime.ladder import Cases
from jaxpower.runtime.programs import Program
from jaxpower.runtime.traced_ladder import Climb, Stage, State
from jaxpower.study.moments import LISTED_FAILURES, Origin, Sums
from jaxpower.study.scoring import Scoring
from jaxpower.study.series import Outcome
from jaxpower.study.summing import FAILED, sum_course, sum_outcome


class _Climbed(NamedTuple):
    outcome: Outcome
    missed: Array
    misses: Array


def _one_stage(
    job: Job, stage: Stage, varies: tuple[bool, ...], size: int, question: Question, cases: Case, so_far: Any
) -> _Climbed:
    leaves, structure = jax.tree.flatten(cases)

    def outcome(rung: Any, own: Sequence[Array]) -> tuple[Outcome, Array]:
        return attempt(job, False, question, rung, jax.tree.unflatten(structure, own))

    if so_far is None:
        one = [x[0] if own else x for x, own in zip(leaves, varies, strict=True)]
        like = jax.eval_shape(lambda: outcome(stage.rungs[0], one)[0])
    else:
        like = jax.tree.map(lambda x: jax.ShapeDtypeStruct(x.shape[1:], x.dtype), so_far.outcome)
    shapes, tree = jax.tree.flatten(like)

    def flat(rung: Any, own: Sequence[Array]) -> State:
        found, missed = outcome(rung, own)
        return [jnp.asarray(x, each.dtype) for x, each in zip(jax.tree.leaves(found), shapes, strict=True)], missed

    mapping = traced_ladder.Mapping((size,), tuple((own,) for own in varies))
    state = so_far and (jax.tree.leaves(so_far.outcome), so_far.missed)
    found, missed = traced_ladder.climb_on(Climb(flat, [stage], shapes, None), mapping, "accelerator", state, *leaves)
    return _Climbed(jax.tree.unflatten(tree, found), missed, missed.sum())


class Climber:
    """One estimator, over a block of cases that are on the device. A stage is compiled only once a case needs it."""

    def __init__(self, question: Question, job: Job, stages: Sequence[Stage], about: str) -> None:
        self._question, self._job, self._stages, self._about = question, job, stages, about
        self._programs: dict[Any, Program] = {}

    def _program(self, place: int, cases: Cases) -> Program:
        static = self._job, self._stages[place], cases.varies, cases.size
        about = self._about + " with more effort" * (place > 0)
        made = Program(_one_stage, *static, build=Build.OPTIMISED, about=about)
        return self._programs.setdefault((place, cases.varies), made)

    def prepare(self, cases: Cases) -> None:
        self._program(0, cases).prepare(self._question, cases.tree, None)

    def __call__(self, cases: Cases) -> Outcome:
        climbed = self._program(0, cases)(self._question, cases.tree, None)
        for place in range(1, len(self._stages)):
            if not int(climbed.misses):
                break
            climbed = self._program(place, cases)(self._question, cases.tree, climbed)
        return climbed.outcome


class BlockEstimates(NamedTuple):
    outcomes: Mapping[int, Outcome]  # of the baseline too
    course: Array  # replications by its two series, or just the two if no replication differs


class Reduced(NamedTuple):
    sums: Sums
    failed: Array  # the places in the block of the first that failed, and then −1


def reduce_block(
    scorings: Mapping[int, Scoring], block: BlockEstimates, origins: Mapping[int, Origin], course: Origin, count: Array
) -> tuple[dict[int, Reduced], Sums]:
    """Of the block's first `count` replications."""
    outcomes = jax.tree.map(jnp.transpose, block.outcomes)
    size = next(iter(outcomes.values())).truth.shape[-1]
    wanted, reduced = np.arange(size, dtype=np.uint32) < count, {}
    for place, scoring in scorings.items():
        outcome = outcomes[place]
        if scoring.baseline is not None:
            outcome = scoring.against(outcome, outcomes[scoring.baseline].by_loss[0])
        sums, marks = sum_outcome(outcome, scoring.kinds, origins[place], wanted, is_final=True)
        reduced[place] = Reduced(sums, jnp.flatnonzero(marks == FAILED, size=LISTED_FAILURES, fill_value=-1))
    return reduced, sum_course(jnp.broadcast_to(block.course, (size, 2)).T, course, wanted)
