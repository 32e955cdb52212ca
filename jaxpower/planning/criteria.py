"""What makes one plan better than another. Smaller is better."""

from typing import NamedTuple

import numpy as np

CRITERIA = ("d", "a", "variance")
# A parameter is undetermined where the others explain all but this share of its information.
_SINGULAR = 1e-11


def invert(information: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverses and their determinants, of matrices in the first two axes. Those that are singular give NaN.

    Gauss-Jordan elimination works on millions of small matrices at once, where LAPACK would take them one by one.
    """
    inverse, determinant = np.array(information, float), np.ones(information.shape[2:])
    with np.errstate(all="ignore"):
        for k in range(len(inverse)):
            pivot = np.where(inverse[k, k] > _SINGULAR * information[k, k], inverse[k, k], np.nan)
            column, determinant = inverse[:, k].copy(), determinant / pivot
            inverse[:, k], inverse[k, k], column[k] = 0, 1, 0
            inverse[k] /= pivot
            inverse -= column[:, None] * inverse[k]
    return inverse, determinant


class Criterion(NamedTuple):
    kind: str
    slopes: np.ndarray | None = None  # of the target, in the free parameters

    def __call__(self, information: np.ndarray) -> np.ndarray:
        """Of matrices in the first two axes. It is infinite where they do not determine the parameters."""
        inverse, found = invert(information)
        if self.kind == "variance":
            assert self.slopes is not None
            found = np.einsum("i,ij...,j->...", self.slopes, inverse, self.slopes)
        elif self.kind == "a":
            found = np.trace(inverse)
        return np.where(np.isnan(found), np.inf, found)

    def with_error(self, batches: np.ndarray) -> tuple[float, float | None]:
        """At the mean of batches along the first axis, with the jackknife's Monte Carlo error if they are several."""
        count, value = len(batches), float(self(batches.mean(0)))
        if count == 1 or value == np.inf:
            return value, None
        without_each = self(np.moveaxis(batches.sum(0) - batches, 0, -1) / (count - 1))
        return value, float(np.sqrt(count - 1) * without_each.std())
