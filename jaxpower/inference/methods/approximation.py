"""The base of the estimators that approximate each posterior mean from the derivatives at a peak."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import ClassVar

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.estimators.base import Request, stack
from jaxpower.inference.estimators.effort import Effort
from jaxpower.inference.losses.summaries import Expectation, Summary, Value
from jaxpower.inference.maximum.maximiser import anchored
from jaxpower.inference.maximum.search import is_always_on_edge
from jaxpower.inference.methods.bayes import BayesianEstimator
from jaxpower.inference.posteriors.summarise import Needs, anchor_of
from jaxpower.inference.priors import check_priors
from jaxpower.inference.status import OUT_OF_RANGE, Estimate, Status
from jaxpower.inference.targets.base import Target
from jaxpower.numerics.arrays import ZERO, Array
from jaxpower.numerics.magnitude import plain
from jaxpower.sampling.sample import Sample


class Approximation(BayesianEstimator):
    interval_kinds: ClassVar[tuple[str, ...]] = ("auto", "none")
    usual_interval: ClassVar[str] = "none"
    peak_of = "posterior"

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        check_priors(model, self.prior)
        super().check(model, sample, targets)
        for loss in self.losses:
            if Needs([loss], False).percentiles:
                raise InputError(f"{self.name} approximates posterior means, and {loss} needs a quantile. Use bayes.")
        for target in targets:
            if target.is_future_value:
                raise InputError(f"{self.name} takes functions of the parameters. To predict {target}, use bayes.")
        if is_always_on_edge(model, sample):
            raise InputError(
                f"{self.name} expands round a peak, and the likelihood of {model.family.name} is greatest on an edge. "
                "Fix the scale (--fix scale=VALUE), or use bayes."
            )

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        return 16 * sample.length

    def log_prior(self, distribution: Distribution) -> Array:
        return sum((prior.kernel().log_density(distribution.values[name]) for name, prior in self.prior.items()), ZERO)

    def summaries(self, request: Request, wanted: Sequence[Summary]) -> tuple[Array, Array]:
        """Their approximate values, targets by summaries, and the status of the peak."""
        raise NotImplementedError

    def run(self, request: Request) -> Estimate:
        needs, anchors, rows = Needs(self.losses, False), anchored(request, self.losses).anchors, []
        values, status = self.summaries(request, list(needs.summaries.values()))
        status = jnp.where(status == Status.BOUNDARY, jnp.int32(Status.NO_ESTIMATE), status)
        ends = jnp.full(2, jnp.nan, values.dtype)
        for place, target in enumerate(request.targets):
            is_inside = _range_test(target, request.model)
            own = {
                key: Value(x, ~(jnp.isfinite(x) if isinstance(summary, Expectation) else is_inside(x)))
                for (key, summary), x in zip(needs.summaries.items(), values[place], strict=True)
            }
            row = needs.estimates(own, ends, status, anchor_of(anchors, place), jnp.isfinite)
            rows.append([_within(each, is_inside) for each in row])
        return stack(rows)


def _range_test(target: Target, model: Model) -> Callable[[Array], Array]:
    lower, upper = map(plain, target.axis(model))
    return lambda x: (lower <= x) & (x <= upper) & jnp.isfinite(x)


def _within(found: Estimate, is_inside: Callable[[Array], Array]) -> Estimate:
    outside = (found.status <= Status.UNDEFINED) & ~is_inside(found.estimate)
    return found._replace(status=jax.lax.select(outside, jnp.int32(OUT_OF_RANGE), found.status)).screened()
