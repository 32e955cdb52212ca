"""The derivatives of a root, by the implicit function theorem.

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
