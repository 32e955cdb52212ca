"""The one place for CPU-only tricks.

XLA's CPU back end does not vectorise the float64 logarithm. While `tuned()` is active, tracing swaps in ratios of
polynomials, which it does vectorise, and unrolls short loops. Results agree to rounding, so nothing else needs to know.

Other layers never ask whether it is. They only mark lines, with `hot_loop`, `stored`, `stacked`, `each` and
`rough_type`, and a mark does nothing in a program that is not tuned.
"""

import contextlib
import contextvars
import enum
import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata

from jaxpower.numerics import opaque
from jaxpower.numerics.arrays import ZERO, Array, product
from jaxpower.numerics.polynomials import polynomial


class Tuning(enum.IntEnum):
    """Tuned code takes longer to compile."""

    NONE = 0
    HOT_LOOPS = 1
    ALL = 2


_TUNING = contextvars.ContextVar("tuning", default=Tuning.NONE)
_LONG_SUM = 16
_FEW_ROWS = 6
_FEW_NUMBERS = 100
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


@contextlib.contextmanager
def tuned(tuning: Tuning = Tuning.ALL) -> Iterator[None]:
    token = _TUNING.set(tuning)
    try:
        yield
    finally:
        _TUNING.reset(token)


@contextlib.contextmanager
def hot_loop() -> Iterator[None]:
    """Marks where programs spend their time: Newton's climb, and a function at many nodes or points."""
    with tuned(Tuning.ALL if _TUNING.get() else Tuning.NONE):
        yield


def has_hot_loops() -> bool:
    return _TUNING.get() >= Tuning.HOT_LOOPS


def rough_type(dtype: Any) -> Any:
    """For a hot loop whose result needs only a few digits."""
    return jnp.float32 if has_hot_loops() else dtype


def is_tuned() -> bool:
    return _TUNING.get() == Tuning.ALL


@opaque.identity
def _stored(x: Array) -> Array:
    return set_xla_metadata(jax.jit(lax.optimization_barrier)(x), inlineable="false")


def stored(x: Array) -> Array:
    """`x`, computed once into memory. XLA would otherwise repeat its work in every loop that reads it."""
    return _stored(x) if is_tuned() else x


def total(x: Array) -> Array:
    """The sum of all entries. XLA's product with a vector of ones is twice as fast as its reduction."""
    if is_tuned() and x.size >= _LONG_SUM:
        return product(_stored(x.ravel()), jnp.ones(x.size, x.dtype))
    return x.sum()


def stacked(rows: Sequence[Array]) -> Array:
    """XLA does not vectorise a loop that has a concatenation in it, but it does one that selects among a few rows."""
    if not is_tuned() or len(rows) > _FEW_ROWS:
        return stored(jnp.stack(rows))
    places = np.arange(len(rows)).reshape(-1, *(1,) * rows[0].ndim)
    chosen = _stored(rows[0])[None]
    for place, row in enumerate(rows[1:], 1):
        chosen = jnp.where(places == place, _stored(row), chosen)
    return chosen


def inner_products(left: Array, right: Array) -> Array:
    """Of a few rows with a few others, along the last axis. XLA's own matrix product is slow for so few."""
    length = left.shape[-1]
    if not is_tuned() or length % 256 or left.dtype != jnp.float32:
        return jnp.einsum("...an,...bn->...ab", left, right, precision="highest")
    parts = zip(jnp.split(left[..., None, :], 8, -1), jnp.split(right[..., None, :, :], 8, -1), strict=True)
    return product(_stored(sum((a * b for a, b in parts), ZERO)), jnp.ones(length // 8, left.dtype))


def each(function: Callable[[Array], Array], values: Sequence[Array]) -> list[Array]:
    """A function at a few scalars. On a CPU, separate calls keep the batch contiguous; elsewhere one call serves."""
    if is_tuned():
        return [function(value) for value in values]
    return list(jax.vmap(function)(jnp.stack(values)))


def _pade_for_log(degree: int) -> tuple[list[float], list[float]]:
    """Padé's numerator and denominator for (x − log(1 + x))/x²."""
    below = [
        Fraction(math.comb(degree, k) * math.perm(degree + 1, k), math.perm(2 * degree + 1, k))
        for k in range(degree + 1)
    ]
    above = [sum(below[k - j] * Fraction((-1) ** j, j + 2) for j in range(k + 1)) for k in range(degree)]
    return list(map(float, above)), list(map(float, below))


_LOG_ABOVE, _LOG_BELOW = _pade_for_log(7)
# exp x is about N(x)/N(−x), and these are the coefficients of N.
_EXP_PADE = [math.comb(5, k) / math.perm(10, k) for k in range(6)]


def _is_few(x: Array) -> bool:
    """Then the polynomials would cost more to compile than they could save. They are opened at a batch's shape."""
    return isinstance(x.size, int) and x.size <= _FEW_NUMBERS


# Both functions end in a division. XLA computes that once, and would repeat anything after it for each of its readers.


def _log(x: Array, less_one: Array | None = None) -> Array:
    """The float64 logarithm. `less_one` is x − 1, where the caller knows it better than x."""
    if _is_few(x):
        return jnp.log(x) if less_one is None else jnp.where(x > 0.5, jnp.log1p(less_one), jnp.log(x))
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    fraction = lax.bitcast_convert_type(bits - (exponent << 52), jnp.float64) - 1
    if less_one is not None:
        fraction = jnp.where(exponent == 0, less_one, fraction)
    above, below = polynomial(_LOG_ABOVE, fraction), polynomial(_LOG_BELOW, fraction)
    value = (exponent.astype(jnp.int32) * math.log(2) + fraction) * below - fraction * fraction * above
    special = jnp.where(x == 0, -jnp.inf, jnp.where(x < 0, jnp.nan, x))
    return jnp.where((x > 0) & (x < jnp.inf), value, special) / below


def _expm1(x: Array) -> Array:
    if _is_few(x):
        return jnp.expm1(x)
    near = jnp.abs(x) < 0.25
    # Where x is itself an exponential, XLA would make another of each of its powers. It does not see through a choice.
    y = jnp.where(near, x, 0)
    even, odd = polynomial(_EXP_PADE[::2], y * y), y * polynomial(_EXP_PADE[1::2], y * y)
    return jnp.where(near, 2 * odd, jnp.exp(x) - 1) / (even - odd)


log = opaque.elementwise(_log, lambda x: 1 / x)
log_of_either = opaque.elementwise(_log, lambda x: 1 / x, arity=2)
expm1 = opaque.elementwise(_expm1, jnp.exp)
