"""The parametric bootstrap's intervals, from refits to samples of the fitted model under the same scheme."""

from __future__ import annotations

import math
import re
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.estimators import pure
from jaxpower.inference.estimators.base import Estimator, Request, estimates
from jaxpower.inference.status import Estimate, Status
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.numerics.arrays import Array, Number, concrete
from jaxpower.numerics.random import Stream
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import simulated

KINDS = ("bootstrap_p", "bootstrap_t", "bootstrap_normal")
_USUAL_REFITS = 999
_NUMBERS_FOR_A_REFIT = 8


class Bootstrap(NamedTuple):
    kind: str
    refits: int

    @classmethod
    def read(cls, interval: Any) -> Bootstrap | None:
        """`None` for an interval of another kind."""
        found = re.fullmatch(rf"({'|'.join(KINDS)})(?:\((?:B=)?(.*)\))?", "".join(str(interval).split()))
        if found is None:
            return None
        kind, count = found[1], (found[2] or str(_USUAL_REFITS)).replace("_", "")
        if not (re.fullmatch("[0-9]{1,12}", count) and 1 <= int(count) <= limits.REFITS):
            raise InputError(
                f"In {str(interval)[:40]}, the refits must be a whole number from 1 to {limits.REFITS:,}, "
                f"as in {kind}({_USUAL_REFITS})."
            )
        return cls(kind, int(count))

    def __str__(self) -> str:
        return f"{self.kind}({self.refits})"

    def check(self, level: Array) -> None:
        known = concrete(level)
        least = 2 if known is None or self.kind == "bootstrap_normal" else math.ceil(2 / (1 - known) - 1.001)
        if known is not None and least > self.refits:
            raise InputError(
                f"{self} has too few refits for the level {known:g}. Ask for {self.kind}({least}) or more."
            )

    def ends(self, found: Estimate, refits: Estimate, level: Number) -> tuple[Array, Array, Array]:
        """The lower and upper ends, and how many refits failed. The refits lie along a further, last axis."""
        xp = refits.estimate.__array_namespace__()
        values = refits.estimate
        if self.kind == "bootstrap_t":
            values = (refits.estimate - found.estimate[..., None]) / refits.se
        usable = (refits.status <= Status.BOUNDARY) & xp.isfinite(values)
        count = usable.sum(-1).astype(values.dtype)
        if self.kind == "bootstrap_normal":
            mean = xp.where(usable, values, 0).sum(-1) / count
            spread = xp.sqrt((xp.where(usable, values - mean[..., None], 0) ** 2).sum(-1) / (count - 1))
            tail = (1 + level) / 2
            reach = spread * (NormalDist().inv_cdf(float(tail)) if xp is np else special.ndtri(tail))
            return 2 * found.estimate - mean - reach, 2 * found.estimate - mean + reach, self.refits - count
        ordered = xp.sort(xp.where(usable, values, xp.inf), axis=-1)
        rank = (count + 1) * (1 - level) / 2
        rank = xp.where(xp.abs(rank - xp.round(rank)) < 1e-5 * rank, xp.round(rank), rank)
        low, high = (xp.where(rank < 1, xp.nan, _order_statistic(ordered, each)) for each in (rank, count + 1 - rank))
        if self.kind == "bootstrap_t":
            low, high = found.estimate - high * found.se, found.estimate - low * found.se
        return low, high, self.refits - count

    def pure(self, estimator: Estimator, request: Request) -> Estimate:
        """The estimates with their intervals, inside a caller's program. On the host, a `Resampler` gives them."""
        self.check(request.level)
        if request.stream is None or request.scheme is None:
            raise InputError(f"{self} simulates the test again. Pass key=jax.random.key(0) and scheme=the scheme.")
        footprint = _NUMBERS_FOR_A_REFIT * self.refits * len(request.targets) + request.sample.length
        return pure.in_blocks(_bootstrapped, footprint, estimator, request)


def _bootstrapped(estimator: Estimator, request: Request, _: Any) -> tuple[Estimate, Array]:
    """A job, whose refits are so many more cases for the ladder."""
    bootstrap, model, targets = estimator.bootstrap, request.model, request.targets
    whole = pure.climb(estimates, estimator, request._replace(targets=with_parameters(model, targets)))
    fitted, found = whole.estimate[len(targets) :, 0], jax.tree.map(lambda x: x[: len(targets)], whole)
    refits = jax.vmap(lambda number: pure.climb(_refitted, estimator, request, (fitted, number)), out_axes=-1)
    lower, upper, _ = bootstrap.ends(found, refits(jnp.arange(bootstrap.refits, dtype=jnp.uint32)), request.level)
    return found._replace(lower=lower, upper=upper).screened(), found.status


def _refitted(estimator: Estimator, request: Request, besides: Any) -> tuple[Estimate, Array]:
    fitted, number = besides
    sample, stream = resample(request.model, request.scheme, fitted, request.stream, number)
    return estimates(estimator, request._replace(sample=sample, stream=stream), None)


def _order_statistic(ordered: Array, rank: Array) -> Array:
    """Ranks count from 1, and one that is not whole lies in proportion between its neighbours."""
    xp = ordered.__array_namespace__()
    below, above = (
        xp.take_along_axis(ordered, xp.clip(each - 1, 0, ordered.shape[-1] - 1).astype("int32")[..., None], -1)[..., 0]
        for each in (xp.floor(rank), xp.ceil(rank))
    )
    return below + (rank - xp.floor(rank)) * (above - below)


def with_parameters(model: Model, targets: tuple[Target, ...]) -> tuple[Target, ...]:
    return *targets, *map(ParameterTarget, model.free)


def resample(model: Model, source: Any, fitted: Array, stream: Any, number: Array) -> tuple[Sample, Stream]:
    """A sample at the free parameters `fitted`, and a stream for its refit. Both follow from `stream` and `number`."""
    own = Stream(stream.branch(stream.replication).key, number)
    sample = simulated(source, own, model.at(dict(zip(model.free, fitted, strict=True))))
    return sample, Stream(stream.branch("refits").branch(stream.replication).key, number)
