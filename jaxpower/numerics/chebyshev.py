"""Chebyshev interpolation on [−1, 1], at nodes that include both ends."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import chebyshev

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import ONE, Array
from jaxpower.numerics.polynomials import polynomial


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

    def descend(pair: tuple[jax.Array, jax.Array], coefficient: Array) -> tuple[tuple[jax.Array, jax.Array], None]:
        return (coefficient - pair[1] + twice * pair[0], pair[0]), None

    zero = jnp.zeros_like(coefficients[0] * x)
    (first, second), _ = jax.lax.scan(descend, (zero, zero), coefficients, reverse=True, unroll=cpu.is_tuned())
    return first - x * second


def _double(x: Array) -> Array:
    """The Chebyshev polynomial of degree 2k, from that of degree k."""
    return 2 * x * x - 1


def products(x: Array, order: int, axis: int = 0) -> Array:
    """A basis of the polynomials below `order`, along a new axis, that needs no recurrence.

    Member k is the product of the Chebyshev polynomials whose degrees are the binary digits of k.
    """
    xp = x.__array_namespace__()
    x = xp.expand_dims(x, axis)
    degrees = np.arange(order).reshape([-1 if place == axis % x.ndim else 1 for place in range(x.ndim)])
    members = ONE
    for digit in range((order - 1).bit_length()):
        members = members * xp.where((degrees >> digit) % 2 == 1, x, 1)
        x = _double(x)
    return members


@functools.cache
def to_products(order: int) -> np.ndarray:
    """The matrix that turns Chebyshev coefficients into those of `products`."""
    matrix = np.eye(order)
    for degree in range(3, order):
        power = 1 << (degree.bit_length() - 1)
        if rest := degree - power:
            # T(power + rest) = 2·T(power)·T(rest) − T(power − rest)
            matrix[:, degree] = 2 * np.roll(matrix[:, rest], power) - matrix[:, power - rest]
    return matrix


def moments(x: Array, weights: Array, order: int) -> Array:
    """The weighted sums of `products` along the last axis of x, by one matrix product. `order` is a power of four."""
    side, high = math.isqrt(order), x
    for _ in range(side.bit_length() - 1):
        high = _double(high)
    left, right = cpu.stored(products(high, side, -2)), cpu.stored(products(x, side, -2) * weights)
    return cpu.inner_products(left, right).reshape(*x.shape[:-1], order)


def evaluate_product_series(series: Array | Sequence[Array], x: Array) -> Array:
    """One series in `products`, unrolled into short chains of operations."""
    return polynomial(series, x, _double)


def evaluate_products(groups: Sequence[Array], x: Array) -> Iterator[Array]:
    """Groups of series at many points, by matrix products. Each group ends with an axis for each row of `x`."""
    first = cpu.stored(products(x[-1], groups[0].shape[-1]))
    for series in groups:
        values = jnp.matmul(series.reshape(-1, len(first)), first, precision="highest").reshape(*series.shape[:-1], -1)
        for row in reversed(list(x)[:-1]):
            values = cpu.stored(evaluate_product_series(jnp.unstack(values, axis=-2), row))
        yield values
