"""`compare`: several models fitted to one sample, ranked and tested."""

from __future__ import annotations

import contextlib
import copy
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from jaxpower import limits
from jaxpower.api.common import in_float64, information_criteria, number, summary_of
from jaxpower.api.curves import curves_of_candidates
from jaxpower.api.describing import summary_of_layout
from jaxpower.api.estimating import existing_maximum, prepare_maximum
from jaxpower.api.host import on_the_host
from jaxpower.api.reading import Source
from jaxpower.api.results import CompareResult
from jaxpower.api.several_curves import curves_of_rivals
from jaxpower.display.progress import Meter, showing_progress
from jaxpower.distributions.base import Distribution
from jaxpower.distributions.families import FAMILIES
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.maximum.goodness import distances
from jaxpower.inference.maximum.search import is_always_on_edge
from jaxpower.inference.status import Status
from jaxpower.io.documents import FORMAT, CompareDocument, ModelRow
from jaxpower.language.models import check_own_model, label_of, read_family
from jaxpower.language.numbers import read_seed, whole_number
from jaxpower.language.terms import as_list
from jaxpower.runtime.activity import doing
from jaxpower.runtime.compiling import stored_jit
from jaxpower.runtime.hardware import describe
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.parts import first_settings
from jaxpower.sampling.sample import Sample
from jaxpower.study.bootstrap import bootstrap_distances

_USUAL_MODELS = ["power", "weighted_power", "chen"]
_BOOTSTRAP = 9_999
_LARGEST_BY_DEFAULT = 20_000


@on_the_host
def compare(
    data: Any,
    models: Any = None,
    *,
    scheme: Any = None,
    bootstrap: int | None = None,
    seed: int = 0,
    group: Any = None,
    mode: Any = None,
    common: Any = None,
    link: Any = None,
    model_for: Any = None,
    column: str | None = None,
    censored: Any = None,
    event: Any = None,
    count: Any = None,
    removed: Any = None,
    lower: Any = None,
    upper: Any = None,
    left_censored: Any = None,
    entry: Any = None,
    cutoff: Any = None,
    failed_when: Any = None,
    censored_when: Any = None,
    where: Any = None,
    sheet: str | None = None,
    start: Any = None,
    end: Any = None,
    as_of: Any = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    nevada: bool = False,
    when_ranked: Callable[[CompareResult], None] | None = None,
) -> CompareResult:
    """Fit each model by maximum likelihood, rank them by AIC, and test each fit by a parametric bootstrap.

    `models` are by default power, weighted_power and chen, and "all" is every built-in family.
    The data options are those of `fit`. `when_ranked` is given the ranking before the tests of fit begin.

    >>> from jaxpower import relief_times
    >>> [row["model"] for row in compare(relief_times(), ["exponential", "weibull"], bootstrap=0).models]
    ['weibull', 'exponential']
    """
    arguments = dict(locals())
    families = [(given, read_family(given)) for given in _listed(models)]
    seed = read_seed(seed)
    with showing_progress("Comparing"), doing("reading the data"):
        source = Source.of_call(arguments, [family for _, family in families])
        candidates, remarks = source.rivals(families)
        observations = source.observations(candidates[0][1])
        observations = observations.repeatable() if observations.is_one_sample else observations
    notes = [*observations.data.notes, *observations.notes, *remarks]
    if not as_list(models):
        notes.append("These are the three default families. --model all has the Weibull, the lognormal and the rest.")
    samples = _BOOTSTRAP if bootstrap is None else whole_number("bootstrap", bootstrap, 0, limits.BOOTSTRAP_SAMPLES)
    if obstacle := _why_no_bootstrap(observations, is_asked_for=bootstrap is not None):
        samples = 0
        notes.append(obstacle)
    with showing_progress("Comparing"), in_float64() as device:
        sample = observations.sample()
        ranked = _ranking(candidates, observations, sample)
    document = CompareDocument(
        format=FORMAT,
        n=observations.size,
        models=[each.row for each in ranked],
        bootstrap=samples,
        seed=seed,
        data=summary_of(observations),
        device=describe([device]),
        precision="float64",
        notes=notes,
    )
    if not (first := candidates[0][1]).is_plain:
        document["layout"] = summary_of_layout(first.layout)
    drawn = curves_of_candidates if all(each.model.is_plain for each in ranked) else curves_of_rivals
    curves = functools.partial(drawn, [each.model for each in ranked], observations)
    if when_ranked:
        when_ranked(CompareResult(copy.deepcopy(document), curves))
    tested = [each for each in ranked if each.fitted is not None and each.row["reason"] is None]
    tested = [] if _why_no_test(observations) else tested
    meter = Meter(samples * len(tested), "refits")
    with showing_progress("Testing the fits", meter=meter), in_float64():
        for each in tested:
            notes += _test_fit(each, observations, sample, samples, seed, meter)
    return CompareResult(document, curves)


class _Candidate(NamedTuple):
    model: Model
    row: Any  # a `ModelRow`
    fitted: Distribution | None = None


def _listed(models: Any) -> list[Any]:
    listed: list[Any] = []
    for given in as_list(models) or _USUAL_MODELS:
        is_all = isinstance(given, str) and given.strip().lower() == "all"
        listed += [each for each in (FAMILIES if is_all else [given]) if each not in listed]
    return listed


def _why_no_test(observations: Observations) -> str | None:
    """The tests of fit need one sample, whose lives are timed."""
    if not observations.is_one_sample:
        return "There is no Kolmogorov-Smirnov or Anderson-Darling test for several samples. The ranking by AIC stands."
    if observations.intervals or observations.truncations:
        return (
            "The bootstrap tests cannot be run: the data do not say when each unit would have been inspected or "
            "watched, had it lived longer or shorter. The ranking by AIC stands."
        )
    return None


def _why_no_bootstrap(observations: Observations, is_asked_for: bool) -> str | None:
    if obstacle := _why_no_test(observations):
        return obstacle
    if not observations.facts.singly_censored:
        return f"There is no Kolmogorov-Smirnov or Anderson-Darling test here for {observations.kind} samples."
    if observations.size > (limits.SIMULATED_UNITS if is_asked_for else _LARGEST_BY_DEFAULT):
        return (
            f"The bootstrap was skipped, since it would refit {observations.size:,} units each time. "
            f"Up to {limits.SIMULATED_UNITS:,} units, --bootstrap {_BOOTSTRAP} runs it."
        )
    return None


def _ranking(candidates: list[tuple[Any, Model]], observations: Observations, sample: Sample) -> list[_Candidate]:
    for _, model in candidates:
        # Each compiles on another thread while the next is traced.
        with contextlib.suppress(InputError):
            observations.check_support(model)
            prepare_maximum(model, sample)
    found = [_fitted(label_of(given, model), model, observations, sample) for given, model in candidates]
    if all(each.row["status"] == str(Status.NO_ESTIMATE) for each in found):
        raise InputError("No model can be fitted. " + " ".join(dict.fromkeys(each.row["reason"] for each in found)))
    return sorted(found, key=lambda each: np.inf if each.row["aic"] is None else each.row["aic"])


def _fitted(label: str, model: Model, observations: Observations, sample: Sample) -> _Candidate:
    row: Any = dict.fromkeys(ModelRow.__annotations__) | {"model": label, "parameters": {}}
    try:
        observations.check_support(model)
        maximum = existing_maximum(model, observations, sample)
    except InputError as error:
        return _Candidate(model, row | {"status": str(Status.NO_ESTIMATE), "reason": str(error).split(". ")[0] + "."})
    row["status"] = str(Status(int(maximum.status)))
    if maximum.status == Status.NOT_CONVERGED:
        return _Candidate(model, row | {"reason": "The search for the maximum did not converge."})
    check_own_model(model, maximum.distribution.values, settings=first_settings(sample))
    row["parameters"] = {name: number(maximum.distribution.values[name]) for name in model.free}
    row["log_likelihood"] = number(maximum.log_likelihood)
    row |= information_criteria(row["log_likelihood"], len(model.free), observations.size)
    if observations.is_one_sample and not model.is_plain:
        row["reason"] = "No test of fit under steps of stress."
    elif not (_why_no_test(observations) or observations.facts.singly_censored):
        row["reason"] = f"No test of fit for {observations.kind} samples."
    return _Candidate(model, row, maximum.distribution)


def _test_fit(
    candidate: _Candidate, observations: Observations, sample: Sample, samples: int, seed: int, meter: Meter
) -> list[str]:
    """Fill in the row's statistics and p-values, and give any notes."""
    (model, row, fitted), notes = candidate, []
    observed = np.array(stored_jit(distances)(fitted, sample))
    row["ks"], row["ad"] = map(number, observed)
    if is_always_on_edge(model, sample):
        end = "ends at the largest time" if model.family.support[1] in model.free else "starts at the first failure"
        notes.append(f"The fitted {row['model']} {end}, which is left out of its Anderson-Darling statistic.")
    if not observations.censored.any():
        from scipy import stats

        row["ks_p_known"] = float(stats.kstwo.sf(row["ks"], observations.size))
    if samples:
        meter.add(0, 0)
        simulated = bootstrap_distances(model, row["parameters"], observations.scheme, samples, seed, meter.add)
        row["ks_p"], row["ad_p"] = map(float, (1 + (simulated >= observed[:, None]).sum(1)) / (1 + simulated.shape[1]))
        if failed := samples - simulated.shape[1]:
            notes.append(f"{failed:,} bootstrap samples of {row['model']} had no fit, and were left out.")
    return notes
