"""Confidence intervals round the maximum: Wald and profile likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.likelihood.coordinates import Coordinates
from jaxpower.inference.maximum.search import Peak
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.numerics import newton, normal
from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.elementary import log, log1p
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.newton import Box, Matrix, Vector
from jaxpower.numerics.scales import Scale

# In a coordinate that never reaches an edge, this far out stands for the edge.
_EDGE = 30.0


class Linearised(NamedTuple):
    """Targets to first order round the peak, for the delta method. Arrays have an axis of targets."""

    scales: list[Scale]
    values: Array
    coordinates: Array
    value_slopes: Vector
    coordinate_slopes: Vector

    @classmethod
    def of(cls, model: Model, peak: Peak, targets: Sequence[Target]) -> Linearised:
        scales = [target.scale_given(model, peak.objective.sample) for target in targets]

        def both(point: Vector) -> tuple[Array, Array]:
            values = [target.real(peak.objective.at(point)) for target in targets]
            coordinates = [scale.coordinate(x) for scale, x in zip(scales, values, strict=True)]
            return jnp.array([x.value for x in values], dtype), jnp.array(coordinates, dtype)

        dtype = peak.objective.sample.dtype
        (values, coordinates), slopes = newton.jacobian(both, peak.point)
        return cls(scales, values, coordinates, *map(tuple, slopes))


def covariance_of(peak: Peak, curvature: Matrix, left: Vector, right: Vector) -> Array:
    """The delta method, for two gradients in the peak's coordinates. It is NaN on an edge."""
    solved, definite = newton.solve(curvature, right, (np.False_,) * len(right))
    return jnp.where(definite & (peak.status == 0), newton.dot(left, solved), jnp.nan)


def normal_point(level: Array) -> Array:
    """The z for which ±z holds this much of the standard normal law."""
    return normal.quantile(log1p(level) - math.log(2), log1p(-level) - math.log(2))


def wald(peak: Peak, curvature: Matrix, linear: Linearised, level: Array) -> list[Array]:
    """For each target, the ends that are symmetric on its own scale."""
    slopes = linear.coordinate_slopes
    reach = normal_point(level) * jnp.sqrt(covariance_of(peak, curvature, slopes, slopes))
    ends = linear.coordinates[:, None] + reach[:, None] * np.array([-1, 1], level.dtype)
    return [scale.value(pair) for scale, pair in zip(linear.scales, ends, strict=True)]


def plain_wald(estimate: Array, se: Array, level: Array) -> Array:
    """As papers print it, whatever the target's range."""
    return estimate + normal_point(level) * se * np.array([-1, 1], level.dtype)


def profile(model: Model, peak: Peak, target: Target, level: Array) -> tuple[list[Array], Array]:
    """The target's extremes over the likelihood region, by a barrier method, and whether both were found.

    It asks nothing of the target but a gradient, so one routine serves parameters and derived targets alike.
    """
    objective, sample = peak.objective, peak.objective.sample
    axis, coordinates = target.scale_given(model, sample).axis, Coordinates(objective.likelihood)
    edge, at = _EDGE if epsilon(level) < 1e-10 else 14.0, coordinates.at
    reaches = tuple(coordinates.reach if coordinate.is_open else edge for coordinate in objective.coordinates)
    box = Box(tuple(-reach for reach in reaches), reaches)

    # An end of the support that sits on the data is no regular parameter: its likelihood ratio is χ² on 2 degrees.
    drop = normal_point(level) ** 2 / 2
    if isinstance(target, ParameterTarget) and objective.likelihood.end_of_support(target.parameter):
        drop = jnp.where(peak.on_edge[objective.model.free.index(target.parameter)], -log1p(-level), drop)
    floor = objective.height(peak.point) - drop

    def height(point: Vector) -> Array:
        return axis.coordinate(target.real(at(point)))

    def slack(point: Vector) -> Array:
        return objective.likelihood(at(point)) - floor

    def open_coordinate(index: int) -> Array:
        coordinate, z = objective.coordinates[index], peak.point[index]
        if coordinate.is_open or coordinate.kind == "above":
            return z if coordinate.is_open else log(z)
        return coordinate.axis.coordinate(Real.of(coordinate.value(z)))

    start = jax.lax.stop_gradient(box.clip([open_coordinate(index) for index in range(len(reaches))]))
    barriers = jnp.geomspace(1.0, max(1e-8, 3e3 * epsilon(level)), 8, dtype=level.dtype)

    def extreme(side: Array) -> tuple[Array, Array]:
        def tighten(point: Vector, barrier: Array) -> tuple[Vector, Array]:
            origin = height(point)
            found = newton.maximise(
                lambda u: side * (height(u) - origin) / barrier + log(slack(u)),
                point,
                box,
                iterations=150,
                tolerance=1e-4,
            )
            return found.point, found.converged | found.drifting

        point, settled = jax.lax.scan(tighten, start, barriers)
        # By the envelope theorem, the end moves with the data as the Lagrangian does.
        multiplier = jax.lax.stop_gradient(barriers[-1] / slack(point))
        reached = height(point) + side * multiplier * slack(point)
        on_edge = [jnp.abs(u) >= reach for u, reach in zip(point, reaches, strict=True)]
        # An edge stands for the end of a parameter's own range, which no finite coordinate reaches.
        unbounded = _runs_to_the_end(height, point, on_edge, side) | (side * reached > edge) & ~settled[-1]
        return axis.value(jnp.where(unbounded, side * coordinates.reach, reached)), settled[-1] | unbounded

    ends, found = jax.lax.map(extreme, jnp.array([-1, 1], level.dtype))
    return list(ends), found.all() | ~jnp.isfinite(height(start))


def _runs_to_the_end(height: Callable[[Vector], Array], point: Vector, on_edge: list[Array], side: Array) -> Array:
    """Whether the target still grows along a coordinate that has reached its edge."""
    slopes = newton.gradient(height, point)
    growing = [hit & (side * jnp.sign(u) * rise > 1e-6) for hit, u, rise in zip(on_edge, point, slopes, strict=True)]
    return jnp.stack(growing).any()
