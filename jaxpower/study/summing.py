"""Reducing one block of an estimator's results to power sums, on the device."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.inference.status import Status
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array
from jaxpower.study.moments import POWERS, Origin, Sums
from jaxpower.study.series import CODES, Outcome, SeriesKind, series_of

RETRY, FAILED = 1, 2
_NOT_COUNTED = -1


class Summed(NamedTuple):
    sums: Sums
    marks: Array  # for each replication RETRY, FAILED or 0


def _powers(x: Array, order: int) -> Array:
    return jnp.stack([(x**k).sum(-1) if k <= order else jnp.zeros(len(x), x.dtype) for k in range(1, POWERS + 1)], -1)


def _all_ok(series: int, counted: Array) -> Array:
    return jnp.zeros((series, CODES), jnp.int32).at[:, 0].set(counted.sum(dtype=jnp.int32))


def sum_course(course: Array, origin: Origin, wanted: Array) -> Sums:
    x = cpu.stored(jnp.where(wanted, (course - origin.shift[:, None]) * (1 / origin.scale[:, None]), 0))
    return Sums(_powers(x, 2), _all_ok(len(x), wanted), jnp.zeros(len(x), x.dtype))


def sum_outcome(
    outcome: Outcome, kinds: Sequence[SeriesKind], origin: Origin, wanted: Array, is_final: bool = False
) -> Summed:
    """The last block is padded with replications that are not `wanted`. Unless it `is_final`, a miss is left out."""
    retry = jnp.zeros_like(wanted) if is_final else cpu.stored(outcome.missed & wanted)
    counted = cpu.stored(wanted & ~retry)
    powers, peaks, codes = [], [], []
    for kind, shift, scale in zip(kinds, *(x.reshape(len(kinds), -1, 1) for x in origin), strict=True):
        value, code = series_of(kind, outcome)
        code = cpu.stored(jnp.where(counted, code, _NOT_COUNTED))
        x = jnp.where((code >= 0) & (code <= Status.BOUNDARY), (value - shift) * (1 / scale), 0)
        powers.append(_powers(x, kind.order))
        peaks.append(jnp.abs(x * scale + shift).max(-1) if kind.order > 1 else jnp.zeros(len(x), x.dtype))
        codes.append(code)
    worst = functools.reduce(jnp.maximum, [row for code in codes for row in code])
    # A failure of the baseline is not this estimator's.
    own = [row for kind, code in zip(kinds, codes, strict=True) if not kind.is_paired for row in code]
    has_failed = functools.reduce(jnp.maximum, own) > Status.BOUNDARY

    def count_codes() -> Array:
        return jnp.stack([(jnp.concatenate(codes) == code).sum(-1, jnp.int32) for code in range(CODES)], -1)

    tallied = jax.lax.cond(worst.max() > 0, count_codes, lambda: _all_ok(len(origin.shift), counted))
    marks = jnp.where(retry, RETRY, jnp.where(has_failed, FAILED, 0)).astype(jnp.uint8)
    return Summed(Sums(jnp.concatenate(powers), tallied, jnp.concatenate(peaks)), marks)
