"""A fit by chains: each estimate's Monte Carlo error, and whether the chains have mixed."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.estimators.base import Request
from jaxpower.inference.losses.balanced import rule_of, unbalanced
from jaxpower.inference.losses.base import Loss
from jaxpower.inference.losses.summaries import Percentile, PowerMean
from jaxpower.inference.methods.gibbs import Gibbs, weighted_values
from jaxpower.inference.posteriors.summarise import Needs
from jaxpower.inference.status import Estimate
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Real


class Chains(NamedTuple):
    estimates: Estimate
    draws: list[Array]  # for each target, chains by draws
    influences: list[list[Array]]  # for each target and loss, how each draw moves the estimate

    def mcse(self, place: int, column: int, loss: Loss) -> float:
        from jaxpower.inference.posteriors import diagnostics

        needs = unbalanced(loss).needs()
        with np.errstate(all="ignore"):
            if isinstance(needs[0], Percentile):
                return diagnostics.mcse_of_quantile(np.asarray(self.draws[place]), float(needs[0].p))
            # The mean of draws with no variance has no standard error.
            of_moments = any(isinstance(each, PowerMean) and each.order >= 1 for each in needs)
            if of_moments and np.isnan(self.estimates.se[place, column]):
                return np.nan
            return diagnostics.mcse_of_mean(np.asarray(self.influences[place][column]))


def _influence(loss: Loss, draws: Real, anchor: Array) -> Array:
    needs = Needs([loss], False)

    def estimate(weights: Array) -> Array:
        values = weighted_values(needs, draws, weights)
        return rule_of(loss, [values[summary.identity()].value for summary in needs.rules[0][1]], anchor)

    return jax.grad(estimate)(jnp.full(draws.value.shape, 1 / draws.value.size))


def run_chains(estimator: Gibbs, request: Request, _: Any) -> tuple[Chains, Array]:
    """A `Solver`'s job."""
    request = estimator.anchored(request)
    found, draws = estimator.run_keeping_draws(request)
    anchors = request.anchors.estimate if request.anchors else [None] * len(draws)
    pairs = zip(draws, anchors, strict=True)
    influences = [[_influence(loss, own, anchor) for loss in estimator.losses] for own, anchor in pairs]
    return Chains(found, [own.value for own in draws], influences), found.status
