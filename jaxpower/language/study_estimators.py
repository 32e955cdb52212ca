"""A study's estimators: the model that each assumes, the targets that it can have, and the baseline."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference.estimators.base import Estimator, check_not_overridden
from jaxpower.inference.targets.base import ParameterTarget, Target, atoms
from jaxpower.language import terms
from jaxpower.language.estimators import read_estimator, takes_shared_interval
from jaxpower.language.models import read_model
from jaxpower.study.series import EXTRA_MEASURES

MODEL_KEYS = ("model", "fix")
EXAMPLE = '[estimators.mle] with method = "mle" under it'


def own_keys(given: Any) -> dict[str, Any]:
    """What an estimator's settings say of its model."""
    return {key: given[key] for key in MODEL_KEYS if given.get(key) is not None} if isinstance(given, Mapping) else {}


def assumed_model(given: Any, study: Any, true: Model) -> Model:
    """An estimator's key replaces the study's whole, and with its own model it inherits none."""
    own = own_keys(given)
    if not own:
        return true
    if "model" not in own or own["model"] == study.model:
        return read_model(true.family, own.get("fix"))
    return read_model(own["model"], own.get("fix"))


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
        return dataclasses.replace(given, interval=interval) if inherits else given  # type: ignore[call-arg]
    if not (isinstance(given, Mapping) or callable(given)):
        raise InputError(f"An estimator is a table of settings, such as {EXAMPLE}.")
    return read_estimator(given if isinstance(given, Mapping) else {"method": given}, model, {"interval": interval})


def shared_targets(targets: tuple[Target, ...], model: Model, true: Model) -> tuple[Target, ...]:
    """A parameter means the same to both only within one family, and a fixed one is not estimated."""

    def is_shared(target: Target) -> bool:
        names = [atom.parameter for atom in atoms(target) if isinstance(atom, ParameterTarget)]
        if isinstance(target, ParameterTarget) and target.parameter in model.fixed:
            return False
        return not names or (model.family is true.family and set(names) <= set(model.family.parameters))

    found = tuple(filter(is_shared, targets))
    if not found:
        raise InputError(
            f"Its model estimates none of {', '.join(map(str, targets))}. Add targets that any model has, such as B10, "
            "mean or reliability(t)."
        )
    return found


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
