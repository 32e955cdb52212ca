"""Estimates that depend on one statistic, fitted once a condition as checked Chebyshev series in it.

Where the one free parameter has a gamma likelihood and the number of failures is fixed, a sample matters only through
its exposure. Any estimator that follows the likelihood is then a smooth function of that, and so is its interval.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.effort import Effort
from jaxpower.inference.estimator import Estimator, Request, stack
from jaxpower.inference.posteriors.build import has_gamma_likelihood
from jaxpower.inference.prediction import Prediction
from jaxpower.inference.status import Estimate, Status
from jaxpower.inference.targets import Target
from jaxpower.numerics import chebyshev
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.compiling import hasty_jit
from jaxpower.numerics.magnitude import Chance, Magnitude
from jaxpower.sampling.sample import Sample

PILOT = 4096
_NODES = 65
_BATCH = 5
_LENGTHS = (12, 16, 20, 24, 28, 32, 40, 48, 56)
_TOLERANCE = 1e-8


def can_tabulate(estimator: Estimator, model: Model, sample: Sample, targets: tuple[Target, ...]) -> bool:
    predicts = any(isinstance(target, Prediction) for target in targets)
    fixed_count = sample.failures is None and sample.kind != "right_censored"
    return estimator.follows_likelihood and has_gamma_likelihood(model, sample) and fixed_count and not predicts


@functools.partial(hasty_jit, static=(4,))
def _estimate_at(estimator: Estimator, request: Request, count: Array, log_exposure: Array, with_se: bool) -> Estimate:
    model = request.model
    assert model.family.exponent is not None
    descends = model.family.exponent.tail == "cdf"

    def one(log_exposure: Array) -> Estimate:
        # Records that all lie at one time have any count and exposure, so one compilation serves every scheme.
        chance = (Chance.from_log_cdf if descends else Chance.from_log_sf)(-jnp.exp(log_exposure))
        unit, offset = model.at({model.free[0]: 1.0}).invert(chance)
        times = Magnitude(unit, jnp.stack([offset, offset]))
        sample = Sample("lower_records" if descends else "upper_records", times, jnp.stack([count - 1, 1]))
        effort = Effort.CAREFUL
        return stack(
            estimator.run(request._replace(sample=sample, effort=effort, with_se=with_se, differentiable=False))
        )

    return jax.lax.map(one, log_exposure)


class Exact(NamedTuple):
    """An estimator as a function of the log exposure. It runs on the host in float64, whatever the study's precision."""

    estimator: Estimator
    model: Model
    targets: tuple[Target, ...]
    level: float
    count: float
    with_se: bool

    def __call__(self, log_exposure: np.ndarray) -> Estimate:
        """Arrays of losses by targets by exposures."""
        padded = np.pad(log_exposure.astype(float), (0, -len(log_exposure) % _BATCH), "edge").reshape(-1, _BATCH)
        request = Request(self.model, None, self.targets, np.float64(self.level))  # type: ignore[arg-type]
        with jax.enable_x64(), jax.default_device(jax.local_devices(backend="cpu")[0]):
            parts = [_estimate_at(self.estimator, request, np.float64(self.count), x, self.with_se) for x in padded]
        return jax.tree.map(lambda *x: np.concatenate(x)[: len(log_exposure)].T, *parts)


class Table(NamedTuple):
    middle: Array
    half_range: Array
    series: Array  # of the logs: fields by losses by coefficients by targets
    status: Array  # losses by targets

    def __call__(self, log_exposure: Array) -> list[Estimate]:
        """Outside its range a replication is `NOT_CONVERGED`, and so goes on to the exact estimator."""
        z = (log_exposure - self.middle) / self.half_range

        def estimate(loss: int) -> Estimate:
            fields = [jnp.exp(chebyshev.evaluate(series[loss][..., None], z)) for series in self.series]
            return Estimate(*fields, jnp.where(jnp.abs(z) <= 1, self.status[loss][:, None], int(Status.NOT_CONVERGED)))  # type: ignore[call-arg]

        return [estimate(loss) for loss in range(len(self.status))]


def tabulate(exact: Exact, pilot: np.ndarray) -> Table | None:
    """Over a range well beyond the pilot's log exposures, or failing that just over them, or not at all."""
    low, median, high = np.quantile(pilot.astype(float), [0, 0.5, 1])
    for margin in (0.5, 0.0) if np.isfinite(high - low) and high > low else ():
        lower, upper = low - margin * (median - low), high + margin * (high - median)
        table = _fit(exact, float(np.float32((lower + upper) / 2)), float(np.float32((upper - lower) / 2)))
        if table is not None:
            return table
    return None


@np.errstate(all="ignore")
def _fit(exact: Exact, middle: float, half_range: float) -> Table | None:
    basis = chebyshev.basis(_NODES)
    *fields, status = exact(middle + half_range * basis.nodes)
    if status.max() > Status.UNDEFINED or np.ptp(status, axis=-1).any() or (np.array(fields) < 0).any():
        return None
    logs = np.log(fields)
    constant = np.isnan(logs).all(-1) | (logs == logs[..., :1]).all(-1)
    series = np.where(constant[..., None], 0, logs) @ basis.series.T
    series[..., 0] = np.where(constant, logs[..., 0], series[..., 0])
    # A value that hardly moves, such as a reliability near 1, needs the digits of its movement.
    allowed = np.where(constant, 0, _TOLERANCE * np.minimum(1, np.ptp(logs, axis=-1)))
    for length in _LENGTHS:
        if np.all(np.abs(series[..., length:]).sum(-1) <= allowed):
            return Table(middle, half_range, series[..., :length].swapaxes(-1, -2), status[..., 0])
    return None
