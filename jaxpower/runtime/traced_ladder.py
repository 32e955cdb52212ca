"""The ladder inside a caller's own program, where no host can choose the next step.

Cases go through in blocks, so memory stays flat. Those that a rung misses are gathered into dense blocks for the next.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array
from jaxpower.runtime.builds import Build
from jaxpower.runtime.hardware import block_for

# From a rung and one case's arguments: the results, and whether the rung missed.
Attempt = Callable[[Any, Sequence[Array]], tuple[list[Array], Array]]
State = tuple[list[Array], Array]
_LARGEST_ON_A_CPU = 1024
_FEW_CASES = 256


class Stage(NamedTuple):
    """Rungs that differ only in their numbers, so that one trace serves them all."""

    rungs: Sequence[Any]
    footprint: int  # how many numbers a case holds at once
    build: Build = Build.UNOPTIMISED  # says how far to tune the code, since the compiler's options are the caller's
    is_rare: bool = False  # if so, a CPU takes its cases singly: a block would wait for its slowest member
    size: int | None = None  # of its blocks, where the caller has chosen it

    def block(self, platform: str, cases: Any) -> int:
        if self.size is not None:
            return self.size
        if self.is_rare and platform == "cpu":
            return 1
        is_known = isinstance(cases, int)
        # A block is filled up with copies, so one for a few stragglers must be small.
        needed = max(1, cases // (16 if self.is_rare else 1)) if is_known else _LARGEST_ON_A_CPU
        return min(needed, block_for(platform, self.footprint, needed, _LARGEST_ON_A_CPU))


class Mapping(NamedTuple):
    """The sizes of the `vmap`s around a case, outermost first, and for each argument which of them it has."""

    sizes: tuple[Any, ...]
    axes: tuple[tuple[bool, ...], ...]

    def at(self, arguments: Sequence[Array], place: Array) -> list[Array]:
        """One case's arguments. They are never broadcast, so a grid of samples by priors costs no memory."""
        indices: list[Array] = []
        for size in reversed(self.sizes[1:]):
            place, index = jnp.divmod(place, jnp.asarray(size, place.dtype))
            indices.insert(0, index)
        picks = [tuple(i for i, has in zip([place, *indices], own, strict=True) if has) for own in self.axes]
        return [
            jnp.asarray(x).at[own].get(mode="promise_in_bounds") if own else x
            for x, own in zip(arguments, picks, strict=True)
        ]


class Climb(NamedTuple):
    attempt: Attempt
    stages: Sequence[Stage]
    results: Sequence[Any]  # their shapes, for one case
    defer: Callable[..., State] | None  # what compiles a later stage only once it is needed, if anything can


def _through(climb: Climb, visit: Callable[..., State], state: State, arguments: Sequence[Array]) -> State:
    """`visit(stage, rung, state, arguments)` tries a rung on what is still missed."""

    def stacked(*numbers: Any) -> np.ndarray:
        return np.array(numbers, np.int32 if isinstance(numbers[0], int) else climb.results[0].dtype)

    def up(stage: Stage, state: State, *arguments: Array) -> State:
        if len(stage.rungs) == 1:
            return visit(stage, stage.rungs[0], state, arguments)
        rungs = jax.tree.map(stacked, *stage.rungs)
        return jax.lax.scan(lambda state, rung: (visit(stage, rung, state, arguments), None), state, rungs)[0]

    for place, stage in enumerate(climb.stages):
        if place and climb.defer:
            build = Build.OPTIMISED if state[1].size > _FEW_CASES else Build.UNOPTIMISED
            later = functools.partial(climb.defer, functools.partial(up, stage), build)
            state = jax.lax.cond(state[1].any(), later, lambda state, *_: state, state, *arguments)
        else:
            state = up(stage, state, *arguments)
    return state


def _untried(results: Sequence[Any], *cases: Any) -> State:
    return [jnp.zeros((*cases, *each.shape), each.dtype) for each in results], jnp.ones(cases, bool)


def climb_alone(climb: Climb, *arguments: Array) -> list[Array]:
    """The results of the first rung that settles one case, or else of the last."""

    def visit(_: Stage, rung: Any, state: State, arguments: Sequence[Array]) -> State:
        return jax.lax.cond(state[1], lambda: climb.attempt(rung, arguments), lambda: state)

    return _through(climb, visit, _untried(climb.results), arguments)[0]


def climb_together(climb: Climb, mapping: Mapping, platform: str, *arguments: Array) -> list[Array]:
    """The same for every case of a mapping. The results have all its axes."""
    found, _ = climb_on(climb, mapping, platform, None, *arguments)
    return [x.reshape(*mapping.sizes, *x.shape[1:]) for x in found]


def climb_on(climb: Climb, mapping: Mapping, platform: str, state: State | None, *arguments: Array) -> State:
    """From the `state` that earlier stages left, if there were any. Its cases lie along one axis."""
    cases = math.prod(mapping.sizes)

    def visit(stage: Stage, rung: Any, state: State, arguments: Sequence[Array]) -> State:
        block, (waiting, count) = stage.block(platform, cases), _first_the_missed(state[1])

        def one(place: Array) -> State:
            with cpu.tuned(stage.build.tuning(platform)):
                return climb.attempt(rung, mapping.at(arguments, place))

        def do_block(number: Array, state: State) -> State:
            places = waiting[jnp.minimum(number * block + jnp.arange(block, dtype=jnp.int32), count - 1)]
            found = jax.vmap(one)(places) if block > 1 else one(places[0])
            return jax.tree.map(lambda old, new: old.at[places].set(new, mode="promise_in_bounds"), state, found)

        return jax.lax.fori_loop(jnp.int32(0), (count + block - 1) // block, do_block, state)

    is_empty = isinstance(cases, int) and cases == 0
    state = state or _untried(climb.results, cases)
    return _through(climb._replace(stages=()) if is_empty else climb, visit, state, arguments)


def _first_the_missed(missed: Array) -> tuple[Array, Array]:
    """The places of the missed cases, followed by any others, and how many there are."""
    places, count = jnp.arange(missed.shape[0], dtype=jnp.int32), missed.sum(dtype=jnp.int32)
    if not isinstance(missed.shape[0], int):
        # A running sum cannot be exported with a symbolic length.
        return jax.lax.sort((jnp.logical_not(missed), places), num_keys=2)[1], count
    ranks = jnp.where(missed, jnp.cumsum(missed, dtype=jnp.int32) - 1, len(missed))
    return places.at[ranks].set(places, mode="drop"), count
