"""A fit by chains: each estimate's Monte Carlo error, and whether the chains have mixed."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.draws.sums import averages_of
from jaxpower.inference.estimators.base import Report, Request, Solve
from jaxpower.inference.losses.base import Loss
from jaxpower.inference.losses.summaries import Percentile, PowerMean, Value
from jaxpower.inference.maximum.maximiser import anchored
from jaxpower.inference.posteriors.summarise import Needs
from jaxpower.inference.status import Estimate, Status
from jaxpower.inference.targets.base import ParameterTarget
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.montecarlo.ogive import Ogive


class Chains(NamedTuple):
    estimates: Estimate
    draws: list[Array]  # for each target, chains by draws
    influences: list[list[Array]]  # for each target and loss, how each draw moves the estimate

    def mcse(self, place: int, column: int, loss: Loss) -> float:
        from jaxpower.inference.draws import diagnostics

        needs = loss.unbalanced().needs()
        with np.errstate(all="ignore"):
            if isinstance(needs[0], Percentile):
                return diagnostics.mcse_of_quantile(np.asarray(self.draws[place]), float(needs[0].p))
            # The mean of draws with no variance has no standard error.
            of_moments = any(isinstance(each, PowerMean) and each.order >= 1 for each in needs)
            if of_moments and np.isnan(self.estimates.se[place, column]):
                return np.nan
            return diagnostics.mcse_of_mean(np.asarray(self.influences[place][column]))


def _influence(loss: Loss, draws: Real, anchor: Any) -> Array:
    needs = Needs([loss], False)

    def estimate(log_weights: Array) -> Array:
        values = averages_of(needs, draws, log_weights)
        values |= {key: Value(Ogive.of(draws.value).quantile(each.p)) for key, each in needs.percentiles.items()}
        return loss.rule_about(anchor, [values[summary.identity()].value for summary in needs.rules[0][1]])

    return jax.grad(estimate)(jnp.zeros_like(draws.value)) * draws.value.size


def run_chains(estimator: Any, request: Request, _: Any) -> tuple[Chains, Array]:
    """A `Solver`'s job."""
    request = anchored(request, estimator.losses)
    found, draws = estimator.run_keeping_draws(request)
    anchors = request.anchors.estimate if request.anchors else [None] * len(draws)
    pairs = zip(draws, anchors, strict=True)
    influences = [[_influence(loss, own, anchor) for loss in estimator.losses] for own, anchor in pairs]
    return Chains(found, [own.value for own in draws], influences), found.status


def report_chains(estimator: Any, request: Request, solve: Solve) -> Report:
    """The parameters are drawn too, since their chains say whether any estimate can be trusted."""
    from jaxpower.inference.draws import diagnostics

    wanted = len(request.targets)
    parameters = [ParameterTarget(name) for name in request.model.free]
    targets = (*request.targets, *(each for each in parameters if each not in request.targets))
    chains = solve(estimator, request._replace(targets=targets), run_chains)
    found, kinds = Estimate(*(x[:wanted] for x in chains.estimates)), [estimator.interval_kind] * wanted
    if chains.estimates.status.max() == Status.NO_ESTIMATE:
        return Report(found, kinds)
    rhat, ess = np.array([(diagnostics.rhat(own), diagnostics.bulk_ess(own)) for own in chains.draws]).T
    mcse = np.full(found.estimate.shape, np.nan)
    for place, column in np.argwhere(np.isfinite(found.estimate)):
        mcse[place, column] = chains.mcse(place, column, estimator.losses[column])
    places = list(map(targets.index, parameters))
    draws = {name: chains.draws[place] for name, place in zip(request.model.free, places, strict=True)}
    columns = {"mcse": mcse, "rhat": rhat[:wanted, None], "ess": ess[:wanted, None]}
    if (rhat[places] <= diagnostics.RHAT_LIMIT).all() and (ess[places] >= diagnostics.LEAST_ESS).all():
        return Report(found, kinds, columns, draws=draws)
    note = (
        f"The chains need R-hat ≤ {diagnostics.RHAT_LIMIT} and {diagnostics.LEAST_ESS} effective draws. "
        "Ask for more --draws."
    )
    status: Any = np.where(found.status == Status.OK, Status.NOT_CONVERGED, found.status)
    return Report(found._replace(status=status), kinds, columns, (note,), draws=draws)
