"""The one place for CPU-only tricks.

XLA's CPU back end does not vectorise the float64 logarithm. While `tuned()` is active, tracing swaps in polynomials
that it does vectorise and unrolls short loops. Results agree to rounding, so nothing else needs to know.
"""

import contextlib
import contextvars
import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxpower.numerics.arrays import Array

_TUNED = contextvars.ContextVar("tuned", default=False)
_LONG_SUM = 16
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_ATANH_SERIES = [2 / (2 * k + 1) for k in range(10)]
_EXPM1_SERIES = [1 / math.factorial(k + 1) for k in range(10)]


def _supported(**options: Any) -> dict[str, Any]:
    """XLA adds and drops options between releases, and refuses those that it does not know."""

    def is_known(name: str) -> bool:
        try:
            jax.jit(lambda: 0).lower().compile({name: options[name]})
        except jax.errors.JaxRuntimeError:
            return False
        return True

    return {name: value for name, value in options.items() if is_known(name)}


@functools.cache
def tuned_options() -> dict[str, Any]:
    return _supported(xla_cpu_prefer_vector_width=512)


@functools.cache
def hasty_options() -> dict[str, Any]:
    """These compile some four times faster, and the code runs about half as fast."""
    if jax.default_backend() != "cpu":
        return {}
    return _supported(xla_backend_optimization_level=0, xla_cpu_use_fusion_emitters=False)


@contextlib.contextmanager
def tuned(active: bool = True) -> Iterator[None]:
    token = _TUNED.set(active)
    try:
        yield
    finally:
        _TUNED.reset(token)


def is_tuned() -> bool:
    return _TUNED.get()


@jax.custom_jvp
def _stored(x: Array) -> Array:
    return set_xla_metadata(jax.jit(lax.optimization_barrier)(x), inlineable="false")


_stored.defjvps(lambda tangent, _, __: _stored(tangent))


def stored(x: Array) -> Array:
    """`x`, computed once into memory. XLA would otherwise repeat its work in every loop that reads it."""
    return _stored(x) if is_tuned() else x


def total(x: Array) -> Array:
    """The sum of all entries. XLA's product with a vector of ones is twice as fast as its reduction."""
    if is_tuned() and x.size >= _LONG_SUM:
        return _stored(x.ravel()) @ jnp.ones(x.size, x.dtype)
    return x.sum()


def each(function: Callable[[Array], Array], values: Sequence[Array]) -> list[Array]:
    """A function at a few scalars. On a CPU, separate calls keep the batch contiguous; elsewhere one call serves."""
    if is_tuned():
        return [function(value) for value in values]
    return list(jax.vmap(function)(jnp.stack(values)))


def polynomial(coefficients: Array, x: Array, double: Callable[[Array], Array] = lambda x: x * x) -> Array:
    """Estrin's scheme, whose short chains keep the pipeline full. `double` gives the basis member of twice a degree."""
    terms: list[Array] = list(coefficients)
    while len(terms) > 1:
        terms = [terms[i] + x * terms[i + 1] if i + 1 < len(terms) else terms[i] for i in range(0, len(terms), 2)]
        x = double(x)
    return terms[0]


def log(x: Array, less_one: Array | None = None) -> Array:
    """The float64 logarithm. `less_one` is x − 1, where the caller knows it better than x."""
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    fraction = lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64) - 1
    if less_one is not None:
        fraction = jnp.where(exponent == 0, less_one, fraction)
    ratio = fraction / (fraction + 2)
    value = exponent.astype(jnp.int32) * math.log(2) + ratio * polynomial(_ATANH_SERIES, ratio * ratio)
    return jnp.where((x > 0) & (x < jnp.inf), value, jnp.where(x == 0, -jnp.inf, jnp.where(x < 0, jnp.nan, x)))


def expm1(x: Array) -> Array:
    return jnp.where(jnp.abs(x) < 0.125, x * polynomial(_EXPM1_SERIES, x), jnp.exp(x) - 1)
