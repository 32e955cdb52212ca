"""Running one estimator on one sample, with more effort only if it is needed, and making rows of the result."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.api.common import no_maximum, number
from jaxpower.distributions.model import Model
from jaxpower.inference.bootstrap.intervals import with_parameters
from jaxpower.inference.bootstrap.resampling import Resampler
from jaxpower.inference.estimators.base import Estimator, Job, Report, Request, estimates
from jaxpower.inference.estimators.solving import Case, Question, Solver
from jaxpower.inference.methods.mle import MLE, MaximumLikelihood, with_maximum
from jaxpower.inference.status import NAMES, Status
from jaxpower.io.documents import EstimateRow, TestRow
from jaxpower.runtime.activity import doing
from jaxpower.runtime.hardware import Hardware
from jaxpower.runtime.ladder import Cases
from jaxpower.runtime.padding import padded_length
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import is_worth_padding, source_of


class Estimated(NamedTuple):
    rows: list[EstimateRow]
    maximum: MaximumLikelihood | None = None
    draws: dict[str, np.ndarray] | None = None
    notes: tuple[str, ...] = ()
    tests: Sequence[TestRow] = ()


def _prepared(estimator: Estimator, request: Request, job: Job) -> tuple[Solver, Case]:
    question = Question(estimator, request.model, request.targets, request.level)
    solver, case = Solver.for_one(question, request.sample, job), Case(request.sample, request.stream)
    solver.prepare(Cases.one(case))
    return solver, case


def _solved(estimator: Estimator, request: Request, job: Job) -> Any:
    solver, case = _prepared(estimator, request, job)
    if job is not with_maximum:
        # Every fit reports the maximum too, and the two programs compile side by side.
        prepare_maximum(request.model, request.sample)
    return solver.one(case)


def _maximum_alone(model: Model, sample: Sample) -> tuple[MLE, Request, Job]:
    return MLE("none"), Request(model, sample, (), 0.95), with_maximum


def prepare(estimator: Estimator, request: Request, job: Job) -> None:
    """Start compiling."""
    _prepared(estimator, request, job)


def prepare_maximum(model: Model, sample: Sample) -> None:
    prepare(*_maximum_alone(model, sample))


def maximum_of(model: Model, sample: Sample) -> MaximumLikelihood:
    return _solved(*_maximum_alone(model, sample))[1]


def existing_maximum(model: Model, observations: Observations, sample: Sample) -> MaximumLikelihood:
    """Raises `InputError`, whose first sentence says why, if there is none."""
    observations.check_identifiable(model)
    maximum = maximum_of(model, sample)
    if maximum.status == Status.NO_ESTIMATE:
        raise no_maximum(model, maximum)
    return maximum


def _rows(estimator: Estimator, request: Request, report: Report) -> list[EstimateRow]:
    found, rows = estimator.on_its_side(report.estimates), []
    columns = {name: np.broadcast_to(x, found.status.shape) for name, x in report.columns.items()}
    for place, column in np.ndindex(found.status.shape):
        loss, cell = estimator.losses[column], (place, column)
        row: Any = EstimateRow(
            target=str(request.targets[place]),
            method=estimator.name,
            loss=None if loss is None else str(loss),
            estimate=number(found.estimate[cell]),
            se=number(found.se[cell]),
            lower=number(found.lower[cell]),
            upper=number(found.upper[cell]),
            interval=report.intervals[place],
            level=float(request.level),
            status=NAMES[found.status[cell]],
        )
        further = {name: number(x[cell]) if x.dtype.kind == "f" else x[cell].item() for name, x in columns.items()}
        rows.append(row | ({"side": estimator.side} if estimator.side else {}) | further)
    return rows


def _by_bootstrap(estimator: Estimator, request: Request) -> Report:
    model, scheme, refits = request.model, request.scheme, estimator.bootstrap.refits
    length = padded_length(scheme.rows) if is_worth_padding(scheme, model) and estimator.accepts_padding else None
    question = Question(estimator, model, request.targets, request.level)
    resampler = Resampler(question, request.sample, Hardware.host(), 1)
    source = source_of(scheme, length)
    resampler.prepare(source)
    whole = _solved(estimator, request._replace(targets=with_parameters(model, request.targets)), estimates)
    with doing(f"refitting {refits:,} samples"):
        one, streams = jax.tree.map(lambda x: np.array(x)[None], (whole, request.stream))
        by_kind = resampler.around(one, streams, source)
    found, failed = jax.tree.map(lambda x: x[0], by_kind[estimator.bootstrap.kind])
    most, notes = int(failed.max()), []
    if np.isfinite(found.estimate).any():
        notes.append(
            f"{'Up to ' * bool(failed.min() < most)}{most:,} of the bootstrap's {refits:,} refits failed."
            + " The intervals are made of the rest, and may be biased by that." * bool(most)
        )
    if estimator.bootstrap.kind == "bootstrap_t" and whole.status.max() == Status.BOUNDARY:
        notes = ["An estimate on a boundary has no standard error, and so no bootstrap_t interval. Use bootstrap_p."]
    maximum = maximum_of(model, request.sample) if estimator.peak_of == "likelihood" else None
    notes += estimator.notes()
    kinds = [estimator.interval_kind] * len(request.targets)
    return Report(found, kinds, {"refits_failed": failed.astype(int)}, (*notes,), maximum)


def two_sided(estimator: Any, request: Request) -> tuple[Estimator, Request]:
    """What is computed, since a one-sided limit is an end of an interval."""
    request = request._replace(level=estimator.two_sided(request.level))
    return dataclasses.replace(estimator, side=None) if estimator.side else estimator, request


def estimate(estimator: Estimator, request: Request) -> Estimated:
    both, asked = two_sided(estimator, request)
    report = _by_bootstrap(both, asked) if both.bootstrap else both.report(asked, _solved)
    return Estimated(_rows(estimator, request, report), report.maximum, report.draws, report.notes)
