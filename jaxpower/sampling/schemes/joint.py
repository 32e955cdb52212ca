"""Joint censoring (Balakrishnan and Rasouli, "Exact likelihood inference for two exponential populations under joint
Type-II censoring")."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.several.population import on_test, under
from jaxpower.distributions.several.settings import Labels, Settings, as_label, as_settings, sorted_labels, typed
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array, float_type
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.random import Stream
from jaxpower.numerics.term import Term, spell
from jaxpower.sampling.causes import with_causes
from jaxpower.sampling.parts import Part, Parts
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.at import SeveralTests
from jaxpower.sampling.schemes.base import BY_CHANCE, PlannedScheme, is_whole
from jaxpower.sampling.schemes.complete import Complete
from jaxpower.sampling.schemes.drawing import draw_numbers, independent_lives
from jaxpower.sampling.schemes.hybrid import Hybrid
from jaxpower.sampling.schemes.progressive import Progressive
from jaxpower.sampling.schemes.type1 import Type1
from jaxpower.sampling.schemes.type2 import Type2


class _JointPlan(Term):
    """Times are logs. The i-th failure has the i-th of `deadlines`, and `removed` goes up to the last but one."""

    sizes: tuple[int, ...]
    settings: tuple[Settings, ...]
    deadlines: Array
    removed: Array
    adapt: Array
    has_parts: ClassVar[bool] = True

    @property
    def blank(self) -> Parts:
        def blank(size: int) -> Sample:
            return Sample("right_censored", Magnitude.from_log(np.zeros(size)), np.ones(size), np.full(size, BY_CHANCE))

        return Parts(tuple(map(Part, self.settings, map(blank, self.sizes))))

    def _withdrawals(self, stream: Stream, lives: Array) -> Array:
        """When each unit would be withdrawn if the test were never stopped. A lottery held at the start orders them."""
        order = jnp.argsort(stream.uniform(len(lives), lives.dtype))
        queued, places = lives[order], jnp.arange(len(lives))

        def fail(state: tuple[jax.Array, jax.Array], removed: Array) -> tuple[tuple[jax.Array, jax.Array], None]:
            is_on_test, withdrawn = state
            first = jnp.argmin(jnp.where(is_on_test, queued, jnp.inf))
            is_on_test = is_on_test & (places != first)
            leaves = is_on_test & (jnp.cumsum(is_on_test) <= removed) & (queued[first] <= self.adapt)
            return (is_on_test & ~leaves, jnp.where(leaves, queued[first], withdrawn)), None

        start = jnp.ones(len(lives), bool), jnp.full_like(lives, jnp.inf)
        return start[1].at[order].set(jax.lax.scan(fail, start, self.removed)[0][1])

    def simulate(self, key: Any, distribution: Distribution) -> Parts:
        stream = Stream.of(key).branch("joint")
        laws = [on_test(under(distribution, settings)) for settings in self.settings]
        streams = [stream.branch(place) for place in range(len(laws))]
        drawn = map(independent_lives, streams, laws, (draw_numbers(size, None) for size in self.sizes))
        lives = jnp.concatenate([each.log for each in drawn]).astype(float_type(distribution))
        withdrawn = self._withdrawals(stream.branch("lottery"), lives) if len(self.removed) else jnp.inf
        lives = jnp.where(withdrawn < jnp.inf, jnp.inf, lives)
        order, deadlines = jnp.argsort(lives), self.deadlines.astype(lives.dtype)
        times = jnp.minimum(jnp.minimum(lives, withdrawn), jnp.minimum(lives[order], deadlines).max())
        failed = jnp.zeros_like(lives).at[order].set((lives[order] <= deadlines).astype(lives.dtype))
        columns = zip(*(jnp.split(x, np.cumsum(self.sizes)[:-1]) for x in (times, failed)), strict=True)
        samples = [Sample("right_censored", Magnitude.from_log(own), flags, 1 - flags) for own, flags in columns]
        return Parts(tuple(map(Part, self.settings, map(with_causes, samples, streams, laws))))


class Joint(SeveralTests):
    """Groups of `sizes` units share one test. Its withdrawals are drawn from all the survivors.

    >>> from jaxpower import Type2
    >>> Joint(Type2(r=45), line=["A", "B"], sizes=[40, 30])
    joint(type2(n=70,r=45),line=["A","B"],sizes=[40,30])
    """

    scheme: PlannedScheme
    sizes: tuple[int, ...]
    groups: tuple[Settings, ...]

    def __init__(self, scheme: Any, sizes: Sequence[int] = (), **columns: Sequence[Any]) -> None:
        is_shared = type(scheme) in (Complete, Type1, Type2, Hybrid, Progressive) and not getattr(scheme, "group", None)
        if not is_shared:
            raise InputError(
                f"Groups cannot share {str(scheme)[:60]}. joint takes complete, type1, type2, hybrid or progressive."
            )
        lists = [sizes, *columns.values()]
        if not (columns and all(np.ndim(each) == 1 and len(each) == len(sizes) > 1 for each in lists)):
            raise InputError('joint takes a label and a size for each group, as in line=["A","B"],sizes=[40,30].')
        if not all(is_whole(size) and size > 0 for size in sizes):
            raise InputError("In joint, each of the sizes must be a whole number from 1 up.")
        groups = tuple(as_settings(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True))
        if all(len(sorted_labels(each[column] for each in groups)) == 1 for column in groups[0]):
            raise InputError("In joint, the groups have the same label. Give each its own.")
        if not isinstance(scheme, Progressive) and scheme.n is None:
            scheme = dataclasses.replace(scheme, n=int(sum(sizes)))
        if scheme.size != sum(sizes):
            raise InputError(
                f"In joint, the sizes add up to {sum(sizes)}, but {str(scheme)[:60]} has {scheme.size} units."
            )
        vars(self).update(scheme=scheme, sizes=tuple(map(int, sizes)), groups=groups)

    @property
    def size(self) -> int:
        return sum(self.sizes)

    @property
    def all_settings(self) -> list[Settings]:
        return list(self.groups)

    def _columns(self) -> dict[str, list[Any]]:
        return {column: [each[column] for each in self.groups] for column in sorted(self.groups[0])}

    def with_labels(self, columns: Iterable[str]) -> Joint:
        own = self._columns()
        own |= {column: [Labels((as_label(x),)) for x in own[column]] for column in columns if column in own}
        return Joint(self.scheme, self.sizes, **own).typed_as(str(self))

    def plan(self, length: int | None = None) -> Any:
        """Each unit has a row, so there is no padding."""
        test: Any = self.scheme
        if not isinstance(test, Hybrid | Progressive):
            awaited = test.rows if isinstance(test, Type2) else self.size
            test = Hybrid(self.size, awaited, latest=test._given("time") if isinstance(test, Type1) else None)
        removed = np.trim_zeros(np.array(getattr(test, "removed", ())[:-1], float), "b")
        adapt = np.inf if getattr(test, "adapt", None) is None else test.adapt
        deadlines = test._deadlines(np.arange(1, self.size + 1))
        with np.errstate(divide="ignore"):
            logs = [(jnp if isinstance(x, jax.Array) else np).log(x) for x in (deadlines, adapt)]
        return _JointPlan(self.sizes, self.groups, logs[0], removed, logs[1])

    def canonical(self) -> str:
        columns = [f"{column}=[{','.join(map(typed, values))}]" for column, values in self._columns().items()]
        return f"joint({self.scheme.canonical()},{','.join(columns)},sizes={spell(self.sizes)})"
