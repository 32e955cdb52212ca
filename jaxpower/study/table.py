"""Estimates that depend on one or two statistics, fitted once a condition as checked Chebyshev series in them."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.effort import Effort
from jaxpower.inference.estimator import Estimator, Request, stack
from jaxpower.inference.prediction import Failure
from jaxpower.inference.status import Estimate, Status
from jaxpower.inference.targets import Target
from jaxpower.numerics import chebyshev, cpu
from jaxpower.numerics.arrays import Array
from jaxpower.runtime.compiling import hasty_jit
from jaxpower.study.sufficiency import Sufficiency

PILOT = 4096
_BATCH = 8
# By the number of statistics. Few shapes, so that conditions share a compilation.
_ORDERS = {1: (32, 64, 64), 2: (24, 36, 48)}
_MARGINS = (0.5, 0.5, 0.0)
# Of the last three terms kept. The terms left out are some ten times smaller.
_TOLERANCES = {1: 1e-8, 2: 1e-7}


@functools.partial(hasty_jit, static=(0, 1, 2), keep=True)
def _estimate_at(
    effort: Effort,
    with_se: bool,
    constant: Sufficiency | None,
    traced: Sufficiency,
    estimator: Estimator,
    asked: tuple[Model, tuple[Target, ...], Array],
    statistics: Array,
) -> Estimate:
    model, targets, level = asked

    def one(own: Array) -> Estimate:
        sample = (constant or traced).sample(model, own)
        return stack(estimator.run(Request(model, sample, targets, level, None, effort, with_se)))

    return jax.lax.map(one, statistics)


class Exact(NamedTuple):
    """An estimator as a function of the statistics. It runs on the host in float64, whatever the study's precision."""

    estimator: Estimator
    efforts: tuple[Effort, ...]
    sufficiency: Sufficiency
    model: Model
    targets: tuple[Target, ...]
    level: float
    with_se: bool

    def __call__(self, statistics: np.ndarray) -> Estimate:
        """From statistics by samples, arrays of losses by targets by samples."""
        # One statistic has so few nodes that a cheaper first try would only add a compilation.
        least = Effort.CAREFUL if len(statistics) == 1 else Effort.FINE
        first, *later = (effort for effort in self.efforts if effort >= least)
        found = self._at(first, statistics)
        for effort in later:
            missed = (found.status == Status.NOT_CONVERGED).any((0, 1))
            if missed.any():
                for old, new in zip(found, self._at(effort, statistics[:, missed]), strict=True):
                    old[..., missed] = new
        return found

    def _at(self, effort: Effort, statistics: np.ndarray) -> Estimate:
        dimension, count = statistics.shape
        batches = np.pad(statistics.T.astype(float), ((0, -count % _BATCH), (0, 0)), "edge")
        # Traced counts let all schemes share a compilation. Known ones make an order statistic's cdf a short sum.
        constant = self.sufficiency if any(isinstance(target, Failure) for target in self.targets) else None
        asked = self.model, self.targets, np.float64(self.level)
        with jax.enable_x64(), jax.default_device(jax.local_devices(backend="cpu")[0]):
            parts = [
                _estimate_at(effort, self.with_se, constant, self.sufficiency, self.estimator, asked, batch)
                for batch in batches.reshape(-1, _BATCH, dimension)
            ]
        return jax.tree.map(lambda *x: np.concatenate(x)[:count].T, *parts)


class Table(NamedTuple):
    middle: Array
    half_range: Array
    # Of the logs. Its axes are the fields, the targets, and an order for each statistic. The fields are each loss's
    # estimate, the two ends, and the standard error if it is wanted.
    series: Array
    status: Array  # losses by targets

    def scaled(self, statistics: Array) -> Array:
        return cpu.stored((statistics - self.middle[:, None]) / self.half_range[:, None])

    def at(self, z: Array) -> list[Estimate]:
        """At scaled statistics. Outside [−1, 1] a replication is `NOT_CONVERGED`, and goes to the exact estimator."""
        inside, losses = cpu.stored((jnp.abs(z) <= 1).all(0)), len(self.status)
        parts = chebyshev.evaluate_products([self.series[:losses], self.series[losses:]], z)
        estimates, (lower, upper, *se) = (cpu.stored(jnp.exp(part)) for part in parts)
        spread = se[0] if se else jnp.full_like(lower, jnp.nan)
        status = jnp.where(inside, self.status[..., None], int(Status.NOT_CONVERGED))
        return [Estimate(estimates[loss], spread, lower, upper, status[loss]) for loss in range(losses)]


def tabulate(exact: Exact, pilot: np.ndarray) -> Table | None:
    """Over a range well beyond the pilot's statistics, or failing that just over them, or not at all."""
    if not np.isfinite(pilot).all():
        return None
    low, median, high = np.quantile(pilot.astype(float), [0, 0.5, 1], axis=1)
    # Many samples, or all, may have a statistic at its least value.
    low, high = low - 0.01, high + 0.01
    for margin, order in zip(_MARGINS, _ORDERS[len(pilot)], strict=True):
        lower, upper = low - margin * (median - low), high + margin * (high - median)
        middle, half_range = (x.astype(np.float32).astype(float) for x in ((lower + upper) / 2, (upper - lower) / 2))
        table = _fit(exact, middle, half_range, order)
        if table is not None:
            return table
    return None


def _is_uniform(status: np.ndarray) -> bool:
    return status.max() <= Status.UNDEFINED and not np.ptp(status, axis=-1).any()


def _along(matrix: np.ndarray, values: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    for axis in axes:
        values = np.moveaxis(np.tensordot(matrix, values, (1, axis)), 0, axis)
    return values


@np.errstate(all="ignore")
def _fit(exact: Exact, middle: np.ndarray, half_range: np.ndarray, order: int) -> Table | None:
    def grid(nodes: Array) -> np.ndarray:
        return (middle + half_range * np.array(list(itertools.product(nodes, repeat=len(middle))))).T

    basis, axes = chebyshev.basis(order), tuple(range(2, 2 + len(middle)))
    if not _is_uniform(exact(grid((-1, 1))).status):
        return None
    estimate, se, lower, upper, status = exact(grid(basis.nodes))
    values = np.concatenate([estimate, lower[:1], upper[:1], se[: exact.with_se]])
    if not _is_uniform(status) or (values < 0).any():
        return None
    logs = np.log(values)
    constant = np.isnan(logs).all(-1) | (logs == logs[..., :1]).all(-1)
    series = np.where(constant[..., None], 0, logs).reshape(*constant.shape, *(order,) * len(axes))
    series = _along(basis.series, series, axes)
    last_terms = sum(np.abs(series.take(range(order - 3, order), axis)).sum(axes) for axis in axes)
    # A value that hardly moves, such as a reliability near 1, needs the digits of its movement.
    if not np.all(constant | (last_terms <= _TOLERANCES[len(axes)] * np.minimum(1, np.ptp(logs, axis=-1)))):
        return None
    series[(constant, *(0,) * len(axes))] = logs[constant, 0]
    return Table(middle, half_range, _along(chebyshev.to_products(order), series, axes), status[..., 0])
