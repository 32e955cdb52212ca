"""Increasing maps from the real line onto a range, on which an estimate's law is roughly normal."""

import math
from typing import NamedTuple

import jax.numpy as jnp

from jaxpower.numerics.arrays import Array, is_constant
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Real


class RangeScale(NamedTuple):
    """The log of the distance from a bound, the logit between two, or with none the number itself."""

    axis: Axis

    @property
    def _is_linear(self) -> bool:
        return is_constant(self.axis.lower, -math.inf) and is_constant(self.axis.upper, math.inf)

    def coordinate(self, x: Real) -> Array:
        return x.value if self._is_linear else self.axis.coordinate(x)

    def value(self, v: Array) -> Array:
        return v if self._is_linear else self.axis.value(v)

    def log_slope(self, v: Array) -> Array:
        if self._is_linear:
            return jnp.zeros_like(v)
        x, log_slope = self.axis.locate(v)
        return log_slope + x.log if self.axis.is_positive else log_slope


class LogLogScale(NamedTuple):
    """−log(−log p), for a chance that falls as the exponential of an exponential."""

    axis: Axis = Axis(0.0, 1.0)

    def coordinate(self, x: Real) -> Array:
        return -log(-x.log)

    def value(self, v: Array) -> Array:
        return jnp.exp(-jnp.exp(-v))

    def log_slope(self, v: Array) -> Array:
        return -v - jnp.exp(-v)


Scale = RangeScale | LogLogScale
