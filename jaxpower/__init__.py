"""Lifetime estimation from complete, censored and record samples, and simulation studies of the estimators.

Names load on first use, so importing the package imports no JAX, changes no setting and touches no device.
"""

import difflib
import importlib
from typing import Any

__version__ = "0.2.0"

_EXPORTS = {
    "errors": "InputError",
    "api.fitting": "fit",
    "api.comparing": "compare",
    "api.planning": "plan",
    "api.studies": "run_study",
    "api.replaying": "replay",
    "api.results": "FitResult CompareResult PlanResult StudyResult",
    "api.datasets": "relief_times",
    "language.studies": "Study",
    "distributions.base": "Distribution",
    "distributions.declarations": "Parameter",
    "distributions.checking": "check_distribution",
    "distributions.model": "Model",
    "distributions.families.power": "Power",
    "distributions.families.weighted_power": "WeightedPower",
    "distributions.families.chen": "Chen",
    "sampling.sample": "Sample",
    "sampling.parts": "Parts",
    "sampling.schemes.at": "At",
    "sampling.schemes.joint": "Joint",
    "distributions.several.arranging": "step_stress",
    "sampling.likelihood": "log_likelihood",
    "sampling.schemes.base": "Scheme",
    "sampling.schemes": "Complete Type1 Type2 Progressive LowerRecords UpperRecords "
    "Hybrid BinomialRemovals RandomCensoring Inspected",
    "inference.priors": "Gamma InverseGamma Normal Pareto Beta Uniform Jeffreys Quasi "
    "HyperUniform HyperDecreasing HyperIncreasing",
    "inference.losses.base": "Loss Squared Absolute Entropy Linex Precautionary Weighted Degroot",
    "inference.losses.summaries": "PowerMean ExponentialMean Expectation Percentile",
    "inference.targets.base": "Target Reliability Hazard Quantile Mean",
    "inference.targets.prediction": "Prediction New Survivor Failure Record Withdrawn",
    "inference.status": "Estimate Status",
    "inference.methods.mle": "MLE",
    "inference.methods.bayes": "Bayes",
    "inference.methods.ebayes": "EBayes",
    "inference.methods.hbayes": "HBayes",
    "inference.methods.gibbs": "Gibbs",
    "inference.methods.mcmc": "MCMC",
    "inference.methods": "MPS LeastSquares WeightedLeastSquares CramerVonMises AndersonDarling Lindley TierneyKadane",
    "inference.losses.balanced": "Balanced",
    "inference.posteriors.build": "posterior",
    "inference.posteriors.unconstrained": "log_posterior",
    "inference.likelihood.information": "score observed_information expected_information",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

_NAMESPACES = ("families", "priors", "targets")

__all__ = sorted([*_HOMES, *_NAMESPACES])


def _hint(name: str) -> str:
    """Only for a class: Python itself asks for submodules and dunders, which must import nothing."""
    if not name[:1].isupper():
        return ""
    places = {inner: f"{space}.{inner}" for space in reversed(_NAMESPACES) for inner in __getattr__(space).__all__}
    places |= {each: each for each in _HOMES}
    return "".join(f". Did you mean jp.{places[each]}?" for each in difflib.get_close_matches(name, places, n=1))


def __getattr__(name: str) -> Any:
    if name in _NAMESPACES:
        return importlib.import_module(f"jaxpower.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxpower' has no attribute {name!r}{_hint(name)}")
    value = globals()[name] = getattr(importlib.import_module(f"jaxpower.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
