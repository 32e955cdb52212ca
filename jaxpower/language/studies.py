"""A study as users write it, and its checks."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference.estimators.base import check_level
from jaxpower.inference.targets.prediction import Failure
from jaxpower.language import terms
from jaxpower.language.estimators import check_interval, settings_of, with_side
from jaxpower.language.models import check_own_model, label_of, read_family, read_model
from jaxpower.language.numbers import read_number, read_seed, whole_number
from jaxpower.language.several import Arrangement
from jaxpower.language.study_estimators import (
    EXAMPLE,
    assumed_model,
    own_keys,
    read_baseline,
    read_extra_measures,
    shared_targets,
    study_estimator,
    with_function_tried,
)
from jaxpower.language.study_file import read_study_file
from jaxpower.language.syntax import without_spaces
from jaxpower.sampling.checking import check_has_settings
from jaxpower.sampling.identifying import as_columns, check_terms
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.at import SeveralTests, settings_in
from jaxpower.sampling.schemes.base import PlannedScheme, Scheme
from jaxpower.study.design import Condition, Design, Until
from jaxpower.study.measures import MEASURES
from jaxpower.study.series import EXTRA_MEASURES

_EXAMPLES = {
    "model": 'model = "power"',
    "truth": "truth = { shape = 2 }",
    "scheme": 'scheme = "complete(n=20)"',
    "estimators": EXAMPLE,
}


@contextmanager
def _at_key(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In `{key}`: {error}") from None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Study:
    """A grid of conditions, and the estimators to judge under each. The fields are the keys of a study file.

    Terms may be text or objects, and an estimator may be its settings or an object such as `Bayes(...)`.

    >>> study = Study(model="weibull", truth={"shape": [0.5, 2], "scale": 1}, scheme="type2(n=20,r=15)",
    ...               estimators={"mle": {}, "spacings": {"method": "mps"}})
    >>> study.replications
    100000
    """

    model: Any
    truth: Any
    scheme: Any
    estimators: Mapping[str, Any]
    fix: Mapping[str, float] | None = None
    targets: Any = None
    replications: int = 100_000
    seed: int = 0
    level: float = 0.95
    interval: str = "auto"
    side: str | None = None
    until: Mapping[str, Any] | None = None
    baseline: str | None = None
    extra_measures: Any = None
    group: str | None = None
    modes: Sequence[str] | None = None
    common: Sequence[str] | None = None
    link: Mapping[str, str] | None = None
    model_for: Mapping[str, Any] | None = None
    masked: float | None = None

    @property
    def arrangement(self) -> Arrangement:
        return Arrangement(*(getattr(self, key) for key in Arrangement._fields))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], *, allow_code: bool = False) -> Study:
        """A file may name a `.py` model, which runs that file, only with `allow_code`."""
        return study_from_keys(read_study_file(path, allow_code))


def study_from_keys(keys: Mapping[str, Any]) -> Study:
    known = [field.name for field in dataclasses.fields(Study)]
    for key in keys:
        if key not in known:
            raise unknown("study key", str(key), known)
    for key, example in _EXAMPLES.items():
        if key not in keys:
            raise InputError(f"The study has no `{key}`. Add it, as in {example}.")
    return Study(**keys)


def read_truths(truth: Any, model: Model, schemes: int) -> list[dict[str, float]]:
    grids = terms.as_list(truth)
    if not grids or not all(isinstance(grid, Mapping) for grid in grids):
        raise InputError(f"Give the true values by name, as in {_EXAMPLES['truth']}.")
    count = schemes * sum(math.prod(len(terms.as_list(each)) for each in grid.values()) for grid in grids)
    if count > limits.CONDITIONS:
        raise InputError(f"The grid has {count:,} conditions, and the limit is {limits.CONDITIONS:,}. Split the study.")
    points = []
    for given in grids:
        # A plain name gives one value to every group and mode.
        sources = model.spread({name: name for name in given})
        grid = {name: given[source] for name, source in sources.items()}
        for name in grid:
            if name in model.fixed:
                raise InputError(f"{name} is in both `truth` and `fix`. A fixed value is true already: keep one.")
            if name not in model.free:
                raise unknown(f"parameter of {model.family.name}", str(name), model.free)
        for name in model.free:
            if not terms.as_list(grid.get(name)):
                raise InputError(f"{name} has no true value. Give it one in `truth` (in a plan, --truth), or fix it.")
        columns = {
            x: [read_number(f"The true {x}", each) for each in terms.as_list(given[x])]
            for x in given
            if x in sources.values()
        }
        chosen = [dict(zip(columns, values, strict=True)) for values in itertools.product(*columns.values())]
        points += [{name: each[source] for name, source in sources.items()} for each in chosen]
    for point in points:
        for name, value in point.items():
            model.family.parameters[name].check(value)
    terms.distinct("truth", [tuple(sorted(point.items())) for point in points])
    return points


def _schemes(given: Any) -> tuple[Scheme, ...]:
    listed = list(given.values()) if isinstance(given, Mapping) else terms.as_list(given)
    if not 1 <= len(listed) <= limits.CONDITIONS:
        raise InputError(f"Give from 1 to {limits.CONDITIONS:,} schemes, as in {_EXAMPLES['scheme']}.")
    schemes = terms.distinct("scheme", [terms.read_scheme(each) for each in listed])
    for scheme in schemes:
        if (scheme.rows if isinstance(scheme, PlannedScheme) else scheme.size) > limits.SIMULATED_UNITS + 1:
            raise InputError(
                f"{scheme} simulates more than {limits.SIMULATED_UNITS:,} times a sample. Make it smaller."
            )
    return schemes


def model_under(schemes: Sequence[Scheme], model: Any, fix: Any, arrangement: Arrangement) -> Model:
    """The schemes' settings give it its labels, and must tell its terms apart."""
    every = [settings for scheme in schemes for settings in settings_in(scheme)]
    values = {column: [each[column] for each in every] for column in every[0] if all(column in each for each in every)}
    found = read_model(model, fix, arrangement, values)
    if any(isinstance(scheme, SeveralTests) for scheme in schemes):
        found = found.for_several_samples()
    for scheme in schemes:
        tests = settings_in(scheme)
        with _at_key(f"scheme` at `{str(scheme)[:60]}"):
            for settings in tests:
                check_has_settings(found.layout, settings)
            check_terms(found, as_columns(tests, found.layout), len(tests))
    return found


def _with_estimators(study: Study, design: Design, family: Any) -> Design:
    if not isinstance(study.estimators, Mapping) or not study.estimators:
        raise InputError(f"The study needs named estimators. Add {_EXAMPLES['estimators']}.")
    check_interval(study.interval)
    found, models, answered = {}, {}, {}
    for name, given in ((str(name), given) for name, given in study.estimators.items()):
        with _at_key(f"estimators.{name[:60]}"):
            own = own_keys(given)
            model = model_under(design.schemes, *assumed_model(own, study, family)) if own else design.model
            found[name] = with_side(study_estimator(given, model, study.interval), study.side)
            if model is not design.model:
                models[name] = model
            # With one model for all, a target that it lacks is a slip.
            is_mixed = any(map(own_keys, study.estimators.values()))
            targets = shared_targets(design.targets, model, design.model) if is_mixed else design.targets
            if targets != design.targets:
                answered[name] = targets
    with _at_key("baseline"):
        baseline = read_baseline(study.baseline, found)
    design = dataclasses.replace(design, estimators=found, models=models, answered=answered, baseline=baseline)
    for name in found:
        with _at_key(f"estimators.{name[:60]}"):
            design = with_function_tried(design, name)
    return design


def _until(given: Any, design: Design) -> Until:
    if not isinstance(given, Mapping) or not {"measure", "mcse"} <= given.keys():
        raise InputError('Give a measure and its largest error, as in until = { measure = "mse", mcse = 0.001 }.')
    for key in given:
        if key not in Until._fields:
            raise unknown("key", str(key), Until._fields)
    until = Until(**given)._replace(mcse=read_number("mcse", given["mcse"]))
    if until.target is not None:
        until = until._replace(target=without_spaces(str(until.target)))
    choices = {"measure": MEASURES, "estimator": tuple(design.estimators), "target": tuple(map(str, design.targets))}
    for key, known in choices.items():
        if getattr(until, key) not in (None, *known):
            raise unknown(key, str(getattr(until, key)), known)
    chosen = [each for name, each in design.estimators.items() if until.estimator in (None, name)]
    needs = {"risk": [each.losses[0] is not None for each in chosen]}
    needs["coverage"] = [each.has_interval for each in chosen]
    needs["length"] = [each.has_interval and not each.side for each in chosen]
    needs |= {measure: [measure in design.extra_measures] for measure in EXTRA_MEASURES}
    is_paired = design.baseline is not None and until.estimator != design.baseline
    needs |= {measure: [is_paired] for measure in ("efficiency", "closer")}
    if until.mcse <= 0 or not any(needs.get(until.measure, [True])):
        raise InputError(
            f"No row's {until.measure} can reach an MCSE of {until.mcse:g}. Choose another measure or value."
        )
    return until


def _check_against(design: Design, scheme: Scheme, sample: Sample) -> None:
    if (
        sample.facts.may_have_survivors
        and not sample.facts.fixed_count
        and any(isinstance(target, Failure) for target in design.targets)
    ):
        raise InputError(
            f"Under {scheme}, failure(s) may be observed in some replications. Predict `survivor` or `new`."
        )
    for name, (estimator, model, targets, _) in zip(design.estimators, design.questions, strict=True):
        with _at_key(f"estimators.{name[:60]}` under `{str(scheme)[:60]}"):
            estimator.check(model, sample, targets)


def resolve(study: Study) -> Design:
    """Parse and check everything, before any work."""
    with _at_key("scheme"):
        schemes = _schemes(study.scheme)
    family = read_family(study.model)
    model = model_under(schemes, family, study.fix, study.arrangement)
    schemes = tuple(x.with_labels(model.layout.levels) if isinstance(x, SeveralTests) else x for x in schemes)
    with _at_key("truth"):
        truths = read_truths(study.truth, model, len(schemes))
    with _at_key("targets"):
        targets = terms.read_targets(study.targets, model)
    level = read_number("The level", study.level)
    check_level(level)
    names = list(map(str, study.scheme)) if isinstance(study.scheme, Mapping) else [None] * len(schemes)
    design = Design(
        model,
        tuple(Condition(scheme, truth, name) for scheme, name in zip(schemes, names, strict=True) for truth in truths),
        {},
        targets,
        whole_number("The number of replications", study.replications, 1, limits.REPLICATIONS),
        read_seed(study.seed),
        level,
        extra_measures=read_extra_measures(study.extra_measures),
    )
    design = _with_estimators(study, design, family)
    for target in targets:
        if not any(target in each.targets for each in design.questions):
            raise InputError(f"No estimator has the target {target}. Remove it, or add one that does.")
    if len(targets) * sum(len(each.losses) for each in design.estimators.values()) > limits.CELLS:
        raise InputError(f"Estimators × losses × targets is over the limit of {limits.CELLS:,}. Split the study.")
    check_own_model(model, *truths, settings=settings_in(schemes[0])[0])
    for scheme in schemes:
        design.with_example(scheme, functools.partial(_check_against, design, scheme))
    if study.until is None:
        return design
    with _at_key("until"):
        return dataclasses.replace(design, until=_until(study.until, design))


def keys_of(study: Study, design: Design) -> dict[str, Any]:
    """The study as a file would have it, with the defaults filled in."""
    named = {each.scheme_name: str(each.scheme) for each in design.conditions}
    keys: dict[str, Any] = {
        "model": label_of(study.model, design.model),
        "truth": [each.truth for each in design.conditions if each.scheme is design.conditions[0].scheme],
        "fix": dict(design.model.fixed),
        **study.arrangement.as_keys(),
        "scheme": list(map(str, design.schemes)) if None in named else named,
        "targets": list(map(str, design.targets)),
        "replications": design.replications,
        "seed": design.seed,
        "level": design.level,
        "estimators": {name: settings_of(each) for name, each in design.estimators.items()},
    }
    for name, given in study.estimators.items():
        if model := design.models.get(str(name)):
            own = own_keys(given)
            label = {"model": label_of(own["model"], model)} if "model" in own else {}
            arranged = {key: own[key] for key in Arrangement._fields if key in own}
            arranged = {key: [] if key == "common" else {} for key in arranged} | Arrangement(**arranged).as_keys()
            fixed = {"fix": dict(model.fixed)} if "fix" in own else {}
            keys["estimators"][str(name)] |= label | fixed | arranged
    if design.baseline is not None:
        keys["baseline"] = design.baseline
    if design.extra_measures:
        keys["extra_measures"] = list(design.extra_measures)
    if design.until is not None:
        keys["until"] = {key: value for key, value in design.until._asdict().items() if value is not None}
    return keys
