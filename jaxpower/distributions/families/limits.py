"""The simpler laws that built-in families tend to, as parameters leave their ranges."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.families.burr12 import Burr12
from jaxpower.distributions.families.exponentiated_weibull import ExponentiatedWeibull
from jaxpower.distributions.families.forms import scaled
from jaxpower.distributions.families.gompertz import Gompertz
from jaxpower.distributions.families.lomax import Lomax
from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.magnitude import Magnitude


class Outline(NamedTuple):
    """What a guess needs to know of a sample."""

    first_failure: Magnitude
    largest: Magnitude
    mean_log: Array
    sd_log: Array
    share_failed: Array


class Limit(NamedTuple):
    """`escape` is −1 for each parameter that goes to 0, and 1 for each that goes to infinity.

    A limit whose support ends on the data may be higher than a peak inside, with a valley between. `guess` then gives
    a point next to it. If that leaves out the family's exponent, the best one is meant.
    """

    family: str
    escape: dict[str, int]
    guess: Callable[[Outline], dict[str, Array]] | None = None


def _sharp_end(sample: Outline) -> tuple[Array, Array]:
    """A shape so large that the density all but jumps at the scale, and how far the log time must keep from there."""
    sharpness = epsilon(sample.sd_log) ** -0.5
    shape = sharpness / sample.sd_log
    return shape, math.log(sharpness) / shape


def _burr_as_pareto(sample: Outline) -> dict[str, Array]:
    shape, gap = _sharp_end(sample)
    return {"shape": shape, "scale": scaled(sample.first_failure, -gap)}


def _exponentiated_weibull_as_power(sample: Outline) -> dict[str, Array]:
    # The power function's own maximum, if every survivor was seen to the end.
    shape, gap = _sharp_end(sample)
    depth = sample.largest.log - sample.mean_log
    scale = scaled(sample.largest, gap - depth * jnp.log(sample.share_failed))
    return {"shape": shape, "scale": scale, "power": 1 / (depth * shape)}


LIMITS: dict[type[Distribution], tuple[Limit, ...]] = {
    Gompertz: (Limit("exponential", {"shape": -1}),),
    Lomax: (Limit("exponential", {"shape": 1, "scale": 1}),),
    Burr12: (
        Limit("weibull", {"tail": 1, "scale": 1}),
        Limit("pareto", {"shape": 1, "tail": -1}, _burr_as_pareto),
    ),
    ExponentiatedWeibull: (
        Limit("inverse_weibull", {"shape": -1, "scale": -1, "power": 1}),
        Limit("power", {"shape": 1, "power": -1}, _exponentiated_weibull_as_power),
    ),
}
