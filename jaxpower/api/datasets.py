"""The data set that ships with the package."""

from importlib import resources

import numpy as np


def relief_times() -> np.ndarray:
    """Twenty times to pain relief.

    From Ghitany et al., as printed in Liu, Arslan, Khan, Anwar and Rasheed's paper on the two-parameter power
    function.

    >>> len(relief_times())
    20
    """
    return np.array(resources.files("jaxpower").joinpath("data/relief_times.csv").read_text().split()[1:], float)
