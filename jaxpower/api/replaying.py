"""`replay`: rebuild one replication of a study, and fit it."""

from __future__ import annotations

import dataclasses

import jax
import numpy as np

from jaxpower import limits
from jaxpower.api.estimating import estimate
from jaxpower.api.fitting import fit_result
from jaxpower.api.host import on_the_host
from jaxpower.api.results import FitResult
from jaxpower.api.studies import StudyLike, as_study
from jaxpower.display.progress import showing_progress
from jaxpower.errors import unknown
from jaxpower.inference.estimators.base import Request
from jaxpower.language.models import label_of
from jaxpower.language.numbers import whole_number
from jaxpower.language.studies import resolve
from jaxpower.runtime.hardware import Hardware, describe
from jaxpower.runtime.programs import Program
from jaxpower.sampling.listing import rows_of
from jaxpower.sampling.observations import Observations, Ranges, tallies
from jaxpower.sampling.observing_several import observe_several
from jaxpower.sampling.parts import Parts
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import Scheme
from jaxpower.study import paths
from jaxpower.study.simulating import ConditionArguments, replicate


@on_the_host
def replay(
    study: StudyLike, replication: int, *, condition: int = 0, estimator: str | None = None, seed: int | None = None
) -> FitResult:
    """Fit the sample of one replication with one of the study's estimators, by default the first, in float64.

    Replications and conditions are counted from 0, in the order of the results. A failure is reported as its status,
    not refused. `to_dict()["sample"]` holds the sample.
    """
    study = as_study(study, seed=seed)
    design = resolve(study)
    index = whole_number("The replication", replication, 0, limits.REPLICATIONS - 1)
    chosen = design.conditions[whole_number("The condition", condition, 0, len(design.conditions) - 1)]
    name = estimator or next(iter(design.estimators))
    if name not in design.estimators:
        raise unknown("estimator", name, design.estimators)
    host = Hardware.host()
    with showing_progress("Replaying"), host.working():
        length = paths.lengths_of(design)[id(chosen.scheme)]
        setting = host.in_precision(ConditionArguments.of(design, chosen, length))
        sample, stream, *_ = jax.device_get(Program(replicate, about="the simulation")(setting, np.uint32(index)))
        method, model, targets, _ = design.under(chosen.scheme).questions[list(design.estimators).index(name)]
        request = Request(model, sample, targets, design.level, stream, scheme=chosen.scheme)
        if isinstance(sample, Parts) or sample.causes is not None:
            observations = observe_several(rows_of(sample, design.model.layout), design.model.layout)
            listed = _listed_with_settings(observations.data)
            observations = dataclasses.replace(observations, scheme=chosen.scheme)
        else:
            observations = _observations(sample, chosen.scheme)
            listed = _listed(observations)
        found = estimate(method, request)
        truth = ", ".join(f"{key} = {value:g}" for key, value in chosen.truth.items())
        found = found._replace(notes=(f"Replication {index} at {truth}, by the estimator {name}.", *found.notes))
        label = label_of(study.model if model.family is design.model.family else None, model)
        return fit_result(label, method, request, observations, found, describe(host.lanes), listed)


def _observations(sample: Sample, scheme: Scheme) -> Observations:
    times = np.asarray(sample.times.value)
    failures = np.ones(len(times), int) if sample.failures is None else np.asarray(sample.failures, int)
    withdrawn = np.zeros(0, int) if sample.censored is None else np.asarray(sample.censored, int)
    censored = np.pad(withdrawn, (len(times) - len(withdrawn), 0))
    rows = np.arange(len(times)) if sample.facts.records else np.argsort(times, kind="stable")
    rows = rows[(failures + censored)[rows] > 0]
    # Only the count of values is used.
    data = LifeData(np.ones(max(len(rows), 1)))
    intervals, group = None, None if sample.group is None else int(sample.group)
    if sample.spans is not None:
        lower, upper, counts = (np.asarray(part)[np.asarray(sample.spans.counts) > 0] for part in sample.spans)
        unit = float(sample.times.unit)
        intervals = Ranges.of(unit * np.exp(lower), unit * np.exp(upper), counts.astype(int))
    seen = rows, times[rows], failures[rows], censored[rows]
    return Observations(data, *seen, scheme, sample.kind, sample.facts, group=group, intervals=intervals)


def _listed(observations: Observations) -> dict[str, np.ndarray]:
    """A failure that was not timed is listed at the inspection that found it."""
    columns = {"time": observations.times, "failures": observations.failures, "censored": observations.censored}
    if observations.intervals:
        _, upper, counts = observations.intervals
        found = {"time": upper, "failures": counts, "censored": 0 * counts}
        order = np.argsort(np.append(upper, observations.times), kind="stable")
        columns = {name: np.append(found[name], values)[order] for name, values in columns.items()}
    return columns


def _listed_with_settings(data: LifeData) -> dict[str, np.ndarray]:
    counts, is_censored, _ = tallies(data)
    columns = {column: own.texts for column, own in data.settings.items()} | (
        {} if data.modes is None else {"mode": data.modes}
    )
    return columns | {"time": data.times, "failures": counts * ~is_censored, "censored": counts * is_censored}
