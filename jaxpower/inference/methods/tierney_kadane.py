"""Laplace's method for a posterior mean (Tierney and Kadane, "Accurate approximations for posterior moments and
marginal densities")."""

from __future__ import annotations

from collections.abc import Sequence

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.losses.summaries import Summary
from jaxpower.inference.maximum.objective import Objective
from jaxpower.inference.maximum.search import climbing_ladder, peak_of
from jaxpower.inference.methods.approximation import Approximation
from jaxpower.inference.targets.base import Target
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array, epsilon, slope
from jaxpower.numerics.elementary import expm1, log
from jaxpower.numerics.implicit import moving_peak
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.newton import Matrix, Vector
from jaxpower.sampling.sample import Sample

_STEPS = 60


class _LogPosterior(Objective):
    """The density of the declared parameters, whatever the coordinates."""

    def __init__(self, model: Model, sample: Sample, estimator: Approximation) -> None:
        self.estimator = estimator
        super().__init__(model, sample, {name: prior.kernel() for name, prior in estimator.prior.items()})

    def criterion(self, distribution: Distribution, chunk: int) -> Array:
        return super().criterion(distribution, chunk) + self.estimator.log_prior(distribution)

    def is_hopeless(self) -> Array:
        return jnp.logical_not(self.likelihood.admits_sample)

    def guesses(self) -> Vector:
        # A guess may lie outside the prior's range, and a sample with no failure has none.
        return tuple(jnp.where(jnp.abs(column) < self.coordinates.reach, column, 0) for column in super().guesses())

    def guesses_at_limits(self) -> list[Vector]:
        return []

    def log_volume(self, point: Vector, curvature: Matrix) -> Array:
        """log √det Σ at a peak, where Σ is minus the inverse Hessian in the declared parameters."""

        def log_stretch(index: int) -> Array:
            coordinate = self.coordinates[index]
            x, rise = slope(lambda z: Real.of(coordinate.value(z))[:2], point[index])
            return x[1] + log(jnp.abs(rise[1])) if coordinate.axis.is_positive else log(jnp.abs(rise[0]))

        return sum(map(log_stretch, range(len(point)))) - newton.log_determinant(curvature) / 2


class TierneyKadane(Approximation):
    """Tierney and Kadane's approximation to a posterior expectation.

    E h ≈ √(det Σ*/det Σ)·exp(max l* − max l), where l is the log posterior and l* = l + log h.

    An h that is negative at the mode is approximated as −E(−h).
    """

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        return climbing_ladder(model, in_study)

    def summaries(self, request: Request, wanted: Sequence[Summary]) -> tuple[Array, Array]:
        objective, targets = _LogPosterior(request.model, request.sample, self), request.targets
        mode = peak_of(
            objective, max(request.effort, Effort.QUICK), "newton", request.differentiable, request.rung.steps
        )
        centres = [target.real(objective.at(mode.point)) for target in targets]

        def log_h(point: Vector) -> Array:
            """Of every target and summary, less its value at the mode."""
            values = zip([target.real(objective.at(point)) for target in targets], centres, strict=True)
            return jnp.array([each.log_growth(x, at) - each.log_growth(at, at) for x, at in values for each in wanted])

        # An h that is all but constant would be lost in the rounding of l. A power of it is not, and scales back.
        rises = newton.jacobian(log_h, mode.point)[1]
        faint, size = epsilon(rises) ** 0.3, jnp.abs(rises).max(0)
        powers = jax.lax.stop_gradient(jnp.where((size > 0) & (size < faint), faint / size, 1))

        def log_integral(place: Array, power: Array) -> Array:
            def tilted(point: Vector) -> Array:
                return objective.height(point) + power * log_h(point)[place]

            top = newton.maximise(tilted, mode.point, objective.box, iterations=_STEPS, polish=True)
            point, value, curvature = top.point, top.value, top.curvature
            if request.differentiable:
                point = moving_peak(tilted, objective.box, point)
                _, value, _, curvature = newton.expand_at_once(tilted, point)
            is_peak = top.converged & ~jnp.stack(objective.box.touched_by(point)).any()
            return jnp.where(is_peak, value + objective.log_volume(point, curvature), jnp.nan)

        places = jnp.arange(-1, len(powers)).clip(0)
        logs = jax.lax.map(lambda pair: log_integral(*pair), (places, jnp.append(0 * powers[0], powers)))
        ratios = ((logs[1:] - logs[0]) / powers).reshape(len(targets), len(wanted))
        values = [
            [
                each.near(at, at)[0] * jnp.exp(ratio) if each.is_plain else each.from_near([expm1(ratio)], at)
                for each, ratio in zip(wanted, row, strict=True)
            ]
            for row, at in zip(ratios, centres, strict=True)
        ]
        return jnp.array(values), mode.status
