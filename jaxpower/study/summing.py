"""Reducing one block of an estimator's results to power sums, on the device."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.inference.estimator import Estimator
from jaxpower.inference.status import Status
from jaxpower.numerics import chebyshev, cpu
from jaxpower.numerics.arrays import Array
from jaxpower.study.moments import POWERS, Origin, Sums
from jaxpower.study.series import CODES, Kind, Outcome, series_of
from jaxpower.study.table import Table

RETRY, FAILED = 1, 2
_NOT_COUNTED = -1
_NODES = 64
_TOLERANCE = 1e-11


class Summed(NamedTuple):
    sums: Sums
    marks: Array  # for each replication RETRY, FAILED or 0


class Crossings(NamedTuple):
    """Where, along one scaled statistic, each end of each target's interval passes the truth."""

    at: Array  # ends by targets
    holds_below: Array  # whether that end is on the right side of the truth below its crossing
    single: Array  # no end crosses twice

    @classmethod
    def of(cls, table: Table, truth: Array) -> Crossings:
        def holds(z: Array) -> Array:
            found = table.at(z[None])[0]
            return jnp.stack([found.lower <= truth, truth <= found.upper])

        def halve(_: Array, bracket: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (bracket[0] + bracket[1]) / 2
            same = holds(middle.ravel()).reshape(middle.size, -1).diagonal().reshape(middle.shape) == first
            return jnp.where(same, middle, bracket[0]), jnp.where(same, bracket[1], middle)

        along = holds(jnp.asarray(chebyshev.basis(4 * _NODES).nodes))
        first, changes = along[..., 0], (along[..., 1:] != along[..., :-1]).sum(-1)
        ones = jnp.ones(first.shape)
        return cls(
            jnp.where(changes > 0, jax.lax.fori_loop(0, 54, halve, (-ones, ones))[1], 2), first, changes.max() < 2
        )

    def cover(self, z: Array) -> Array:
        lower, upper = (z < self.at[..., None]) == self.holds_below[..., None]
        return lower & upper


class Summer(NamedTuple):
    estimator: Estimator
    kinds: Sequence[Kind]
    origin: Origin
    wanted: Array  # the last block is padded
    can_retry: bool

    def _origins(self) -> list[Origin]:
        shifts, scales = (x.reshape(len(self.kinds), -1, 1) for x in self.origin)
        return list(map(Origin, shifts, scales))

    def _all_ok(self, counted: Array) -> Array:
        return jnp.zeros((len(self.origin.shift), CODES), jnp.int32).at[:, 0].set(counted.sum(dtype=jnp.int32))

    def directly(self, outcome: Outcome) -> Summed:
        retry = cpu.stored(outcome.missed & self.wanted & self.can_retry)
        counted = cpu.stored(self.wanted & ~retry)
        powers, peaks, codes = [], [], []
        for kind, (shift, scale) in zip(self.kinds, self._origins(), strict=True):
            value, code = series_of(kind, self.estimator, outcome)
            code = cpu.stored(jnp.where(counted, code, _NOT_COUNTED))
            x = jnp.where((code >= 0) & (code <= Status.BOUNDARY), (value - shift) * (1 / scale), 0)
            nothing = jnp.zeros(len(x), x.dtype)
            powers.append(jnp.stack([(x**k).sum(-1) if k <= kind.order else nothing for k in range(1, POWERS + 1)], -1))
            peaks.append(jnp.abs(x * scale + shift).max(-1) if kind.order > 1 else nothing)
            codes.append(code)
        worst = functools.reduce(jnp.maximum, [row for code in codes for row in code])

        def count_codes() -> Array:
            return jnp.stack([(jnp.concatenate(codes) == code).sum(-1, jnp.int32) for code in range(CODES)], -1)

        tallied = jax.lax.cond(worst.max() > 0, count_codes, lambda: self._all_ok(counted))
        marks = jnp.where(retry, RETRY, jnp.where(worst > Status.BOUNDARY, FAILED, 0)).astype(jnp.uint8)
        return Summed(Sums(jnp.concatenate(powers), tallied, jnp.concatenate(peaks)), marks)

    def at_nodes(self, table: Table, crossings: Crossings, statistics: Array, truth: Array) -> Summed:
        """For fixed truths and one statistic. A smooth function's sum over the block is then a weighted sum of its
        values at a few nodes. Coverage is counted, and a block whose sums the nodes cannot resolve is summed directly.
        """
        (z,), basis = table.scaled(statistics), chebyshev.basis(_NODES)
        counted = cpu.stored(self.wanted & (jnp.abs(z) <= 1))
        weights = chebyshev.node_weights(z, counted, _NODES)
        least, most = jnp.where(counted, z, 1).min(), jnp.where(counted, z, -1).max()
        # The peak is sought at the same nodes, moved inside the block's own range.
        points = jnp.concatenate([basis.nodes, jnp.clip(basis.nodes, least, most)])
        outcome = Outcome(table.at(points[None]), truth[:, :1])
        powers, peaks, resolved = [], [], counted.any()
        for kind, (shift, scale) in zip(self.kinds, self._origins(), strict=True):
            value, code = series_of(kind, self.estimator, outcome)
            if kind.name == "coverage":
                first = jnp.where(counted, (crossings.cover(z) - shift) * (1 / scale), 0).sum(-1)
                resolved &= crossings.single
                powers.append(jnp.pad(first[:, None], ((0, 0), (0, POWERS - 1))))
                peaks.append(jnp.zeros_like(first))
                continue
            x = (value[:, :_NODES] - shift) * (1 / scale)
            terms = jnp.stack([x**k if k <= kind.order else 0 * x for k in range(1, POWERS + 1)], 1)
            error = jnp.abs(terms @ basis.gauge[1:].T).sum(-1) * weights.sum()
            resolved &= jnp.all(code == 0) & jnp.all(error <= _TOLERANCE * (jnp.abs(terms) @ jnp.abs(weights)))
            powers.append(terms @ weights)
            peaks.append(jnp.abs(value[:, _NODES:]).max(-1))
        sums = Sums(jnp.concatenate(powers), self._all_ok(counted), jnp.concatenate(peaks))
        summed = Summed(sums, jnp.where(self.wanted & ~counted, RETRY, 0).astype(jnp.uint8))
        return jax.lax.cond(resolved, lambda: summed, lambda: self.directly(Outcome(table.at(z[None]), truth)))
