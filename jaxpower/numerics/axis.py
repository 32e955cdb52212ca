"""Maps from the whole real line onto a range."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import ZERO, Array, is_constant, log_range
from jaxpower.numerics.elementary import log, log1mexp, log1p, softplus
from jaxpower.numerics.magnitude import Magnitude, Real, plain


class Axis(NamedTuple):
    """A range, with an increasing map to it from a coordinate u on the real line.

    An open end is the Python number ±inf. A lower end given as a `Magnitude` is an edge set by the data: the
    coordinate then resolves both the values next to it and the slow tail above it.
    """

    lower: Any = 0.0
    upper: Any = math.inf

    @property
    def is_positive(self) -> bool:
        return not (isinstance(self.lower, int | float) and self.lower < 0)

    @property
    def _open_above(self) -> bool:
        return is_constant(self.upper, math.inf)

    def locate(self, u: Array) -> tuple[Any, Array]:
        """The point x at u, with log(d log x/du) on a positive range, where x is a `Magnitude`, else log(dx/du)."""
        lower, upper = self
        if is_constant(lower, -math.inf):
            if self._open_above:
                return jnp.sinh(u), jnp.logaddexp(u, -u) - math.log(2)
            return upper - jnp.exp(-u), -u
        if not self.is_positive:
            if self._open_above:
                return lower + jnp.exp(u), u
            return lower + (upper - lower) * jax.nn.sigmoid(u), log(upper - lower) - softplus(u) - softplus(-u)
        if self._open_above:
            if is_constant(lower, 0):
                return Magnitude.from_log(u), ZERO
            if isinstance(lower, Magnitude):
                return Magnitude(lower.unit, lower.offset + jnp.exp(u)), u
            log_x = jnp.logaddexp(log(lower), u)
            return Magnitude.from_log(log_x), u - log_x
        top = Magnitude.of(upper)
        if is_constant(lower, 0):
            return Magnitude(top.unit, top.offset - softplus(-u)), -softplus(u)
        span = 1 - plain(lower) / top.value
        offset = jnp.where(u > 0, log1p(-span * jax.nn.sigmoid(-u)), log(1 - span + span * jax.nn.sigmoid(u)))
        return Magnitude(top.unit, top.offset + offset), log(span) - softplus(u) - softplus(-u) - offset

    def point(self, u: Array) -> Any:
        return self.locate(u)[0]

    def value(self, u: Array) -> Array:
        """The plain number at u. A coordinate at the end of its reach gives the end of the range."""
        far = jnp.abs(u) >= 0.999 * log_range(u)
        ends = jnp.where(u < 0, plain(self.lower), plain(self.upper))
        return jnp.where(far, ends, plain(self.point(jnp.where(far, 0, u))))

    def coordinate(self, x: Real) -> Array:
        lower, upper = self
        if is_constant(lower, -math.inf):
            return jnp.arcsinh(x.value) if self._open_above else -log(upper - x.value)
        if is_constant(lower, 0):
            log_x = x.log if is_constant(x.sign, 1) else jnp.where(x.sign < 0, jnp.nan, x.log)
            if self._open_above:
                return log_x
            share = jnp.minimum(log_x - Magnitude.of(upper).log, 0)
            return share - log1mexp(share)
        if self._open_above:
            return log(x.log - lower.log) if isinstance(lower, Magnitude) else log(x.value - lower)
        return log(x.value - plain(lower)) - log(plain(upper) - x.value)
