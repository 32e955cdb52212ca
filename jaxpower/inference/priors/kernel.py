"""The one form that every prior has, so that products have it too."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxpower.numerics.arrays import ZERO, Array, Number, is_constant
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log1mexp
from jaxpower.numerics.magnitude import Magnitude, Quantity, Real, plain
from jaxpower.numerics.quadrature import Site


class Bell(NamedTuple):
    """The factor exp(−precision·(y − centre)²/2)."""

    precision: Number
    centre: Number

    def log(self, y: Array) -> Array:
        return -self.precision / 2 * jnp.square(y - self.centre)


def _pooled(first: Bell | None, second: Bell | None) -> Bell | None:
    if first is None or second is None:
        return first or second
    precision = first.precision + second.precision
    return Bell(precision, first.centre + (second.centre - first.centre) * (second.precision / precision))


class Kernel(NamedTuple):
    """x^(shape − 1) · exp(−rate·x − inverse_rate/x) · (1 − x)^complement on (lower, upper), times bells in x and log x.

    Absent parts are plain Python numbers, or `None`. With no part but the bell in x, it covers the negative numbers
    too, down to its `floor`.
    """

    shape: Number = 1.0
    rate: Number = 0.0
    complement: Number = 0.0
    lower: Number = 0.0
    upper: float = math.inf
    inverse_rate: Number = 0.0
    normal: Bell | None = None
    lognormal: Bell | None = None
    floor: float = -math.inf  # a bound that is known before tracing, and so may be negative
    positive: bool = False  # it is cut at 0, even if its parts happen to be flat
    log_factor: Callable[[Magnitude], Array] | None = None  # any other. Such a kernel is in no product.

    def times(self, other: Kernel) -> Kernel:
        return Kernel(
            self.shape + other.shape - 1,
            self.rate + other.rate,
            self.complement + other.complement,
            _higher(self.lower, other.lower),
            min(self.upper, other.upper),
            self.inverse_rate + other.inverse_rate,
            _pooled(self.normal, other.normal),
            _pooled(self.lognormal, other.lognormal),
            max(self.floor, other.floor),
            not (self.is_signed and other.is_signed),
        )

    @property
    def _is_gamma_above_lower(self) -> bool:
        return (
            self.upper == math.inf
            and is_constant(self.inverse_rate, 0)
            and not (self.normal or self.lognormal or self.log_factor)
        )

    @property
    def is_gamma(self) -> bool:
        return is_constant(self.lower, 0) and self._is_gamma_above_lower

    @property
    def is_pareto(self) -> bool:
        return is_constant(self.rate, 0) and self._is_gamma_above_lower

    @property
    def is_signed(self) -> bool:
        """Whether its formula holds at negative numbers."""
        absent = all(is_constant(part, 0) for part in (self.rate, self.lower, self.inverse_rate))
        return absent and is_constant(self.shape, 1) and not self.positive

    @property
    def has_no_bounds(self) -> bool:
        return self.is_signed and self.upper == math.inf

    @property
    def is_flat(self) -> bool:
        return self.has_no_bounds and not self.normal

    def _log_normal(self, x: Quantity) -> Array:
        return self.normal.log(plain(x)) if self.normal else ZERO

    def log_density_of_log(self, x: Magnitude) -> Array:
        """The unnormalised log density of log x."""
        total = self.shape * x.log
        if not is_constant(self.rate, 0):
            total = total - jnp.where(self.rate == 0, 0, self.rate * x.value)
        if not is_constant(self.inverse_rate, 0):
            total = total - self.inverse_rate * jnp.exp(jnp.where(self.inverse_rate == 0, 0, -x.log))
        if not is_constant(self.complement, 0):
            total = total + self.complement * log1mexp(x.log)
        if self.log_factor:
            total = total + self.log_factor(x)
        if self.lognormal:
            total = total + self.lognormal.log(x.log)
        return total + self._log_normal(x) if self.normal else total

    def log_density(self, x: Array) -> Array:
        """The unnormalised log density of x itself, within the range that the prior allows."""
        if self.is_signed:
            return self._log_normal(x)
        return self.log_density_of_log(Magnitude.of(x)) - Magnitude.of(x).log

    def restrict(self, axis: Axis) -> Axis:
        """The part of a declared range that the prior allows."""
        lower = max(axis.lower, self.floor)
        return Axis(lower if self.is_signed else _higher(max(lower, 0.0), self.lower), min(axis.upper, self.upper))

    def log_density_along(self, axis: Axis, u: Array) -> Array:
        """The unnormalised log density of the coordinate u of a restricted range."""
        x, log_slope = axis.locate(u)
        return log_slope + (self.log_density_of_log(x) if axis.is_positive else self._log_normal(x))

    def site(self, axis: Axis, dtype: Any) -> Site:
        """Where to look for the mass. Only a bell can be too narrow to be found from 0."""
        zero = jnp.zeros((), dtype)
        bell, real = (self.normal, Real.of) if self.normal else (self.lognormal, Real.from_log)
        if bell is None:
            return Site(zero, zero + 1)
        centre, beside = (axis.coordinate(real(zero + bell.centre + k * bell.precision**-0.5)) for k in (0, 1))
        width = jnp.fmin(beside - centre, 1)
        return Site(jnp.where(jnp.isfinite(centre), centre, 0), jnp.where(width > 0, width, 1))


def _higher(first: Number, second: Number) -> Number:
    """Of two lower bounds that are not negative."""
    return first if is_constant(second, 0) else second if is_constant(first, 0) else jnp.maximum(first, second)
