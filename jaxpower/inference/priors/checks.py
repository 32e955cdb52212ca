"""Whether priors suit a model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference.priors.laws import Jeffreys, Prior
from jaxpower.numerics.axis import Axis


def _check_overlap(name: str, prior: Prior, axis: Axis) -> None:
    for factor in (*prior.factors(), prior):
        kernel = factor.kernel()
        if max(axis.lower, kernel.floor, -math.inf if kernel.is_signed else 0) >= min(axis.upper, kernel.upper):
            raise InputError(
                f"{factor} gives no weight to the range of {name}, ({axis.lower:g}, {axis.upper:g}). "
                "Choose a prior that does, such as normal(0,10) or uniform."
            )


def check_priors(model: Model, priors: Mapping[str, Any], kind: type = Prior) -> None:
    """Every free parameter, and no other, must have a prior of this kind."""
    if not isinstance(priors, Mapping):
        example = priors if isinstance(priors, kind) else "Gamma(2, 1)"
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
        if not isinstance(prior, kind):
            needs = "a prior such as gamma(2,1)" if kind is Prior else "a hyperprior such as hyper_uniform(0.5,0.5,12)"
            raise InputError(f"{name} has {prior}, but this method needs {needs}. Hyperpriors go with ebayes alone.")
        uses_jeffreys = isinstance(prior, Prior) and any(isinstance(each, Jeffreys) for each in prior.factors())
        if uses_jeffreys and name not in model.family.jeffreys:
            raise InputError(
                f"Jeffreys' prior for the {name} of {model.family.name} is not 1/x. For 1/x, write quasi(1)."
            )
        if isinstance(prior, Prior):
            _check_overlap(name, prior, model.family.parameters[name].axis)
    for name in model.free:
        if name not in priors:
            raise InputError(
                f"{name} is free and has no prior. Give it one (--prior {name}=PRIOR) or fix it (--fix {name}=VALUE)."
            )
