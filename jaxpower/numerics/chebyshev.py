"""Chebyshev interpolation on [−1, 1], at nodes that include both ends."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import chebyshev

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array


class Basis(NamedTuple):
    """Each matrix acts on the values at the nodes."""

    nodes: np.ndarray
    series: np.ndarray  # gives the interpolant's coefficients
    antiderivative: np.ndarray  # gives those of its integral from −1
    weights: np.ndarray  # gives its integral
    gauge: np.ndarray  # gives its integral and its last two coefficients, which measure the error


@functools.cache
def basis(order: int) -> Basis:
    nodes = np.sin(np.pi * (np.arange(order) / (order - 1) - 0.5))
    series = np.linalg.inv(chebyshev.chebvander(nodes, order - 1))
    antiderivative = chebyshev.chebint(series, lbnd=-1)
    weights = antiderivative.sum(0)
    return Basis(nodes, series, antiderivative, weights, np.stack([weights, series[-1], series[-2]]))


def evaluate(coefficients: Array, x: Array) -> Array:
    """Clenshaw's recurrence, over the first axis of `coefficients`."""
    twice = 2 * x

    def descend(pair: tuple[Array, Array], coefficient: Array) -> tuple[tuple[Array, Array], None]:
        return (coefficient - pair[1] + twice * pair[0], pair[0]), None

    zero = jnp.zeros_like(coefficients[0] * x)
    (first, second), _ = jax.lax.scan(descend, (zero, zero), coefficients, reverse=True, unroll=cpu.is_tuned())
    return first - x * second
