"""Lindley's approximation to a posterior mean (Lindley, "Approximate Bayesian methods")."""

from __future__ import annotations

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Rung
from jaxpower.inference.losses.summaries import Summary
from jaxpower.inference.maximum.search import find_peak, search_ladder
from jaxpower.inference.methods.approximation import Approximation
from jaxpower.inference.status import Status, flag
from jaxpower.inference.targets.base import Target
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Magnitude, plain
from jaxpower.numerics.newton import Vector
from jaxpower.sampling.sample import Sample


class Lindley(Approximation):
    """Lindley's approximation to a posterior expectation. The lifetime distribution is `families.Lindley`.

    E h ≈ h + ½ Σ (hᵢⱼ + 2hᵢρⱼ)σᵢⱼ + ½ Σ Lᵢⱼₖ σᵢⱼ σₖₗ hₗ at the MLE, in the declared parameters.

    L is the log-likelihood, ρ the log prior, and σ the inverse of the observed information.
    """

    peak_of = "likelihood"

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        return search_ladder(model, sample, in_study)

    def summaries(self, request: Request, wanted: Sequence[Summary]) -> tuple[Array, Array]:
        model, sample, targets = request.model, request.sample, request.targets
        peak = find_peak(model, sample, request.effort, "newton", request.differentiable, request.rung.steps)
        best = {name: peak.objective.at(peak.point).parameter(name) for name in model.free}
        origin, size = (jnp.zeros((), sample.dtype),) * len(best), len(best)

        def at(steps: Vector) -> Distribution:
            """A positive parameter moves by shares of itself. The formula is the same in any unit."""
            values = {}
            for (name, x), step in zip(best.items(), steps, strict=True):
                is_positive = model.family.parameters[name].axis.is_positive
                values[name] = Magnitude.from_log(x.log + jnp.log1p(step)) if is_positive else x.value + step
            return model.at(values)

        def information(steps: Vector) -> Array:
            return jnp.array(newton.expand_at_once(lambda z: peak.objective.likelihood(at(z)), steps).curvature)

        observed, its_slopes = newton.jacobian(information, origin)
        columns, definite = newton.solve(observed, tuple(np.eye(size, dtype=sample.dtype)), (np.array(False),) * size)
        sigma = jnp.stack(columns)
        rho = newton.jacobian(lambda z: self.log_prior(at(z)) + 0 * z[0], origin)[1]
        shift = (sigma * (rho - (its_slopes * sigma).sum((1, 2)) / 2)).sum(1)

        centres = [target.real(at(origin)) for target in targets]

        def terms(steps: Vector) -> Array:
            values = zip([target.real(at(steps)) for target in targets], centres, strict=True)
            return jnp.array([[summary.near(x, centre)[0] for summary in wanted] for x, centre in values])

        h = newton.expand_at_once(terms, origin)
        bend = sum(newton.dot(tuple(row), tuple(own)) for row, own in zip(sigma, h.curvature, strict=True))
        means = h.value + newton.dot(shift, h.gradient) - bend / 2
        values = [
            [summary.from_near([mean], centre) for summary, mean in zip(wanted, row, strict=True)]
            for row, centre in zip(means, centres, strict=True)
        ]
        is_barred = ~definite | ~self._allows(model, {name: x.value for name, x in best.items()})
        return jnp.array(values), jnp.maximum(peak.status, flag(is_barred & (peak.status == 0), Status.NO_ESTIMATE))

    def _allows(self, model: Model, values: dict[str, Array]) -> Array:
        axes = {name: self.prior[name].kernel().restrict(model.family.parameters[name].axis) for name in values}
        return jnp.array([(plain(axes[name].lower) <= x) & (x <= axes[name].upper) for name, x in values.items()]).all()
