"""Probability papers: the axes on which a family's distribution functions are straight lines."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Paper(NamedTuple):
    name: str
    height: Callable[[np.ndarray], np.ndarray]  # of a fraction failed
    log_time: bool = True


def _cumulative_hazard(failed: np.ndarray) -> np.ndarray:
    return -np.log1p(-failed)


def _normal_quantile(failed: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    return ndtri(failed)


_WEIBULL = Paper("Weibull", lambda failed: np.log(_cumulative_hazard(failed)))

# By family. Any other gets a P-P plot.
PAPERS = {
    "weibull": _WEIBULL,
    "weibull3": _WEIBULL,  # the threshold bends the line
    "exponential": Paper("Exponential", _cumulative_hazard, log_time=False),
    "lognormal": Paper("Lognormal", _normal_quantile),
    "loglogistic": Paper("Log-logistic", lambda failed: np.log(failed) - np.log1p(-failed)),
    "inverse_weibull": Paper("Inverse Weibull", lambda failed: -np.log(-np.log(failed))),
    "pareto": Paper("Pareto", _cumulative_hazard),
    "power": Paper("Power", np.log),
}
