"""Nodes that are even in asinh(z/3), so that a few of them span a skewed density.

The lattice is made of tiles of one size. Its `depth`, the number of tiles along each axis, is an argument of the
program, so a finer and wider lattice needs no new compilation.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import ZERO, Array, traced_once
from jaxpower.numerics.elementary import sinh_cosh

_KNEE = 3.0
# By the number of variables: a tile's nodes along each axis, and half the width of one tile before it is stretched.
_TILES = {1: (64, 8.0), 2: (32, 6.4), 3: (20, 5.2), 4: (16, 5.2)}
_WIDENING = 0.4
# What lies beyond the outermost nodes is taken to be this many times what lies on them.
_BEYOND_BORDER = 3.0


def over_tensor(function: Callable[..., Any], axes: Sequence[Any]) -> Any:
    """`function` at every combination of the axes' entries. What depends on the first alone is computed once each."""
    if not axes:
        return function()
    return jax.vmap(lambda first: over_tensor(lambda *rest: function(first, *rest), axes[1:]))(axes[0])


def tile_nodes(dimension: int) -> int:
    return _TILES[dimension][0] ** dimension


class Lattice(NamedTuple):
    dimension: int
    depth: Array | int
    dtype: Any

    @property
    def _half_width(self) -> Array:
        return _TILES[self.dimension][1] * jnp.asarray(self.depth, self.dtype) ** _WIDENING

    @property
    def reach(self) -> Array:
        """How far the nodes go."""
        return _KNEE * sinh_cosh(self._half_width / _KNEE)[0]

    @property
    def log_cell(self) -> Array:
        """The log of the volume that a node of unit weight stands for."""
        return self.dimension * jnp.log(2 * self._half_width / (_TILES[self.dimension][0] * self.depth)).astype(
            self.dtype
        )

    @property
    def rule_count(self) -> int:
        return self.dimension + 2

    def _tile(self, number: Array) -> tuple[list[Array], Array, Array]:
        """Each axis's nodes, the log weight of each node, and the rules' factors on those weights."""
        side, size = _TILES[self.dimension][0], self.dimension
        depth = jnp.asarray(self.depth, jnp.int32)
        count = side * depth
        corner = jax.lax.rem(jnp.stack([jax.lax.div(number, depth**axis) for axis in range(size)]), depth)
        index = corner[:, None] * side + np.arange(side, dtype=np.int32)
        # Off centre, or a symmetric density would give its even and its odd nodes the same sum at any spacing.
        share = (2 * index.astype(self.dtype) + 0.7) / jnp.asarray(count, self.dtype) - 1
        sinh, cosh = sinh_cosh(share * self._half_width / _KNEE)

        def along(rows: Array) -> list[Array]:
            shapes = ([side if place == axis else 1 for place in range(size)] for axis in range(size))
            return [
                jnp.broadcast_to(rows[axis].reshape(shape), (side,) * size).ravel() for axis, shape in enumerate(shapes)
            ]

        border = sum(along(((index == 0) | (index == count - 1)).astype(self.dtype)))
        halves = along(np.tile(2.0 * (np.arange(side) % 2), (size, 1)).astype(self.dtype))
        rules = jnp.stack([jnp.ones_like(border), 1 + _BEYOND_BORDER * border, *halves], -1)
        return [cpu.stored(z) for z in _KNEE * sinh], cpu.stored(sum(along(cpu.stored(jnp.log(cosh))), ZERO)), rules

    @cpu.hot_loop()
    def total(self, sums: Callable[[list[Array], Array, Array], Any], zeros: Any) -> Any:
        """Add up `sums(nodes, log weights, rules)` over the tiles.

        `rules` has a column for the trapezoid rule, then columns for worse ones: with the tails guessed at, and with
        every other node of an axis left out. How far their answers lie from its own measures the error.
        """

        def add(number: Array, before: Any) -> Any:
            tile = jnp.asarray(number, jnp.int32)
            return jax.tree.map(jnp.add, before, traced_once(lambda: sums(*self._tile(tile))))

        return jax.lax.fori_loop(0, self.depth**self.dimension, add, zeros)
