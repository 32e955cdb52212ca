"""Where to start a search, knowing nothing of a family but its formula and its parameters' ranges."""

import itertools
import math
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.fallback.units import NEGATIVE, POSITIVE, REAL, known_dimensions
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Magnitude, Quantity, plain

_MOST_ON_A_GRID = 512
_SCATTERED = 256


def guesses(family: Any, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
    """A grid grows too fast to try every role for many parameters, so their roles are found out first."""
    if (rates := known_dimensions(family)) is not None:
        return [_scattered(family, rates, mean_log, sd_log)]
    choices = [_in_each_role(parameter.axis, mean_log, sd_log) for parameter in family.parameters.values()]
    return [dict(zip(family.parameters, values, strict=True)) for values in _grid(choices)]


def _in_each_role(axis: Axis, mean_log: Array, sd_log: Array) -> list[Quantity]:
    """As a shape, a scale, a rate and a location, the likeliest first."""
    if axis == POSITIVE:
        logs: list[Any] = [
            0.0,
            -log(sd_log),
            mean_log,
            -mean_log,
            log(sd_log),
            -mean_log / sd_log,
            -2.0,
            2.0,
            -2 * mean_log,
        ]
        return [Magnitude.from_log(each) for each in logs]
    if axis == REAL:
        return [0.0, mean_log, jnp.exp(mean_log), -mean_log, 1.0, -1.0]
    return [axis.point(jnp.full_like(mean_log, u)) for u in (0.0, -2.0, 2.0)]


def _grid(choices: list[list[Quantity]]) -> list[tuple[Quantity, ...]]:
    """All of it, or else a sample that favours the first choices."""
    if math.prod(map(len, choices)) <= _MOST_ON_A_GRID:
        return list(itertools.product(*choices))
    draws = np.random.default_rng(0).random((_MOST_ON_A_GRID, len(choices))) ** 2
    return [tuple(each[int(u * len(each))] for each, u in zip(choices, row, strict=True)) for row in draws]


def _scattered(family: Any, rates: np.ndarray, mean_log: Array, sd_log: Array) -> dict[str, Quantity]:
    """Columns of guesses, which in any unit of time are the same distributions.

    A parameter with a unit is 1 in a unit of its own, drawn from the range of the data. So the parts of a mixture
    start in different places.
    """
    random, size = np.random.default_rng(0), (len(rates), _SCATTERED)
    draws, sharpness = random.standard_normal(size), random.choice([-1, 0, 0, 1, 1], size)
    axes = [parameter.axis for parameter in family.parameters.values()]
    shapes = [
        Magnitude.from_log(0.3 + 0.7 * z - power * log(sd_log)) if axis == POSITIVE else axis.point(z)
        for axis, z, power in zip(axes, draws, sharpness, strict=True)
    ]
    columns = dict(zip(family.parameters, shapes, strict=True))
    for place, name in enumerate(family.parameters):
        constant, *multiples = rates[place]
        beyond = 3 * ((name == family.support[1]) - (name == family.support[0]))
        log_unit = mean_log + sd_log * (draws[place] + beyond)
        rate = constant + sum(c * plain(shape) for c, shape in zip(multiples, shapes, strict=True) if c)
        if axes[place] == REAL and multiples[place]:
            columns[name] = np.where(sharpness[place] < 0, -1, 1) * jnp.exp(multiples[place] * log_unit)
        elif rates[place].any():
            columns[name] = _of_size(axes[place], rate * log_unit)
    return columns


def _of_size(axis: Axis, log_size: Array) -> Quantity:
    if axis == REAL:
        return log_size
    if axis == POSITIVE:
        return Magnitude.from_log(log_size)
    size = jnp.exp(log_size)
    return -size if axis == NEGATIVE else axis.lower + jnp.minimum(size, (axis.upper - axis.lower) / 2)
