"""Running one estimator on one sample, with more effort only if it is needed, and making rows of the result."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.api.common import check_identifiable, no_maximum, number
from jaxpower.distributions.model import Model
from jaxpower.inference.bootstrap.intervals import with_parameters
from jaxpower.inference.bootstrap.resampling import Resampler, refitted
from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.estimators.solving import Case, Job, Question, Solver, estimates
from jaxpower.inference.methods.bayes import BayesianEstimator
from jaxpower.inference.methods.gibbs import Gibbs
from jaxpower.inference.methods.mle import MLE, MaximumLikelihood, describe
from jaxpower.inference.posteriors.chains import run_chains
from jaxpower.inference.status import NAMES, Estimate, Status
from jaxpower.inference.targets.base import ParameterTarget
from jaxpower.io.documents import EstimateRow
from jaxpower.numerics.arrays import Array
from jaxpower.runtime.activity import doing
from jaxpower.runtime.hardware import Hardware
from jaxpower.runtime.ladder import Cases
from jaxpower.runtime.padding import padded_length
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import is_planned, source_of


class Estimated(NamedTuple):
    rows: list[EstimateRow]
    maximum: MaximumLikelihood | None = None
    draws: dict[str, np.ndarray] | None = None
    notes: tuple[str, ...] = ()


def _solver(estimator: Estimator, request: Request, job: Job) -> tuple[Solver, Cases]:
    question = Question(estimator, request.model, request.targets, request.level)
    return Solver.for_one(question, request.sample, job), Cases.one(Case(request.sample, request.stream))


def _solved(estimator: Estimator, request: Request, job: Job = estimates) -> Any:
    solver, case = _solver(estimator, request, job)
    return jax.tree.map(lambda x: x[0], solver(case))


def _with_maximum(estimator: MLE, request: Request, _: Any) -> tuple[tuple[Any, MaximumLikelihood], Array]:
    peak = estimator.peak(request)
    found = estimator.estimates_at(peak, request) if request.targets else None
    return (found, describe(request.model, peak)), peak.status


def _maximum_alone(model: Model, sample: Sample) -> tuple[MLE, Request, Job]:
    return MLE("none"), Request(model, sample, (), 0.95), _with_maximum


def prepare_maximum(model: Model, sample: Sample) -> None:
    """Start compiling what `maximum_of` will need."""
    solver, case = _solver(*_maximum_alone(model, sample))
    solver.prepare(case)


def maximum_of(model: Model, sample: Sample) -> MaximumLikelihood:
    return _solved(*_maximum_alone(model, sample))[1]


def existing_maximum(model: Model, observations: Observations, sample: Sample) -> MaximumLikelihood:
    """Raises `InputError`, whose first sentence says why, if there is none."""
    check_identifiable(observations, model)
    maximum = maximum_of(model, sample)
    if maximum.status == Status.NO_ESTIMATE:
        raise no_maximum(model, maximum)
    return maximum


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
            level=float(request.level),
            status=NAMES[found.status[row, column]],
        )
        for row, (target, kind) in enumerate(zip(request.targets, kinds, strict=True))
        for column, loss in enumerate(estimator.losses)
    ]


def _interval_kinds(estimator: Estimator, request: Request) -> list[str]:
    kind = getattr(estimator, "interval", "none") if estimator.has_interval else "none"
    return ["equal_tail" if kind == "auto" and isinstance(estimator, BayesianEstimator) else kind] * len(
        request.targets
    )


def _by_likelihood(estimator: MLE, request: Request) -> Estimated:
    found, maximum = _solved(estimator, request, _with_maximum)
    kinds = [estimator.interval_for(request.model, request.sample, target) for target in request.targets]
    if estimator.interval == "auto" and maximum.status == Status.BOUNDARY and "wald" in kinds:
        return _by_likelihood(dataclasses.replace(estimator, interval="profile"), request)
    return Estimated(_rows(estimator, request, found, kinds), maximum)


def _by_chains(estimator: Gibbs, request: Request) -> Estimated:
    from jaxpower.inference.posteriors import diagnostics

    wanted = len(request.targets)
    parameters = [ParameterTarget(name) for name in request.model.free]
    targets = (*request.targets, *(each for each in parameters if each not in request.targets))
    chains = _solved(estimator, request._replace(targets=targets), run_chains)
    found, draws, _ = chains
    rows = _rows(estimator, request, found, _interval_kinds(estimator, request))
    if found.status.max() == Status.NO_ESTIMATE:
        return Estimated(rows)
    checks = [(diagnostics.rhat(own), diagnostics.bulk_ess(own)) for own in draws]
    mixed = all(
        checks[place][0] <= diagnostics.RHAT_LIMIT and checks[place][1] >= diagnostics.LEAST_ESS
        for place in map(targets.index, parameters)
    )
    cells = [(place, column, loss) for place in range(wanted) for column, loss in enumerate(estimator.losses)]
    for row, (place, column, loss) in zip(rows, cells, strict=True):
        row["mcse"] = None if row["estimate"] is None else number(chains.mcse(place, column, loss))
        row["rhat"], row["ess"] = map(number, checks[place])
        if not mixed and row["status"] == str(Status.OK):
            row["status"] = str(Status.NOT_CONVERGED)
    note = (
        f"The chains need R-hat ≤ {diagnostics.RHAT_LIMIT} and {diagnostics.LEAST_ESS} effective draws. "
        "Ask for more --draws."
    )
    kept = {each.parameter: draws[targets.index(each)] for each in parameters}
    return Estimated(rows, draws=kept, notes=() if mixed else (note,))


def _by_bootstrap(estimator: Estimator, request: Request) -> Estimated:
    model, scheme, refits = request.model, request.scheme, estimator.bootstrap.refits
    length = padded_length(scheme.rows) if is_planned(scheme) else None
    question = Question(estimator, model, request.targets, request.level)
    resampler = Resampler(question, request.sample, Hardware.host(), 1)
    source = source_of(scheme, length)
    resampler.prepare(source)
    prepare_maximum(model, request.sample)
    whole = _solved(estimator, request._replace(targets=with_parameters(model, request.targets)), refitted)
    with doing(f"refitting {refits:,} samples"):
        one, streams = jax.tree.map(lambda x: np.array(x)[None], (whole, request.stream))
        by_kind = resampler.around(one, streams, source)
    found, failed = jax.tree.map(lambda x: x[0], by_kind[estimator.bootstrap.kind])
    rows = _rows(estimator, request, found, _interval_kinds(estimator, request))
    for row, count in zip(rows, failed[:, 0], strict=True):
        row["refits_failed"] = int(count)
    most, notes = int(failed.max()), []
    if any(row["estimate"] is not None for row in rows):
        notes.append(
            f"{'Up to ' * bool(failed.min() < most)}{most:,} of the bootstrap's {refits:,} refits failed."
            + " The intervals are made of the rest, and may be biased by that." * bool(most)
        )
    if estimator.bootstrap.kind == "bootstrap_t" and whole.status.max() == Status.BOUNDARY:
        notes = ["An estimate on a boundary has no standard error, and so no bootstrap_t interval. Use bootstrap_p."]
    return Estimated(rows, maximum_of(model, request.sample) if isinstance(estimator, MLE) else None, None, (*notes,))


def estimate(estimator: Estimator, request: Request) -> Estimated:
    if estimator.bootstrap:
        return _by_bootstrap(estimator, request)
    if isinstance(estimator, MLE):
        return _by_likelihood(estimator, request)
    if isinstance(estimator, Gibbs):
        return _by_chains(estimator, request)
    solver, case = _solver(estimator, request, estimates)
    solver.prepare(case)
    # Every fit reports the maximum too, and the two programs compile side by side.
    prepare_maximum(request.model, request.sample)
    found = jax.tree.map(lambda x: x[0], solver(case))
    return Estimated(_rows(estimator, request, found, _interval_kinds(estimator, request)))
