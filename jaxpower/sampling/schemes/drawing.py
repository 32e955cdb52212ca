"""Drawing lives, with no sort and no rejection. Padding repeats the first life."""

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


def draw_numbers(count: int, length: int | None) -> np.ndarray:
    """Which of the stream's draws each row takes."""
    return pad_front(np.arange(count, dtype=np.uint32), length)


def independent_lives(stream: Stream, distribution: Distribution, draws: Array) -> Magnitude:
    return distribution.invert(Chance.of(stream.uniform_at(draws, float_type(distribution))))


class Spacings(NamedTuple):
    """From each failure to the next, −log S rises by a standard exponential over the units at risk."""

    draws: Array
    shares: Array  # one over the units at risk

    @classmethod
    def of(cls, at_risk: np.ndarray, length: int | None) -> "Spacings":
        later = pad_front(1 / at_risk[1:], length and length - 1)
        return cls(draw_numbers(len(at_risk), length), np.concatenate([1 / at_risk[:1], later]))

    def lives(
        self, stream: Stream, distribution: Distribution, chance: Callable[[Array], Chance] = Chance.from_log_sf
    ) -> Magnitude:
        dtype = float_type(distribution)

        def step(level: jax.Array, row: Spacings) -> tuple[jax.Array, jax.Array]:
            level = level + log(stream.uniform_at(row.draws, dtype)) * row.shares.astype(dtype)
            return level, level

        levels = jax.lax.scan(step, jnp.zeros((), dtype), self)[1]
        return distribution.invert(chance(levels))
