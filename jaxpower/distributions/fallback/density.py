"""Densities and hazards from a tail, and their limits at the ends of the support."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.distributions.formulas import Formulas, batch_shape
from jaxpower.numerics.arrays import Array, epsilon, float_type, is_constant, log_range, slope
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Magnitude


def log_derivative(
    increasing: Callable[[Magnitude], Array], x: Magnitude, distribution: Formulas
) -> tuple[Array, Array]:
    """A function's value and the log of its derivative, from one pass. A slope that rounds below 0 counts as 0."""
    offset = jnp.broadcast_to(jnp.asarray(x.offset, float_type(x, distribution)), batch_shape(x, distribution))
    value, rise = slope(lambda offset: increasing(Magnitude(x.unit, offset)), offset)
    return value, log(jnp.where(rise < 0, 0, rise)) - x.log


def limits(formula: Callable[[Magnitude], Array], extent: Axis, dtype: Any, above: float) -> tuple[Array, Array]:
    """The limits of a log density or log hazard at the ends of the support. `above` is its value beyond them."""

    def approach(end: Array, outward: int, overflowed: float) -> Array:
        reach = jnp.asarray(outward * log_range(jnp.zeros((), dtype)), dtype)
        if is_constant(end, 0) or is_constant(end, math.inf):
            value, rise = slope(lambda u: formula(Magnitude.from_log(u)), reach)
            limit = jnp.where(jnp.abs(rise) < 100 * epsilon(reach), value, rise * outward * jnp.inf)
        else:
            end = Magnitude.of(end)
            limit = formula(Magnitude(end.unit, end.offset + jnp.zeros_like(reach)))
        return jax.lax.stop_gradient(jnp.where(jnp.isnan(limit), overflowed, limit))

    return approach(extent.lower, -1, -jnp.inf), approach(extent.upper, 1, above)
