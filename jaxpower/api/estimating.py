"""Running one estimator on one sample, with more effort only if it is needed, and making rows of the result."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.api.common import number
from jaxpower.distributions.authoring import has_own
from jaxpower.distributions.model import Model
from jaxpower.inference.effort import Effort
from jaxpower.inference.estimator import Estimator, Request, stack
from jaxpower.inference.methods.bayes import BayesianEstimator, Needs
from jaxpower.inference.methods.gibbs import Gibbs, weighted_values
from jaxpower.inference.methods.mle import MLE, MaximumLikelihood, describe
from jaxpower.inference.prediction import Prediction
from jaxpower.inference.status import Estimate, Status
from jaxpower.inference.summaries import Percentile
from jaxpower.inference.targets import Lifetime, ParameterTarget
from jaxpower.io.documents import EstimateRow
from jaxpower.numerics.arrays import Array
from jaxpower.runtime.compiling import hasty_jit
from jaxpower.sampling.sample import Sample

_LONG_SAMPLE = 256


class Estimated(NamedTuple):
    rows: list[EstimateRow]
    maximum: MaximumLikelihood | None = None
    draws: dict[str, np.ndarray] | None = None
    notes: tuple[str, ...] = ()


def _traced(request: Request) -> tuple[Any, ...]:
    return (
        request.model,
        request.sample,
        request.targets,
        np.asarray(request.level, request.sample.dtype),
        request.stream,
    )


@functools.partial(hasty_jit, static=(0,), keep=True)
def _run(effort: Effort, estimator: Estimator, *request: Any) -> tuple[Estimate, MaximumLikelihood | None]:
    asked = Request(*request)._replace(effort=effort)
    if not isinstance(estimator, MLE):
        return stack(estimator.run(asked)), None
    peak = estimator.peak(asked)
    return stack(estimator.estimates_at(peak, asked)) if asked.targets else None, describe(asked.model, peak)  # type: ignore[return-value]


def efforts_for_fit(estimator: Estimator, request: Request) -> tuple[Effort, ...]:
    """Where panels over two parameters would take minutes, the window rule is tried first."""
    model, sample = request.model, request.sample
    if isinstance(estimator, MLE):
        return tuple(effort for effort in estimator.efforts(model, sample) if effort >= Effort.CAREFUL)
    is_long = model.free_exponent is None and sample.times.offset.size > _LONG_SAMPLE
    costly = Prediction if has_own(model.family, "invert") else Lifetime
    slow = len(model.free) > 1 and (is_long or any(isinstance(target, costly) for target in request.targets))
    return (Effort.FINE, Effort.CAREFUL) if slow else (Effort.CAREFUL,)


def _until_converged(estimator: Estimator, request: Request) -> tuple[Estimate, Any]:
    for effort in efforts_for_fit(estimator, request):
        found, maximum = jax.device_get(_run(effort, estimator, *_traced(request)))
        if not np.any((found if maximum is None else maximum).status == Status.NOT_CONVERGED):
            break
    return found, maximum


def maximum_of(model: Model, sample: Sample) -> MaximumLikelihood:
    return _until_converged(MLE("none"), Request(model, sample, (), 0.95))[1]


def _rows(estimator: Estimator, request: Request, found: Estimate, kinds: list[str]) -> list[EstimateRow]:
    return [
        EstimateRow(
            target=str(target),
            method=estimator.name,
            loss=None if loss is None else str(loss),
            estimate=number(found.estimate[row, column]),
            se=number(found.se[row, column]),
            lower=number(found.lower[row, column]),
            upper=number(found.upper[row, column]),
            interval=kind,
            level=request.level,
            status=str(Status(int(found.status[row, column]))),
        )
        for row, (target, kind) in enumerate(zip(request.targets, kinds, strict=True))
        for column, loss in enumerate(estimator.losses)
    ]


def _credible_kinds(estimator: Estimator, request: Request) -> list[str]:
    kind = getattr(estimator, "interval", "none")
    return ["equal_tail" if kind == "auto" and isinstance(estimator, BayesianEstimator) else kind] * len(
        request.targets
    )


def _by_likelihood(estimator: MLE, request: Request) -> Estimated:
    found, maximum = _until_converged(estimator, request)
    kinds = [estimator.interval_for(request.model, request.sample, target) for target in request.targets]
    if estimator.interval == "auto" and maximum.status == Status.BOUNDARY and "wald" in kinds:
        return _by_likelihood(dataclasses.replace(estimator, interval="profile"), request)
    return Estimated(_rows(estimator, request, found, kinds), maximum)


@functools.partial(hasty_jit, keep=True)
def _run_chains(estimator: Gibbs, *request: Any) -> tuple[Estimate, list[Array], list[list[Array]]]:
    """The estimates, each target's draws, and each draw's influence on each estimate."""
    found, draws = estimator.run_keeping_draws(Request(*request)._replace(effort=Effort.CAREFUL))

    def influence(loss: Any, own: Any) -> Array:
        needs, size = Needs([loss], False), own.value.size

        def estimate(weights: Array) -> Array:
            values = weighted_values(needs, own, weights)
            return loss.rule(*(values[summary.identity()].value for summary in needs.rules[0][1]))

        return jax.grad(estimate)(jnp.full(own.value.shape, 1 / size))

    return (
        stack(found),
        [own.value for own in draws],
        [[influence(loss, own) for loss in estimator.losses] for own in draws],
    )


def _by_chains(estimator: Gibbs, request: Request) -> Estimated:
    from jaxpower.inference import diagnostics

    wanted = len(request.targets)
    parameters = [ParameterTarget(name) for name in request.model.free]
    targets = (*request.targets, *(each for each in parameters if each not in request.targets))
    found, draws, influences = jax.device_get(_run_chains(estimator, *_traced(request._replace(targets=targets))))
    rows = _rows(estimator, request, found, _credible_kinds(estimator, request))
    if found.status.max() == Status.NO_ESTIMATE:
        return Estimated(rows)
    checks = [(diagnostics.rhat(own), diagnostics.bulk_ess(own)) for own in draws]
    mixed = all(
        checks[place][0] <= diagnostics.RHAT_LIMIT and checks[place][1] >= diagnostics.LEAST_ESS
        for place in map(targets.index, parameters)
    )
    cells = [(place, column, loss) for place in range(wanted) for column, loss in enumerate(estimator.losses)]
    for row, (place, column, loss) in zip(rows, cells, strict=True):
        summary = loss.needs()[0]
        with np.errstate(all="ignore"):
            if isinstance(summary, Percentile):
                mcse = diagnostics.mcse_of_quantile(draws[place], summary.p)
            else:
                # The mean of draws with no variance has no standard error.
                boundless = row["se"] is None and str(loss) in ("squared", "precautionary", "degroot")
                mcse = np.nan if boundless else diagnostics.mcse_of_mean(influences[place][column])
        row["mcse"] = None if row["estimate"] is None else number(mcse)
        row["rhat"], row["ess"] = map(number, checks[place])
        if not mixed and row["status"] == str(Status.OK):
            row["status"] = str(Status.NOT_CONVERGED)
    note = (
        f"The chains need R-hat ≤ {diagnostics.RHAT_LIMIT} and {diagnostics.LEAST_ESS} effective draws. "
        "Ask for more --draws."
    )
    kept = {each.parameter: draws[targets.index(each)] for each in parameters}
    return Estimated(rows, draws=kept, notes=() if mixed else (note,))


def estimate(estimator: Estimator, request: Request) -> Estimated:
    if isinstance(estimator, MLE):
        return _by_likelihood(estimator, request)
    if isinstance(estimator, Gibbs):
        return _by_chains(estimator, request)
    found, _ = _until_converged(estimator, request)
    return Estimated(_rows(estimator, request, found, _credible_kinds(estimator, request)))
