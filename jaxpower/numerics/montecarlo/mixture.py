"""A law that is easy to draw from, and that learns a density's shape from its own weighted points.

It is adapted as in population Monte Carlo, by steps of weighted EM. Points are arrays of variables by points.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.elementary import log

einsum = functools.partial(jnp.einsum, precision="highest")
# Each component is a Student law with twice this many degrees of freedom. Its variables stray together, as a
# posterior's do where a shape is small and leaves all else uncertain.
RADIAL = 3
_TEMPERINGS = 0.4 ** np.arange(8)


def cholesky(matrix: Array, least: float = 0.0) -> tuple[Array, Array]:
    """The lower factor and its inverse. Pivots are made positive and at least `least`. LAPACK cannot be stored."""
    size = len(matrix)
    places = jnp.arange(size)

    def eliminate(rows: jax.Array, place: jax.Array) -> tuple[jax.Array, jax.Array]:
        floor = jnp.maximum(least, epsilon(matrix) * jnp.abs(matrix[place, place]) + jnp.finfo(matrix.dtype).tiny)
        root = jnp.sqrt(jnp.fmax(jnp.abs(rows[place, place]), floor))
        own = rows[place] / root
        below = jnp.where(places > place, own[:size], 0)
        return rows - below[:, None] * own, jnp.append(below + (places == place) * root, own[size:])

    _, rows = jax.lax.scan(eliminate, jnp.concatenate([matrix, jnp.eye(size, dtype=matrix.dtype)], 1), places)
    return rows[:, :size].T, rows[:, size:]


class Mixture(NamedTuple):
    """Each component gives equally many points, so that one in a thin tail explores it well."""

    centres: Array  # components by variables
    roots: Array  # of each one's covariance, and triangular
    whiteners: Array  # their inverses
    log_masses: Array  # of the parts of the density that they stand for

    def points(self, uniforms: Array) -> Array:
        """From components by variables by points, with `RADIAL` more variables."""
        with cpu.hot_loop():
            radius = jax.lax.rsqrt(cpu.stored(-log(uniforms[:, -RADIAL:].prod(1, keepdims=True)) / RADIAL))
        normal = math.sqrt(2) * jax.lax.erf_inv(2 * uniforms[:, :-RADIAL] - 1)
        each = self.centres[..., None] + einsum("kij,kjn->kin", self.roots, normal * radius)
        return cpu.stored(jnp.moveaxis(each, 0, 1).reshape(each.shape[1], -1))

    def log_components(self, points: Array) -> Array:
        """Each component's log density, up to one constant."""
        square = jnp.square(einsum("kij,kjn->kin", self.whiteners, points - self.centres[..., None])).sum(1)
        log_volumes = jnp.log(jnp.diagonal(self.roots, 0, 1, 2)).sum(1, keepdims=True)
        with cpu.hot_loop():
            return -(RADIAL + len(points) / 2) * log(1 + square / (2 * RADIAL)) - log_volumes

    @property
    def log_constant(self) -> float:
        """What makes `log_mixed` of the components a log density."""
        count, size = self.centres.shape
        return (
            math.lgamma(RADIAL + size / 2)
            - math.lgamma(RADIAL)
            - size / 2 * math.log(2 * RADIAL * math.pi)
            - math.log(count)
        )

    def fitted(self, points: Array, log_shares: Array, log_weights: Array) -> Mixture:
        """Each component takes the moments of its share of the weighted points. Both arrays are components by points.

        Where a few points have all the weight it is tempered, and the component only moves towards them.
        """
        size = len(points)
        tempered = log_shares + jnp.asarray(_TEMPERINGS, points.dtype)[:, None, None] * log_weights
        choices = jnp.nan_to_num(jax.nn.softmax(tempered, -1))
        counts = 1 / jnp.square(choices).sum(-1)
        chosen = jnp.minimum((jnp.cumsum(counts >= 4 * size + 8, 0) == 0).sum(0), len(_TEMPERINGS) - 1)
        weights = jnp.take_along_axis(choices, chosen[None, :, None], 0)[0]
        # The old shape counts for a few points.
        trust = weights.sum(-1) / (1 + (size + 2) * jnp.square(weights).sum(-1))
        gaps = points - self.centres[..., None]
        moves = einsum("kn,kin->ki", weights, gaps)
        gaps = gaps - moves[..., None]
        old, new = einsum("kij,klj->kil", self.roots, self.roots), einsum("kin,kln->kil", weights[:, None] * gaps, gaps)
        roots, whiteners = jax.vmap(cholesky)(old + trust[:, None, None] * (new - old))
        return Mixture(self.centres + moves, roots, whiteners, jax.nn.logsumexp(log_shares + log_weights, -1))


def log_mixed(log_components: Array) -> Array:
    return log_components[0] if len(log_components) == 1 else jax.nn.logsumexp(log_components, 0)
