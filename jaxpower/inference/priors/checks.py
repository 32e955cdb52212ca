"""Whether priors suit a model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference.priors.hyper import Hyperprior
from jaxpower.inference.priors.laws import Jeffreys, Prior, Uniform
from jaxpower.numerics.axis import Axis


def _check_overlap(name: str, prior: Prior, axis: Axis) -> None:
    for factor in (*prior.factors(), prior):
        kernel = factor.kernel()
        if max(axis.lower, kernel.floor, -math.inf if kernel.is_signed else 0) >= min(axis.upper, kernel.upper):
            raise InputError(
                f"{factor} gives no weight to the range of {name}, ({axis.lower:g}, {axis.upper:g}). "
                "Choose a prior that does, such as normal(0,10) or uniform."
            )


def check_priors(model: Model, priors: Mapping[str, Any]) -> None:
    """Every free parameter, and no other, must have a prior."""
    if not isinstance(priors, Mapping):
        example = priors if isinstance(priors, Prior | Hyperprior) else "Gamma(2, 1)"
        raise InputError(f"Give the priors as objects, by parameter, as in {{'{model.free[0]}': {example}}}.")
    for name, prior in priors.items():
        if name in model.fixed:
            raise InputError(f"{name} is fixed and has a prior too. Remove one of the two.")
        if name not in model.free:
            raise unknown(f"parameter of {model.family.name}", name, model.free)
        if isinstance(prior, str):
            raise InputError(
                f"The prior of {name} is the text '{prior[:60]}', which only fit and a study's settings read. "
                "An estimator object takes an object, such as Gamma(2, 1)."
            )
        if not isinstance(prior, Prior):
            raise InputError(
                f"{name} has {prior}, but this method needs a prior such as gamma(2,1). "
                "Hyperpriors go with ebayes and hbayes."
            )
        uses_jeffreys = any(isinstance(each, Jeffreys) for each in prior.factors())
        if uses_jeffreys and name not in model.family.jeffreys:
            raise InputError(
                f"Jeffreys' prior for the {name} of {model.family.name} is not 1/x. For 1/x, write quasi(1)."
            )
        _check_overlap(name, prior, model.family.parameters[name].axis)
    for name in model.free:
        if name not in priors:
            raise InputError(
                f"{name} is free and has no prior. Give it one (--prior {name}=PRIOR) or fix it (--fix {name}=VALUE)."
            )


def with_hyperprior(priors: Mapping[str, Any]) -> str:
    """The one parameter that has a hyperprior."""
    names = [name for name, each in priors.items() if isinstance(each, Hyperprior)]
    if len(names) != 1:
        raise InputError(
            "This method needs a hyperprior such as hyper_uniform(0.5,0.5,12) on one parameter, and "
            f"{' and '.join(names) + ' each have' if names else 'none has'} one. "
            "Give any others priors such as gamma(2,1)."
        )
    return names[0]


def check_hyperpriors(model: Model, priors: Mapping[str, Any]) -> None:
    """One positive parameter must have a hyperprior, and the other free ones priors."""
    if not isinstance(priors, Mapping):
        return check_priors(model, priors)
    name = with_hyperprior(priors)
    check_priors(model, {**priors, name: Uniform()})
    if (axis := model.family.parameters[name].axis) != Axis():
        raise InputError(
            f"A hyperprior makes a gamma prior, which is for all positive numbers, and {name} lies in "
            f"({axis.lower:g}, {axis.upper:g}). Put it on another parameter, or use bayes."
        )
