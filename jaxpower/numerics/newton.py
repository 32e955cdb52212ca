"""Safeguarded Newton maximisation in a box.

A point is a tuple of scalars. For a few variables a matrix is a tuple of those and the linear algebra is unrolled, so
that under `vmap` every operation runs along the batch. For many, a matrix is one array and the algebra is a loop.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import TRUE, ZERO, Array, Number, epsilon, float_type, iterate, select, slope

Vector = tuple[Array, ...]
Matrix = tuple[Vector, ...] | Array
# Unrolled elimination grows as the cube of the variables.
MOST_UNROLLED = 4


class Box(NamedTuple):
    lower: Vector
    upper: Vector

    def clip(self, point: Sequence[Array]) -> Vector:
        return tuple(jnp.clip(*each) for each in zip(point, self.lower, self.upper, strict=True))

    def touched_by(self, point: Vector) -> Vector:
        return tuple((z <= low) | (z >= high) for z, low, high in zip(point, self.lower, self.upper, strict=True))


class Expansion(NamedTuple):
    """A function to second order round a point. `curvature` is minus the Hessian."""

    point: Vector
    value: Array
    gradient: Vector
    curvature: Matrix


class NewtonStep(NamedTuple):
    move: Vector
    held: Vector  # which variables stop on an edge
    concave: Array


class Maximum(NamedTuple):
    point: Vector
    value: Array
    converged: Array
    drifting: Array  # still moving where the function has gone flat: the supremum is not attained
    curvature: Matrix = ()  # at the last point expanded
    gradient: Vector = ()  # likewise


def largest(values: Sequence[Array]) -> Array:
    return functools.reduce(jnp.maximum, map(jnp.abs, values))


def dot(left: Sequence[Array], right: Sequence[Array]) -> Array:
    return sum((a * b for a, b in zip(left, right, strict=True)), ZERO)


def _partial(function: Callable[[Vector], Any], index: int) -> Callable[[Vector], tuple[Any, Any]]:
    return lambda point: slope(lambda x: function((*point[:index], x, *point[index + 1 :])), point[index])


def gradient(function: Callable[[Vector], Array], point: Vector) -> Vector:
    return tuple(_partial(function, index)(point)[1] for index in range(len(point)))


def _directions(point: Vector, indices: Sequence[int]) -> Vector:
    """Unit vectors along these axes, stacked."""
    return tuple(jnp.asarray(np.equal(indices, axis), jnp.result_type(x)) for axis, x in enumerate(point))


def jacobian(function: Callable[[Vector], Any], point: Vector) -> tuple[Any, Any]:
    """The values, and their slopes along a first axis, from one trace."""
    along = functools.partial(jax.jvp, function, (point,))
    return jax.vmap(lambda direction: along((direction,)), out_axes=(None, 0))(_directions(point, range(len(point))))


def _expansion(point: Vector, value: Array, slopes: Sequence[Array], seconds: Sequence[Array]) -> Expansion:
    """From the derivatives along each of `_pairs`."""
    size, pairs = len(point), _pairs(len(point))
    places = [[pairs.index((max(i, j), min(i, j))) for j in range(size)] for i in range(size)]
    gradient = tuple(slopes[places[i][i]] for i in range(size))
    if size > MOST_UNROLLED:
        return Expansion(point, value, gradient, -jnp.asarray(seconds)[np.array(places)])
    return Expansion(point, value, gradient, tuple(tuple(-seconds[place] for place in row) for row in places))


def zero_matrix(size: int, zero: Array) -> Matrix:
    return jnp.full((size, size), zero) if size > MOST_UNROLLED else ((zero,) * size,) * size


def _pairs(size: int) -> list[tuple[int, int]]:
    return [(i, j) for i in range(size) for j in range(i + 1)]


def expand(function: Callable[[Vector], Array], point: Vector) -> Expansion:
    """Each derivative on its own. That runs fastest, and an infinite slope along one axis spoils no other."""
    if len(point) > MOST_UNROLLED:
        return expand_at_once(function, point)
    found = [_partial(_partial(function, i), j)(point) for i, j in _pairs(len(point))]
    return _expansion(point, found[0][0][0], [each[0][1] for each in found], [each[1][1] for each in found])


def expand_at_once(function: Callable[[Vector], Array], point: Vector) -> Expansion:
    """The function is traced once, which makes a far smaller program."""
    if len(point) == 1:
        return expand(function, point)

    def along(first: Vector, second: Vector) -> tuple[Array, Array, Array]:
        (value, rise), (_, bend) = jax.jvp(lambda x: jax.jvp(function, (x,), (first,)), (point,), (second,))
        return value, rise, bend

    directions = (_directions(point, indices) for indices in zip(*_pairs(len(point)), strict=True))
    found: Any = jax.vmap(along, out_axes=(None, 0, 0))(*directions)
    return _expansion(point, *found)


def expand_blindly(function: Callable[[Vector], Array], point: Vector, origin: Expansion | None = None) -> Expansion:
    """The derivatives alone, which cost less than the value. That is estimated from the slopes here and at `origin`."""
    here = expand(function, point)
    if origin is None:
        return here._replace(value=jnp.zeros_like(here.value))
    move = [new - old for new, old in zip(point, origin.point, strict=True)]
    gain = (dot(move, here.gradient) + dot(move, origin.gradient)) / 2
    return here._replace(value=jnp.where(jnp.isfinite(origin.value), origin.value + gain, 0))


def _pivot(entry: Array, diagonal: Array, flatness: Number | None, dtype: np.dtype) -> tuple[Array, Array]:
    """Made positive, and whether it was. `diagonal` is what the entry was before the elimination."""
    eps, tiny = float(jnp.finfo(dtype).eps), float(jnp.finfo(dtype).tiny)
    least = 0 if flatness is None else flatness + 30 * eps * diagonal
    return jnp.maximum(jnp.abs(entry), eps * jnp.abs(diagonal) + tiny**0.5), entry > least


def _solve_in_a_loop(
    matrix: Array, right: Array, held: Array, moves: Array, flatness: Number | None
) -> tuple[Vector, Array]:
    """`solve` by Gauss and Jordan's elimination. LAPACK would not flip a pivot, and its calls cannot be stored."""
    size, fixed = len(right), jnp.where(held, moves, 0).astype(matrix.dtype)
    coupled = jnp.where(fixed != 0, matrix * fixed, 0).sum(1, keepdims=True)
    sides = jnp.where(held[:, None], fixed[:, None], right.reshape(size, -1) - coupled)
    square = jnp.where(held | held[:, None], jnp.eye(size, dtype=matrix.dtype), matrix)

    def eliminate(rows: jax.Array, place: jax.Array) -> tuple[jax.Array, Array]:
        pivot, is_positive = _pivot(rows[place, place], square[place, place], flatness, rows.dtype)
        own = rows[place] / pivot
        return (rows - rows[:, place, None] * own).at[place].set(own), is_positive

    rows, are_positive = jax.lax.scan(eliminate, jnp.concatenate([square, sides], 1), jnp.arange(size))
    return tuple(rows[:, size:].reshape(right.shape)), jnp.all(are_positive)


def solve(
    matrix: Matrix, right: Vector, held: Vector, moves: Vector | None = None, flatness: Number | None = None
) -> tuple[Vector, Array]:
    """Solve for the variables that are not held, the held ones being `moves` or zero. Also says if that is definite.

    Negative pivots are flipped, which turns a Newton step into an ascent direction. With a `flatness`, a definite
    matrix has every pivot above that, and above its own rounding.
    """
    size = len(right)
    moves = moves or (ZERO,) * size
    if size > MOST_UNROLLED:
        return _solve_in_a_loop(jnp.asarray(matrix), jnp.stack(right), jnp.array(held), jnp.array(moves), flatness)
    fixed = [jnp.where(held[i], moves[i], 0) for i in range(size)]
    rows: list[list[Array]] = [
        [jnp.where(held[i] | held[j], float(i == j), matrix[i][j]) for j in range(size)] for i in range(size)
    ]
    coupled = [sum(jnp.where(fixed[j] != 0, matrix[i][j] * fixed[j], 0) for j in range(size)) for i in range(size)]
    sides = [jnp.where(held[i], fixed[i], right[i] - coupled[i]) for i in range(size)]
    definite = TRUE
    diagonal = [rows[i][i] for i in range(size)]
    for i in range(size):
        rows[i][i], is_positive = _pivot(rows[i][i], diagonal[i], flatness, float_type(right, matrix))
        definite = definite & is_positive
        for j in range(i + 1, size):
            factor = rows[j][i] / rows[i][i]
            rows[j] = [entry - factor * above for entry, above in zip(rows[j], rows[i], strict=True)]
            sides[j] = sides[j] - factor * sides[i]
    for i in reversed(range(size)):
        sides[i] = (sides[i] - dot(rows[i][i + 1 :], sides[i + 1 :])) / rows[i][i]
    return tuple(sides), definite


def log_determinant(matrix: Matrix) -> Array:
    """Of a positive definite matrix."""
    (pivot, *top), *rest = matrix
    left = tuple(tuple(x - row[0] * above / pivot for x, above in zip(row[1:], top, strict=True)) for row in rest)
    return jnp.log(pivot) + (log_determinant(left) if left else 0)


def newton_step(here: Expansion, box: Box, flatness: Number | None = None, radius: Array | None = None) -> NewtonStep:
    """It stops on each edge that it would cross, or given a `radius`, on those that it would cross within that."""
    edges = zip(here.point, here.gradient, box.lower, box.upper, strict=True)
    pressed = tuple(((x <= low) & (rise <= 0)) | ((x >= high) & (rise >= 0)) for x, rise, low, high in edges)
    free_move, _ = solve(here.curvature, here.gradient, pressed)
    if radius is not None:
        free_move = tuple(move * jnp.minimum(1, radius / largest(free_move)) for move in free_move)
    wanted = [x + move for x, move in zip(here.point, free_move, strict=True)]
    allowed = box.clip(wanted)
    held = tuple(was | (a != b) for was, a, b in zip(pressed, wanted, allowed, strict=True))
    to_edge = tuple(a - x for a, x in zip(allowed, here.point, strict=True))
    move, concave = solve(here.curvature, here.gradient, held, to_edge, flatness)
    return NewtonStep(move, held, concave)


class _Climb(NamedTuple):
    best: Expansion
    trial: Vector
    radius: Array
    gain: Array
    length: Array
    converged: Array


@cpu.hot_loop()
def maximise(
    function: Callable[[Vector], Array],
    start: Vector | Expansion,
    box: Box,
    *,
    iterations: Array | int = 300,
    tolerance: float = 1e-12,
    blind: bool = False,
    polish: bool = False,
    flatness: Number | None = None,
    unbounded: bool = False,
) -> Maximum:
    """Climb from `start` until a Newton step promises less than `tolerance`, and take that step too.

    A `blind` climb uses derivatives alone. Its value means nothing, and if cut short its point is the next to try.
    To `polish` is to expand once more after the last step, so that the curvature is that at the maximum itself.

    A function that levels off towards a limit also promises ever less. Given the `flatness` below which curvature is
    rounding, the climb tells that from a peak, where the function is curved and the steps shrink fast, and stops.
    On one that may be `unbounded`, Newton's step would cross every edge, and a step to the corner leaves the ridge.
    """
    eps = epsilon(start)
    tolerance = max(tolerance, 100 * eps)

    def propose(best: Expansion, radius: Array) -> _Climb:
        step = newton_step(best, box, flatness, radius if unbounded else None)
        length, gain = largest(step.move), dot(step.move, best.gradient)
        shrink = jnp.minimum(1, radius / length)
        trial = box.clip([x + shrink * move for x, move in zip(best.point, step.move, strict=True)])
        # Rounding must not leave a point a hair inside the edge that it was sent to.
        trial = tuple(
            jnp.where(held & (shrink == 1) & (move != 0), jnp.where(move < 0, low, high), x)
            for x, held, move, low, high in zip(trial, step.held, step.move, *box, strict=True)
        )
        converged = step.concave & (jnp.abs(gain) < tolerance) & (length < 0.02) & jnp.isfinite(best.value)
        if flatness is not None:
            radius = jnp.where(~step.concave & (jnp.abs(gain) < flatness), 0, radius)
        return _Climb(best, trial, radius, gain, length, converged)

    def climb(state: _Climb) -> _Climb:
        there = expand_blindly(function, state.trial, state.best) if blind else expand_at_once(function, state.trial)
        noise = 64 * eps * (1 + jnp.abs(state.best.value)) + jnp.where(state.gain < eps**0.5, eps**0.5, 0)
        sound = jnp.isfinite(there.value + sum(there.gradient) + sum(map(jnp.sum, jax.tree.leaves(there.curvature))))
        better = sound & ~(there.value < state.best.value - noise)
        taken = jnp.minimum(state.radius, state.length)
        radius = jnp.where(better, jnp.maximum(state.radius, 2 * taken), taken / 4)
        proposed = propose(select(better, there, state.best), radius)
        converged = proposed.converged & (jnp.abs(state.gain) < tolerance) if polish else proposed.converged
        if flatness is not None:
            converged = converged & (proposed.length < 0.75 * state.length + eps**0.5)
        return proposed._replace(converged=converged)

    if isinstance(start, Expansion):
        first = propose(start, jnp.ones_like(start.value))
    else:
        point = box.clip(start)
        zero, one = jnp.zeros_like(point[0]), jnp.ones_like(point[0])
        nowhere = Expansion(point, zero - jnp.inf, (zero,) * len(point), zero_matrix(len(point), zero))
        first = _Climb(nowhere, point, one, one, one / 2, jnp.zeros((), bool))
    last = iterate(lambda state: ~state.converged & (state.radius > eps), climb, first, iterations)
    point = select(last.converged | blind, last.trial, last.best.point)
    value = last.best.value + jnp.where(last.converged, last.gain / 2, 0)
    drifting = ~last.converged & (jnp.abs(last.gain) < 1e-6) & (last.length > 0.02)
    return jax.lax.stop_gradient(
        Maximum(point, value, last.converged, drifting, last.best.curvature, last.best.gradient)
    )
