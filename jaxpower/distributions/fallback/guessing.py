"""Where to start a search, knowing nothing of a family but its parameters' ranges."""

import itertools
import math

import jax.numpy as jnp

from jaxpower.distributions.declarations import Parameter
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Magnitude


def guesses(parameters: dict[str, Parameter], mean_log: Array, sd_log: Array) -> list[dict[str, Array]]:
    """A grid that tries each parameter as a shape, a scale, a rate and a location."""

    def candidates(axis: Axis) -> list[Array]:
        if axis == Axis():
            logs = [0.0, -log(sd_log), mean_log, -mean_log, log(sd_log), -mean_log / sd_log, -2.0, 2.0]
            return [Magnitude(1.0, each) for each in logs]
        if axis == Axis(-math.inf, math.inf):
            return [0.0, mean_log, jnp.exp(mean_log), -mean_log, 1.0, -1.0]
        return [axis.point(jnp.full_like(mean_log, u)) for u in (0.0, -2.0, 2.0)]

    most = max(2, round(300 ** (1 / len(parameters))))
    choices = [candidates(parameter.axis)[:most] for parameter in parameters.values()]
    return [dict(zip(parameters, values, strict=True)) for values in itertools.product(*choices)]
