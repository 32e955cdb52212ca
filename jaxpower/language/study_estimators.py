"""A study's estimators: the model that each assumes, the targets that it can have, and the baseline."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference.estimators.base import Estimator, check_not_overridden, with_priors_spread
from jaxpower.inference.methods.function import Function
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.inference.targets.several import At
from jaxpower.language import terms
from jaxpower.language.estimators import read_estimator, takes_shared_interval
from jaxpower.language.functions import Trial, answered_by, tried
from jaxpower.language.several import Arrangement
from jaxpower.numerics.random import Stream
from jaxpower.runtime.builds import Build
from jaxpower.runtime.hardware import Hardware
from jaxpower.runtime.ladder import Batched, Cases
from jaxpower.study.design import Condition, Design
from jaxpower.study.series import EXTRA_MEASURES
from jaxpower.study.simulating import ConditionArguments, replicate

_TRIALS = 16
_WORD = np.zeros((), np.uint32)
MODEL_KEYS = ("model", "fix", "common", "link", "model_for")
EXAMPLE = '[estimators.mle] with method = "mle" under it'


def own_keys(given: Any) -> dict[str, Any]:
    """What an estimator's settings say of its model."""
    return {key: given[key] for key in MODEL_KEYS if given.get(key) is not None} if isinstance(given, Mapping) else {}


def assumed_model(own: Mapping[str, Any], study: Any, family: Any) -> tuple[Any, Any, Arrangement]:
    """Its family, fixed values and arrangement. `family` is the study's, already read.

    An estimator's key replaces the study's whole. With its own model it keeps only the groups and modes.
    """
    fix = (family.fixed if isinstance(family, Model) else {}) | dict(study.fix or {})
    inherited = {"fix": fix} | {key: getattr(study, key) for key in MODEL_KEYS[2:]}
    keys = (dict.fromkeys(inherited) if "model" in own else inherited) | dict(own)
    model = keys.pop("model", study.model)
    if model == study.model:
        model = family.family if isinstance(family, Model) else family
    return model, keys.pop("fix"), study.arrangement._replace(**keys)


def study_estimator(given: Any, model: Model, interval: str) -> Estimator:
    """`interval` is the one that the study gives to all."""
    if isinstance(given, Mapping):
        given = {key: value for key, value in given.items() if key not in MODEL_KEYS}
        if isinstance(given.get("method"), Estimator):
            if len(given) > 1:
                raise InputError("An estimator object holds its own settings, such as the prior. Give them there.")
            given = given["method"]
    if isinstance(given, Estimator):
        check_not_overridden(given)
        inherits = getattr(given, "interval", None) == "auto" and takes_shared_interval(type(given), interval)
        given = with_priors_spread(given, model)
        return dataclasses.replace(given, interval=interval) if inherits else given
    if not (isinstance(given, Mapping) or callable(given)):
        raise InputError(f"An estimator is a table of settings, such as {EXAMPLE}.")
    return read_estimator(given if isinstance(given, Mapping) else {"method": given}, model, {"interval": interval})


def shared_targets(targets: tuple[Target, ...], model: Model, true: Model) -> tuple[Target, ...]:
    """A parameter means the same to both only within one family, and a fixed one is not estimated."""

    is_alike = (model.layout.families, model.layout.steps) == (true.layout.families, true.layout.steps)

    def has(target: Target, is_placed: bool = False) -> bool:
        if isinstance(target, ParameterTarget):
            names = [*model.family.parameters, *(model.layout.own_parameters if is_placed else ())]
            return is_alike and target.parameter in names
        return all(has(part, is_placed or isinstance(target, At)) for part in target.made_of())

    def is_shared(target: Target) -> bool:
        return has(target) and not (isinstance(target, ParameterTarget) and target.parameter in model.fixed)

    found = tuple(filter(is_shared, targets))
    if not found:
        raise InputError(
            f"Its model estimates none of {', '.join(map(str, targets))}. Add targets that any model has, such as B10, "
            "mean or reliability(t)."
        )
    return found


def with_function_tried(design: Design, name: str) -> Design:
    """On the study's own samples."""
    estimator, model, targets, _ = design.questions[list(design.estimators).index(name)]
    if not isinstance(estimator, Function):
        return design

    def trial(condition: Condition) -> Trial:
        setting = ConditionArguments.of(design, condition, None)
        simulate = Batched(_pair, batch=_TRIALS, build=Build.UNOPTIMISED, about="the simulation")
        shapes = design.with_example(condition.scheme, _shapes), Stream((_WORD, _WORD), _WORD)
        return Trial(
            condition.scheme, shapes, lambda: simulate((setting,), Cases.along(np.arange(_TRIALS, dtype=np.uint32)))
        )

    with Hardware.host().working():
        first = {id(each.scheme): each for each in reversed(design.conditions)}
        estimator = tried(estimator, model, targets, design.level, [trial(first[id(each)]) for each in design.schemes])
    given = answered_by(estimator, model, targets)
    answered = {**design.answered, name: given} if given != design.targets else design.answered
    return dataclasses.replace(design, estimators=design.estimators | {name: estimator}, answered=answered)


def _shapes(sample: Any) -> Any:
    return jax.eval_shape(lambda: sample)


def _pair(setting: ConditionArguments, replication: Any) -> tuple[Any, Any]:
    case = replicate(setting, replication)
    return case.sample, case.stream


def read_baseline(name: Any, estimators: Mapping[str, Estimator]) -> str | None:
    if name is None:
        return None
    if not isinstance(name, str) or name not in estimators:
        raise unknown("estimator", str(name), estimators)
    if (count := len(estimators[name].losses)) > 1:
        raise InputError(f"{name} has {count} losses, and a baseline is one estimate. Give it one loss, or none.")
    return name


def read_extra_measures(given: Any) -> tuple[str, ...]:
    listed = terms.as_list(given)
    for name in listed:
        if name not in EXTRA_MEASURES:
            raise unknown("extra measure", str(name), EXTRA_MEASURES)
    return tuple(name for name in EXTRA_MEASURES if name in listed)
