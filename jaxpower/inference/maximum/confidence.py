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
from jaxpower.inference.maximum.search import Peak, is_always_on_edge
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.numerics import newton, normal
from jaxpower.numerics.arrays import ZERO, Array, epsilon, is_constant
from jaxpower.numerics.elementary import log, log1p
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.newton import Box, Matrix, Vector
from jaxpower.numerics.scales import Scale

# In a coordinate that never reaches an edge, this far out stands for the edge.
_EDGE = 30.0
# How far an end would move, on its own scale, if the edge that stopped it were e times as far out.
_HAS_ARRIVED, _RUNS_ON = 1e-3, 0.25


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
    solved, definite = newton.solve(curvature, right, (np.array(False),) * len(right))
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
    axis, coordinates = target.scale_given(model, sample).axis, Coordinates(objective.likelihood, in_units=True)
    edge, at = _EDGE if epsilon(level) < 1e-10 else 14.0, coordinates.at
    start, box = _region(peak, coordinates.reach, edge)
    reaches = np.array([coordinates.reach if each.is_open else edge for each in objective.coordinates], level.dtype)
    spikes = np.array([objective.likelihood.end_of_support(name) == "start" for name in coordinates.names])
    spikes &= not is_always_on_edge(objective.model, sample) and len(spikes) > 1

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
            return found.point, (found.point, found.gradient, found.converged | found.drifting)

        points, gradients, stages_settled = jax.lax.scan(tighten, start, barriers)[1]
        # Rounding may unsettle the last barrier or two, and the one before is near enough.
        stage = len(barriers) - 1 - jnp.argmax(stages_settled[:-4:-1])
        point, gradient, settled = jax.tree.map(lambda x: x[stage], (points, gradients, stages_settled))
        # By the envelope theorem, the end moves with the data as the Lagrangian does.
        multiplier = jax.lax.stop_gradient(barriers[stage] / slack(point))
        reached = height(point) + side * multiplier * slack(point)
        # An edge stands for the end of a parameter's own range, which no finite coordinate reaches.
        touched = jnp.stack(box.touched_by(point))
        pressures = jnp.where(touched, jnp.abs(jnp.stack(gradient)) * barriers[stage] * reaches, 0)
        is_pressed = pressures > _HAS_ARRIVED + 100 * barriers[stage]
        if spikes.any():
            is_on_a_spike = (is_pressed & spikes & (jnp.stack(point) > 0)).any()
            freed = _farthest(height, point, np.flatnonzero(~spikes), coordinates.reach / 2, side)
            reached, is_pressed = jnp.where(is_on_a_spike, freed, reached), is_pressed & ~is_on_a_spike
        ran_off = (~settled | touched.any()) & (side * (reached - height(start)) > edge / 2)
        unbounded = ran_off | (is_pressed & (pressures > _RUNS_ON)).any()
        end = axis.value(jnp.where(unbounded, side * coordinates.reach, reached))
        return centre + unit * end if is_real else end, settled & ~is_pressed.any() | unbounded

    ends, found = jax.lax.map(extreme, jnp.array([-1, 1], level.dtype))
    return jnp.where(found.all() | ~jnp.isfinite(height(start)), ends, jnp.nan)


def _region(peak: Peak, reach: float, edge: float) -> tuple[Vector, Box]:
    """The peak in coordinates that have no edges, and how far each of those may go."""
    start, limits = [], []
    for place, (coordinate, z) in enumerate(zip(peak.objective.coordinates, peak.point, strict=True)):

        def opened(z: Array, coordinate: Coordinate = coordinate) -> Array:
            return log(z) if coordinate.kind == "above" else coordinate.axis.coordinate(Real.of(coordinate.value(z)))

        middle = ZERO
        if coordinate.kind == "closed" and coordinate.axis.is_positive and not is_constant(coordinate.axis.upper, 1):
            # Its size is told by its distance from the edge, or else by its precision.
            edge_at = coordinate.limits(reach)[0]
            width = jnp.abs(peak.expansion().curvature[place][place]) ** -0.5
            middle = opened(jnp.where(z > edge_at, z, edge_at + width))
            middle = jax.lax.stop_gradient(jnp.where(jnp.isfinite(middle), middle, 0))
        start.append(z if coordinate.is_open else opened(z))
        limits.append((-reach, reach) if coordinate.is_open else (middle - edge, middle + edge))
    box = Box(*zip(*limits, strict=True))
    return jax.lax.stop_gradient(box.clip(start)), box


def _farthest(height: Callable[[Vector], Array], point: Vector, places: np.ndarray, far: float, side: Array) -> Array:
    """On a spike the likelihood is unbounded whatever the other parameters are, so each of those may go anywhere."""
    moves = far * np.eye(len(point), dtype=side.dtype)[places]
    heights = jax.vmap(height)(tuple(jnp.stack(point)[:, None] + np.r_[moves, -moves].T))
    return side * jnp.nanmax(side * heights)
