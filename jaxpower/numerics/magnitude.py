"""Numbers held by their logarithms, so that they neither underflow nor round to a bound."""

from __future__ import annotations

from typing import NamedTuple, cast

import jax.numpy as jnp
import numpy as np

from jaxpower.numerics.arrays import ONE, ZERO, Array, Number, is_constant
from jaxpower.numerics.elementary import expm1, log, log1mexp, log1p, log_ratio


class Magnitude(NamedTuple):
    """The positive number `unit * exp(offset)`.

    It can be e^−1000, or lie within 1e-100 of its unit. Lower and upper records reach both.
    """

    unit: Array
    offset: Array

    @classmethod
    def of(cls, x: Quantity) -> Magnitude:
        return x if isinstance(x, Magnitude) else cls(cast(Array, x), ZERO)

    @classmethod
    def from_log(cls, log_value: Array) -> Magnitude:
        return cls(ONE, log_value)

    @property
    def value(self) -> Array:
        if type(self.unit) is type(self.offset) is np.ndarray:
            with np.errstate(all="ignore"):
                return self.unit * np.exp(self.offset)
        return self.unit if is_constant(self.offset, 0) else self.unit * jnp.exp(self.offset)

    @property
    def log(self) -> Array:
        if is_constant(self.unit, 1):
            return self.offset
        # Many offsets share a unit. XLA would repeat a tuned logarithm for each, and takes its own just once.
        return (log if isinstance(self.offset, int | float) else jnp.log)(self.unit) + self.offset

    def log_over(self, other: Magnitude) -> Array:
        """log(self/other)."""
        if is_constant(other.unit, 1):
            return self.log - other.offset
        return log_ratio(self.unit, other.unit) + self.offset - other.offset

    def pick(self, index: int | slice) -> Magnitude:
        return Magnitude(self.unit, self.offset[index])


# A parameter's value, or an end of a range.
Quantity = Number | Magnitude


def plain(x: Quantity) -> Array:
    """The value of a magnitude or of an ordinary number."""
    return x.value if isinstance(x, Magnitude) else cast(Array, x)


class Real(NamedTuple):
    """A number both as it is and as `sign * exp(log)`. The compiler drops the form that goes unused."""

    value: Array
    log: Array
    sign: Array = ONE

    @classmethod
    def of(cls, x: Array | Magnitude) -> Real:
        if isinstance(x, Magnitude):
            return cls(x.value, x.log)
        return cls(x, log(jnp.abs(x)), jnp.sign(x))

    @classmethod
    def from_log(cls, log_value: Array) -> Real:
        return cls(jnp.exp(log_value), log_value)


class Chance(NamedTuple):
    """A probability and its complement, each as it is and as a logarithm, all to full relative accuracy."""

    cdf: Array
    sf: Array
    log_cdf: Array
    log_sf: Array

    @classmethod
    def of(cls, cdf: Array) -> Chance:
        return cls(cdf, 1 - cdf, log(cdf), log1p(-cdf))

    @classmethod
    def from_log_cdf(cls, log_cdf: Array) -> Chance:
        return cls(jnp.exp(log_cdf), -expm1(log_cdf), log_cdf, log1mexp(log_cdf))

    @classmethod
    def from_log_sf(cls, log_sf: Array) -> Chance:
        return cls(-expm1(log_sf), jnp.exp(log_sf), log1mexp(log_sf), log_sf)
