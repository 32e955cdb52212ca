"""The parametric bootstrap of the tests of fit."""

from __future__ import annotations

import functools

import jax
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.effort import Effort
from jaxpower.inference.goodness import distances
from jaxpower.inference.maximum.search import find_peak
from jaxpower.inference.methods.mle import MLE
from jaxpower.inference.status import Status
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.random import Stream, key_words
from jaxpower.runtime.hardware import Hardware
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import Scheme
from jaxpower.study.worker import in_batches


def bootstrap_distances(
    model: Model, fitted: dict[str, float], scheme: Scheme, like: Sample, samples: int, seed: int
) -> np.ndarray:
    """Both distances, for each simulated sample that could be refitted."""
    hardware = Hardware.host()
    key = tuple(key_words(f"compare {seed}"))

    def refit(effort: Effort, truth: dict[str, Array], index: Array) -> Array:
        sample = scheme.simulate(Stream(key, index), model.at(truth))
        peak = find_peak(model, sample, effort)
        return jax.numpy.stack([*distances(peak.chart.at(peak.point), sample), peak.status])

    found, pending = np.empty((3, samples)), np.arange(samples)
    with hardware.working_on(hardware.lanes[0]):
        for level, effort in enumerate(MLE().efforts(model, like)):
            program = hardware.compile(jax.vmap(functools.partial(refit, effort), (None, 0), 1), effort == Effort.QUICK)
            batch = min(hardware.fitting(4 * scheme.size), 16 if level else 256)
            found[:, pending] = in_batches(functools.partial(program, fitted), pending, batch)
            pending = np.flatnonzero(found[2] == Status.NOT_CONVERGED)
            if not len(pending):
                break
    return found[:2, (found[2] <= Status.BOUNDARY) & np.isfinite(found[:2]).all(0)]
