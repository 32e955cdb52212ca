"""The one batching loop, and the one ladder of effort. Fits, tables, bootstraps and studies all go through them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.runtime.builds import Build
from jaxpower.runtime.programs import Program


class Cases(NamedTuple):
    """Many inputs or results as one pytree. A leaf that `varies` has the cases along its first axis."""

    tree: Any
    varies: tuple[bool, ...]
    size: int

    @classmethod
    def one(cls, tree: Any) -> Cases:
        return cls(tree, (False,) * len(jax.tree.leaves(tree)), 1)

    @classmethod
    def along(cls, tree: Any) -> Cases:
        leaves = jax.tree.leaves(tree)
        return cls(tree, (True,) * len(leaves), len(leaves[0]))

    def map(self, function: Callable[[Any], Any]) -> Any:
        leaves, structure = jax.tree.flatten(self.tree)
        return jax.tree.unflatten(
            structure, [function(x) if own else x for x, own in zip(leaves, self.varies, strict=True)]
        )

    def take(self, places: np.ndarray) -> Cases:
        return Cases(self.map(lambda x: x[places]), self.varies, len(places))

    def part(self, index: int) -> Cases:
        """Where the tree is a tuple, one of its members."""
        start, count = (len(jax.tree.leaves(each)) for each in (self.tree[:index], self.tree[index]))
        return Cases(self.tree[index], self.varies[start : start + count], self.size)

    def varying(self, wanted: Sequence[bool]) -> Cases:
        """With these leaves along the cases too."""
        leaves, structure = jax.tree.flatten(self.tree)
        triples = list(zip(leaves, self.varies, wanted, strict=True))
        leaves = [np.repeat(np.asarray(x)[None], self.size, 0) if new and not own else x for x, own, new in triples]
        return Cases(jax.tree.unflatten(structure, leaves), tuple(own or new for _, own, new in triples), self.size)

    def spread(self) -> Any:
        """The tree, with every leaf along the cases."""
        return self.varying(_all(self.varies)).tree


@jax.tree_util.register_static
class _Varying(tuple):
    """Which results differ among the cases."""


def _over_batch(job: Callable[..., Any], static: tuple, varies: tuple[bool, ...], shared: Any, cases: Any) -> Any:
    """Results that do not depend on the case are given once, so that the next program can work on them once."""
    if not any(varies):
        results = job(*static, *shared, cases)
        return results, _Varying((False,) * len(jax.tree.leaves(results)))
    differs: list[bool] = []

    @jax.custom_batching.custom_vmap
    def noted(results: Any) -> Any:
        return results

    @noted.def_vmap
    def note(_: int, batched: list[Any], results: Any) -> tuple[Any, Any]:
        differs[:] = jax.tree.leaves(batched[0])
        return results, batched[0]

    leaves, structure = jax.tree.flatten(cases)
    axes = [0 if own else None for own in varies]
    found = jax.vmap(lambda own: noted(job(*static, *shared, jax.tree.unflatten(structure, own))), (axes,))(leaves)
    leaves, structure = jax.tree.flatten(found)
    differs = differs or [False] * len(leaves)
    return jax.tree.unflatten(
        structure, [x if own else x[0] for x, own in zip(leaves, differs, strict=True)]
    ), _Varying(differs)


class Batched:
    """`job(*static, *shared, case)` for any number of cases, through one program for a batch of them."""

    def __init__(self, job: Callable[..., Any], *static: Any, batch: int, build: Build, about: str = "") -> None:
        self._job, self._static, self.batch, self._build, self._about = job, static, batch, build, about
        self._programs: dict[tuple[Any, ...], Program] = {}

    def _program(self, cases: Cases) -> Program:
        varies = cases.varies if self.batch > 1 else (False,) * len(cases.varies)
        made = Program(_over_batch, self._job, self._static, varies, build=self._build, about=self._about)
        return self._programs.setdefault(varies, made)

    def prepare(self, shared: Sequence[Any], cases: Cases) -> Cases:
        """Start compiling, and give the shapes of a batch's results. Shapes will do as cases."""
        size = (self.batch,) if self.batch > 1 else ()
        batch = cases.map(lambda x: jax.ShapeDtypeStruct(size + x.shape[1:], x.dtype))
        shapes, varies = self._program(cases).prepare(shared, batch)
        if self.batch > 1:
            return Cases(shapes, tuple(varies), self.batch)
        return Cases(jax.tree.map(lambda x: jax.ShapeDtypeStruct((1, *x.shape), x.dtype), shapes), _all(varies), 1)

    def on_device(self, shared: Sequence[Any], cases: Cases) -> Cases:
        """For exactly one batch of several. The results are not waited for, and stay where they are."""
        results, varies = self._program(cases)(shared, cases.tree)
        return Cases(results, tuple(varies), cases.size)

    def __call__(self, shared: Sequence[Any], cases: Cases) -> Cases:
        """The last batch is filled with copies of the last case."""
        parts = []
        for start in range(0, cases.size, self.batch):
            places = np.minimum(np.arange(start, start + self.batch), cases.size - 1) if self.batch > 1 else start
            results, varies = self._program(cases)(shared, cases.map(operator.itemgetter(places)))
            parts.append([np.asarray(leaf) for leaf in jax.tree.leaves(results)])
        join, varies = (np.concatenate, tuple(varies)) if self.batch > 1 else (np.stack, _all(varies))
        columns = zip(zip(*parts, strict=True), varies, strict=True)
        leaves = [join(column)[: cases.size] if own else column[0] for column, own in columns]
        return Cases(jax.tree.unflatten(jax.tree.structure(results), leaves), varies, cases.size)


def _all(flags: Sequence[bool]) -> tuple[bool, ...]:
    return (True,) * len(flags)


def climb(attempts: Sequence[Callable[[Cases], Cases]], cases: Cases) -> Any:
    """For each case, the results of the first attempt that settles it, or else of the last.

    An attempt gives a pair: its results, and whether it missed. The higher ones are not even compiled until a case
    needs them.
    """
    results, missed = attempts[0](cases).spread()
    places = np.flatnonzero(missed)
    if len(places) and len(attempts) > 1:
        better = climb(attempts[1:], cases.take(places))
        for old, new in zip(jax.tree.leaves(results), jax.tree.leaves(better), strict=True):
            old[places] = new
    return results
