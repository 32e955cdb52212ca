"""Calling a user's function on a sample, under a trace or on the host, and reading what it returns."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import operator
import os
import traceback
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.errors import InputError
from jaxpower.inference.status import Estimate
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.random import Stream, threefry
from jaxpower.runtime.ladder import Cases
from jaxpower.sampling.parts import Part, Parts, for_each_sample
from jaxpower.sampling.sample import Sample

EXTRAS = ("model", "scheme", "level", "key")
_FORM = 'Return a dictionary by target, as in {"rate": estimate} or {"rate": (estimate, lower, upper)}.'


class Returned(NamedTuple):
    """An estimate and two ends for each of a function's keys, and whether it raised."""

    table: Any
    raised: Any

    @property
    def dtype(self) -> Any:
        return self.table.dtype


def extras_of(function: Callable[..., Any], label: str) -> tuple[str, ...]:
    """Those that it takes by name, after the sample."""
    try:
        first, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        raise InputError(f"{label} must take the sample as its first argument.") from None
    for each in others:
        is_optional = each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        if each.name not in EXTRAS and not is_optional:
            raise InputError(
                f"{label} takes {each.name}, which nothing supplies. After the sample, a function may take "
                f"{', '.join(EXTRAS)}. Give any other argument a default."
            )
    takes_any = any(each.kind is each.VAR_KEYWORD for each in (first, *others))
    return tuple(name for name in EXTRAS if takes_any or name in [each.name for each in others])


def in_full(sample: Sample, xp: Any) -> Sample:
    """With `failures` and `censored` as long as `times`."""
    offsets = xp.asarray(sample.times.offset)
    failures = xp.ones_like(offsets) if sample.failures is None else xp.array(sample.failures, offsets.dtype)
    censored = offsets[..., :0] if sample.censored is None else xp.asarray(sample.censored, offsets.dtype)
    return sample.having(
        times=Magnitude(xp.asarray(sample.times.unit, offsets.dtype), xp.array(offsets)),
        failures=failures,
        censored=xp.concatenate([xp.zeros_like(offsets[..., censored.shape[-1] :]), censored], -1),
    )


def _unstacked(sample: Any) -> Any:
    """A part for each test, though the simulation stacks those that are alike. A stack of single rows stays."""

    def each(part: Part) -> list[Part]:
        *stacked, rows = part.sample.times.offset.shape
        return [jax.tree.map(operator.itemgetter(k), part) for k in range(*stacked)] if stacked and rows > 1 else [part]

    return Parts(tuple(one for part in sample.parts for one in each(part))) if isinstance(sample, Parts) else sample


def precision_of(cases: Cases) -> np.dtype:
    return Parts.of(cases.tree[0]).parts[0].sample.times.offset.dtype


def _key(stream: Stream) -> Any:
    with np.errstate(over="ignore"):
        words = threefry(stream.key, (stream.replication, np.zeros((), np.uint32)))
    return jax.random.wrap_key_data(jnp.array(words, jnp.uint32), impl="threefry2x32")


def describe(error: BaseException) -> str:
    """With the line of the user's function at which it arose."""
    frames = traceback.extract_tb(error.__traceback__)
    # Under a trace, frames of ours and of JAX come before the call.
    start = max((place + 1 for place, each in enumerate(frames) if each.filename == __file__), default=0)
    place = f" (line {frames[start].lineno} of {os.path.basename(frames[start].filename)})" if frames[start:] else ""
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}{place}"


class MalformedResult(InputError):
    """The function ran, and gave something other than estimates."""


@dataclasses.dataclass(frozen=True, eq=False)
class Invocation:
    """A function with all that it takes but the sample, its key and the scheme."""

    function: Callable[..., Any]
    label: str
    extras: tuple[str, ...]
    model: Any = None
    level: float = 0.95
    keys: tuple[Any, ...] = ()  # of the dictionary that it returns

    def __call__(self, sample: Sample, stream: Stream, scheme: Any, xp: Any) -> dict[Any, list[Any]]:
        """For each key, one number or three."""
        known = {"model": self.model, "scheme": scheme, "level": self.level}
        extras = {name: _key(stream) if name == "key" else known[name] for name in self.extras}
        found = self.function(for_each_sample(functools.partial(in_full, xp=xp), _unstacked(sample)), **extras)
        if not isinstance(found, Mapping):
            raise MalformedResult(f"{self.label} returned {type(found).__name__}. {_FORM}")
        return {key: self._numbers(key, value, sample.dtype, xp) for key, value in found.items()}

    def _numbers(self, key: Any, value: Any, dtype: Any, xp: Any) -> list[Any]:
        parts = (value.estimate, value.lower, value.upper) if isinstance(value, Estimate) else value
        try:
            listed = parts if isinstance(parts, tuple | list) else [parts]
            numbers = [xp.asarray(xp.nan if each is None else each, dtype).reshape(()) for each in listed]
        except (TypeError, ValueError):
            numbers = []
        if len(numbers) not in (1, 3):
            raise MalformedResult(f"{self.label} gave {str(key)[:40]} neither one number nor three. {_FORM}")
        return numbers

    def table(self, found: Mapping[Any, list[Any]]) -> list[list[Any]]:
        return [[*found.get(key, ()), np.nan, np.nan, np.nan][:3] for key in self.keys]

    def on_each(self, cases: Cases, scheme: Any) -> list[dict[Any, list[Any]] | Exception]:
        """On the host. The cases are pairs of a sample and a stream."""
        found: list[Any] = []
        with np.errstate(all="ignore"), jax.enable_x64(precision_of(cases) == np.float64):
            for place in range(cases.size):
                sample, stream = cases.map(operator.itemgetter(place))
                try:
                    found.append(self(sample, stream, scheme, np))
                except Exception as error:
                    found.append(error)
        return found

    def tabulated(self, work: tuple[Cases, Any]) -> tuple[list[Any], list[str]]:
        """For each case its table, and what it raised. Plain lists, so that another process can give them."""
        found = self.on_each(*work)
        tables = [self.table({} if isinstance(each, Exception) else each) for each in found]
        return np.array(tables).tolist(), [describe(each) if isinstance(each, Exception) else "" for each in found]
