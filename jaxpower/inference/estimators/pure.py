"""An estimator as a pure function. One sample climbs the rungs of a fit, and a mapped one those of a study."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.inference.estimators.effort import Effort, Rung, pooled_over_rungs
from jaxpower.inference.status import Estimate, Status
from jaxpower.inference.targets.base import breadth
from jaxpower.numerics.arrays import Array, concrete
from jaxpower.runtime.builds import Build
from jaxpower.runtime.compiling import is_direct, stored_jit
from jaxpower.runtime.ladder_primitive import Ladder, Stages
from jaxpower.runtime.traced_ladder import Stage, State
from jaxpower.runtime.user_code import has_user_code

# Above this footprint, a sample costs so much that tuning all of its code would gain little, and compile for long.
_LIGHT_FOOTPRINT = 2_000


def is_light(footprint: int, rows: int) -> bool:
    return footprint - 4 * rows <= _LIGHT_FOOTPRINT


def _on_rung(job: Callable, rung: Rung, estimator: Any, request: Any, besides: Any) -> tuple[Estimate, Array]:
    found, status = job(estimator, request._replace(rung=rung, with_se=True), besides)
    numbers = [jnp.asarray(x, request.level.dtype) for x in found[:-1]]
    return Estimate._make([*numbers, found.status.astype(jnp.int32)]), jnp.any(status == Status.NOT_CONVERGED)


def stages_of(rungs: Sequence[Rung], footprint: Callable[[Effort], int], first: Build) -> list[Stage]:
    """A stage may have to be compiled though no sample needs it, so one that the next includes is left out."""
    if rungs[-1].effort == Effort.RESCUE:
        rungs = [rung for rung in rungs if rung.effort != Effort.CAREFUL]
    stages: list[Stage] = []
    for effort, own in itertools.groupby(rungs, lambda rung: rung.effort):
        is_rare = effort > max(rungs[0].effort, Effort.QUICK)
        stages.append(Stage(list(own), footprint(effort), Build.OPTIMISED if stages else first, is_rare))
    return stages


def _rungs(estimator: Any, request: Any, *, in_study: bool) -> Sequence[Rung]:
    """With no tables to spare the work, formulas are the quickest way."""
    rungs = estimator.ladder(request.model, request.sample, request.targets, in_study=in_study)
    return rungs[-1:] if rungs[-1].is_closed_form else rungs


def _stages(estimator: Any, request: Any) -> tuple[Stages, Stages]:
    """For the estimates, and for their derivatives."""
    about = model, sample, targets = request.model, request.sample, request.targets
    for_one, for_many = (_rungs(estimator, request, in_study=in_study) for in_study in (False, True))
    width = max(1, breadth(model, targets) // 8) if estimator.is_bayesian else 1

    def footprint(effort: Effort) -> int:
        return estimator.footprint(*about, effort) * width

    if is_light(footprint(Effort.TUNED), sample.length):
        together = stages_of(list(dict.fromkeys([for_many[0].tuned(), *for_many])), footprint, Build.TUNED)
    else:
        together = stages_of(for_many, footprint, Build.OPTIMISED)
    # Derivatives in reverse need loops of known length, so each rung is traced apart. The two ends must do.
    ends = dict.fromkeys(dataclasses.replace(rung, differentiable=True) for rung in (for_many[0], for_one[-1]))
    slopes = [Stage([rung], footprint(rung.effort), is_rare=place > 0) for place, rung in enumerate(ends)]
    return (stages_of(for_one, footprint, Build.UNOPTIMISED), together), (slopes[-1:], slopes)


def _traced(job: Callable, footprint: int | None, estimator: Any, request: Any, besides: Any) -> Estimate:
    leaves, structure = jax.tree.flatten((estimator, request, besides))

    def attempt(rung: Rung, leaves: Sequence[Array]) -> State:
        found, missed = _on_rung(job, rung, *jax.tree.unflatten(structure, leaves))
        return list(found), missed

    if footprint is None:
        stages, differentiable = _stages(estimator, request)
    else:
        stages = differentiable = ([Stage([Rung(Effort.RESCUE)], footprint)],) * 2
    if is_users := has_user_code((estimator, request)):
        first = jax.make_jaxpr(functools.partial(attempt, stages[1][0].rungs[0]))(leaves)
        if any(concrete(each) is None for each in first.consts):
            # The user's code reads a traced value that is none of its fields, and only plain JAX can follow that.
            return Estimate(*attempt(differentiable[0][0].rungs[0], leaves)[0])
    shape = len(request.targets), len(estimator.losses)
    results = [jax.ShapeDtypeStruct(shape, kind) for kind in (*[request.level.dtype] * 4, jnp.int32)]
    x64 = bool(jax.enable_x64.value)
    return Estimate(*Ladder(attempt, results, stages, differentiable, len(leaves), is_users, x64)(*leaves))


_attempt_now, _trace = stored_jit(_on_rung, static=(0,)), stored_jit(_traced, static=(0, 1))


def in_blocks(job: Callable, footprint: int, estimator: Any, request: Any) -> Estimate:
    """For a job that climbs ladders of its own, and holds so many numbers that few samples must go at a time."""
    return _trace(job, footprint, estimator, request._replace(rung=None, with_se=None), None)


def climb(job: Callable, estimator: Any, request: Any, besides: Any = None) -> Estimate:
    """For a job that gives an `Estimate`. Called directly, it compiles a rung only when the one before has missed."""
    request = request._replace(rung=None, with_se=None)
    if not is_direct((estimator, request, besides)):
        return _trace(job, None, estimator, request, besides)
    rungs = _rungs(estimator, request, in_study=False)
    found = pooled_over_rungs(_attempt_now(job, rung.as_argument(), estimator, request, besides) for rung in rungs)
    return jax.device_put(found)
