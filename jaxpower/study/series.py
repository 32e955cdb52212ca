"""The per-replication numbers whose moments a study keeps. Arrays are JAX's or NumPy's, with the targets first."""

from __future__ import annotations

import functools
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.losses.base import Squared
from jaxpower.inference.maximum.maximiser import anchored
from jaxpower.inference.status import NAMES, NO_INTERVAL, Estimate, Status
from jaxpower.inference.targets.base import Target, any_prediction
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array

# A replication's code in a series is its status, or a further cause. Those with codes up to BOUNDARY are used.
CAUSES = {code: name for code, name in enumerate(NAMES) if code > Status.BOUNDARY}
CODES = len(NAMES)
EXTRA_MEASURES = ("mae", "relative_mae")
# The two squared errors, the baseline's less this one's, and the win.
_PAIRED = ("square", "rival_square", "saving", "closer")
# Estimates that are equal in theory differ by the solvers' errors, and must still tie.
_TIE, _TIE_OF_ERROR = 1e-6, 1e-2


class Outcome(NamedTuple):
    """One estimator's results: for each loss an `Estimate` and what it loses, and the true values."""

    by_loss: list[Estimate]
    risks: list[Any]  # `None` for a loss with no risk of its own
    truth: Array
    failed_refits: Any = None
    rival: Estimate | None = None  # the baseline's, from the same samples

    @classmethod
    def of(cls, estimator: Estimator, by_loss: list[Estimate], truth: Array, anchors: Array | None = None) -> Outcome:
        return cls(by_loss, risks_of(estimator.losses, [each.estimate for each in by_loss], truth, anchors), truth)

    @property
    def missed(self) -> Array:
        """Which replications deserve more effort."""
        found = self.by_loss if self.rival is None else [*self.by_loss, self.rival]
        rows = [row == Status.NOT_CONVERGED for each in found for row in each.status]
        return functools.reduce(operator.or_, rows)


def risks_of(
    losses: Sequence[Any], estimates: Sequence[Array], truth: Array, anchors: Array | None = None
) -> list[Array | None]:
    pairs = zip(losses, estimates, strict=True)
    return [cpu.stored(loss.cost_about(anchors, d, truth)) if _has_own_risk(loss) else None for loss, d in pairs]


def by_loss(found: Estimate) -> list[Estimate]:
    return [Estimate(*(x[:, loss] for x in found)) for loss in range(found.status.shape[1])]


def judged(estimator: Estimator, request: Request, truth: Array) -> tuple[Outcome, Array]:
    """A `Solver`'s job."""
    request = anchored(request, estimator.losses)
    found = estimator.run(request)
    return Outcome.of(estimator, by_loss(found), truth, request.anchors and request.anchors.estimate), found.status


class SeriesKind(NamedTuple):
    name: str
    loss: int | None
    order: int  # the highest power that its measures need
    absent: tuple[int, ...] = ()  # the targets that have none. Their rows hold zeros.
    side: str | None = None  # of a one-sided limit
    counts: tuple[int, ...] = ()  # the targets that are whole numbers

    @property
    def is_paired(self) -> bool:
        return self.name in _PAIRED


def _has_own_risk(loss: object) -> bool:
    """A squared loss is the error squared."""
    return loss is not None and type(loss) is not Squared


def kinds_of(
    estimator: Estimator, targets: Sequence[Target], extra: Sequence[str] = (), unpaired: tuple[int, ...] | None = None
) -> list[SeriesKind]:
    """An estimator's series, in the order that they are stored. Each has a row for every target.

    With a baseline, `unpaired` are the targets that it lacks.
    """
    kinds = []
    for index, loss in enumerate(estimator.losses):
        kinds.append(SeriesKind("error", index, 4))
        # With a fixed truth the estimate is the error shifted.
        if any_prediction(targets):
            kinds.append(SeriesKind("estimate", index, 4))
        if _has_own_risk(loss):
            kinds.append(SeriesKind("risk", index, 2))
        kinds += [SeriesKind(name, index, 2) for name in extra]
        if unpaired is not None:
            kinds += [SeriesKind(name, index, 2, unpaired) for name in _PAIRED]
    if estimator.has_interval:
        bare = tuple(place for place, target in enumerate(targets) if not estimator.has_interval_for(target))
        counts = tuple(place for place, target in enumerate(targets) if target.is_count)
        kinds.append(SeriesKind("coverage", None, 1, bare, estimator.side, counts))
        kinds += [] if estimator.side else [SeriesKind("length", None, 2, bare, None, counts)]
    return kinds + [SeriesKind("failed_refits", None, 1)] * bool(estimator.bootstrap)


def _paired(name: str, own: Estimate, rival: Estimate, truth: Any) -> tuple[Array, Array]:
    """All four count the same replications: those in which both have an estimate."""
    xp = own.status.__array_namespace__()
    error, theirs, gap = (
        xp.abs(x) for x in (own.estimate - truth, rival.estimate - truth, own.estimate - rival.estimate)
    )
    error = xp.where(gap <= xp.minimum(_TIE * xp.abs(rival.estimate), _TIE_OF_ERROR * theirs), theirs, error)
    saving = (theirs - error) * (theirs + error)
    code = xp.where((own.status <= Status.BOUNDARY) & (rival.status > Status.BOUNDARY), rival.status, own.status)
    values = error**2, theirs**2, saving, (xp.sign(theirs - error) + 1) / 2
    is_lost = (code <= Status.BOUNDARY) & ~xp.isfinite(values[0] + values[1])
    return values[_PAIRED.index(name)], xp.where(is_lost, int(Status.UNDEFINED), code)


def series_of(kind: SeriesKind, outcome: Outcome) -> tuple[Array, Array]:
    """The values, and for each its code."""
    value, code = _series(kind, outcome)
    if not kind.absent:
        return value, code
    xp, absent = code.__array_namespace__(), np.isin(np.arange(len(code)), kind.absent)[:, None]
    return xp.where(absent, 0, value), xp.where(absent, 0, code)


def _series(kind: SeriesKind, outcome: Outcome) -> tuple[Array, Array]:
    if outcome.rival is not None and kind.is_paired:
        return _paired(kind.name, outcome.by_loss[kind.loss or 0], outcome.rival, outcome.truth)
    estimate, _, lower, upper, status = outcome.by_loss[kind.loss or 0]
    truth, xp = outcome.truth, status.__array_namespace__()
    if kind.name == "failed_refits":
        return outcome.failed_refits, status
    if kind.loss is None:
        # An interval with no length has met the limit of the floating type, and says nothing about coverage.
        exists = upper > lower
        if kind.counts:
            exists = exists | (upper == lower) & np.isin(np.arange(len(status)), kind.counts)[:, None]
        code = xp.where(status > Status.UNDEFINED, status, xp.where(exists, status % 2, NO_INTERVAL))
        if kind.name == "coverage":
            holds = {"lower": lower <= truth, "upper": truth <= upper}
            return (holds[kind.side] if kind.side else holds["lower"] & holds["upper"]).astype(truth.dtype), code
        value = upper - lower
    elif kind.name == "risk":
        value, code = outcome.risks[kind.loss], status
    elif kind.name in EXTRA_MEASURES:
        value, code = xp.abs((estimate - truth) / (1 if kind.name == "mae" else truth)), status
    else:
        value, code = estimate - truth if kind.name == "error" else estimate, status
    return value, xp.where((code <= Status.BOUNDARY) & ~xp.isfinite(value), int(Status.UNDEFINED), code)
