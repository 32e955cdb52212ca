"""One replication's sample, and the true values that its estimates are judged against."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.estimators.solving import Case
from jaxpower.inference.targets.base import Target
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.random import Stream
from jaxpower.runtime.hardware import Hardware
from jaxpower.runtime.programs import Program, hold_user_code
from jaxpower.sampling.schemes.base import simulated, source_of
from jaxpower.study.design import Condition, Design


class ConditionArguments(NamedTuple):
    """A condition as the arguments of a program."""

    model: Any
    source: Any  # a plan, or a scheme of the user's own
    targets: tuple[Any, ...]
    truth: dict[str, float]
    true_values: Array  # of the targets; that of a prediction is drawn anew in each replication
    key: Array

    @classmethod
    def of(
        cls, design: Design, condition: Condition, length: int | None, true_values: Array | None = None
    ) -> ConditionArguments:
        source = source_of(condition.scheme, length)
        model, targets = hold_user_code(design.model), tuple(map(hold_user_code, design.targets))
        values = np.zeros(len(targets)) if true_values is None else true_values
        return cls(model, source, targets, condition.truth, values, design.key(condition))


def replicate(setting: ConditionArguments, replication: Array) -> Case:
    """What the case has `besides` is each target's true value."""
    truth = setting.model.at({name: jnp.asarray(x, float) for name, x in setting.truth.items()})
    stream = Stream((setting.key[0], setting.key[1]), replication)
    sample, future = simulated(setting.source, stream, truth), stream.branch("future")
    values = jnp.asarray(setting.true_values, sample.dtype)
    for place, target in enumerate(setting.targets):
        if isinstance(target, Prediction):
            values = values.at[place].set(target.actual().draw(future, truth, sample).value)
    return Case(sample, stream.branch("estimator"), values)


def course_of(case: Case) -> Array:
    """How the test went: the failures or records observed, and its duration."""
    sample = case.sample
    return jnp.array([sample.failure_count, 0 if sample.facts.records else sample.duration], sample.dtype)


def replicate_with_course(setting: ConditionArguments, replication: Array) -> tuple[Case, Array]:
    case = replicate(setting, replication)
    # No type is left weak, so that the next program has one form whether or not they pass through the host.
    return jax.tree.map(lambda x: jnp.asarray(x, jnp.result_type(x)), (case, course_of(case)))


def _true_values(model: Model, targets: tuple[Target, ...], truth: dict[str, Array]) -> Array:
    distribution = model.at({name: jnp.asarray(x, float) for name, x in truth.items()})
    return jnp.array([0.0 if isinstance(target, Prediction) else target(distribution) for target in targets], float)


class TrueValues:
    """Of the targets that are functions of the parameters, in the host's precision."""

    def __init__(self, design: Design) -> None:
        self._design, self._host = design, Hardware.host()
        self._program = Program(_true_values, about="the true values")
        self._shared = hold_user_code(design.model), tuple(map(hold_user_code, design.targets))

    def __call__(self, condition: Condition) -> np.ndarray:
        with self._host.working():
            values = np.asarray(self._program(*self._shared, condition.truth), float)
        for target, value in zip(self._design.targets, values, strict=True):
            if not np.isfinite(value):
                raise InputError(f"The true {target} is {value} at {condition.truth}. Choose another target or truth.")
        return values
