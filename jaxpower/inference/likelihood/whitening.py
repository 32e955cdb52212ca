"""Coordinates for a link's coefficients in which its terms are orthonormal, whatever their units and origins."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.several.link import Line
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import ZERO, Array, epsilon
from jaxpower.numerics.magnitude import plain


def _as_matrix(array: Array) -> newton.Matrix:
    """A small one is taken apart once, so that its products run along a batch."""
    return (
        tuple(tuple(jnp.unstack(row)) for row in jnp.unstack(array))
        if max(array.shape) <= newton.MOST_UNROLLED
        else array
    )


def _times(matrix: newton.Matrix, vector: Sequence[Array]) -> list[Array]:
    if isinstance(matrix, tuple):
        return [newton.dot(row, vector) for row in matrix]
    return list(jnp.unstack(jnp.tensordot(matrix, jnp.stack(jnp.broadcast_arrays(*vector)), 1, precision="highest")))


def orthonormal(terms: Array, weights: Array) -> tuple[Array, Array]:
    """Gram and Schmidt's basis for some rows, under weights that add up to 1, and the mixtures of them that it is.

    Both are NaN from the first row that is a mixture of those before it.
    """
    count, places = len(terms), np.arange(len(terms))
    rows, weights = jnp.hstack([terms, np.eye(count, dtype=terms.dtype)]), jnp.pad(weights, (0, count))
    least = (100 * epsilon(terms)) ** 2 * (weights * rows * rows).sum(1)

    def reduce(rows: jax.Array, step: tuple[Array, Array]) -> tuple[jax.Array, None]:
        place, least = step
        own = jax.lax.dynamic_index_in_dim(rows, place, allow_negative_indices=False)
        square = (weights * own * own).sum()
        own = own * jax.lax.rsqrt(jnp.where(square > least, square, jnp.nan))
        reduced = rows - (weights * rows * own).sum(1, keepdims=True) * own
        return jnp.where(places[:, None] > place, reduced, jnp.where(places[:, None] == place, own, rows)), None

    rows = jax.lax.scan(reduce, rows, (places, least))[0]
    return rows[:, :-count], rows[:, -count:]


class Whitening(NamedTuple):
    """The line's height is projected on an orthonormal basis for the terms of the coefficients in `names`."""

    line: Line
    names: tuple[str, ...]
    projections: newton.Matrix  # of every term on the basis
    mixtures: newton.Matrix  # in each column, the multiples of the terms in `names` that make a member of the basis

    @classmethod
    def of(cls, line: Line, terms: Array, weights: Array, names: Container[str]) -> Whitening:
        places = [place for place, name in enumerate(line.coefficients) if name in names]
        terms = jax.lax.stop_gradient(terms)
        basis, mixtures = orthonormal(terms if len(places) == len(terms) else terms[np.array(places)], weights)
        projections = jnp.matmul(basis * weights, terms.T, precision="highest")
        return cls(
            line, tuple(line.coefficients[place] for place in places), *map(_as_matrix, (projections, mixtures.T))
        )

    @property
    def is_singular(self) -> Array:
        return jnp.isnan(self.mixtures[-1][-1])

    def projected(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """From all the line's coefficients."""
        found = _times(self.projections, [plain(values[name]) for name in self.line.coefficients])
        return dict(zip(self.names, found, strict=True))

    def coefficients(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """From the projections under `names`, and the other coefficients under theirs."""
        own = [values[name] for name in self.names]
        if len(self.names) < len(self.line.coefficients):
            others = self.projected({**values, **dict.fromkeys(self.names, ZERO)})
            own = [z - others[name] for z, name in zip(own, self.names, strict=True)]
        return dict(zip(self.names, _times(self.mixtures, own), strict=True))
