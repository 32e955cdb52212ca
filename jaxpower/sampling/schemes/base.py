"""The base of the schemes."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np

from jaxpower import limits
from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.population import on_test
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array, concrete, float_type
from jaxpower.numerics.elementary import expm1, log1p
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.random import Stream
from jaxpower.numerics.term import Term
from jaxpower.runtime.padding import pad_front
from jaxpower.runtime.programs import Inlined
from jaxpower.runtime.user_code import has_user_code, is_users
from jaxpower.sampling.causes import with_causes
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import KINDS, Facts, Sample
from jaxpower.sampling.schemes import jumps

# In a blank sample, a number of censored units that differs between samples. No real count is a fraction.
BY_CHANCE = 0.5


class Scheme(Term):
    """A design of observation. A subclass writes `simulate`, and `size` for plots."""

    spelt_with_keywords: ClassVar[bool] = True
    watches_units_apart: ClassVar[bool] = False  # whether what becomes of one unit never bears on another

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if is_users(cls) and "simulate" in vars(cls):
            cls.simulate = jumps.watching(cls.simulate)  # type: ignore[method-assign]

    @property
    def size(self) -> int:
        """The units on test, or the records."""
        return 0

    @property
    def left_out(self) -> tuple[str, ...]:
        """Those of the numbers that a plan can choose which are not given."""
        return ()

    def simulate(self, key: Any, distribution: Distribution) -> Sample:
        """One sample. `key` is a JAX key, or in a study the replication's stream, which `Distribution.sample` takes."""
        raise NotImplementedError

    def sample(self, times: Array) -> Sample:
        """The sample that has these observed failure times, or records."""
        raise NotImplementedError

    def log_exposure(self, distribution: Distribution, level: Array) -> Array:
        """The log of the expected number of units at risk when the cumulative hazard reaches `level`."""
        raise InputError(f"{self} does not say how many units are at risk, so its expected information is unknown.")

    def chance_running(self, distribution: Distribution, time: Array) -> Array:
        """That the test has not ended by this time."""
        raise InputError(f"{self} does not say how long it runs.")

    @property
    def first_deadline(self) -> float:
        """How long a test of units that are not watched apart waits for its first failure."""
        return math.inf


class Plan(Term):
    """A scheme as data. Plans whose arrays have the same shapes share a program.

    `blank` has the parts and shapes of every sample that is drawn, and the counts that the design fixes. Its times
    mean nothing. It has every failure that may be seen, and `BY_CHANCE` for the other counts of censored units.
    """

    scheme: type[PlannedScheme] = dataclasses.field(metadata={"static": True})
    blank: Sample
    numbers: dict[str, Any]

    def simulate(self, key: Any, distribution: Distribution) -> Sample:
        censored = None if self.blank.censored is None else concrete(self.blank.censored)
        if not self.blank.facts.fixed_count or (censored is not None and (censored == BY_CHANCE).any()):
            jumps.warn_if_differentiated(self.scheme.name, (distribution, self.numbers))
        stream, unit = Stream.of(key), on_test(distribution)
        return with_causes(self.scheme.draw(self, stream, unit), stream, unit)


class PlannedScheme(Scheme):
    """A scheme whose numbers are arguments of the compiled program, as every built-in one's are.

    It writes `rows`, `plan` and `draw` to be simulated, and `observe` to be fitted to a file.
    """

    kind: ClassVar[str]
    takes_spans: ClassVar[bool] = False  # whether its failures are known only by their intervals

    @property
    def facts(self) -> Facts:
        return KINDS[self.kind]

    @property
    def made_of(self) -> tuple[Scheme, ...]:
        """The schemes within it that simulate themselves."""
        return ()

    @property
    def rows(self) -> int:
        """How many times a simulated sample lists."""
        return self.size

    @property
    def left_out(self) -> tuple[str, ...]:
        return tuple(name for name in ("n", "r", "time") if getattr(self, name, 0) is None)

    def plan(self, length: int | None = None) -> Plan:
        """With its rows padded to `length`, if one is given. Padding must not change the draws."""
        raise NotImplementedError

    @staticmethod
    def draw(plan: Plan, stream: Stream, distribution: Distribution) -> Sample:
        raise NotImplementedError

    def observe(self, data: LifeData) -> Observations:
        """What the data amounts to under this scheme, which may leave out what the data tells."""
        raise NotImplementedError

    def simulate(self, key: Any, distribution: Distribution) -> Sample:
        return self.plan().simulate(key, distribution)

    def _planned(self, length: int | None, numbers: dict[str, Any], **parts: Any) -> Plan:
        """Each row is one failure, unless `parts` says otherwise."""
        parts.setdefault("failures", None if length is None else pad_front(np.ones(self.rows), length))
        parts.setdefault("times", Magnitude.from_log(np.zeros(length or self.rows)))
        return Plan(type(self), Sample(self.kind, facts=self.facts, **parts), numbers)

    def _sampled(self, times: Array, **parts: Any) -> Sample:
        return Sample(self.kind, Sample.of(times).times, facts=self.facts, **parts)

    def _checked(self, times: Array) -> Array:
        """The failures in order. Unless they are traced, those that the scheme could not have given are refused."""
        known = concrete(times)
        if known is not None:
            self.observe(LifeData(known.astype(float)))
        times = jnp.asarray(times)
        return jnp.sort(times.astype(float_type(times)))

    def _check_times(self, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                self.require(getattr(self, name), lambda time: time > 0, f"{name} must be a positive number")

    def _check_counts(self, *names: str) -> None:
        for name in names:
            count = getattr(self, name)
            if count is not None and not (is_whole(count) and 1 <= count <= limits.UNITS):
                raise InputError(f"In {str(self)[:80]}, {name} must be a whole number from 1 to {limits.UNITS:,}.")

    def _given(self, name: str) -> Any:
        value = getattr(self, name)
        if value is None:
            raise InputError(f"{self} does not say what {name} is. Write it as {self.name}({name}=...).")
        return value

    def _agree(self, name: str, found: int, what: str) -> None:
        if getattr(self, name) not in (None, found):
            raise InputError(f"{self} does not match the data, which has {found} {what}. Mend {name}, or leave it out.")


def any_of(units: int, chance: Array) -> Array:
    """The chance that at least one of so many independent events comes about."""
    return -expm1(units * log1p(-chance))


def is_whole(count: Any) -> bool:
    return isinstance(count, int | np.integer) and not isinstance(count, bool)


def as_group(items: int | None) -> Any:
    """As a sample has it. A group of one is no group."""
    return None if items in (None, 1) else items


def is_planned(scheme: Scheme) -> bool:
    """A subclass that writes its own `simulate` is not what its plan says."""
    if not (isinstance(scheme, PlannedScheme) and type(scheme).simulate is PlannedScheme.simulate):
        return False
    return all(map(is_planned, scheme.made_of))


def is_worth_padding(scheme: Scheme, model: Model) -> bool:
    """Under modes of failure each span costs an integral, even one that is only padding."""
    within = getattr(scheme, "made_of", ())
    takes_integrals = bool(model.layout.modes) and getattr(scheme, "takes_spans", False)
    return is_planned(scheme) and not takes_integrals and all(is_worth_padding(each, model) for each in within)


def simulated(source: Any, stream: Stream, distribution: Any) -> Any:
    """By a scheme or a plan. A user's scheme is given a plain distribution, and need know nothing of modes."""
    if getattr(source, "has_parts", False):
        return source.simulate(stream, distribution)
    unit = on_test(distribution)
    return with_causes(source.simulate(stream, unit), stream, unit)


def source_of(scheme: Any, length: int | None) -> Any:
    """What simulates a scheme, as the argument of a program."""
    return scheme.plan(length) if is_planned(scheme) and not has_user_code(scheme) else Inlined(scheme)
