"""From an estimator's settings, as `fit` and a study file give them, to the estimator."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference.bootstrap.intervals import Bootstrap
from jaxpower.inference.estimators.base import SIDES, Estimator
from jaxpower.inference.methods import METHODS
from jaxpower.inference.methods.function import Function
from jaxpower.inference.priors import Hyperprior
from jaxpower.language import terms
from jaxpower.language.functions import read_function
from jaxpower.language.models import names_code

INTERVALS = tuple(dict.fromkeys(kind for method in METHODS.values() for kind in method.interval_kinds))


def _settings() -> list[str]:
    """A method's settings are its fields."""
    return ["method", *dict.fromkeys(field.name for each in METHODS.values() for field in dataclasses.fields(each))]


def check_interval(interval: Any) -> None:
    if interval not in INTERVALS and not Bootstrap.read(interval):
        raise unknown("interval", str(interval), INTERVALS)


def takes_shared_interval(method: type[Estimator], interval: str) -> bool:
    """A method with no interval of its own passes over one that a study gives to all, unless it is a bootstrap."""
    asked = Bootstrap.read(interval)
    has_own = method is not Function and method.usual_interval != "none"
    return has_own or interval in ("auto", "none") or bool(asked and asked.kind in method.interval_kinds)


def _read_priors(prior: Any, model: Model) -> dict[str, Any]:
    if not isinstance(prior, Mapping):
        if len(model.free) > 1:
            raise InputError(f"Say which parameter the prior is for, as in {model.free[0]}={prior}.")
        prior = {model.free[0]: prior}
    for name in (name for name, each in prior.items() if isinstance(each, list | tuple)):
        raise InputError(
            f"The prior of {name} is given twice. Give it once, or with a list of methods a prior and a hyperprior."
        )
    return model.spread({name: terms.read_prior(each) for name, each in prior.items()})


def _given(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None and value != [] and value != {}}


def _kind_of(method: Any) -> type[Estimator]:
    if callable(method) or names_code(method):
        return Function
    if str(method).lower() not in METHODS:
        raise unknown("method", str(method), [*METHODS, "FILE.py:function"])
    return METHODS[str(method).lower()]


def _accepted(kind: type[Estimator]) -> list[str]:
    return ["interval", "side"] if kind is Function else [field.name for field in dataclasses.fields(kind)]


def read_estimator(settings: Mapping[str, Any], model: Model, defaults: Mapping[str, Any]) -> Estimator:
    """Settings that are `None` count as not given. A default applies to the methods that take it."""
    given = _given(settings)
    for key in given:
        if key not in _settings():
            raise unknown("estimator key", key, _settings())
    if "prior" in given:
        given["prior"] = _read_priors(given["prior"], model)
    if "loss" in given:
        given["loss"] = terms.distinct("loss", [terms.read_loss(each) for each in terms.as_list(given["loss"])])
    has_hyperprior = any(isinstance(each, Hyperprior) for each in given.get("prior", {}).values())
    method = given.pop("method", "ebayes" if has_hyperprior else "bayes" if "prior" in given else "mle")
    kind, name = _kind_of(method), getattr(method, "__name__", str(method))
    accepted = _accepted(kind)
    for key in given:
        if key not in accepted:
            mend = "Give a prior and a Bayesian method" if key in ("prior", "loss") else "Choose another method"
            raise InputError(f"The method {name} takes no {key}. {mend}, or remove the {key}.")
    if "prior" in accepted:
        given.setdefault("prior", {})
    chosen = {key: value for key, value in defaults.items() if key in accepted}
    if not takes_shared_interval(kind, chosen.get("interval", "auto")):
        del chosen["interval"]
    chosen |= given
    check_interval(chosen.get("interval", "auto"))
    if kind is Function:
        return with_side(read_function(method, chosen.get("interval", "auto")), chosen.get("side"))
    return kind(**chosen)


def _listed(value: Any) -> list[Any]:
    """A list, or text with commas outside its brackets."""
    if not isinstance(value, str):
        return terms.as_list(value)
    return [each.strip() for each in re.split(r",(?![^()]*\))", value)]


def _prior_for(kind: Any, given: Any) -> Any:
    """A parameter may have a prior and a hyperprior, each for the methods that take one."""
    priors = [terms.read_prior(each) for each in terms.as_list(given)]
    if sorted(isinstance(each, Hyperprior) for each in priors) != [False, True]:
        return given
    return next(each for each in priors if isinstance(each, Hyperprior) == kind.takes_hyperprior)


def read_estimators(settings: Mapping[str, Any], model: Model, defaults: Mapping[str, Any]) -> list[Estimator]:
    """For `fit`, whose method and interval may be lists. Each setting goes to the methods that take it."""
    given = _given(settings)
    methods, intervals = _listed(given.pop("method", None)) or [None], _listed(given.pop("interval", None))
    if len(methods) == 1:
        if isinstance(methods[0], Estimator) and not (given or intervals):
            return methods
        return _distinct(
            [_one(methods[0], given | {"interval": each}, model, defaults) for each in intervals or [None]]
        )
    found, unused = [], {*given, *intervals}
    for interval in intervals:
        check_interval(interval)
    for method in methods:
        if isinstance(method, Estimator):
            found.append(method)
            continue
        kind = _kind_of(method)
        own = {key: value for key, value in given.items() if key in _accepted(kind)}
        if isinstance(own.get("prior"), Mapping):
            own["prior"] = {name: _prior_for(kind, each) for name, each in own["prior"].items()}
        suited = [each for each in intervals if str(each).partition("(")[0].strip() in kind.interval_kinds]
        suited *= "interval" in _accepted(kind)
        found += [_one(method, own | {"interval": each}, model, defaults) for each in suited or [None]]
        unused -= {*own, *suited}
    for option in sorted(unused):
        raise InputError(f"None of the methods takes {'the interval ' * (option in intervals)}{option}. Remove it.")
    return _distinct(found)


def _one(method: Any, settings: Mapping[str, Any], model: Model, defaults: Mapping[str, Any]) -> Estimator:
    if isinstance(method, Estimator):
        raise InputError("An estimator object holds its own settings, such as the prior and the loss. Give them there.")
    return read_estimator({"method": method, **settings}, model, defaults)


def _distinct(estimators: list[Estimator]) -> list[Estimator]:
    return list(terms.distinct("method", estimators))


def with_side(estimator: Estimator, shared: Any = None) -> Estimator:
    """One with no side of its own takes the `shared` one, if it has an interval. "both" is as no side."""
    side = shared if estimator.side is None else estimator.side
    if side not in (None, "both", *SIDES):
        raise unknown("side", str(side), (*SIDES, "both"))
    side = side if side in SIDES and estimator.has_interval else None
    return estimator if side == estimator.side else dataclasses.replace(estimator, side=side)


def with_sides(estimators: list[Estimator], side: Any) -> list[Estimator]:
    """For `fit`, where a side that no method can use is a slip."""
    if side in SIDES and not any(each.has_interval for each in estimators):
        raise InputError(f"{estimators[0].name} gives no interval here, and so no {side} limit. Ask for one.")
    return [with_side(each, side) for each in estimators]


def settings_of(estimator: Estimator) -> dict[str, Any]:
    """As a study file would have them."""
    settings: dict[str, Any] = {"method": estimator.name}
    for key, value in estimator.arguments().items():
        if key == "side" and value is None:
            continue
        if key == "loss":
            settings[key] = [str(loss) for loss in estimator.losses]
        elif isinstance(value, Mapping):
            settings[key] = {name: str(each) for name, each in value.items()}
        else:
            settings[key] = value if isinstance(value, int | float | str) else type(value).__name__
    return settings
