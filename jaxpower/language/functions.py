"""From a function, or `FILE.py:function`, to an estimator. Trying it tells what it gives, and if JAX can trace it."""

from __future__ import annotations

import dataclasses
import hashlib
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference.estimators.calling import Invocation, MalformedResult, describe, extras_of
from jaxpower.inference.methods.function import Function, Gives, Host
from jaxpower.inference.targets.base import Target, largest_array
from jaxpower.language.model_file import run_file
from jaxpower.language.terms import distinct, read_target
from jaxpower.runtime.functions import code_digest
from jaxpower.runtime.ladder import Cases


class Trial(NamedTuple):
    """Pairs of a sample and a stream to try a function on."""

    scheme: Any
    shapes: Any
    cases: Callable[[], Cases]  # asked for only if the function cannot be traced


def read_function(given: Any, interval: str) -> Function:
    function, label = given, getattr(given, "__name__", type(given).__name__)
    if isinstance(given, str):
        file, name, defined = run_file("method", given)
        known = [key for key, each in defined.items() if callable(each) and not isinstance(each, type)]
        if name not in known:
            raise unknown(f"function in {file} (write FILE.py:function)", name, known or ["none, as it defines none"])
        function, label = defined[name], f"{file}:{name}"
    if isinstance(function, type):
        raise InputError(f"{label} is a class. Give an instance of it, as in {label}(), or a function of the sample.")
    return Function(interval, function, Invocation(function, label, extras_of(function, label)), code_digest(function))


class _Trace(NamedTuple):
    counts: dict[Any, int]  # how many numbers each key has
    largest: int  # of its arrays
    text: str  # what it computes

    @classmethod
    def of(cls, call: Invocation, trial: Trial) -> _Trace:
        counts: dict[Any, int] = {}

        def program(sample: Any, stream: Any) -> list[Any]:
            found = call(sample, stream, trial.scheme, jnp)
            counts.update({key: len(numbers) for key, numbers in found.items()})
            return list(found.values())

        traced = jax.make_jaxpr(program)(*trial.shapes)
        arrays = [np.asarray(x).tobytes() for x in traced.consts if not jnp.issubdtype(x.dtype, jax.dtypes.prng_key)]
        return cls(counts, largest_array(traced.jaxpr), re.sub(" at 0x[0-9a-f]+", "", f"{traced.jaxpr} {arrays}"))


def _traces(call: Invocation, trials: Sequence[Trial]) -> tuple[list[_Trace], str]:
    """One for each trial, or else why it cannot be compiled."""
    try:
        again, *found = (_Trace.of(call, trial) for trial in (trials[0], *trials))
    except MalformedResult:
        raise
    except Exception as error:
        return [], f"JAX cannot trace it: {describe(error)}"
    # A number from NumPy's generators would be drawn once, and shared by all the replications.
    if again.text != found[0].text:
        return [], "it computes something else each time. For random numbers that can be replayed, take `key`"
    return found, ""


def tried(estimator: Function, model: Model, targets: Sequence[Target], level: float, trials: Sequence[Trial]) -> Any:
    call, errors, digest = dataclasses.replace(estimator.call, model=model, level=level), [], estimator.digest
    traces, why = _traces(call, trials)
    counts = {key: count for each in traces for key, count in each.counts.items()}
    if why:
        cases = trials[0].cases()
        found = call.on_each(cases, trials[0].scheme)
        results = [each for each in found if isinstance(each, dict)]
        errors = [each for each in found if isinstance(each, Exception)]
        if not results and (malformed := [each for each in errors if isinstance(each, MalformedResult)]):
            raise malformed[0]
        for key, numbers in (item for result in results for item in result.items()):
            counts[key] = max(counts.get(key, 0), len(numbers))
        counts = counts or {str(target): 1 for target in targets}
        # What it gives tells of the globals that it reads, unless it is random.
        if cases.size > 1 and _spelt(call.on_each(cases, trials[0].scheme)) == _spelt(found):
            digest += hashlib.sha256(_spelt(found).encode()).hexdigest()[:16]
        why = why if results else ""
    if not counts:
        raise InputError(f"{call.label} returned an empty dictionary. Return an estimate for each target.")
    gives = tuple(Gives(_target(call, key, model, targets), count == 3) for key, count in counts.items())
    distinct(f"target of {call.label}", [each.target for each in gives])
    call = dataclasses.replace(call, keys=tuple(counts))
    host = Host(call, why, describe(errors[0]) if errors else "") if why or errors else None
    largest = max((each.largest for each in traces), default=0)
    return dataclasses.replace(estimator, largest=largest, call=call, gives=gives, host=host, digest=digest)


def _spelt(found: Sequence[Any]) -> str:
    """To fewer digits than machines differ in."""
    return str([[f"{row[0]:.6g}" for row in each.values()] for each in found if isinstance(each, dict)])


def _target(call: Invocation, key: Any, model: Model, targets: Sequence[Target]) -> Target:
    if typed := [each for each in targets if str(each) == key]:
        return typed[0]
    try:
        return read_target(key if isinstance(key, Target) else str(key), model)
    except InputError as error:
        raise InputError(f"In what {call.label} returns: {error}") from None


def answered_by(estimator: Function, model: Model, targets: Sequence[Target]) -> tuple[Target, ...]:
    found = tuple(target for target in targets if estimator.answers(model, target))
    if not found:
        raise InputError(
            f"{estimator.name} gives {', '.join(str(each.target) for each in estimator.gives)}, and none of "
            f"{', '.join(map(str, targets))}. Return those, or every free parameter."
        )
    return found
