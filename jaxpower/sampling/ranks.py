"""A sample's failures in ascending order, for the criteria that are written in order statistics."""

from __future__ import annotations

from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import Array
from jaxpower.sampling.sample import Sample


class Ranks(NamedTuple):
    """Each row holds `count` equal failures, whose ranks follow `before`. A row of none repeats a failure's time."""

    offsets: Array  # from the sample's unit
    count: Array  # type: ignore[assignment]
    before: Array

    @classmethod
    def of(cls, sample: Sample) -> Ranks:
        offsets = jnp.asarray(sample.times.offset)
        if sample.failures is None:
            offsets, count = jnp.sort(offsets), jnp.ones_like(offsets)
        else:
            count = jnp.asarray(sample.failures, offsets.dtype)
            offsets = jnp.where(count > 0, offsets, sample.smallest_failure.offset)
            offsets, count = jax.lax.sort((offsets, count), num_keys=2, is_stable=False)
        return cls(offsets, count, jnp.cumsum(count) - count)

    @property
    def total(self) -> Array:
        return self.before[-1] + self.count[-1]

    @property
    def middle(self) -> Array:
        """The mean of each row's ranks."""
        return self.before + (self.count + 1) / 2

    @property
    def midpoints(self) -> Array:
        """(2i − 1)/(2n), at the mean rank."""
        return (2 * self.middle - 1) / (2 * self.total)
