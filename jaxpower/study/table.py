"""Estimates that depend on one or two statistics, fitted once a condition as checked Chebyshev series in them."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.inference.status import Estimate, Status
from jaxpower.numerics import chebyshev, cpu
from jaxpower.numerics.arrays import Array

PILOT = 4096
# By the number of statistics. Few shapes, so that conditions share a compilation.
_ORDERS = {1: (32, 64, 64), 2: (24, 36, 48)}
_MARGINS = (0.5, 0.5, 0.0)
# Of the last three terms kept. The terms left out are some ten times smaller.
_TOLERANCES = {1: 1e-8, 2: 1e-7}

# From statistics by samples, to arrays of losses by targets by samples.
Exact = Callable[[np.ndarray], Estimate]


class Region(NamedTuple):
    """The range of the statistics that some tables cover."""

    middle: Any  # NumPy's on the host, and traced in a program
    half_range: Any

    def scaled(self, statistics: Any) -> Any:
        """Onto [−1, 1]."""
        return (statistics - self.middle[:, None]) / self.half_range[:, None]

    def statistics(self, z: np.ndarray) -> np.ndarray:
        return self.middle[:, None] + self.half_range[:, None] * z


class Interpolant(NamedTuple):
    # Of the logs, in `chebyshev.products`. Its axes are the fields, the targets, and an order for each statistic. The
    # fields are each loss's estimate, and the two ends.
    series: Any
    status: Array  # losses by targets

    def at(self, z: Array, inside: Array) -> list[Estimate]:
        """A replication that is not `inside` the region is `NOT_CONVERGED`, and goes to the estimator itself."""
        losses = len(self.status)
        parts = chebyshev.evaluate_products([self.series[:losses], self.series[losses:]], z)
        estimates, (lower, upper) = (cpu.stored(jnp.exp(part)) for part in parts)
        status = jnp.where(inside, self.status[..., None], int(Status.NOT_CONVERGED))
        return [Estimate(estimates[loss], jnp.nan * lower, lower, upper, status[loss]) for loss in range(losses)]


def mesh(nodes: Array, size: int) -> np.ndarray:
    """Statistics by points."""
    return np.array(list(itertools.product(nodes, repeat=size)), float).T


def along(matrix: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Apply a matrix along each of the last `count` axes."""
    for _ in range(count):
        values = np.einsum("...j,ij->...i", np.moveaxis(values, -count, -1), matrix)
    return values


def last_terms(series: np.ndarray, size: int, start: int) -> np.ndarray:
    """The size of the terms from this degree up, in any of the last `size` axes."""
    axes = tuple(range(-size, 0))
    return sum(np.abs(np.moveaxis(series, axis, -1)[..., start:]).sum(axes) for axis in axes)  # type: ignore[return-value]


def tabulate(exacts: Mapping[int, Exact], pilot: np.ndarray) -> tuple[Region, dict[int, Interpolant]]:
    """Over a range well beyond the pilot's statistics, or failing that just over them. Some may have no table."""
    region, tables = Region(None, None), dict[int, Interpolant]()
    if not np.isfinite(pilot).all():
        return region, tables
    low, median, high = np.quantile(pilot.astype(float), [0, 0.5, 1], axis=1)
    # Many samples, or all, may have a statistic at its least value.
    low, high = low - 0.01, high + 0.01
    for margin, order in zip(_MARGINS, _ORDERS[len(pilot)], strict=True):
        lower, upper = low - margin * (median - low), high + margin * (high - median)
        region = Region(*(x.astype(np.float32).astype(float) for x in ((lower + upper) / 2, (upper - lower) / 2)))
        tables = {}
        for place, exact in exacts.items():
            if table := _fit(exact, region, order):
                tables[place] = table
            elif margin:
                break
        if len(tables) == len(exacts):
            break
    return region, tables


def _is_uniform(status: Array) -> bool:
    return bool(status.max() <= Status.UNDEFINED) and not np.ptp(status, axis=-1).any()


@np.errstate(all="ignore")
def _fit(exact: Exact, region: Region, order: int) -> Interpolant | None:
    basis, size = chebyshev.basis(order), len(region.middle)
    if not _is_uniform(exact(region.statistics(mesh(np.array([-1, 1]), size))).status):
        return None
    estimate, _, lower, upper, status = exact(region.statistics(mesh(basis.nodes, size)))
    values = np.concatenate([estimate, lower[:1], upper[:1]])
    if not _is_uniform(status) or (values < 0).any():
        return None
    logs = np.log(values)
    constant = np.isnan(logs).all(-1) | (logs == logs[..., :1]).all(-1)
    series = along(
        basis.series, np.where(constant[..., None], 0, logs).reshape(*constant.shape, *(order,) * size), size
    )
    # A value that hardly moves, such as a reliability near 1, needs the digits of its movement.
    allowed = _TOLERANCES[size] * np.minimum(1, np.ptp(logs, axis=-1))
    if not np.all(constant | (last_terms(series, size, order - 3) <= allowed)):
        return None
    series = along(chebyshev.to_products(order), series, size)
    series[(constant, *(0,) * size)] = logs[constant, 0]
    return Interpolant(series, status[..., 0])
