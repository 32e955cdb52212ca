"""Every progressive test of n units at once, from what each of their n order statistics would bring."""

from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np

from jaxpower.numerics.arrays import Array
from jaxpower.planning.lives import Curves, UnitsOnTest, over_levels
from jaxpower.runtime.builds import Build
from jaxpower.runtime.programs import Program
from jaxpower.sampling.schemes.mixture import log_chances_by_rank, means_by_rank

_CELLS = 1 << 15  # of the recursion's state, which should stay in the processor's cache


def _log_chances(_: UnitsOnTest, alive: Array, level: Array) -> Array:
    return log_chances_by_rank(len(alive), level)


def _chances_seen(units: int, removed: Array) -> Array:
    """For each order statistic, that the test sees it, and that the test ends at it."""
    at_risk = jnp.cumsum(removed[::-1] + 1, 0)[::-1]
    both = jnp.stack([at_risk, jnp.zeros_like(at_risk).at[-1].set(at_risk[-1])])
    return means_by_rank(units, at_risk, both) / jnp.arange(units, 0, -1)[:, None, None]


class Removals:
    """Plans are the columns of `removed`. A unit is a `group` of items."""

    def __init__(self, curves: Curves, units: int, group: int) -> None:
        alive = np.arange(units, 0, -1)

        def by_rank(levels: np.ndarray) -> np.ndarray:
            densities = group * alive * np.exp(curves.along(_log_chances, group * levels, alive))
            times, information = curves.failures_at(levels)
            return (
                densities[:, :, None]
                * np.c_[np.ones(len(levels)), times, information.reshape(len(levels), -1)][:, None]
            )

        table = over_levels(by_rank)
        # Dividing by each density's own integral takes out the rounding of its constant.
        table = table[:, 1:] / table[:, :1]
        self._times, self._information, self._size = table[:, 0], table[:, 1:].T, len(curves.lives.values)
        self._program = Program(_chances_seen, units, build=Build.OPTIMISED, about="the search")

    def _by_block(self, removed: np.ndarray) -> Iterator[np.ndarray]:
        size = max(_CELLS // len(removed), 1)
        padded = np.pad(removed.astype(float), ((0, 0), (0, -removed.shape[1] % size)), "edge")
        return (np.asarray(self._program(block)) for block in np.hsplit(padded, padded.shape[1] // size))

    def information(self, removed: np.ndarray) -> np.ndarray:
        """Matrices in the first two axes."""
        found = np.hstack([_mixed(self._information, block[:, 0]) for block in self._by_block(removed)])
        return found[:, : removed.shape[1]].reshape(self._size, self._size, -1)

    def duration(self, removed: np.ndarray) -> np.ndarray:
        return np.hstack([_mixed(self._times, block[:, 1]) for block in self._by_block(removed)])[: removed.shape[1]]


def _mixed(by_rank: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """An order statistic that has no mean spoils only the plans that may see it."""
    lacking = np.isnan(by_rank)
    found = np.where(lacking, 0, by_rank) @ chances
    return np.where(lacking @ (chances > 0), np.nan, found) if lacking.any() else found
