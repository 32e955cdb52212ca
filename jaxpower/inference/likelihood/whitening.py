"""Coordinates for a link's coefficients in which its terms are orthonormal, whatever their units and origins."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.several.link import Line
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.magnitude import plain


def _times(matrix: Array, vector: Sequence[Array]) -> list[Array]:
    if len(vector) <= newton.MOST_UNROLLED:
        return [newton.dot(row, vector) for row in matrix]
    return list(jnp.tensordot(matrix, jnp.stack(jnp.broadcast_arrays(*vector)), 1, precision="highest"))


def orthonormal(terms: Array, weights: Array) -> tuple[Array, Array]:
    """Gram and Schmidt's basis for some rows, under weights that add up to 1, and the mixtures of them that it is.

    Both are NaN from the first row that is a mixture of those before it.
    """
    count = len(terms)
    rows, weights = jnp.hstack([terms, jnp.eye(count, dtype=terms.dtype)]), jnp.pad(weights, (0, count))
    least = (100 * epsilon(terms)) ** 2 * (weights * rows * rows).sum(1)

    def reduce(rows: Array, place: Array) -> tuple[Array, None]:
        products = (weights * rows * rows[place]).sum(1)
        length = jnp.sqrt(jnp.where(products[place] > least[place], products[place], jnp.nan))
        shares = jnp.where(jnp.arange(count) > place, products / length, 0)
        own = rows[place] / length
        return (rows - shares[:, None] * own).at[place].set(own), None

    rows = jax.lax.scan(reduce, rows, jnp.arange(count))[0]
    return rows[:, :-count], rows[:, -count:]


class Whitening(NamedTuple):
    """The line's height is projected on an orthonormal basis for the terms of the coefficients in `names`."""

    line: Line
    names: tuple[str, ...]
    projections: Array  # of every term on the basis
    mixtures: Array  # of the terms in `names`, that make the basis

    @classmethod
    def of(cls, line: Line, terms: Array, weights: Array, names: Container[str]) -> Whitening:
        places = [place for place, name in enumerate(line.coefficients) if name in names]
        basis, mixtures = orthonormal(terms[np.array(places)], weights)
        projections = jnp.matmul(basis * weights, terms.T, precision="highest")
        return cls(
            line, tuple(line.coefficients[place] for place in places), *jax.lax.stop_gradient((projections, mixtures))
        )

    def projected(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """From all the line's coefficients."""
        found = _times(self.projections, [plain(values[name]) for name in self.line.coefficients])
        return dict(zip(self.names, found, strict=True))

    def coefficients(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """From the projections under `names`, and the other coefficients under theirs."""
        own = [values[name] for name in self.names]
        if len(self.names) < len(self.line.coefficients):
            others = self.projected({**values, **dict.fromkeys(self.names, 0.0)})
            own = [z - others[name] for z, name in zip(own, self.names, strict=True)]
        return dict(zip(self.names, _times(self.mixtures.T, own), strict=True))
