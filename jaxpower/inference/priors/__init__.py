"""Priors and hyperpriors."""

from jaxpower.inference.priors.checks import check_priors
from jaxpower.inference.priors.hyper import HyperDecreasing, HyperIncreasing, Hyperprior, HyperUniform
from jaxpower.inference.priors.kernel import Kernel
from jaxpower.inference.priors.laws import (
    Beta,
    Gamma,
    InverseGamma,
    Jeffreys,
    Lognormal,
    Normal,
    Pareto,
    Prior,
    Quasi,
    Uniform,
)
from jaxpower.numerics.term import Term

LISTED: list[type[Term]] = [
    Gamma,
    InverseGamma,
    Normal,
    Lognormal,
    Pareto,
    Beta,
    Uniform,
    Jeffreys,
    Quasi,
    HyperUniform,
    HyperDecreasing,
    HyperIncreasing,
]


__all__ = ["LISTED", "Hyperprior", "Kernel", "Prior", "check_priors"]
