"""A block of replications that stays on an accelerator, from its samples to its sums.

The host only sends the replications' numbers, and reads the sums. Each estimator's whole ladder is one program.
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


def _climbed(
    job: Job, stages: Sequence[Stage], varies: tuple[bool, ...], size: int, question: Question, cases: Case
) -> Outcome:
    """Arrays have the replications last."""
    leaves, structure = jax.tree.flatten(cases)

    def outcome(rung: Any, own: Sequence[Array]) -> tuple[Outcome, Array]:
        return attempt(job, False, question, rung, jax.tree.unflatten(structure, own))

    one = [x[0] if own else x for x, own in zip(leaves, varies, strict=True)]
    shapes, tree = jax.tree.flatten(jax.eval_shape(lambda: outcome(stages[0].rungs[0], one)[0]))

    def flat(rung: Any, own: Sequence[Array]) -> State:
        found, missed = outcome(rung, own)
        return [jnp.asarray(x, like.dtype) for x, like in zip(jax.tree.leaves(found), shapes, strict=True)], missed

    mapping = traced_ladder.Mapping((size,), tuple((own,) for own in varies))
    found = traced_ladder.climb_together(Climb(flat, stages, shapes, None), mapping, "accelerator", *leaves)
    return jax.tree.unflatten(tree, [x.T for x in found])


class Climber:
    """One estimator, over a block of cases that are on the device."""

    def __init__(self, question: Question, job: Job, stages: Sequence[Stage], about: str) -> None:
        self._question, self._job, self.stages, self._about = question, job, stages, about
        self._programs: dict[tuple[bool, ...], Program] = {}

    def _program(self, cases: Cases) -> Program:
        static = self._job, self.stages, cases.varies, cases.size
        made = Program(_climbed, *static, build=Build.OPTIMISED, about=self._about)
        return self._programs.setdefault(cases.varies, made)

    def prepare(self, cases: Cases) -> None:
        self._program(cases).prepare(self._question, cases.tree)

    def __call__(self, cases: Cases) -> Outcome:
        return self._program(cases)(self._question, cases.tree)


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
    size = next(iter(block.outcomes.values())).truth.shape[-1]
    wanted, reduced = np.arange(size, dtype=np.uint32) < count, {}
    for place, scoring in scorings.items():
        outcome = block.outcomes[place]
        if scoring.baseline is not None:
            outcome = scoring.against(outcome, block.outcomes[scoring.baseline].by_loss[0])
        sums, marks = sum_outcome(outcome, scoring.kinds, origins[place], wanted, is_final=True)
        reduced[place] = Reduced(sums, jnp.flatnonzero(marks == FAILED, size=LISTED_FAILURES, fill_value=-1))
    return reduced, sum_course(jnp.broadcast_to(block.course, (size, 2)).T, course, wanted)
