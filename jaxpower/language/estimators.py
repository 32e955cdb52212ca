"""From an estimator's settings, as `fit` and a study file give them, to the estimator."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference.bootstrap.intervals import Bootstrap
from jaxpower.inference.estimators.base import Estimator
from jaxpower.inference.methods import METHODS
from jaxpower.inference.priors import Hyperprior
from jaxpower.language import terms

INTERVALS = tuple(dict.fromkeys(kind for method in METHODS.values() for kind in method.interval_kinds))


def _settings() -> list[str]:
    """A method's settings are its fields."""
    return ["method", *dict.fromkeys(field.name for each in METHODS.values() for field in dataclasses.fields(each))]


def check_interval(interval: Any) -> None:
    if interval not in INTERVALS and not Bootstrap.read(interval):
        raise unknown("interval", str(interval), INTERVALS)


def takes_shared_interval(method: type[Estimator], interval: str) -> bool:
    """A method with no interval of its own passes over one that a study gives to all, unless it can give that."""
    asked = Bootstrap.read(interval)
    return method.usual_interval != "none" or (asked.kind if asked else interval) in method.interval_kinds


def _read_priors(prior: Any, model: Model) -> dict[str, Any]:
    if not isinstance(prior, Mapping):
        if len(model.free) > 1:
            raise InputError(f"Say which parameter the prior is for, as in {model.free[0]}={prior}.")
        prior = {model.free[0]: prior}
    return {name: terms.read_prior(each) for name, each in prior.items()}


def read_estimator(settings: Mapping[str, Any], model: Model, defaults: Mapping[str, Any]) -> Estimator:
    """Settings that are `None` count as not given. A default applies to the methods that take it."""
    given = {key: value for key, value in settings.items() if value is not None and value != [] and value != {}}
    for key in given:
        if key not in _settings():
            raise unknown("estimator key", key, _settings())
    if "prior" in given:
        given["prior"] = _read_priors(given["prior"], model)
    if "loss" in given:
        given["loss"] = terms.distinct("loss", [terms.read_loss(each) for each in terms.as_list(given["loss"])])
    has_hyperprior = any(isinstance(each, Hyperprior) for each in given.get("prior", {}).values())
    name = str(given.pop("method", "ebayes" if has_hyperprior else "bayes" if "prior" in given else "mle")).lower()
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    accepted = [field.name for field in dataclasses.fields(METHODS[name])]
    for key in given:
        if key not in accepted:
            mend = "Give a prior and a Bayesian method" if key in ("prior", "loss") else "Choose another method"
            raise InputError(f"The method {name} takes no {key}. {mend}, or remove the {key}.")
    if "prior" in accepted:
        given.setdefault("prior", {})
    chosen = {key: value for key, value in defaults.items() if key in accepted}
    if not takes_shared_interval(METHODS[name], chosen.get("interval", "auto")):
        del chosen["interval"]
    chosen |= given
    check_interval(chosen.get("interval", "auto"))
    return METHODS[name](**chosen)


def settings_of(estimator: Estimator) -> dict[str, Any]:
    """As a study file would have them."""
    settings: dict[str, Any] = {"method": estimator.name}
    for key, value in estimator.arguments().items():
        if key == "loss":
            settings[key] = [str(loss) for loss in estimator.losses]
        elif isinstance(value, Mapping):
            settings[key] = {name: str(each) for name, each in value.items()}
        else:
            settings[key] = value if isinstance(value, int | float | str) else type(value).__name__
    return settings
