"""Several samples, each with its settings."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.several.settings import Settings, as_settings
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.sums import CHUNK, ROW_BY_ROW, weighted_sum
from jaxpower.numerics.term import Term
from jaxpower.sampling.sample import Facts, Sample


class Part(NamedTuple):
    """One sample and its settings, or a stack of them along the first axis of every array.

    Where each row has its own settings, the stack is of samples of one row.
    """

    settings: Settings
    sample: Sample

    @property
    def is_stack(self) -> bool:
        return jnp.ndim(self.sample.times.offset) > 1

    @property
    def samples(self) -> int:
        return len(self.sample.times.offset) if self.is_stack else 1

    def each(self, function: Callable[[Settings, Sample], Any]) -> Any:
        """The function of each sample, along a first axis."""
        if self.is_stack:
            return jax.vmap(function)(*self)
        return jax.tree.map(lambda x: jnp.asarray(x)[None], function(*self))

    def total(self, term: Callable[[Settings, Sample, int], Array], chunk: int) -> Array:
        """`term` takes the chunk to sum a sample in."""
        if not self.is_stack:
            return term(*self, chunk)
        if chunk == ROW_BY_ROW and 1 < self.samples <= CHUNK:
            is_used = self.each(lambda _, x: (x.size > 0) | (x.spans is not None and (x.spans.counts != 0).any()))
            weights = is_used.astype(self.sample.dtype)
            return weighted_sum(
                lambda row: term(row[1].settings, row[1].sample, chunk), (self.sample.times.unit, self), weights, chunk
            )

        def of_rows(rows: tuple[Array, Part]) -> Array:
            return jax.vmap(lambda settings, sample: term(settings, sample, CHUNK))(*rows[1])

        return weighted_sum(of_rows, (self.sample.times.unit, self), None, max(2, CHUNK // self.sample.length))


class Parts(Term):
    """What a scheme of several tests simulates, and an estimator takes as its sample."""

    parts: tuple[Part, ...]

    kind: ClassVar[str] = "several"
    facts: ClassVar[Facts] = Facts()

    @classmethod
    def of(cls, sample: Sample | Parts) -> Parts:
        return sample if isinstance(sample, Parts) else cls((Part({}, sample),))

    @classmethod
    def at(cls, sample: Sample, **settings: Any) -> Parts:
        """A sample under its settings, or a stack of samples with an array for each setting. Add several.

        >>> int((Parts.at(Sample.of([3.0, 5.0]), lot="A") + Parts.at(Sample.of([4.0]), lot="B")).size)
        3
        """
        return cls((Part(as_settings(settings, jnp.shape(sample.times.offset)[:-1]), sample),))

    def __add__(self, other: Parts) -> Parts:
        return Parts(self.parts + other.parts)

    def each(self, function: Callable[[Settings, Sample], Any]) -> Any:
        """The function of every sample, along a first axis."""
        return jax.tree.map(lambda *x: jnp.concatenate(x), *(part.each(function) for part in self.parts))

    def total(self, term: Callable[[Settings, Sample, int], Array], chunk: int = CHUNK) -> Array:
        return functools.reduce(operator.add, (part.total(term, chunk) for part in self.parts))

    @property
    def dtype(self) -> np.dtype:
        return self.parts[0].sample.dtype

    @property
    def count(self) -> int:
        return sum(part.samples for part in self.parts)

    @property
    def length(self) -> int:
        return sum(part.samples * part.sample.length for part in self.parts)

    @property
    def failure_count(self) -> Array:
        return self.each(lambda _, sample: sample.failure_count).sum()

    @property
    def size(self) -> Array:
        return self.each(lambda _, sample: sample.size).sum()

    @property
    def duration(self) -> Array:
        """Of the longest test."""
        return self.each(lambda _, sample: sample.duration).max()


def first_settings(sample: Sample | Parts) -> Settings:
    part = Parts.of(sample).parts[0]
    return jax.tree.map(lambda x: x[0], part.settings) if part.is_stack else part.settings


def for_each_sample(function: Callable[[Sample], Sample], sample: Any) -> Any:
    """Of one sample or of several."""
    return jax.tree.map(
        lambda node: function(node) if isinstance(node, Sample) else node,
        sample,
        is_leaf=lambda node: isinstance(node, Sample),
    )
