"""A posterior of draws, as a plot needs it."""

from __future__ import annotations

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.inference.draws.space import Space
from jaxpower.inference.targets.base import ParameterTarget
from jaxpower.numerics.arrays import Array, slope
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.scales import RangeScale

_KEPT = 8192


class DrawnPosterior:
    """Evenly weighted points, resampled from variables by points that have these weights."""

    def __init__(self, space: Space, points: Array, log_weights: Array) -> None:
        places = jnp.searchsorted(jnp.cumsum(jax.nn.softmax(log_weights)), (jnp.arange(_KEPT) + 0.5) / _KEPT)
        self._coordinates, self._points = space.coordinates, tuple(points[: len(space.coordinates.names), places])

    def cloud(self) -> Distribution:
        return self._coordinates.at(self._points)

    def pdf(self, name: str, y: Array) -> Array:
        """A parameter's density, smoothed on a scale on which its range has no end."""
        scale = RangeScale(self._coordinates.axes[name])
        draws = scale.coordinate(ParameterTarget(name).real(self.cloud()))
        width = 0.13 * jnp.diff(jnp.quantile(draws, jnp.array([0.25, 0.75])))[0]
        at, stretch = slope(lambda y: scale.coordinate(Real.of(y)), y)
        return jnp.nan_to_num(jax.scipy.stats.norm.pdf(at[:, None], draws, width).mean(1) * stretch)
