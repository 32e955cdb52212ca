"""The per-replication numbers whose moments a study keeps. Arrays here are targets by replications."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.inference.estimator import Estimates, Estimator
from jaxpower.inference.losses import Squared
from jaxpower.inference.prediction import Prediction
from jaxpower.inference.status import Estimate, Status
from jaxpower.inference.targets import Target
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array

# A replication's code in a series is its status, or this one more. Codes up to BOUNDARY are used. Checkpoints
# store them, so none may change.
NO_INTERVAL = 5
CODES = NO_INTERVAL + 1
CAUSES = {int(status): str(status) for status in Status if status > Status.BOUNDARY} | {NO_INTERVAL: "no_interval"}


class Outcome(NamedTuple):
    """One estimator's results: an `Estimate` for each loss, and the true values."""

    by_loss: list[Estimate]
    truth: Array

    @classmethod
    def of(cls, estimates: Estimates, truth: Array) -> Outcome:
        """From `vmap`'s output, which is a vector for each target and loss."""
        columns = zip(*estimates, strict=True)
        return cls([jax.tree.map(lambda *rows: cpu.stored(jnp.stack(rows)), *column) for column in columns], truth)

    @property
    def missed(self) -> Array:
        """Which replications deserve more effort."""
        rows = [row == Status.NOT_CONVERGED for each in self.by_loss for row in each.status]
        return functools.reduce(jnp.logical_or, rows)


class Kind(NamedTuple):
    name: str
    loss: int | None
    order: int  # the highest power that its measures need


def kinds_of(estimator: Estimator, targets: Sequence[Target]) -> list[Kind]:
    """An estimator's series, in the order that they are stored. Each has a row for every target."""
    kinds = []
    for index, loss in enumerate(estimator.losses):
        kinds.append(Kind("error", index, 4))
        # With a fixed truth the estimate is the error shifted, and a squared loss is the error squared.
        if any(isinstance(target, Prediction) for target in targets):
            kinds.append(Kind("estimate", index, 4))
        if loss is not None and type(loss) is not Squared:
            kinds.append(Kind("risk", index, 2))
    return kinds + [Kind("coverage", None, 1), Kind("length", None, 2)] * estimator.has_interval


def series_of(kind: Kind, estimator: Estimator, outcome: Outcome) -> tuple[Array, Array]:
    """The values, and for each its code."""
    estimate, _, lower, upper, status = outcome.by_loss[kind.loss or 0]
    truth = outcome.truth
    if kind.loss is None:
        # An interval with no length has met the limit of the floating type, and says nothing about coverage.
        code = jnp.where(status > Status.UNDEFINED, status, jnp.where(upper > lower, status % 2, NO_INTERVAL))
        if kind.name == "coverage":
            return ((lower <= truth) & (truth <= upper)).astype(truth.dtype), code
        value = upper - lower
    elif kind.name == "risk":
        value, code = cpu.stored(estimator.losses[kind.loss](estimate, truth)), status  # type: ignore[misc]
    else:
        value, code = estimate - truth if kind.name == "error" else estimate, status
    return value, jnp.where((code <= Status.BOUNDARY) & ~jnp.isfinite(value), int(Status.UNDEFINED), code)
