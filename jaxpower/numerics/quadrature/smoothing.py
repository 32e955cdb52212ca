"""The distribution of a variable that is known on a two-dimensional grid of weighted nodes.

A sum of the weights below a level would be right only to one cell. So the step at the level is smoothed over about a
cell, measured across the contour, by a kernel whose first nine moments vanish. The trapezoid rule then keeps its
digits whichever way the contour runs, and however often it turns. Arrays have an axis for the variables first.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special
from numpy.polynomial import hermite_e

from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.lattice.cosines import Evaluated
from jaxpower.numerics.polynomials import polynomial

_CELLS = 1.1  # the kernel's width: a narrower one would slip between the nodes
_OUT_OF_REACH = 12.0
_FARTHEST = 16.0  # of the values that a quantile may have


@functools.cache
def _kernel() -> list[np.ndarray]:
    """The polynomials which, times the normal density, give its cdf less the normal's, its density and its slope."""
    density = np.zeros(9)
    density[::2] = [(-0.5) ** k / math.factorial(k) for k in range(5)]
    return [hermite_e.herme2poly(each) for each in (-density[1:], density, -np.r_[0, density])]


def _smoothed_step(x: Array) -> list[Array]:
    x = jnp.clip(x, -_OUT_OF_REACH, _OUT_OF_REACH)
    normal = jnp.where(jnp.abs(x) < _OUT_OF_REACH, jnp.exp(-x * x / 2), 0) / math.sqrt(2 * math.pi)
    excess, *rest = (normal * polynomial(each.tolist(), x) for each in _kernel())
    return [(1 + special.erf(x / math.sqrt(2))) / 2 + excess, *rest]


def coarser_sums(values: Array) -> Array:
    """Over the last two axes, by the four rules that take every other node of each. They come first in the result."""
    *others, rows, columns = values.shape
    sums = values.reshape(*others, rows // 2, 2, columns // 2, 2).sum((-4, -2))
    return 4 * jnp.moveaxis(sums.reshape(*others, 4), -1, 0)


def change_per_cell(values: Array) -> Array:
    return jnp.hypot(*jnp.gradient(values, axis=(-2, -1)))


class Smoothed(NamedTuple):
    weights: Array  # they add up to 1
    values: Array
    widths: Array
    unknown: Array  # the weight of the nodes at which a variable is not a number

    # The search for quantiles asks for these. The true errors are judged afterwards, by `errors`.
    cdf_error: float = 1e-8
    density_error: float = 0.0

    @classmethod
    def of(cls, weights: Array, values: Array) -> "Smoothed":
        """The values should change by about as much from one cell to the next as from that to the one after."""
        widths = _CELLS * change_per_cell(values)
        widths = jnp.maximum(jnp.where(jnp.isfinite(widths), widths, 0), epsilon(values))
        is_unknown = jnp.isnan(values)
        return cls(weights, jnp.where(is_unknown, jnp.inf, values), widths, (is_unknown * weights).sum((1, 2)))

    def _terms(self, z: Array, widening: Array | int) -> list[Array]:
        sharpness = 1 / (widening * self.widths[:, None])
        cdf, density, slope = _smoothed_step((z[..., None, None] - self.values[:, None]) * sharpness)
        return [self.weights * each for each in (cdf, density * sharpness, slope * sharpness * sharpness)]

    def at(self, z: Array) -> Evaluated:
        cdf, density, slope = (each.sum((-2, -1)) for each in self._terms(z, 1))
        return Evaluated(cdf, density, slope / density)

    def errors(self, z: Array, residual: Callable[[Evaluated], Array]) -> Array:
        """Of the values z that should make a `residual` zero. That is a chance, which moves a tail's quantile by some
        twenty times as much."""
        cdf, density, slope = jax.lax.map(
            lambda widening: [coarser_sums(each) for each in self._terms(z, widening)], np.array([1, 1.25, 2], z.dtype)
        )
        own, wider, widest = residual(Evaluated(cdf.mean(1), density.mean(1), slope.sum(1) / density.sum(1)))
        coarse = residual(Evaluated(cdf[2], density[2], slope[2] / density[2]))
        bias, far_bias = jnp.abs(wider - own), jnp.abs(widest - own)
        # Where the bias falls as fast as the kernel's order promises, little of it is left at the kernel's own width.
        left = bias * jnp.clip(200 * bias / (far_bias + epsilon(z)), 3, 30) + far_bias / 100
        return 20 * (jnp.abs(own) + self.unknown[:, None]) + left + jnp.ptp(coarse, 0) / 8

    def rough_quantiles(self, p: Array) -> Array:
        """To a small part of a cell, by bisection, with a ramp for the step."""

        def halve(count: Array, z: Array) -> Array:
            ramps = jnp.clip((z[..., None, None] - self.values[:, None]) / self.widths[:, None] + 0.5, 0, 1)
            chances = jnp.einsum("vpij,ij->vp", ramps, self.weights, precision="highest")
            return z + jnp.where(chances < p, _FARTHEST, -_FARTHEST).astype(z.dtype) / (2 << count).astype(z.dtype)

        return jax.lax.fori_loop(0, 12, halve, jnp.zeros((len(self.values), len(p)), p.dtype))
