"""Logarithms and exponentials that stay accurate in both tails, with derivatives that do too."""

import math

import jax
import jax.numpy as jnp

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import ZERO, Array, Number, constant, float_type


def _polynomial_suits(x: Number) -> bool:
    return cpu.is_tuned() and float_type(x) == jnp.float64


def log(x: Number) -> Array:
    if isinstance(x, int | float) and x > 0:
        return constant(math.log(x))
    return cpu.log(x) if _polynomial_suits(x) else jnp.log(x)


def log_of_either(x: Array, less_one: Array) -> Array:
    """log x, given both x and x − 1 to full relative accuracy."""
    if _polynomial_suits(x):
        return cpu.log_of_either(x, less_one)
    near = x > 0.5
    return jnp.where(near, jnp.log1p(jnp.where(near, less_one, 0)), jnp.log(x))


def log1p(x: Number) -> Array:
    return cpu.log_of_either(1 + x, x) if _polynomial_suits(x) else jnp.log1p(x)


_expm1 = jax.custom_jvp(lambda x: jnp.expm1(x))
_expm1.defjvps(lambda tangent, _, x: tangent * jnp.exp(x))


def expm1(x: Number) -> Array:
    return cpu.expm1(x) if _polynomial_suits(x) else _expm1(x)


@jax.custom_jvp
def log1mexp(x: Array) -> Array:
    """log(1 − exp(x)) for x ≤ 0: the log of one tail from the log of the other."""
    if _polynomial_suits(x):
        return cpu.log_of_either(-cpu.expm1(x), -jnp.exp(x))
    return jnp.where(x > -math.log(2), jnp.log(-jnp.expm1(x)), jnp.log1p(-jnp.exp(x)))


log1mexp.defjvps(lambda tangent, _, x: tangent * (jnp.exp(x) / expm1(x)))


@jax.custom_jvp
def softplus(x: Array) -> Array:
    """log(1 + exp(x))."""
    return jnp.maximum(x, 0) + log1p(jnp.exp(-jnp.abs(x)))


softplus.defjvps(lambda tangent, _, x: tangent * jax.nn.sigmoid(x))


def log_expm1_of_exp(x: Array) -> Array:
    """log(exp(exp(x)) − 1), finite where either exponential under- or overflows."""
    small = x < -40
    inner = jnp.exp(jnp.where(small, 0, x))
    return jnp.where(small, x, inner + log1mexp(-inner))


def log_softplus(x: Array) -> Array:
    """The inverse of `log_expm1_of_exp`."""
    small = x < -40
    return jnp.where(small, x, log(softplus(jnp.where(small, 0, x))))


def log1mexp_of_exp(x: Array) -> Array:
    """log(1 − exp(−exp(x))): the log of the cdf from the log of the cumulative hazard."""
    small = x < -40
    return jnp.where(small, x, log1mexp(-jnp.exp(jnp.where(small, 0, jnp.minimum(x, 7)))))


def log_minus_log(log_tail: Array, log_other: Array) -> Array:
    """log(−log P) from log P and log(1 − P): the inverse of `log1mexp_of_exp`."""
    small = log_other < -40
    return jnp.where(small, log_other, log(-jnp.where(small, -1, log_tail)))


def log_exprel_of_exp(x: Array) -> Array:
    """log((exp(y) − 1)/y) at y = exp(x), to full relative accuracy as y goes to 0."""
    y = jnp.exp(x)
    small = y < 0.1
    near, far = jnp.where(small, y, 0), jnp.where(small, 1, y)
    square = near * near
    series = near / 2 + square * (1 / 24 - square * (1 / 2880 - square * (1 / 181440 - square / 9676800)))
    return jnp.where(small, series, far + log1mexp(-far) - x)


def log_ratio(x: Number, y: Number) -> Array:
    """log(x/y), accurate when x is close to y."""
    if x is y:
        return ZERO
    near = jnp.abs(x - y) < y / 2
    return jnp.where(near, log1p(jnp.where(near, (x - y) / y, 0)), log(x) - log(y))


def sinh_cosh(x: Array) -> tuple[Array, Array]:
    """Both from one exponential, to absolute accuracy."""
    grown = jnp.exp(x) / 2
    shrunk = 0.25 / grown
    return grown - shrunk, grown + shrunk


def asinh(x: Array) -> Array:
    """To absolute accuracy."""
    return jnp.sign(x) * log(jnp.abs(x) + jnp.sqrt(x * x + 1))
