"""A study, with every term resolved."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import inspect
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.estimator import Estimator
from jaxpower.inference.targets import Target
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.random import STREAM_NAME, Stream, key_words
from jaxpower.numerics.term import spell
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import Scheme


class Condition(NamedTuple):
    scheme: Scheme
    truth: dict[str, float]


class Until(NamedTuple):
    """Stop a condition once every matching row's Monte Carlo standard error is at most `mcse`."""

    measure: str
    mcse: float
    estimator: str | None = None
    target: str | None = None


class Setting(NamedTuple):
    """What varies between conditions that share a compilation."""

    truth: dict[str, Array]
    key: Array


@dataclasses.dataclass(frozen=True)
class Design:
    model: Model
    conditions: tuple[Condition, ...]
    estimators: dict[str, Estimator]
    targets: tuple[Target, ...]
    replications: int
    seed: int
    level: float
    until: Until | None = None

    def setting(self, condition: Condition, dtype: Any) -> Setting:
        """The random numbers follow from the seed and from what the condition is, not from where it stands."""
        content = self.seed, self.model.family.name, condition.scheme, self.model.fixed | condition.truth
        return Setting({name: np.asarray(x, dtype) for name, x in condition.truth.items()}, key_words(spell(content)))

    def simulate(self, scheme: Scheme, setting: Setting, replication: Array) -> tuple[Distribution, Sample, Stream]:
        """The truth, one replication's sample, and its stream."""
        truth, stream = self.model.at(setting.truth), Stream((setting.key[0], setting.key[1]), replication)
        return truth, scheme.simulate(stream, truth), stream

    def with_example(self, scheme: Scheme, use: Any) -> Any:
        """Call `use` on a sample of this scheme that is traced, so that only its structure is known."""
        found = []

        def trace(setting: Setting, replication: Array) -> None:
            found.append(use(self.simulate(scheme, setting, replication)[1]))

        with jax.enable_x64():
            jax.eval_shape(trace, self.setting(self.conditions[0], np.float64), np.uint32(0))
        return found[0]

    def fingerprint(self, precision: str) -> dict[str, str]:
        """Everything that the moments depend on, by parts, so that a mismatch can be named."""
        terms = [*self.targets, *(condition.scheme for condition in self.conditions), *self.estimators.values()]
        terms += [loss for estimator in self.estimators.values() for loss in estimator.losses if loss is not None]
        parts = {
            "model": spell((self.model.family.name, self.model.fixed)),
            "conditions": spell(self.conditions),
            "estimators": spell(list(self.estimators.items())),
            "targets": spell(self.targets),
            "level": spell(self.level),
            "code of your own": "".join(map(_own_source, dict.fromkeys([self.model.family, *map(type, terms)]))),
        }
        hashed = {name: hashlib.sha256(text.encode()).hexdigest()[:32] for name, text in parts.items()}
        return hashed | {"seed": str(self.seed), "precision": precision, "random stream": STREAM_NAME}


@functools.cache
def _own_source(kind: type) -> str:
    """The source of a user's methods, as far as Python still has it."""
    sources = []
    for ancestor in kind.__mro__:
        if not ancestor.__module__.startswith("jaxpower."):
            for member in filter(inspect.isfunction, vars(ancestor).values()):
                try:
                    sources.append(inspect.getsource(member))
                except OSError:
                    sources.append(member.__name__)
    return "".join(sources)
