"""How a family's parameters change with the unit of time, read off its formula.

If multiplying every time by e^t only moves the parameters, then x ∂S/∂x + Σ (∂S/∂θ)(dθ/dt) = 0 at every x and θ.
Each dθ/dt is sought as a linear function of the parameters, which makes that a linear least-squares problem.
"""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics.arrays import Array
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import plain

POSITIVE, NEGATIVE, REAL = Axis(), Axis(-math.inf, 0.0), Axis(-math.inf, math.inf)
_SHARE = Axis(0.0, 1.0)
_POINTS = 1024
_ROUNDING = 1e-3


def _slopes(family: Any, coordinates: Array) -> tuple[Array, Array]:
    """The parameters at one point, and the slopes of log S in the log of each, or in itself if it is real.

    The last coordinate is log x, and so is the last slope.
    """
    axes = [*(each.axis for each in family.parameters.values()), POSITIVE]
    point = jnp.stack([u if axis == REAL else plain(axis.point(u)) for axis, u in zip(axes, coordinates, strict=True)])

    def log_sf(point: Array) -> Array:
        return family.holding(dict(zip(family.parameters, point[:-1], strict=True))).log_sf(point[-1])

    return point[:-1], jax.jacfwd(log_sf)(point) * jnp.where(np.array([axis == REAL for axis in axes]), 1, point)


def known_dimensions(family: Any) -> np.ndarray | None:
    """They cost a compilation. One or two parameters do without, unless one is closed and may have a unit."""
    closed = [each.axis for name, each in family.parameters.items() if each.closed and name not in family.support]
    may_have_a_unit = any(axis == NEGATIVE or (axis.is_positive and axis != _SHARE) for axis in closed)
    return dimensions(family) if len(family.parameters) > 2 or may_have_a_unit else None


@functools.lru_cache(maxsize=64)
def dimensions(family: Any) -> np.ndarray | None:
    """A row for each parameter: its rate of change with t, as a constant and then a multiple of each parameter.

    The rate is that of the logarithm unless the parameter is real. So a scale has the constant 1, a rate −1, a shape
    nothing, and the λ of λx^β has −β. It is `None` for a family that another unit turns into another family.
    """
    size = len(family.parameters)
    points = jnp.result_type(float).type(np.random.default_rng(0).uniform(-0.7, 0.7, (_POINTS, size + 1)))
    # Compiled apart, since the caller is itself being traced.
    program = jax.jit(jax.vmap(functools.partial(_slopes, family))).lower(points).compile()
    values, slopes = (np.asarray(each, float) for each in program(points))
    lengths = np.abs(slopes).max(1)
    sound = np.isfinite(lengths) & (lengths > 0)
    if sound.sum() < 2 * size * (size + 1):
        return None
    values, slopes = values[sound], slopes[sound] / lengths[sound, None]
    axes = [each.axis for each in family.parameters.values()]
    unbounded = np.array([axis in (POSITIVE, NEGATIVE, REAL) for axis in axes])
    # A bounded parameter is seldom one with a unit, so it is taken for one only if nothing else will do.
    for may_move in (unbounded, unbounded | [axis.is_positive for axis in axes]):
        terms = (slopes[:, :-1] * may_move)[:, :, None] * np.insert(values, 0, 1, axis=1)[:, None]
        terms = terms.reshape(len(terms), -1)
        rates = np.linalg.lstsq(terms, -slopes[:, -1], rcond=1e-6)[0]
        if np.abs(terms @ rates + slopes[:, -1]).max() < _ROUNDING:
            return rates.reshape(size, -1).round(2)
    return None
