"""A user's function as an estimator."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.bootstrap.refitting import Refittable
from jaxpower.inference.estimators.base import Estimator, Request
from jaxpower.inference.estimators.calling import Invocation, Returned, precision_of
from jaxpower.inference.estimators.effort import Effort
from jaxpower.inference.status import OUT_OF_RANGE, RAISED, Estimate, Status
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.numerics.arrays import Array
from jaxpower.runtime.ladder import Cases
from jaxpower.runtime.processes import OnEveryCore
from jaxpower.sampling.sample import Sample

_AT_A_TIME = 16
# A call on the host takes as long as arithmetic on this many numbers. That keeps its batches short.
_HOST_FOOTPRINT = 4_000
_PER_RESAMPLED_ROW = 32
_STATIC = {"static": True}


class Gives(NamedTuple):
    """What one key of the function's dictionary stands for."""

    target: Target
    has_interval: bool


class Host:
    """Calls a function that JAX cannot trace, for the reason `why`, and keeps the first thing that it raised."""

    def __init__(self, call: Invocation, why: str, raised: str = "") -> None:
        self.why, self.raised, self._map = why, raised, OnEveryCore(call.tabulated)

    def __call__(self, scheme: Any, cases: Cases) -> Returned:
        pieces = np.array_split(np.arange(cases.size), -(-cases.size // _AT_A_TIME))
        found = self._map([(cases.take(places), scheme) for places in pieces])
        tables, errors = ([each for piece in column for each in piece] for column in zip(*found, strict=True))
        self.raised = self.raised or next(filter(None, errors), "")
        return Returned(np.array(tables, precision_of(cases)), np.array(errors) != "")


class Function(Refittable):
    """What it `gives` is known once it has been tried. A target that it lacks follows from the free parameters."""

    # The function stands here as well as in the call, so that the runtime sees a user's code.
    function: Any = dataclasses.field(default=None, metadata=_STATIC)
    call: Any = dataclasses.field(default=None, metadata=_STATIC)
    digest: str = ""
    largest: int = 0  # of the arrays in its trace
    gives: Any = dataclasses.field(default=(), metadata=_STATIC)
    host: Any = dataclasses.field(default=None, metadata=_STATIC)
    scheme: Any = dataclasses.field(default=None, metadata=_STATIC)
    # In a program: the row of its table for each target and for each free parameter, or −1.
    rows: tuple[int, ...] = ()
    parameter_rows: tuple[int, ...] = ()

    interval_kinds: ClassVar[tuple[str, ...]] = ("auto", "none", "bootstrap_p", "bootstrap_normal")
    accepts_padding: ClassVar[bool] = False

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.call.label if self.call else "function"

    @property
    def usual_interval(self) -> str:  # type: ignore[override]
        return "own" if any(each.has_interval for each in self.gives) else "none"

    def arguments(self) -> dict[str, Any]:
        return {"interval": self.interval}

    def canonical(self) -> str:
        return f"function({self.digest},interval={self.interval})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Function) and (other.call, other.interval) == (self.call, self.interval)

    def __hash__(self) -> int:
        return hash(self.call)

    def _row(self, target: Target) -> int:
        return next((row for row, each in enumerate(self.gives) if each.target == target), -1)

    def _missing(self, model: Model) -> list[str]:
        return [name for name in model.free if self._row(ParameterTarget(name)) < 0]

    def answers(self, model: Model, target: Target) -> bool:
        return self._row(target) >= 0 or not (target.is_future_value or self._missing(model))

    def lacking(self, model: Model, targets: Sequence[Target]) -> list[str]:
        """A note, if it leaves some of these out."""
        left = ", ".join(str(each) for each in targets if not self.answers(model, each))
        return [f"{self.name} gives no estimate of {left}."] * bool(left)

    def has_interval_for(self, target: Target) -> bool:
        row = self._row(target)
        return self.has_interval and bool(self.bootstrap or (row >= 0 and self.gives[row].has_interval))

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        super().check(model, sample, targets)
        if self.bootstrap and (missing := self._missing(model)):
            raise InputError(
                f"{self.bootstrap} simulates from the fitted model, and {self.name} gives no {', '.join(missing)}. "
                "Return every free parameter."
            )

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        # One that holds many samples at once is likely to fit each of them.
        resamples = _PER_RESAMPLED_ROW * self.largest * (self.largest > 4 * sample.length)
        return 4 * sample.length + (_HOST_FOOTPRINT if self.host else resamples)

    def under(self, scheme: Any) -> Estimator:
        return dataclasses.replace(self, scheme=scheme) if "scheme" in self.call.extras else self

    @property
    def on_host(self) -> Callable[[Cases], Returned] | None:
        return self.host and functools.partial(self.host, self.scheme)

    def posed(self, model: Model, targets: Sequence[Target]) -> Estimator:
        rows = {"rows": targets, "parameter_rows": map(ParameterTarget, model.free)}
        found: Any = {name: tuple(map(self._row, each)) for name, each in rows.items()}
        # What is left of a function on the host is the package's own, and is stored.
        whole = Function(self.interval) if self.host else self
        return Refittable.posed(dataclasses.replace(whole, **found), model, targets)

    def returned(self, sample: Sample, stream: Any) -> Returned:
        table = self.call.table(self.call(sample, stream, self.scheme, jnp))
        return Returned([[jnp.asarray(x, sample.dtype) for x in row] for row in table], False)

    def run(self, request: Request) -> Estimate:
        given: Any = request.sample
        table, raised = given if isinstance(given, Returned) else self.returned(given, request.stream)
        model, nothing = request.model, jnp.full((), jnp.nan, request.sample.dtype)

        def derived(target: Target) -> tuple[Array, ...]:
            values = {name: table[row][0] for name, row in zip(model.free, self.parameter_rows, strict=True)}
            inside = [model.family.parameters[name].holds(x) for name, x in values.items()]
            is_known = ~jnp.isnan(jnp.array(list(values.values()))).any()
            value = jnp.asarray(target(model.at(values)), nothing.dtype)
            status = jnp.where(jnp.array(inside).all(), _status(value), OUT_OF_RANGE)
            return value, nothing, nothing, jnp.where(is_known, status, Status.NO_ESTIMATE)

        pairs = zip(request.targets, self.rows, strict=True)
        found = [derived(target) if row < 0 else (*table[row], _status(table[row][0])) for target, row in pairs]
        estimate, lower, upper, status = (jnp.stack(column)[:, None] for column in zip(*found, strict=True))
        if self.interval != "auto":
            lower = upper = nothing + estimate
        status = jnp.where(raised, RAISED, status).astype(jnp.int32)
        return Estimate(estimate, nothing + estimate, lower, upper, status).screened()

    def notes(self) -> tuple[str, ...]:
        if not self.host:
            return ()
        notes = {
            f"{self.name} is not compiled but called on the host, since {self.host.why}.": self.host.why,
            f"{self.name} raised {self.host.raised}.": self.host.raised,
        }
        return tuple(note for note, applies in notes.items() if applies)


def _status(estimate: Array) -> Array:
    return jnp.where(jnp.isnan(estimate), Status.NO_ESTIMATE, jnp.where(jnp.isinf(estimate), Status.UNDEFINED, 0))
