"""Progressive tests in which what has happened so far decides how many units are withdrawn."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.numerics.arrays import Array, float_type
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Chance, Magnitude
from jaxpower.numerics.random import Stream
from jaxpower.runtime.padding import pad_front
from jaxpower.sampling.schemes.drawing import Spacings


class Stages(NamedTuple):
    """One row for each failure. The units at risk are those that are still to fail, and the spare ones."""

    spacings: Spacings  # of one unit at risk
    to_fail: Array
    settings: Array  # the number that the rule of withdrawal takes; 0 must withdraw nothing

    @classmethod
    def of(cls, settings: np.ndarray, length: int | None, group: int = 1) -> Stages:
        """`settings` are for each failure but the last, where all that are left go."""
        count = len(settings) + 1
        to_fail = pad_front(np.arange(count, 0.0, -1), length, count)
        return cls(Spacings.of(np.full(count, group), length), to_fail, pad_front(np.append(settings, 0.0), length))

    def run(
        self, stream: Stream, distribution: Distribution, spare: Array, rule: Callable[[Stages, Array, Array], Array]
    ) -> tuple[Magnitude, Array]:
        """The failures and the removals. `rule` takes a failure's row, its log S, and the spare units."""
        dtype = float_type(distribution)

        def step(
            state: tuple[jax.Array, jax.Array], row: Stages
        ) -> tuple[tuple[jax.Array, jax.Array], tuple[Array, Array]]:
            level, spare = state
            share = (row.spacings.shares / (row.to_fail + spare)).astype(dtype)
            level = level + log(stream.uniform_at(row.spacings.draws, dtype)) * share
            removed = rule(row, level, spare).astype(dtype)
            return (level, spare - removed), (level, removed)

        (_, left), (levels, removed) = jax.lax.scan(step, (jnp.zeros((), dtype), jnp.asarray(spare, dtype)), self)
        return distribution.invert(Chance.from_log_sf(levels)), jnp.append(removed[:-1], left)
