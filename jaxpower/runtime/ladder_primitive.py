"""A whole ladder as one operation of JAX, so that it knows the `vmap`s around it before anything is traced.

A `vmap` only adds an axis to its mapping. A derivative is another ladder, whose attempts are the derivatives of these.
The rungs are traced when the caller's program is lowered: once, for the final batch and platform.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from jaxpower.numerics.arrays import Array
from jaxpower.runtime.deferred import can_defer, deferred, watch
from jaxpower.runtime.programs import current_device
from jaxpower.runtime.traced_ladder import Attempt, Climb, Mapping, Stage, State, climb_alone, climb_together

# The stages for a case on its own, and for many.
Stages = tuple[Sequence[Stage], Sequence[Stage]]


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Ladder:
    attempt: Attempt  # it must take every traced value from its arguments
    results: Sequence[jax.ShapeDtypeStruct]  # of one case. The first is floating.
    stages: Stages
    differentiable: Stages
    deciding: int  # how many of the first arguments decide whether a rung misses. The rest are (co)tangents.
    has_user_code: bool
    x64: bool

    def __call__(self, *arguments: Array) -> list[Array]:
        return _climb.bind(*arguments, ladder=self, mapping=Mapping((), ((),) * len(arguments)))

    def derived(self, attempt: Attempt, results: Sequence[Any]) -> Ladder:
        return dataclasses.replace(self, attempt=attempt, results=results, stages=self.differentiable)

    def __repr__(self) -> str:
        return "Ladder"


def _shapes(*_: Any, ladder: Ladder, mapping: Mapping) -> list[Any]:
    return [jax.core.ShapedArray((*mapping.sizes, *each.shape), each.dtype) for each in ladder.results]


def _opened(platform: str, may_defer: bool, *arguments: Array, ladder: Ladder, mapping: Mapping) -> list[Array]:
    is_many = any(map(any, mapping.axes[: ladder.deciding]))
    climb = Climb(ladder.attempt, ladder.stages[is_many], ladder.results, None)
    with jax.enable_x64(ladder.x64):
        if may_defer and len(climb.stages) > 1 and can_defer():
            first, mapped = functools.partial(ladder.attempt, climb.stages[0].rungs[0]), list(map(sum, mapping.axes))
            check = watch(first, arguments, mapped) if ladder.has_user_code else lambda: None
            climb = climb._replace(defer=functools.partial(deferred, check))
        if is_many:
            return climb_together(climb, mapping, platform, *arguments)
        # One case, perhaps with many tangents.
        alone: Any = functools.partial(climb_alone, climb)
        for level in reversed(range(len(mapping.sizes))):
            alone = jax.vmap(alone, [0 if own[level] else None for own in mapping.axes])
        return alone(*arguments)


def _lowered(platform: str, context: Any, *arguments: Any, **how: Any) -> Any:
    """An accelerator never waits for the host, and an exported program must hold all its rungs."""
    is_here = platform == "cpu" and not getattr(context.module_context.lowering_parameters, "for_export", True)
    return mlir.lower_fun(functools.partial(_opened, platform, is_here))(context, *arguments, **how)


def _mapped(arguments: Sequence[Array], axes: Sequence[int | None], *, ladder: Ladder, mapping: Mapping) -> Any:
    pairs = list(zip(arguments, axes, strict=True))
    size = next(x.shape[axis] for x, axis in pairs if axis is not None)
    wider = tuple((axis is not None, *own) for axis, own in zip(axes, mapping.axes, strict=True))
    leading = [x if axis is None else jnp.moveaxis(x, axis, 0) for x, axis in pairs]
    found = _climb.bind(*leading, ladder=ladder, mapping=Mapping((size, *mapping.sizes), wider))
    return found, [0] * len(found)


def _with(values: Sequence[Any], places: Sequence[int], new: Sequence[Any]) -> list[Any]:
    replaced = dict(zip(places, new, strict=True))
    return [replaced.get(place, value) for place, value in enumerate(values)]


def _unknown_where(lost: Array, slope: Array, moves: Sequence[Array]) -> Array:
    """A value that only other rungs could find would seem to have the slope zero. This is NaN in reverse too."""
    moved = jnp.asarray(sum(move.sum() for move in moves), slope.dtype)
    return slope + jnp.where(lost, moved, 0) * jnp.where(lost, jnp.nan, 0).astype(slope.dtype)


def _forward(primals: Sequence[Array], tangents: Sequence[Any], *, ladder: Ladder, mapping: Mapping) -> Any:
    moving, count = [place for place, each in enumerate(tangents) if type(each) is not ad.Zero], len(primals)
    floating = [place for place, each in enumerate(ladder.results) if jnp.issubdtype(each.dtype, jnp.floating)]

    def attempt(rung: Any, arguments: Sequence[Array]) -> State:
        def at(*moved: Array) -> State:
            found, missed = ladder.attempt(rung, _with(arguments[:count], moving, moved))
            return [found[place] for place in floating], missed

        given, moves = arguments[count : count + len(floating)], list(arguments[count + len(floating) :])
        values, slopes, missed = jax.jvp(at, [arguments[place] for place in moving], moves, has_aux=True)
        lost = [is_given & jnp.isnan(value) for is_given, value in zip(given, values, strict=True)]
        return [_unknown_where(*pair, moves) for pair in zip(lost, slopes, strict=True)], missed

    found = _climb.bind(*primals, ladder=ladder, mapping=mapping)
    axes = *mapping.axes, *[(True,) * len(mapping.sizes)] * len(floating), *(mapping.axes[place] for place in moving)
    slopes = _climb.bind(
        *primals,
        *(~jnp.isnan(found[place]) for place in floating),
        *(tangents[place] for place in moving),
        ladder=ladder.derived(attempt, [ladder.results[place] for place in floating]),
        mapping=mapping._replace(axes=axes),
    )
    return found, _with([ad.Zero(jax.typeof(x).to_tangent_aval()) for x in found], floating, slopes)


def _backward(cotangents: Sequence[Any], *arguments: Any, ladder: Ladder, mapping: Mapping) -> list[Any]:
    """Results that nothing uses are left out, since a zero times their NaN would spoil the rest."""
    linear = [place for place, each in enumerate(arguments) if ad.is_undefined_primal(each)]
    known = [place for place in range(len(arguments)) if place not in linear]
    used = [place for place, each in enumerate(cotangents) if type(each) is not ad.Zero]
    nothing = [None] * len(arguments)
    if not used:
        return nothing
    results = [
        jax.ShapeDtypeStruct(arguments[place].aval.shape[sum(mapping.axes[place]) :], arguments[place].aval.dtype)
        for place in linear
    ]

    def attempt(rung: Any, given: Sequence[Array]) -> State:
        def at(*moved: Array) -> State:
            found, missed = ladder.attempt(rung, _with(nothing, [*known, *linear], [*given[: len(known)], *moved]))
            return [found[place] for place in used], missed

        _, pull, missed = jax.vjp(at, *(jnp.zeros(each.shape, each.dtype) for each in results), has_aux=True)
        return list(pull(list(given[len(known) :]))), missed

    axes = *(mapping.axes[place] for place in known), *[(True,) * len(mapping.sizes)] * len(used)
    pulled = _climb.bind(
        *(arguments[place] for place in known),
        *(cotangents[place] for place in used),
        ladder=ladder.derived(attempt, results),
        mapping=mapping._replace(axes=axes),
    )
    shared = [[level for level, has in enumerate(mapping.axes[place]) if not has] for place in linear]
    return _with(nothing, linear, [x.sum(levels) for x, levels in zip(pulled, shared, strict=True)])


_climb = Primitive("jaxpower_ladder")
_climb.multiple_results = True
_climb.def_impl(lambda *arguments, **how: _opened(current_device().platform, False, *arguments, **how))
_climb.def_abstract_eval(_shapes)
mlir.register_lowering(_climb, functools.partial(_lowered, "accelerator"))
mlir.register_lowering(_climb, functools.partial(_lowered, "cpu"), platform="cpu")
batching.primitive_batchers[_climb] = _mapped
ad.primitive_jvps[_climb] = _forward
ad.primitive_transposes[_climb] = _backward
