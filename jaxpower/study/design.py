"""A study, with every term resolved."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Estimator
from jaxpower.inference.estimators.solving import Question
from jaxpower.inference.targets.base import Target
from jaxpower.numerics.arrays import concrete
from jaxpower.numerics.random import Stream, key_words
from jaxpower.numerics.term import spell
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import Scheme, is_planned, simulated
from jaxpower.study.scoring import Scoring
from jaxpower.study.series import kinds_of

# The replications after which `until` first looks at the precision.
FIRST_LOOK = 4096


class Condition(NamedTuple):
    scheme: Scheme
    truth: dict[str, float]
    scheme_name: str | None = None


class Until(NamedTuple):
    """Stop a condition once every matching row's Monte Carlo standard error is at most `mcse`."""

    measure: str
    mcse: float
    estimator: str | None = None
    target: str | None = None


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
    # These two are by estimator, and list only those that differ from the study.
    models: Mapping[str, Model] = dataclasses.field(default_factory=dict)
    answered: Mapping[str, tuple[Target, ...]] = dataclasses.field(default_factory=dict)
    baseline: str | None = None
    extra_measures: tuple[str, ...] = ()

    @property
    def schemes(self) -> list[Scheme]:
        return list({id(condition.scheme): condition.scheme for condition in self.conditions}.values())

    @property
    def questions(self) -> list[Question]:
        return [
            Question(
                each,
                self.models.get(name, self.model),
                self.answered.get(name, self.targets),
                each.two_sided(self.level),
            )
            for name, each in self.estimators.items()
        ]

    @functools.cached_property
    def scorings(self) -> list[Scoring]:
        baseline = None if self.baseline is None else list(self.estimators).index(self.baseline)
        theirs = () if baseline is None else self.questions[baseline].targets

        def scoring(place: int, estimator: Estimator, targets: tuple[Target, ...]) -> Scoring:
            unpaired = tuple(row for row, target in enumerate(targets) if target not in theirs)
            is_paired = place != baseline and len(unpaired) < len(targets)
            kinds = kinds_of(estimator, targets, self.extra_measures, unpaired if is_paired else None)
            rivals = tuple(theirs.index(target) if target in theirs else 0 for target in targets)
            places = tuple(map(self.targets.index, targets))
            return Scoring(tuple(kinds), places, targets == self.targets, baseline if is_paired else None, rivals)

        return [scoring(place, each.estimator, each.targets) for place, each in enumerate(self.questions)]

    def under(self, scheme: Scheme) -> Design:
        """Itself, unless an estimator is told the scheme."""
        told = {name: each.under(scheme) for name, each in self.estimators.items()}
        is_same = all(told[name] is each for name, each in self.estimators.items())
        return self if is_same else dataclasses.replace(self, estimators=told)

    def key(self, condition: Condition) -> np.ndarray:
        """The random numbers follow from the seed and from what the condition is, not from where it stands."""
        return key_words(
            spell((self.seed, self.model.family.name, condition.scheme, self.model.fixed | condition.truth))
        )

    def with_example(self, scheme: Any, use: Callable[[Sample], Any], length: int | None = None) -> Any:
        """Call `use` on a sample with the parts and shapes of this scheme's, and the counts that it fixes."""
        if is_planned(scheme):
            return use(scheme.plan(length).blank)
        found = []

        def trace(truth: dict[str, Any], word: Any) -> None:
            found.append(use(simulated(scheme, Stream((word, word), word), self.model.at(truth))))

        with jax.enable_x64():
            jax.eval_shape(trace, self.conditions[0].truth, np.uint32(0))
        return found[0]

    def blank(self, scheme: Scheme, length: int | None) -> Sample:
        """That sample, with NaN for what tracing left unknown."""

        def known(x: Any) -> np.ndarray:
            return np.full(np.shape(x), np.nan) if concrete(x) is None else np.asarray(x)

        return self.with_example(scheme, functools.partial(jax.tree.map, known), length)
