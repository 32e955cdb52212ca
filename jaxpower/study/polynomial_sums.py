"""Summing a table over a block without evaluating it there.

With fixed truths, each power of each series is a smooth function of the statistics, so nearly a polynomial in them. Its
sum over a block then follows from the block's polynomial moments, which all the estimators share. Only coverage is not
smooth. It is counted, from the signs of short series for the ends.
"""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.inference.estimators.solving import Question
from jaxpower.inference.status import Estimate, Status
from jaxpower.numerics import chebyshev, cpu
from jaxpower.numerics.arrays import Array, product
from jaxpower.runtime.programs import Program, hold_user_code
from jaxpower.study.moments import POWERS, Origin, Sums
from jaxpower.study.series import CODES, Outcome, kinds_of, risks_of, series_of
from jaxpower.study.table import Interpolant, along, last_terms, mesh

# By the number of statistics.
_ORDERS = {1: 64, 2: 32}
_SHORT_ORDER = 16
_TOLERANCE = 1e-8
_END_TOLERANCE = 1e-7
_TYPICAL_POINTS = 128


class Moments(NamedTuple):
    """Of the replications of a block that lie in the region."""

    z: Array
    counted: Array
    sums: Array  # of each member of the basis
    extremes: Array  # the basis at the replications that lie farthest out

    @classmethod
    def of(cls, z: Array, counted: Array) -> Moments:
        z, order = cpu.stored(jnp.where(counted, z, 0)), _ORDERS[len(z)]
        outward = jnp.concatenate([z, -z])
        farthest = outward == outward.max(-1, keepdims=True)
        points = jnp.where(farthest, z[:, None], -1).max(-1)
        if len(z) == 1:
            return cls(z, counted, chebyshev.moments(z[0], counted, order), chebyshev.products(points[0], order))
        first, second = (
            cpu.stored(chebyshev.products(row, order) * own) for row, own in zip(z, (counted, 1), strict=True)
        )
        extremes = chebyshev.products(points[0], order)[:, None] * chebyshev.products(points[1], order)
        return cls(z, counted, product(first, second.T).ravel(), extremes.reshape(order**2, -1))


class Polynomials(NamedTuple):
    """One estimator's series as polynomials in the scaled statistics."""

    powers: Array  # series by powers by members of the basis; those of coverage are those of a miss
    ends: Array  # two ends by distinct intervals by orders: the log of the end over the truth
    covers: Array  # series by distinct intervals: what a hit adds to the first power

    def sums(self, moments: Moments, origin: Origin) -> Sums:
        powers = product(self.powers, moments.sums)
        if self.ends.shape[1]:
            ((lower, upper),) = chebyshev.evaluate_products([self.ends], moments.z)
            hits = cpu.stored(((lower <= 0) & (upper >= 0) & moments.counted).astype(powers.dtype))
            powers = (
                jnp.asarray(powers)
                .at[:, 0]
                .add(product(self.covers, product(hits, jnp.ones(hits.shape[1], hits.dtype))))
            )
        values = product(self.powers[:, 0], moments.extremes) * origin.scale[:, None] + origin.shift[:, None]
        codes = jnp.zeros((len(powers), CODES), jnp.int32).at[:, 0].set(moments.counted.sum(dtype=jnp.int32))
        return Sums(powers, codes, jnp.abs(values).max(-1))


def _evaluate(series: np.ndarray, z: np.ndarray) -> np.ndarray:
    bases = [chebyshev.products(row, series.shape[-1]) for row in z]
    values = np.einsum("...k,kn->...n", series, bases[-1])
    return values if len(z) == 1 else np.einsum("...kn,kn->...n", values, bases[0])


class AtNodes:
    """A table's series at Chebyshev nodes, and at some typical points after those."""

    def __init__(self, question: Question, table: Interpolant, truths: np.ndarray, pilot: np.ndarray) -> None:
        self._size, self._table, self._truths = len(pilot), table, truths
        self._basis, self._question = chebyshev.basis(_ORDERS[self._size]), question
        z = np.concatenate([mesh(self._basis.nodes, self._size), pilot[:, :_TYPICAL_POINTS]], 1)
        with np.errstate(all="ignore"):
            *estimates, lower, upper = np.exp(_evaluate(table.series, z))
        found = [
            Estimate(x, x, lower, upper, own[:, None] + np.zeros(x.shape, np.int32))
            for x, own in zip(estimates, table.status, strict=True)
        ]
        risks = Program(risks_of, about="the losses")(
            hold_user_code(question.estimator.losses), estimates, truths[:, None]
        )
        outcome = Outcome(found, [x if x is None else np.asarray(x) for x in risks], truths[:, None])
        self._kinds = kinds_of(question.estimator, question.targets)
        with np.errstate(all="ignore"):
            self._values, self._codes = (
                np.concatenate(x) for x in zip(*(series_of(kind, outcome) for kind in self._kinds), strict=True)
            )
        self._orders = np.repeat([kind.order for kind in self._kinds], len(truths))
        self._is_coverage = np.repeat([kind.name == "coverage" for kind in self._kinds], len(truths))
        self._values[self._is_coverage] = 0

    def _terms(self, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
        """Each power's Chebyshev coefficients, and its typical size."""
        x, powers = (self._values - origin.shift[:, None]) / origin.scale[:, None], np.arange(1, POWERS + 1)[:, None]
        terms = np.where(powers <= self._orders[:, None, None], x[:, None] ** powers, 0)
        at_nodes = terms[..., :-_TYPICAL_POINTS].reshape(*terms.shape[:2], *(len(self._basis.nodes),) * self._size)
        return along(self._basis.series, at_nodes, self._size), np.abs(terms[..., -_TYPICAL_POINTS:]).mean(-1)

    @property
    @np.errstate(all="ignore")
    def are_resolved(self) -> bool:
        typical = self._values[:, -_TYPICAL_POINTS:]
        series, sizes = self._terms(Origin(typical.mean(-1), np.abs(typical).max(-1) + self._is_coverage))
        errors = last_terms(series, self._size, len(self._basis.nodes) - 2)
        has_ends = not self._is_coverage.any() or (
            np.isfinite(self._table.series[-2:]).all() and self._truths.min() > 0
        )
        return bool(has_ends and (self._codes == Status.OK).all() and (errors <= _TOLERANCE * sizes).all())

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        """The series of the distinct intervals, and which of them each target has."""
        estimator, model, targets, _ = self._question
        # A monotone function of a lone parameter has that function of the parameter's equal-tailed interval.
        maps = estimator.interval_kind == "equal_tail"
        shared = [maps and target.direction(model, model.free[0]) != 0 for target in targets]
        owners = [shared.index(True) if own and len(model.free) == 1 else place for place, own in enumerate(shared)]
        distinct = sorted(set(owners)) if estimator.has_interval else []
        ends = self._table.series[-2:, distinct].copy()
        ends[(..., *(0,) * self._size)] -= np.log(self._truths[distinct])
        # Each member of the basis lies within ±1, so the terms that are cut off bound the error.
        plain = along(np.linalg.inv(chebyshev.to_products(ends.shape[-1])), ends, self._size)
        if np.all(
            last_terms(plain, self._size, _SHORT_ORDER)
            <= _END_TOLERANCE * np.abs(plain).reshape(2, len(distinct), plain[0, :1].size)[..., 1:].max(-1, initial=0)
        ):
            ends = along(
                chebyshev.to_products(_SHORT_ORDER),
                plain[(slice(None),) * 2 + (slice(_SHORT_ORDER),) * self._size],
                self._size,
            )
        return ends, np.equal.outer(owners, distinct)

    def polynomials(self, origin: Origin) -> Polynomials:
        series = along(chebyshev.to_products(len(self._basis.nodes)), self._terms(origin)[0], self._size)
        ends, owners = self._ends()
        covers = np.tile(owners, (len(self._kinds), 1)) * (self._is_coverage / origin.scale)[:, None]
        return Polynomials(series.reshape(*series.shape[:2], -1), ends, covers)
