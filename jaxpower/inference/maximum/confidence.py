"""Confidence intervals round the maximum: Wald and profile likelihood."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.likelihood.coordinates import Coordinate, Coordinates
from jaxpower.inference.maximum.search import Peak
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.numerics import newton, normal
from jaxpower.numerics.arrays import Array, epsilon, is_constant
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


def profile(model: Model, peak: Peak, target: Target, level: Array, estimate: Array, se: Array) -> Array:
    """The target's extremes over the likelihood region, by a barrier method. They are NaN unless both are found.

    It asks nothing of the target but a gradient, so one routine serves parameters and derived targets alike.
    """
    objective, sample = peak.objective, peak.objective.sample
    axis, coordinates = target.scale_given(model, sample).axis, Coordinates(objective.likelihood)
    edge, at = _EDGE if epsilon(level) < 1e-10 else 14.0, coordinates.at
    start, box = _region(peak, coordinates.reach, edge)

    # An end of the support that sits on the data is no regular parameter: its likelihood ratio is χ² on 2 degrees.
    drop = normal_point(level) ** 2 / 2
    if isinstance(target, ParameterTarget) and objective.likelihood.end_of_support(target.parameter):
        drop = jnp.where(peak.on_edge[objective.model.free.index(target.parameter)], -log1p(-level), drop)
    floor = objective.height(peak.point) - drop

    # A target that has no logarithm is measured from its estimate in standard errors, so that its unit drops out.
    is_real = is_constant(axis.lower, -math.inf) and is_constant(axis.upper, math.inf)
    centre, unit = jax.lax.stop_gradient((estimate, jnp.select([se > 0, estimate != 0], [se, jnp.abs(estimate)], 1)))

    def height(point: Vector) -> Array:
        x = target.real(at(point))
        return axis.coordinate(Real.of((x.value - centre) / unit) if is_real else x)

    def slack(point: Vector) -> Array:
        return objective.likelihood(at(point)) - floor

    barriers = jnp.geomspace(1.0, max(1e-8, 3e3 * epsilon(level)), 8, dtype=level.dtype)

    def extreme(side: Array) -> tuple[Array, Array]:
        def tighten(point: Vector, barrier: Array) -> tuple[Vector, Any]:
            origin = height(point)
            found = newton.maximise(
                lambda u: side * (height(u) - origin) / barrier + log(slack(u)),
                point,
                box,
                iterations=150,
                tolerance=1e-4,
                unbounded=True,
            )
            return found.point, (found.point, found.converged | found.drifting)

        points, stages_settled = jax.lax.scan(tighten, start, barriers)[1]
        # Rounding may unsettle the last barrier or two, and the one before is near enough.
        stage = len(barriers) - 1 - jnp.argmax(stages_settled[:-4:-1])
        point, settled = tuple(column[stage] for column in points), stages_settled[stage]
        # By the envelope theorem, the end moves with the data as the Lagrangian does.
        multiplier = jax.lax.stop_gradient(barriers[stage] / slack(point))
        reached = height(point) + side * multiplier * slack(point)
        # An edge stands for the end of a parameter's own range, which no finite coordinate reaches.
        was_stopped = ~settled | jnp.stack(box.touched_by(point)).any()
        ran_off = was_stopped & (side * (reached - height(start)) > edge / 2)
        unbounded = _runs_to_the_end(height, point, box, side) | ran_off
        end = axis.value(jnp.where(unbounded, side * coordinates.reach, reached))
        return centre + unit * end if is_real else end, settled | unbounded

    ends, found = jax.lax.map(extreme, jnp.array([-1, 1], level.dtype))
    return jnp.where(found.all() | ~jnp.isfinite(height(start)), ends, jnp.nan)


def _region(peak: Peak, reach: float, edge: float) -> tuple[Vector, Box]:
    """The peak in coordinates that have no edges, and how far each of those may go."""
    start, limits = [], []
    for place, (coordinate, z) in enumerate(zip(peak.objective.coordinates, peak.point, strict=True)):

        def opened(z: Array, coordinate: Coordinate = coordinate) -> Array:
            return log(z) if coordinate.kind == "above" else coordinate.axis.coordinate(Real.of(coordinate.value(z)))

        middle: Array = 0.0
        if coordinate.kind == "closed" and coordinate.axis.upper == math.inf:
            # Such a parameter may have a unit, which its distance from the edge or else its precision tells.
            middle = opened(jnp.where(z > 0, z, jnp.abs(peak.expansion().curvature[place][place]) ** -0.5))
            middle = jax.lax.stop_gradient(jnp.where(jnp.isfinite(middle), middle, 0))
        start.append(z if coordinate.is_open else opened(z))
        limits.append((-reach, reach) if coordinate.is_open else (middle - edge, middle + edge))
    box = Box(*zip(*limits, strict=True))
    return jax.lax.stop_gradient(box.clip(start)), box


def _runs_to_the_end(height: Callable[[Vector], Array], point: Vector, box: Box, side: Array) -> Array:
    """Whether the target still grows along a coordinate that has reached its edge."""
    ways = zip(point, *box, newton.gradient(height, point), strict=True)
    growing = [(u >= high) & (side * rise > 1e-6) | (u <= low) & (side * rise < -1e-6) for u, low, high, rise in ways]
    return jnp.stack(growing).any()
