"""`fit`: one model, one sample, one table."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from jaxpower import limits
from jaxpower.api import describing, hypotheses
from jaxpower.api.bound import BOUND, bound_rows
from jaxpower.api.common import in_float64, information_criteria, no_maximum, number, summary_of
from jaxpower.api.curves import curves_of
from jaxpower.api.estimating import Estimated, estimate, existing_maximum, maximum_of, prepare, two_sided
from jaxpower.api.functions import ready_for
from jaxpower.api.host import on_the_host
from jaxpower.api.reading import Source
from jaxpower.api.results import FitResult
from jaxpower.api.several_curves import curves_of_several
from jaxpower.display.progress import showing_progress
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.estimators.base import Estimator, Request, check_level, check_not_overridden, with_priors_spread
from jaxpower.inference.estimators.solving import Question
from jaxpower.inference.methods.mle import with_maximum
from jaxpower.inference.status import Status
from jaxpower.inference.targets.base import Target, accept_padding, atoms
from jaxpower.io.documents import FORMAT, FitDocument
from jaxpower.language.estimators import read_estimators, settings_of, with_sides
from jaxpower.language.models import check_own_model, label_of, read_family
from jaxpower.language.numbers import read_number, read_seed
from jaxpower.language.terms import read_targets
from jaxpower.numerics.random import Stream, key_words
from jaxpower.runtime.activity import doing
from jaxpower.runtime.hardware import describe
from jaxpower.runtime.padding import SHORTEST
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.parts import first_settings

_CHAINS = {"draws": 25_000, "burn_in": 1_000, "chains": 4}
_SHORTEST_FOR_A_FORECAST = 8


@on_the_host
def fit(
    data: Any,
    model: Any,
    *,
    scheme: Any = None,
    fix: Mapping[str, float] | None = None,
    method: Any = None,
    prior: Any = None,
    loss: Any = None,
    target: Any = None,
    level: float = 0.95,
    interval: str | Sequence[str] | None = None,
    side: str | None = None,
    draws: int | None = None,
    optimizer: Any = None,
    seed: int = 0,
    group: Any = None,
    mode: Any = None,
    common: Any = None,
    link: Any = None,
    model_for: Any = None,
    at: Any = None,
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
) -> FitResult:
    """Estimate a model from lifetimes.

    `data` is a path, a list, an array, a pandas or Polars column, or a data frame. Each of `censored`, `event`,
    `count`, `removed`, `lower`, `upper`, `left_censored`, `entry` and `cutoff` is the name of a column or the values
    themselves. `failed_when`, `censored_when` and `where` take "COLUMN=VALUE", a list of those, or a dict. Terms may
    be text or objects, and `loss`, `target`, `method` and `interval` may be lists. A method may be a function of the
    sample, or a whole estimator, such as `Gibbs(prior, chains=8)`. `side` is "lower" or "upper", for one-sided limits.

    Lives may run from `start` to `end`, which hold dates, years or meter readings. A unit with no end was still running
    at `as_of`. `time_unit` and `date_order`, "dmy" or "mdy", are for dates. `nevada` reads a chart of returns.

    For several samples, `group` and `mode` are columns, `link` is as {"scale": "arrhenius(temp)"}, `common` lists the
    parameters that the groups or modes share, and `model_for` gives some of them other families. `at`, as
    {"temp": [25, 40]}, says where the targets are wanted.

    >>> result = fit([0.2, 0.5, 0.7], "power", fix={"scale": 1}, prior="gamma(2,1)")
    >>> round(result.estimates[0]["estimate"], 4)
    1.3664
    """
    arguments = dict(locals())
    family = read_family(model)
    with showing_progress("Fitting"), doing("reading the data"):
        source = Source.of_call(arguments, [family])
        known = source.model(family, fix)
        observations = source.observations(known)
    settings = {"prior": prior, "loss": loss, "interval": interval, "draws": draws, "optimizer": optimizer}
    methods = with_sides(read_estimators({"method": method, **settings}, known, _CHAINS), side)
    for each in methods:
        check_not_overridden(each)
    targets, level = read_targets(target, known, at), read_number("The level", level)
    check_level(level)
    stream = Stream(tuple(key_words(f"fit {read_seed(seed)}")), np.zeros((), np.uint32))
    with showing_progress("Fitting"):
        questions = [Question(with_priors_spread(each, known), known, targets, level) for each in methods]
        return FitResult.joined([_fit(label_of(model, known), each, observations, stream) for each in questions])


def _is_mle(estimator: Estimator) -> bool:
    return estimator.peak_of == "likelihood" and not estimator.is_bayesian


def _fit(label: str, question: Question, observations: Observations, stream: Stream) -> FitResult:
    method, known, targets, level = question
    observations.check_support(known)
    is_bound = _is_mle(method) and observations.failure_count == 0 and len(known.free) == 1
    if method.peak_of and not method.is_bayesian and not is_bound:
        observations.check_identifiable(known)
    if method.bootstrap and not is_bound:
        observations = _repeatable(observations, method)
    futures = [target for target in targets if target.is_future_value and not target.is_count]
    if method.peak_of == "criterion" or not all(atoms(target)[0].is_new_life for target in futures):
        observations = observations.kept_apart()
    with in_float64() as device:
        request = Request(known, observations.sample(_shortest_padding(targets)), targets, level, stream)
        request = request._replace(scheme=observations.scheme)
        method, request, notes = ready_for(method, request, observations)
        method.check(known, request.sample, request.targets)
        rivals = hypotheses.Tests(known, observations, request.sample) if _is_mle(method) and not is_bound else None
        if rivals and not method.bootstrap:
            prepare(*two_sided(method, request), with_maximum)
            rivals.prepare()
        found = Estimated(bound_rows(request)) if is_bound else estimate(method, request)
        found = found._replace(notes=(*found.notes, *notes))
        if any(row["status"] == str(Status.NO_ESTIMATE) for row in found.rows):
            raise _no_estimate(method, request, observations, found)
        if rivals and found.maximum is not None:
            tests, notes = rivals.against(found.maximum)
            found = found._replace(notes=(*found.notes, *notes), tests=tests)
        return fit_result(label, method, request, observations, found, describe([device]))


def _shortest_padding(targets: Sequence[Target]) -> int | None:
    """A forecast pays for every row at each of its many points, so a few rows get little."""
    if not accept_padding(targets):
        return None
    return _SHORTEST_FOR_A_FORECAST if any(target.is_count for target in targets) else SHORTEST


def _repeatable(observations: Observations, estimator: Estimator) -> Observations:
    """Under a scheme that a bootstrap can simulate."""
    observations = observations.repeatable()
    if observations.scheme is None:
        other = " Or use --interval profile." if _is_mle(estimator) else ""
        raise InputError(
            f"{estimator.bootstrap} repeats the test, and the data do not say how each unit would have been censored "
            f"or watched, had it lived longer or shorter. If the test had a design, name it (--scheme).{other}"
        )
    if observations.size > limits.SIMULATED_UNITS:
        raise InputError(
            f"A bootstrap simulates at most {limits.SIMULATED_UNITS:,} units. With more, mle with wald is as good."
        )
    return observations


def _why_no_mle(model: Model, request: Request, observations: Observations) -> str | None:
    try:
        existing_maximum(model, observations, request.sample)
    except InputError as error:
        return str(error).split(". ")[0]
    return None


def _no_estimate(estimator: Estimator, request: Request, observations: Observations, found: Estimated) -> InputError:
    model, name = request.model, estimator.name
    if _is_mle(estimator):
        return no_maximum(model, found.maximum)
    rests_on_mle = estimator.peak_of == "likelihood"
    if (rests_on_mle or estimator.loss_needs_mle) and (reason := _why_no_mle(model, request, observations)):
        needy = name if rests_on_mle else "A balanced loss"
        return InputError(f"{reason}. {needy} needs the MLE. Use bayes, under a loss that is not balanced.")
    if estimator.peak_of and estimator.is_bayesian:
        peak = estimator.peak_of
        return InputError(
            f"{name} expands round a peak of the {peak}, and this has none strictly inside the range that the model "
            "and the priors allow. Use bayes."
        )
    if estimator.peak_of:
        return InputError(
            f"The criterion of {name} has no finite optimum for {model.family.name} on this data: it keeps improving "
            "towards a limit. Fix a parameter (--fix NAME=VALUE), or choose another model."
        )
    if estimator.is_bayesian:
        return _improper(estimator, observations)
    return InputError(f"{name} gives no estimate of {model.family.name} on this data. Choose another method.")


def _improper(estimator: Estimator, observations: Observations) -> InputError:
    priors = ", ".join(f"{name}={term}" for name, term in settings_of(estimator).get("prior", {}).items())
    return InputError(
        f"The posterior is improper: with {priors} and {observations.failure_count} observed, its density has no "
        "finite, positive integral. Give a proper prior that allows the data, such as gamma(1,1), or more data."
    )


def fit_result(
    label: str,
    estimator: Estimator,
    request: Request,
    observations: Observations,
    found: Estimated,
    device: str,
    sample: Mapping[str, np.ndarray] | None = None,
) -> FitResult:
    model = request.model
    maximum = found.maximum or (maximum_of(model, request.sample) if observations.failure_count else None)
    log_likelihood = None if maximum is None else number(maximum.log_likelihood)
    if maximum is not None and log_likelihood is not None:
        check_own_model(model, maximum.distribution.values, settings=first_settings(request.sample))
    criteria = information_criteria(log_likelihood, len(model.free), observations.size)
    covariance = None
    if found.maximum is not None and np.isfinite(found.maximum.covariance).all():
        rows = zip(model.free, found.maximum.covariance, strict=True)
        covariance = {name: dict(zip(model.free, map(number, row), strict=True)) for name, row in rows}
    notes = [*observations.data.notes, *observations.notes, *found.notes]
    if any(row["status"] == str(Status.NOT_CONVERGED) for row in found.rows) and found.draws is None:
        notes.append("Some estimates missed their tolerance, and are withheld.")
    document = FitDocument(
        format=FORMAT,
        model=label,
        n=observations.size,
        log_likelihood=log_likelihood,
        aic=criteria["aic"],
        bic=criteria["bic"],
        estimates=found.rows,
        fixed={name: float(value) for name, value in model.fixed.items()},
        prior=settings_of(estimator).get("prior", {}),
        covariance=covariance,
        data=summary_of(observations),
        device=device,
        precision=str(request.sample.dtype),
        notes=notes,
    )
    if not model.is_plain:
        document["layout"] = describing.summary_of_layout(model.layout)
        document["activation_energies"] = describing.activation_energies(model, request.targets, found.rows)
        notes += describing.about_extrapolation(model, request.targets, observations)
    if not model.is_plain and _is_mle(estimator):
        document["tests"] = list(found.tests)
    if sample is not None:
        document["sample"] = {name: column.tolist() for name, column in sample.items()}
    if any(row["status"] == BOUND for row in found.rows):
        return FitResult(document, _no_curves)
    curves = curves_of if model.is_plain else curves_of_several
    return FitResult(document, functools.partial(curves, estimator, request, observations, found), found.draws)


def _no_curves() -> NoReturn:
    raise InputError("No unit failed, so there is no fitted curve to plot. Give a prior (--prior) to draw one.")
