"""What `fit`, `compare` and `run_study` share."""

import contextlib
import math
import numbers
from collections.abc import Iterator
from typing import Any

import jax

from jaxpower.distributions.checking import check_distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.io.models import is_built_in
from jaxpower.io.observations import Observations, observe
from jaxpower.io.reader import Columns, read_data
from jaxpower.sampling.sample import RECORD_KINDS


@contextlib.contextmanager
def in_float64() -> Iterator[Any]:
    """On the default device, unless that is a TPU, which has no float64."""
    device = jax.local_devices()[0]
    if device.platform == "tpu":
        device = jax.local_devices(backend="cpu")[0]
    with jax.enable_x64(), jax.default_device(device):
        yield device


def number(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def whole_number(what: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= value <= most or value % 1:  # type: ignore[operator]
        raise InputError(f"{what} is {str(value)[:40]}. Give a whole number from {least:,} to {most:,}.")
    return int(value)  # type: ignore[call-overload]


def read_seed(seed: Any) -> int:
    return whole_number("The seed", seed, 0, 2**63 - 1)


def read_observations(data: Any, scheme: Any, column: str | None, **roles: Any) -> Observations:
    """Each of `censored`, `event`, `count` and `removed` is a column's name, or the values themselves."""
    names = {role: value for role, value in roles.items() if isinstance(value, str)}
    values = {"counts" if role == "count" else role: value for role, value in roles.items() if role not in names}
    return observe(read_data(data, Columns(time=column, **names), **values), scheme)


def check_identifiable(observations: Observations, model: Model) -> None:
    """Refuse data that plainly has no maximum likelihood estimate."""
    failures, free = int(observations.failures.sum()), len(model.free)
    fix = "Fix a parameter (--fix NAME=VALUE), or give proper priors" if free > 1 else "Give a proper prior"
    if failures < free:
        what = "record" if observations.kind in RECORD_KINDS else "failure"
        raise InputError(
            f"The data has {failures} {what}{'s' * (failures != 1)}, too few for the {free} free "
            f"parameter{'s' * (free != 1)} of {model.family.name} ({', '.join(model.free)}). {fix} (--prior)."
        )
    if free > 1 and observations.times[observations.failures > 0].min() == observations.times.max():
        raise InputError(
            f"All the failure times are equal ({observations.times.max():g}), so the likelihood of "
            f"{model.family.name} has no maximum. {fix} (--prior)."
        )


def no_maximum(model: Model) -> InputError:
    return InputError(
        f"The likelihood of {model.family.name} has no finite maximum for this data: it keeps rising as a parameter "
        "goes to zero or infinity. Fix a parameter (--fix NAME=VALUE), give proper priors (--prior), or choose "
        "another model."
    )


def check_own_model(model: Model, values: dict[str, Any]) -> None:
    """A user's family is checked at the values where it is used."""
    if not is_built_in(model):
        check_distribution(model.at({name: float(values[name]) for name in model.free}))


def information_criteria(log_likelihood: float | None, free: int, size: int) -> dict[str, float | None]:
    if log_likelihood is None:
        return {"aic": None, "aicc": None, "bic": None}
    aic = 2 * free - 2 * log_likelihood
    aicc = aic + 2 * free * (free + 1) / (size - free - 1) if size > free + 1 else None
    return {"aic": aic, "aicc": aicc, "bic": free * math.log(size) - 2 * log_likelihood}
