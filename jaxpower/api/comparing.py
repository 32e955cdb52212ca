"""`compare`: several models fitted to one sample, ranked and tested."""

from __future__ import annotations

import dataclasses
import functools
from typing import Any

import jax
import numpy as np

from jaxpower import limits
from jaxpower.api import common
from jaxpower.api.estimating import maximum_of
from jaxpower.api.results import CompareResult
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.effort import Effort
from jaxpower.inference.goodness import TESTABLE_KINDS, distances
from jaxpower.inference.mle.estimator import MLE
from jaxpower.inference.mle.search import find_peak, is_always_on_edge
from jaxpower.inference.status import Status
from jaxpower.io.documents import FORMAT, CompareDocument, ModelRow
from jaxpower.io.models import FAMILIES, label_of, read_model
from jaxpower.io.observations import Observations, observe
from jaxpower.io.terms import as_list
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.compiling import hasty_jit
from jaxpower.numerics.random import Stream, key_words
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes import Scheme, Type1, Type2
from jaxpower.study.hardware import Hardware, describe
from jaxpower.study.worker import in_batches

_BOOTSTRAP = 9_999
_LARGEST_BY_DEFAULT = 20_000


def compare(
    data: Any,
    models: Any = None,
    *,
    scheme: Any = None,
    bootstrap: int | None = None,
    seed: int = 0,
    column: str | None = None,
    censored: Any = None,
    event: Any = None,
    count: Any = None,
    removed: Any = None,
) -> CompareResult:
    """Fit each model by maximum likelihood, rank them by AIC, and test each fit by a parametric bootstrap.

    `models` are by default the three built in. The data options are those of `fit`.
    """
    candidates = [(given, read_model(given)) for given in as_list(models) or list(FAMILIES)]
    seed = common.read_seed(seed)
    roles = {"censored": censored, "event": event, "count": count, "removed": removed}
    observations = _as_stopped_test(common.read_observations(data, scheme, column, **roles))
    notes = [*observations.data.notes, *observations.notes]
    samples = (
        _BOOTSTRAP if bootstrap is None else common.whole_number("bootstrap", bootstrap, 0, limits.BOOTSTRAP_SAMPLES)
    )
    if observations.kind not in TESTABLE_KINDS:
        samples = 0
        notes.append(f"There is no Kolmogorov-Smirnov or Anderson-Darling test here for {observations.kind} samples.")
    elif observations.size > (_LARGEST_BY_DEFAULT if bootstrap is None else limits.SIMULATED_UNITS):
        samples = 0
        notes.append(
            f"The bootstrap was skipped, since it would refit {observations.size:,} units each time. "
            f"Up to {limits.SIMULATED_UNITS:,} units, --bootstrap {_BOOTSTRAP} runs it."
        )
    with common.in_float64() as device:
        rows = [_row(label_of(given, model), model, observations, samples, seed, notes) for given, model in candidates]
    if all(row["status"] == str(Status.NO_ESTIMATE) for row in rows):
        raise InputError("No model can be fitted. " + " ".join(dict.fromkeys(str(row["reason"]) for row in rows)))
    document = CompareDocument(
        format=FORMAT,
        n=observations.size,
        models=sorted(rows, key=lambda row: np.inf if row["aic"] is None else row["aic"]),
        bootstrap=samples,
        seed=seed,
        data=observations.summary(),
        device=describe([device]),
        precision="float64",
        notes=notes,
    )
    return CompareResult(document)


def _as_stopped_test(observations: Observations) -> Observations:
    """Censoring only at the largest time is a Type-I or Type-II test, which the bootstrap can repeat."""
    end, times = observations.times[-1], observations.times
    if observations.kind != "right_censored" or (times[observations.censored > 0] != end).any():
        return observations
    stopped = observe(observations.data, Type2() if observations.failures[times == end].any() else Type1())
    note = f"Every censored unit left at the largest time, so the tests treat the data as {stopped.scheme}."
    return dataclasses.replace(stopped, notes=(note,))


def _row(label: str, model: Model, observations: Observations, samples: int, seed: int, notes: list[str]) -> ModelRow:
    row: Any = dict.fromkeys(ModelRow.__annotations__) | {"model": label, "parameters": {}}
    sample = observations.sample()
    try:
        observations.check_support(model)
        common.check_identifiable(observations, model)
        maximum = maximum_of(model, sample)
        if maximum.status == Status.NO_ESTIMATE:
            raise common.no_maximum(model)
    except InputError as error:
        return row | {"status": str(Status.NO_ESTIMATE), "reason": str(error).split(". ")[0] + "."}
    row["status"] = str(Status(int(maximum.status)))
    if maximum.status == Status.NOT_CONVERGED:
        return row | {"reason": "The search for the maximum did not converge."}
    common.check_own_model(model, maximum.distribution.values)
    row["parameters"] = {name: common.number(maximum.distribution.values[name]) for name in model.free}
    row["log_likelihood"] = common.number(maximum.log_likelihood)
    row |= common.information_criteria(row["log_likelihood"], len(model.free), observations.size)
    if observations.kind not in TESTABLE_KINDS:
        return row | {"reason": f"No test of fit for {observations.kind} samples."}
    observed = np.array(hasty_jit(distances)(maximum.distribution, sample))
    row["ks"], row["ad"] = map(common.number, observed)
    if is_always_on_edge(model, sample):
        notes.append(
            f"The fitted {label} ends at the largest time, which is left out of its Anderson-Darling statistic."
        )
    if not observations.censored.any():
        from scipy import stats

        row["ks_p_known"] = float(stats.kstwo.sf(row["ks"], observations.size))
    if samples:
        assert observations.scheme is not None
        simulated = _bootstrap(model, row["parameters"], observations.scheme, sample, samples, seed)
        row["ks_p"], row["ad_p"] = map(float, (1 + (simulated >= observed[:, None]).sum(1)) / (1 + simulated.shape[1]))
        if simulated.shape[1] < samples:
            notes.append(
                f"{samples - simulated.shape[1]:,} bootstrap samples of {label} had no fit, and were left out."
            )
    return row


def _bootstrap(
    model: Model, fitted: dict[str, float], scheme: Scheme, like: Sample, samples: int, seed: int
) -> np.ndarray:
    """Both distances, for each simulated sample that could be refitted."""
    hardware = Hardware.host()
    key = tuple(key_words(f"compare {seed}"))

    def refit(effort: Effort, truth: dict[str, Array], index: Array) -> Array:
        sample = scheme.simulate(Stream(key, index), model.at(truth))
        peak = find_peak(model, sample, effort)
        return jax.numpy.stack([*distances(peak.chart.at(peak.point), sample), peak.status])

    found, pending = np.empty((3, samples)), np.arange(samples)
    with hardware.working_on(hardware.lanes[0]):
        for level, effort in enumerate(MLE().efforts(model, like)):
            program = hardware.compile(jax.vmap(functools.partial(refit, effort), (None, 0), 1), effort == Effort.QUICK)
            batch = min(hardware.fitting(4 * scheme.size), 16 if level else 256)
            found[:, pending] = in_batches(functools.partial(program, fitted), pending, batch)
            pending = np.flatnonzero(found[2] == Status.NOT_CONVERGED)
            if not len(pending):
                break
    return found[:2, (found[2] <= Status.BOUNDARY) & np.isfinite(found[:2]).all(0)]
