"""The chi-square law on the host, with no JAX, for the reader too."""

import math

import numpy as np


def chi_square_tail(statistic: float, df: int) -> float:
    """By the finite series for whole degrees of freedom. Importing SciPy for it would add a third to a fit's wait."""
    half = statistic / 2
    if half <= 0:
        return 1.0
    powers = np.arange(df / 2 - 1, -0.25, -1)
    terms = [math.exp(power * math.log(half) - half - math.lgamma(power + 1)) for power in powers]
    return min(1.0, sum(terms) + (math.erfc(math.sqrt(half)) if df % 2 else 0))
