"""Counter-based random numbers: any draw of any replication can be computed alone.

The generator is Threefry-2x32-20 (Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3"),
unrolled so that XLA vectorises it. The counter is (replication, draw), so the numbers do not depend on the batching,
the device or the version of JAX.
"""

from __future__ import annotations

import hashlib
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import chebyshev, cpu
from jaxpower.numerics.arrays import Array, apply_matrix, epsilon, float_type
from jaxpower.numerics.elementary import log
from jaxpower.numerics.incomplete import gamma_log_quantile

# Checkpoints record this name. Change it with anything that changes a study's random numbers.
STREAM_NAME = "threefry2x32-20/1"

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))


def threefry(key: tuple[Array, Array], counter: tuple[Array, Array]) -> tuple[Array, Array]:
    keys = (*key, key[0] ^ key[1] ^ np.uint32(0x1BD11BDA))
    x, y = counter[0] + keys[0], counter[1] + keys[1]
    for group in range(1, 6):
        for rotation in _ROTATIONS[(group - 1) % 2]:
            x = x + y
            y = ((y << np.uint32(rotation)) | (y >> np.uint32(32 - rotation))) ^ x
        x, y = x + keys[group % 3], y + (keys[(group + 1) % 3] + np.uint32(group))
    return x, y


def key_words(text: str) -> np.ndarray:
    """Two 32-bit words that depend on all of `text`."""
    return np.frombuffer(hashlib.sha256(text.encode()).digest()[:8], "<u4").astype(np.uint32)


def open_uniform(high: Array, low: Array, dtype: Any) -> Array:
    """Uniform on the open interval, from two words. Both precisions share their leading bits."""
    if dtype == jnp.float64:
        bits = (high.astype(jnp.uint64) << 20) | (low >> 12).astype(jnp.uint64) | np.uint64(0x3FF << 52)
        return jax.lax.bitcast_convert_type(bits, jnp.float64) - (1 - 2.0**-53)
    return jnp.minimum(((high >> 1).astype(jnp.int32).astype(dtype) + 0.5) * 2.0**-31, 1 - 2.0**-24)


class Stream(NamedTuple):
    """The random numbers of one replication. Draw i is the same however often it is asked for."""

    key: tuple[Array, Array]
    replication: Array

    @classmethod
    def of(cls, key: Any) -> Stream:
        """Accepts a JAX key as well."""
        if isinstance(key, Stream):
            return key
        words = jax.random.bits(key, (3,), jnp.uint32)
        return cls((words[0], words[1]), words[2])

    def branch(self, label: str | Array | int) -> Stream:
        """An independent stream, named by a text or a number."""
        words = (
            key_words(label) if isinstance(label, str) else (jnp.asarray(label, jnp.uint32), np.zeros((), np.uint32))
        )
        masked = self.key[0] ^ np.uint32(0x9E3779B9), self.key[1]
        return Stream(threefry(masked, (words[0], words[1])), self.replication)

    def uniform_at(self, draw: Array, dtype: Any = float) -> Array:
        words = threefry(self.key, (self.replication, jnp.asarray(draw, jnp.uint32)))
        return cpu.stored(open_uniform(*words, jnp.result_type(dtype)))

    def uniform(self, size: int | tuple[int, ...] = (), dtype: Any = float) -> Array:
        shape = (size,) if isinstance(size, int) else size
        return self.uniform_at(jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape), dtype)

    def exponential(self, size: int | tuple[int, ...] = (), dtype: Any = float) -> Array:
        return -log(self.uniform(size, dtype))


class GammaSampler(NamedTuple):
    """The inverse cdf of Gamma(shape, 1), as a Chebyshev series. It is within 1e-10 for every shape from 1/2 up.

    Its variable is w = ±√(−log 4u(1 − u)), which is smooth in u and close to a normal score, squashed into [−1, 1].
    """

    coefficients: Array

    @classmethod
    def of(cls, shape: Array) -> GammaSampler:
        dtype = float_type(shape)
        basis = chebyshev.basis(50 if epsilon(shape) < 1e-10 else 24)
        squashed = basis.nodes * _SQUASHED_REACH
        depth = _KNEE * squashed**2 / (1 - squashed**2)
        near = -depth - np.log(2 + 2 * np.sqrt(-np.expm1(-depth)))
        far = np.log1p(-np.exp(near))
        tails = np.where(squashed < 0, [near, far], [far, near]).astype(dtype)
        to_series = chebyshev.to_products(len(squashed)) @ basis.series
        return cls(apply_matrix(to_series, gamma_log_quantile(shape, *tails)))

    def log_draw(self, uniform: Array) -> Array:
        centred = 2 * uniform - 1
        # 1 − centred² loses digits in the tails, and the product loses them near the median.
        product = 4 * uniform * (1 - uniform)
        square = centred * centred
        depth = jnp.where(square < 1e-4, square * (1 + square * (1 / 2 + square / 3)), -log(product))
        depth = cpu.stored(depth)
        z = cpu.stored(jnp.sign(centred) * jnp.sqrt(depth / (depth + _KNEE)) * (1 / _SQUASHED_REACH))
        return cpu.stored(chebyshev.evaluate_product_series(self.coefficients, z))


_KNEE = 16.0
_SQUASHED_REACH = math.sqrt(35.4 / (35.4 + _KNEE))  # the smallest uniform, 2^−53, has depth 35.35
