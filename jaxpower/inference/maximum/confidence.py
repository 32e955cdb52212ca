"""Confidence intervals round the maximum: exact, Wald and profile likelihood."""

from __future__ import annotations

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.scipy import special

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference import intervals
from jaxpower.inference.chart import feasible_axis
from jaxpower.inference.maximum.search import Peak, is_always_on_edge
from jaxpower.inference.posteriors.build import gamma_likelihood, has_gamma_likelihood
from jaxpower.inference.posteriors.gamma import GammaLaw
from jaxpower.inference.posteriors.scale_family import ScaleStatistics
from jaxpower.inference.priors import Kernel
from jaxpower.inference.targets import ParameterTarget, Reliability, Target, is_parameter
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import expm1, log, log1p
from jaxpower.numerics.magnitude import Magnitude, Real
from jaxpower.numerics.newton import Box, Matrix, Vector
from jaxpower.sampling.likelihood import inside_log_likelihood
from jaxpower.sampling.sample import Sample

# In a coordinate that never reaches an edge, this far out stands for the edge.
_EDGE = 30.0


def has_pivot(model: Model, sample: Sample, target: Target) -> bool:
    if has_gamma_likelihood(model, sample):
        return sample.facts.fixed_count and target.direction(model, model.free[0]) != 0
    return is_always_on_edge(model, sample) and isinstance(target, ParameterTarget)


def exact(model: Model, sample: Sample, target: Target, level: Array) -> list[Array]:
    tails = jnp.stack(intervals.equal_tail(level))
    if has_gamma_likelihood(model, sample):
        count, exposure, *_ = gamma_likelihood(model, sample)
        ends = GammaLaw(jnp.asarray(count, level.dtype), exposure).quantile(tails)
        return [target(model.at({model.free[0]: Magnitude(1.0, u)})) for u in ends][
            :: target.direction(model, model.free[0])
        ]
    count, exposure, units, _, edge = ScaleStatistics.of(model, sample, Kernel(0.0), Kernel(0.0))
    if is_parameter(target, model.free_exponent):
        return list(jnp.exp(GammaLaw(count - 1, exposure).quantile(tails)))
    # units·shape·log(scale/max x) is a standard exponential. Over the shape's own pivot it is F(2, 2·count − 2).
    exponential = -log1p(-tails)
    if model.free_exponent:
        excess = exposure * expm1(exponential / (count - 1)) / units
    else:
        (shape,) = model.fixed.values()
        excess = exponential / (units * shape)
    return list(Magnitude(edge.unit, edge.offset + excess).value)


def _axis(model: Model, sample: Sample, target: Target) -> Axis:
    return feasible_axis(model, sample, target.parameter) if isinstance(target, ParameterTarget) else target.axis(model)


def covariance_of(peak: Peak, curvature: Matrix, left: Vector, right: Vector) -> Array:
    """The delta method, for two gradients in the peak's coordinates. It is NaN on an edge."""
    solved, definite = newton.solve(curvature, right, (jnp.zeros((), bool),) * len(right))
    return jnp.where(definite & (peak.status == 0), newton.dot(left, solved), jnp.nan)


def gradient_of(peak: Peak, target: Target) -> Vector:
    return newton.gradient(lambda point: target(peak.chart.at(point)), peak.point)


def wald(model: Model, peak: Peak, curvature: Matrix, target: Target, level: Array) -> list[Array]:
    """Symmetric in the log, the logit or whichever coordinate spans the target's range.

    A reliability uses log(−log R), since the logit's upper end would rise again in the far tail.
    """
    axis, by_hazard = _axis(model, peak.chart.sample, target), isinstance(target, Reliability)

    def coordinate(point: Vector) -> Array:
        value = target.real(peak.chart.at(point))
        return -log(-value.log) if by_hazard else axis.coordinate(value)

    gradient = newton.gradient(coordinate, peak.point)
    reach = special.ndtri((1 + level) / 2) * jnp.sqrt(covariance_of(peak, curvature, gradient, gradient))
    ends = [coordinate(peak.point) + side * reach for side in (-1, 1)]
    return [jnp.exp(-jnp.exp(-end)) if by_hazard else axis.value(end) for end in ends]


def profile(model: Model, peak: Peak, target: Target, level: Array) -> tuple[list[Array], Array]:
    """The target's extremes over the likelihood region, by a barrier method, and whether both were found.

    It asks nothing of the target but a gradient, so one routine serves parameters and derived targets alike.
    """
    chart, sample = peak.chart, peak.chart.sample
    axis, axes = _axis(model, sample, target), [coordinate.axis for coordinate in chart.coordinates]
    edge = _EDGE if epsilon(level) < 1e-10 else 14.0
    reaches = tuple(chart.reach if coordinate.kind == "open" else edge for coordinate in chart.coordinates)
    box = Box(tuple(-reach for reach in reaches), reaches)

    def at(point: Vector) -> Distribution:
        return chart.model.at(
            {name: each.point(u) for name, each, u in zip(chart.model.free, axes, point, strict=True)}
        )

    # An end of the support that sits on the data is no regular parameter: its likelihood ratio is χ² on 2 degrees.
    drop = special.ndtri((1 + level) / 2) ** 2 / 2
    if isinstance(target, ParameterTarget) and target.parameter in model.family.support:
        drop = jnp.where(peak.on_edge[chart.model.free.index(target.parameter)], -log1p(-level), drop)
    floor = chart.log_likelihood(peak.point) - drop

    def height(point: Vector) -> Array:
        return axis.coordinate(target.real(at(point)))

    def slack(point: Vector) -> Array:
        return inside_log_likelihood(at(point), sample) - floor

    def open_coordinate(index: int) -> Array:
        coordinate, z = chart.coordinates[index], peak.point[index]
        if coordinate.kind in ("open", "above"):
            return z if coordinate.kind == "open" else log(z)
        return coordinate.axis.coordinate(Real.of(coordinate.value(z)))

    start = jax.lax.stop_gradient(box.clip([open_coordinate(index) for index in range(len(axes))]))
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
        return axis.value(jnp.where(unbounded, side * chart.reach, reached)), settled[-1] | unbounded

    ends, found = jax.lax.map(extreme, jnp.array([-1, 1], level.dtype))
    return list(ends), found.all() | ~jnp.isfinite(height(start))


def _runs_to_the_end(height: Callable[[Vector], Array], point: Vector, on_edge: list[Array], side: Array) -> Array:
    """Whether the target still grows along a coordinate that has reached its edge."""
    slopes = newton.gradient(height, point)
    growing = [hit & (side * jnp.sign(u) * rise > 1e-6) for hit, u, rise in zip(on_edge, point, slopes, strict=True)]
    return jnp.stack(growing).any()
