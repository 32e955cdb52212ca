"""Independent tests, each under its settings."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower import limits
from jaxpower.distributions.base import Distribution
from jaxpower.distributions.several.population import under
from jaxpower.distributions.several.settings import Labels, Settings, as_label, as_settings, spelt
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.random import Stream
from jaxpower.numerics.term import Term
from jaxpower.sampling.parts import Part, Parts
from jaxpower.sampling.schemes.base import PlannedScheme, Scheme, is_planned, simulated


class SeveralTests(PlannedScheme):
    """A scheme that simulates `Parts`. Such schemes add."""

    kind: ClassVar[str] = Parts.kind
    has_parts: ClassVar[bool] = True

    @property
    def facts(self) -> Any:
        return Parts.facts

    @property
    def all_settings(self) -> list[Settings]:
        """Of each part."""
        raise NotImplementedError

    def with_labels(self, columns: Iterable[str]) -> SeveralTests:
        """With the numbers in these columns as text, which a compiled program then knows."""
        raise NotImplementedError

    def __add__(self, other: Any) -> Independent:
        return Independent((self, other))

    def sample(self, times: Array) -> Any:
        raise InputError(f"{str(self)[:60]} has several samples. Give each its settings, in Parts.")


class _Drawn(Term):
    """A source of samples, or a stack of them, with its settings and its place among the tests."""

    source: Any
    settings: Settings
    place: Any

    def simulate(self, stream: Stream, population: Any) -> tuple[Part, ...]:
        if np.ndim(self.place):
            return jax.vmap(lambda one: one.simulate(stream, population))(self)
        found = simulated(self.source, stream.branch(self.place), under(population, self.settings))
        return tuple(Part(self.settings | own, sample) for own, sample in Parts.of(found).parts)

    @property
    def blank(self) -> tuple[Part, ...]:
        return tuple(Part(self.settings | own, sample) for own, sample in Parts.of(self.source.blank).parts)


class _PlanOfTests(Term):
    tests: tuple[_Drawn, ...]
    has_parts: ClassVar[bool] = True

    @property
    def blank(self) -> Parts:
        return Parts(tuple(part for test in self.tests for part in test.blank))

    def simulate(self, key: Any, distribution: Distribution) -> Parts:
        stream = Stream.of(key).branch("tests")
        return Parts(tuple(part for test in self.tests for part in test.simulate(stream, distribution)))


def _plan(tests: Iterable[tuple[Scheme, Settings]], length: int | None) -> _PlanOfTests:
    """Tests that are padded to one form make a stack, so that a program has their formulas once."""
    alike: dict[Any, list[_Drawn]] = {}
    for place, (scheme, settings) in enumerate(tests):
        planned = isinstance(scheme, PlannedScheme) and is_planned(scheme)
        drawn = _Drawn(scheme.plan(length) if planned else scheme, settings, np.array(place, np.uint32))  # type: ignore[attr-defined]
        leaves, structure = jax.tree.flatten(drawn)
        alike.setdefault(
            (structure, *map(np.shape, leaves))
            if length and planned and not isinstance(scheme, SeveralTests)
            else place,
            [],
        ).append(drawn)

    def stacked(*leaves: Array) -> Array:
        return (jnp if any(isinstance(leaf, jax.Array) for leaf in leaves) else np).stack(leaves)

    found = [[jax.tree.map(stacked, *each)] if len(each) > 1 else each for each in alike.values()]
    return _PlanOfTests(tuple(drawn for each in found for drawn in each))


class At(SeveralTests):
    """A test under some settings. Add several for a study of groups or an accelerated test.

    >>> from jaxpower import Type1
    >>> At(Type1(30, 5000), temp=80) + At(Type1(10, 5000), temp=120)
    at(type1(n=30,time=5000),temp=80)+at(type1(n=10,time=5000),temp=120)
    """

    scheme: Scheme
    settings: Settings

    def __init__(self, scheme: Scheme, settings: Settings | None = None, **named: Any) -> None:
        if not isinstance(scheme, Scheme) or not (settings or named):
            raise InputError("at takes a scheme and its settings, as in at(type1(n=20,time=5000),temp=80).")
        vars(self).update(scheme=scheme, settings=as_settings((settings or {}) | named))

    @property
    def made_of(self) -> tuple[Scheme, ...]:
        return (self.scheme,)

    @property
    def size(self) -> int:
        return self.scheme.size

    @property
    def rows(self) -> int:
        return self.scheme.rows if isinstance(self.scheme, PlannedScheme) else self.scheme.size

    @property
    def all_settings(self) -> list[Settings]:
        return [self.settings | own for own in settings_in(self.scheme)]

    def with_labels(self, columns: Iterable[str]) -> At:
        labels = {column: Labels((as_label(value),)) for column, value in self.settings.items() if column in columns}
        scheme = self.scheme.with_labels(columns) if isinstance(self.scheme, SeveralTests) else self.scheme
        return At(scheme, self.settings | labels).typed_as(str(self))

    def plan(self, length: int | None = None) -> Any:
        return _plan([(self.scheme, self.settings)], length)

    def canonical(self) -> str:
        return f"at({self.scheme.canonical()},{spelt(dict(sorted(self.settings.items())))})"


class Independent(SeveralTests):
    """A sum of tests."""

    tests: tuple[SeveralTests, ...]

    def validate(self) -> None:
        for test in self.tests:
            if not isinstance(test, SeveralTests):
                raise InputError(f"Each test of a sum needs its settings. Write at({str(test)[:60]},COLUMN=VALUE).")
        vars(self)["tests"] = tuple(
            x for each in self.tests for x in (each.tests if isinstance(each, Independent) else [each])
        )
        if len(self.tests) > limits.TESTS:
            raise InputError(f"A scheme has {len(self.tests):,} tests, and the limit is {limits.TESTS:,}. Merge some.")

    @property
    def made_of(self) -> tuple[Scheme, ...]:
        return self.tests

    @property
    def size(self) -> int:
        return sum(test.size for test in self.tests)

    @property
    def rows(self) -> int:
        """Of the longest test."""
        return max(test.rows for test in self.tests)

    @property
    def all_settings(self) -> list[Settings]:
        return [settings for test in self.tests for settings in test.all_settings]

    def with_labels(self, columns: Iterable[str]) -> Independent:
        return Independent(tuple(test.with_labels(columns) for test in self.tests)).typed_as(str(self))

    def plan(self, length: int | None = None) -> Any:
        return _plan([(x.scheme, x.settings) if isinstance(x, At) else (x, {}) for x in self.tests], length)

    def canonical(self) -> str:
        return "+".join(test.canonical() for test in self.tests)


def settings_in(scheme: Scheme) -> list[Settings]:
    """Of each of its samples."""
    return scheme.all_settings if isinstance(scheme, SeveralTests) else [{}]


def tests_in(scheme: Scheme) -> list[tuple[Any, Settings]]:
    """The independent tests that it is the sum of, each with its settings."""
    if isinstance(scheme, At):
        return [(test, scheme.settings | own) for test, own in tests_in(scheme.scheme)]
    return [x for each in scheme.tests for x in tests_in(each)] if isinstance(scheme, Independent) else [(scheme, {})]


def sum_of(tests: Iterable[tuple[Any, Settings]]) -> Any:
    """The inverse of `tests_in`."""
    first, *others = (At(test, settings) if settings else test for test, settings in tests)
    return Independent((first, *others)) if others else first
