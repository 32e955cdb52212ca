"""Judging whole schemes at the planning values."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.distributions.several.settings import Settings, spelt
from jaxpower.errors import InputError
from jaxpower.inference.targets.base import Target
from jaxpower.numerics.arrays import Array
from jaxpower.planning.criteria import Criterion
from jaxpower.planning.expecting import Outlook, duration_of
from jaxpower.planning.lives import UnitsOnTest
from jaxpower.runtime.programs import Program, hold_user_code
from jaxpower.sampling.schemes import Complete
from jaxpower.sampling.schemes.at import settings_in, tests_in
from jaxpower.sampling.schemes.base import Scheme


class Judged(NamedTuple):
    """A whole scheme. What is NaN has no meaning, or is infinite."""

    scheme: Any
    criterion: float = math.nan
    mcse: float | None = None
    se: float = math.nan  # of the target
    failures: float = math.nan
    duration: float = math.nan
    no_failure: tuple[float, ...] | None = None  # the chance of that, in each part
    passing: float = math.nan  # the chance of passing a demonstration


class Choice(NamedTuple):
    """What came of one scheme that was asked about."""

    plans: list[Judged]  # the best first
    others: Callable[[], list[Judged]] = list  # to show beside them in a plot
    tried: int = 1
    exhaustive: bool = True


def _value_and_slopes(lives: UnitsOnTest, target: Target) -> tuple[Array, Array]:
    def value(values: Array) -> Array:
        return target(lives.population(values))

    return value(lives.values), jax.jacfwd(value)(lives.values)


class Judge:
    def __init__(self, model: Model, truth: Mapping[str, float], target: Target | None, kind: str, seed: int) -> None:
        self.model, self.target = model, target
        self._lives, self._seed = UnitsOnTest(model, np.array([truth[name] for name in model.free], float), {}), seed
        self._outlooks: dict[str, Outlook] = {}
        self.value, slopes = math.nan, None
        if target is not None:
            program = Program(_value_and_slopes, about="the target")
            value, slopes = map(np.asarray, program(self.outlook({}).curves.lives, hold_user_code(target)))
            if not (np.isfinite(value) and np.isfinite(slopes).all() and slopes.any()):
                raise InputError(
                    f"At the planning values {target} is {value:g}, and has no standard error. Choose another target."
                )
            self.value = float(value)
        self.criterion, self._variance = Criterion(kind, slopes), Criterion("variance", slopes)

    def outlook(self, settings: Settings) -> Outlook:
        name = spelt(settings)
        if name not in self._outlooks:
            self._outlooks[name] = Outlook(self._lives._replace(settings=settings), f"{self._seed} {name}")
        return self._outlooks[name]

    def _tests(self, scheme: Scheme) -> list[tuple[Outlook, Scheme]]:
        return [(self.outlook(settings), test) for test, settings in tests_in(scheme)]

    def information(self, scheme: Scheme) -> np.ndarray:
        """With a first axis, as a `Yield` has it."""
        found: Any = sum(outlook.of(test).information for outlook, test in self._tests(scheme))
        # A simulated one would be finite, whatever the truth.
        exact = (
            [found] if len(found) == 1 else [self.outlook(x).of(Complete(1)).information for x in settings_in(scheme)]
        )
        self.check_regular(np.sum(exact, 0))
        return found

    def check_regular(self, information: np.ndarray) -> None:
        """Refuse parameters whose estimates have no normal law, however large the test."""
        ends = [life.sources.get(str(end)) for life in self.model.layout.lives for end in life.family.support]
        for place, name in enumerate(self.model.free):
            own = information[..., place, place]
            if not np.isfinite(own).all() or (name in ends and not own.any()):
                raise InputError(
                    f"At the planning values, the information about {name} is not a finite, positive number, as "
                    f"happens at an end of the support. Fix it (--fix {name}=VALUE), or judge the tests by a study."
                )

    def se(self, information: np.ndarray) -> float:
        return math.nan if self.target is None else math.sqrt(self._variance(information.mean(0)))

    def by_information(self, scheme: Scheme, information: np.ndarray) -> Judged:
        return Judged(scheme, *self.criterion.with_error(information), self.se(information))

    def __call__(self, scheme: Scheme) -> Judged:
        return self.with_course(self.by_information(scheme, self.information(scheme)))

    def with_course(self, plan: Judged) -> Judged:
        """With how the test is expected to go."""
        tests = self._tests(plan.scheme)
        _, failures, no_failure = zip(*(outlook.of(test) for outlook, test in tests), strict=True)
        return plan._replace(failures=sum(failures), duration=duration_of(tests), no_failure=no_failure)
