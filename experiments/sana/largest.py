"""The design that reproduces Sana and Faizan's Table 1."""

from typing import Any

import jax.numpy as jnp

import jaxpower as jp


class LargestOf(jp.Scheme):
    """The largest of n lifetimes, handed to the estimators as if it were the m-th upper record.

    It suits only a Chen model of known shape, whose likelihood ignores the records before the last.
    """

    n: int
    m: int

    @property
    def size(self) -> int:
        return self.n

    def simulate(self, key: Any, distribution: jp.Distribution) -> jp.Sample:
        largest = distribution.sample(key, self.n).max()
        return jp.UpperRecords(self.m).sample(jnp.full(self.m, largest))
