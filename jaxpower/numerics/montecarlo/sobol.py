"""Sobol's sequence, any stretch of which a program can compute from its place."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics.arrays import Array
from jaxpower.numerics.random import open_uniform

_BITS = 20  # the sequence has 2^20 points


@functools.cache
def _directions(dimension: int) -> np.ndarray:
    """What each bit of a point's number adds to its coordinates, as 32-bit fractions."""
    from scipy.stats import qmc

    sequence, found = qmc.Sobol(dimension, scramble=False), []
    for bit in range(_BITS):
        # SciPy counts in Gray's code, in which this number has the one bit.
        found.append(sequence.fast_forward(2 ** (bit + 1) - 1 - sequence.num_generated).random(1)[0])
    return (np.array(found) * 2.0**32).astype(np.uint32)


def tile(number: Array | int, size: int, shifts: Array, dtype: Any) -> Array:
    """Points `number`·`size` onward, along a new last axis. `size` is a power of two.

    `shifts` are 32-bit words whose last axis is the dimension. Each row of them scrambles one copy of the points.
    """
    directions, bits = _directions(shifts.shape[-1]), np.arange(_BITS, dtype=np.uint32)[:, None]
    first = np.bitwise_xor.reduce((np.arange(size, dtype=np.uint32) >> bits & 1)[:, None] * directions[..., None])
    start = jnp.asarray(number * size, jnp.uint32)
    offset = jax.lax.reduce((start >> bits & 1) * directions, np.uint32(0), jax.lax.bitwise_xor, [0])
    words = first ^ (offset ^ shifts)[..., None]
    return open_uniform(words, np.array(1 << 31, np.uint32), dtype)
