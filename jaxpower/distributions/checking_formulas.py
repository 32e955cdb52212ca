"""Checks on a family given by a formula. One stored program measures it at many values of its parameters."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import jax
import numpy as np

from jaxpower.distributions.checking import cdf_faults, cdf_from, measure_tail, primary_of
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.axis import Axis
from jaxpower.runtime.compiling import stored_jit

_AT_ONCE = 32
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)
# Far from the data, a formula as typed may be this noisy.
_SLACK = 1e-6


@stored_jit
def _measure(model: Model, values: dict[str, Array]) -> Any:
    return jax.vmap(lambda each: measure_tail(model.at(each)))(values)


def _cdfs(model: Model, points: Sequence[Mapping[str, float]]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Times and the cdf at them, for each point."""
    for start in range(0, len(points), _AT_ONCE):
        some = points[start : start + _AT_ONCE]
        values = {name: np.resize([float(point[name]) for point in some], _AT_ONCE) for name in model.free}
        with jax.enable_x64():
            times, log_tails = jax.device_get(_measure(model, values))
        yield from zip(times[: len(some)], cdf_from(primary_of(model.family), log_tails), strict=False)


def _faults(model: Model, points: Sequence[Mapping[str, float]]) -> list[list[str]]:
    return [list(cdf_faults(*measured, _SLACK)) for measured in _cdfs(model, points)]


def _refusal(model: Model, point: Mapping[str, float], faults: Sequence[str]) -> str:
    values = ", ".join(f"{name} = {value:.4g}" for name, value in {**point, **model.fixed}.items())
    return f"{model.family.name[:200]} is no distribution at {values}. {' '.join(faults)}"


def check_formula_at(model: Model, points: Sequence[Mapping[str, float]]) -> None:
    for point, faults in zip(points, _faults(model, points), strict=True):
        if faults:
            raise InputError(_refusal(model, point, faults))


def _spread(lower: float, upper: float, share: float) -> float:
    """Values of ordinary size across a range."""
    if np.isfinite(lower) and np.isfinite(upper):
        return lower + (upper - lower) * share
    gap = float(np.exp(5 * share - 2.5))
    return lower + gap if np.isfinite(lower) else upper - gap if np.isfinite(upper) else 6 * share - 3


def _ordinary_points(model: Model) -> list[dict[str, float]]:
    axes: dict[str, Axis] = {name: model.family.parameters[name].axis for name in model.free}
    shares = (0.5 + np.arange(1, _AT_ONCE + 1)[:, None] * np.sqrt(_PRIMES)) % 1
    points = [{name: _spread(*axes[name], row[place]) for place, name in enumerate(axes)} for row in shares]
    return [point for point in points if _has_room(model, point)]


def with_values_at_ends(model: Model, names: Sequence[str]) -> tuple[str, ...]:
    """Those of the parameters at each of whose finite ends the formula gives numbers."""

    def has_values(name: str) -> bool:
        ends = filter(np.isfinite, model.family.parameters[name].axis)
        points = [point | {name: end} for end in ends for point in _ordinary_points(model)[:1]]
        return not any(np.isnan(cdf[len(cdf) // 2]) for _, cdf in _cdfs(model, points))

    return tuple(filter(has_values, names))


def check_formula(model: Model) -> None:
    """Across the parameters' ranges, since searches and posteriors go everywhere in them.

    A cdf must never fall. It may stop short of its limits for some values, since a heavy tail outlasts any grid.
    """
    points = _ordinary_points(model)
    found = list(zip(points, _faults(model, points), strict=True))
    if found and all(faults for _, faults in found):
        raise InputError(_refusal(model, found[0][0], found[0][1][:1]))
    for point, faults in found:
        if falls := [fault for fault in faults if "not monotone" in fault]:
            raise InputError(f"{_refusal(model, point, falls)} Or give a parameter its range, as in p=[0,1].")


def _has_room(model: Model, point: Mapping[str, float]) -> bool:
    start, end = ({**model.fixed, **point}[each] if isinstance(each, str) else each for each in model.family.support)
    return bool(start < end)
