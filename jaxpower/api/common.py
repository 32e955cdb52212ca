"""What `fit`, `compare` and `run_study` share."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, joined
from jaxpower.inference.methods.mle import MaximumLikelihood
from jaxpower.io.documents import DataSummary
from jaxpower.runtime.hardware import Hardware
from jaxpower.sampling.observations import Observations, Ranges

_LONGEST_TERM = 100


@contextlib.contextmanager
def in_float64() -> Iterator[Any]:
    """On the default device, unless that is a TPU, which has no float64."""
    device = jax.local_devices()[0]
    if device.platform == "tpu":
        host = Hardware.host()
        if host.precision != "float64":
            raise InputError("This needs float64, which a TPU lacks. Let JAX use the CPU too: JAX_PLATFORMS=tpu,cpu.")
        device = host.lanes[0]
    with jax.enable_x64(), jax.default_device(device):
        yield device


def number(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def summary_of(observations: Observations) -> DataSummary:
    term = observations.kind if observations.scheme is None else observations.scheme.canonical()
    nothing = Ranges(*np.zeros((3, 0)))
    intervals, truncations = observations.intervals or nothing, observations.truncations or nothing
    return DataSummary(
        source=observations.data.source,
        column=observations.data.column,
        scheme=term if len(term) <= _LONGEST_TERM else observations.kind,
        values=len(observations.data.times),
        units=observations.size,
        failures=observations.failure_count,
        censored=int(observations.censored.sum()),
        records=len(observations.times) if observations.facts.records else None,
        lower_column=observations.data.lower_column,
        left_censored=int(intervals.counts[intervals.lower == 0].sum()),
        interval_censored=int(intervals.counts[intervals.lower > 0].sum()),
        left_truncated=int(truncations.counts[truncations.lower > 0].sum()),
        right_truncated=int(truncations.counts[truncations.upper < np.inf].sum()),
        start_column=observations.data.start_column,
        time_unit=observations.data.time_unit,
        where=list(observations.data.selection),
        failure_labels={name: list(labels) for name, labels in observations.data.failure_labels.items()},
    )


def _destination(model: Model, name: str, side: int) -> str:
    ends = [life.sources.get(str(life.family.support[side < 0])) for life in model.layout.lives]
    if name in ends:
        return "the first failure" if side > 0 else "the largest time"
    return f"{model.family.parameters[name].axis[side > 0]:g}".replace("inf", "infinity")


def no_maximum(model: Model, maximum: MaximumLikelihood | None = None) -> InputError:
    """Its first sentence is the reason, and the rest is the mend."""
    sides = () if maximum is None or maximum.escape is None else maximum.escape
    escape = {name: int(side) for name, side in zip(model.free, sides, strict=False) if side}
    opening = f"The likelihood of {model.family.name} has no finite maximum for this data"
    mend = "Fix a parameter (--fix NAME=VALUE), give proper priors (--prior), or choose another model."
    if not escape:
        reason = f"it is level along a ridge, so the data do not determine {joined(model.free)}"
        return InputError(f"{opening}: {reason if len(sides) else 'it keeps rising towards a limit'}. {mend}")
    goals = {name: _destination(model, name, side) for name, side in escape.items()}
    groups = {goal: [name for name in goals if goals[name] == goal] for goal in goals.values()}
    moves = ", and ".join(f"{joined(names)} go{'es' * (len(names) == 1)} to {goal}" for goal, names in groups.items())
    laws, start = model.family.limiting_laws, model.family.support[0]
    if simpler := next((each.family for each in laws if each.escape == escape), None):
        reason = f"it keeps rising as {moves}, where the law becomes {simpler}"
        mend = f"Fit that (--model {simpler}), fix a parameter (--fix NAME=VALUE), or give proper priors (--prior)."
    elif {"the first failure", "the largest time"} & set(groups):
        reason = f"it grows without bound as {moves}, with no peak on the way"
        if unshifted := next((each.family for each in laws if each.escape == {start: -1}), None):
            mend = f"Fit {unshifted} instead (--model {unshifted}), or fix the {start} (--fix {start}=VALUE)."
    else:
        reason = f"as far as it can be computed, it keeps rising as {moves}"
    return InputError(f"{opening}: {reason}. {mend}")


def information_criteria(log_likelihood: float | None, free: int, size: int) -> dict[str, float | None]:
    if log_likelihood is None:
        return {"aic": None, "aicc": None, "bic": None}
    aic = 2 * free - 2 * log_likelihood
    aicc = aic + 2 * free * (free + 1) / (size - free - 1) if size > free + 1 else None
    return {"aic": aic, "aicc": aicc, "bic": free * math.log(size) - 2 * log_likelihood}
