"""The derivatives of a root or a peak, by the implicit function theorem.

`jax.lax.custom_root` traces its function three times, whether or not a derivative is ever asked for. This does so once.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import ClosedJaxpr, Jaxpr, jaxpr_as_fun

from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array, slope


@dataclasses.dataclass(frozen=True)
class Equation:
    """An elementwise function that is zero at the root, with the numbers that it reads held apart."""

    formula: Jaxpr
    numbers: list[Array]

    @classmethod
    def of(cls, function: Callable[[Array], Array], like: Array) -> Equation:
        traced = jax.make_jaxpr(function)(like)
        return cls(traced.jaxpr, list(traced.consts))

    def __call__(self, x: Array) -> Array:
        return jaxpr_as_fun(ClosedJaxpr(self.formula, self.numbers))(x)[0]

    def without_gradient(self) -> Equation:
        return Equation(self.formula, jax.lax.stop_gradient(self.numbers))

    def with_gradient(self, root: Array) -> Array:
        """A root that is already found. Where the function is flat or endlessly steep, it does not move."""
        return _root(self.formula, self.numbers, root)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _root(formula: Jaxpr, numbers: list[Array], root: Array) -> Array:
    return root


@functools.partial(_root.defjvp, symbolic_zeros=True)
def _movement(formula: Jaxpr, primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
    numbers, root = primals[0], _root(formula, *primals)
    moves = {place: move for place, move in enumerate(tangents[0]) if not isinstance(move, SymbolicZero)}

    def at(moved: dict[int, Array]) -> Array:
        return Equation(formula, [moved.get(place, number) for place, number in enumerate(numbers)])(root)

    rise = jax.jvp(at, ({place: numbers[place] for place in moves},), (moves,))[1]
    gradient = slope(Equation(formula, numbers), root)[1]
    usable = (gradient != 0) & jnp.isfinite(gradient)
    return root, -jnp.where(usable, rise, 0) / jnp.where(usable, gradient, 1)


def moving_peak(height: Callable[[newton.Vector], Array], box: newton.Box, point: newton.Vector) -> newton.Vector:
    """A maximum that is already found, with its derivatives of every order. On an edge, a variable stays there."""
    point = jax.lax.stop_gradient(point)
    traced = jax.make_jaxpr(height)(point)
    return _peak(traced.jaxpr, list(traced.consts), box.touched_by(point), point)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _peak(formula: Jaxpr, numbers: list[Array], held: newton.Vector, point: newton.Vector) -> newton.Vector:
    return point


@functools.partial(_peak.defjvp, symbolic_zeros=True)
def _shift(formula: Jaxpr, primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Any, Any]:
    numbers, held, point = *primals[:2], _peak(formula, *primals)
    moves = {place: move for place, move in enumerate(tangents[0]) if not isinstance(move, SymbolicZero)}

    def height(moved: dict[int, Array], point: newton.Vector) -> Array:
        given = [moved.get(place, number) for place, number in enumerate(numbers)]
        return jaxpr_as_fun(ClosedJaxpr(formula, given))(*point)[0]

    def gradient(moved: dict[int, Array]) -> newton.Vector:
        return newton.gradient(functools.partial(height, moved), point)

    rises = jax.jvp(gradient, ({place: numbers[place] for place in moves},), (moves,))[1]
    curvature = newton.expand(functools.partial(height, {}), point).curvature
    inverse, _ = newton.solve(curvature, tuple(jnp.eye(len(point), dtype=point[0].dtype)), held)
    rises = [jnp.where(stays, 0, rise) for stays, rise in zip(held, rises, strict=True)]
    return point, tuple(newton.dot(list(row), rises) for row in inverse)
