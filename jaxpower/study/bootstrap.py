"""The parametric bootstrap of the tests of fit."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.maximum.goodness import distances
from jaxpower.inference.methods.mle import MLE
from jaxpower.inference.status import Status
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.random import key_words
from jaxpower.runtime.activity import doing
from jaxpower.runtime.hardware import Hardware, cores
from jaxpower.runtime.ladder import Cases
from jaxpower.sampling.schemes.base import Scheme
from jaxpower.study.design import Condition, Design
from jaxpower.study.engine import Engine

_STRETCH = 1024


def _refitted(estimator: MLE, request: Request, _: Any) -> tuple[Array, Array]:
    peak = estimator.peak(request)
    return jnp.stack([*distances(peak.objective.at(peak.point), request.sample), peak.status]), peak.status


def bootstrap_distances(
    model: Model, fitted: dict[str, float], scheme: Scheme, samples: int, seed: int, report: Callable[[int, int], None]
) -> np.ndarray:
    """Both distances, for each simulated sample that could be refitted."""
    hardware, condition = Hardware.host(), Condition(scheme, fitted)
    design = Design(model, (condition,), {"mle": MLE("none")}, (), samples, seed, 0.95)
    programs, setting, _ = Engine(design, hardware, keep=True, job=_refitted).for_condition(condition, np.zeros(0))
    setting = setting._replace(key=key_words(f"compare {seed}"))
    stretch = max(1, min(_STRETCH, (1 << 21) // programs.blank.length))

    def refit(start: int) -> np.ndarray:
        with hardware.working():
            replications = np.arange(start, min(start + stretch, samples), dtype=np.uint32)
            return programs.solvers[0](programs.simulate((setting,), Cases.along(replications)).part(0))

    with hardware.working():
        programs.prepare(setting)
    parts, pool = [], ThreadPoolExecutor(cores())
    try:
        with doing(f"refitting {model.family.name}"):
            for part in pool.map(refit, range(0, samples, stretch)):
                parts.append(part)
                report(len(part), 0)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    found = np.concatenate(parts).T
    return found[:2, (found[2] <= Status.BOUNDARY) & np.isfinite(found[:2]).all(0)]
