"""Coordinates for a model's free parameters, given a sample, and where to start a search in them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.priors import Kernel
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, is_constant, log_range
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log_ratio
from jaxpower.numerics.magnitude import Magnitude, Real, plain
from jaxpower.numerics.newton import Box, Vector
from jaxpower.numerics.sums import CHUNK, ROW_BY_ROW
from jaxpower.sampling.exponent import ExponentLikelihood
from jaxpower.sampling.likelihood import inside_log_likelihood
from jaxpower.sampling.sample import Sample

_FLAT = Kernel()
# An optimiser looks at one point at a time, and its derivatives share work only within one piece of the sample.
_CHUNK = 1 << 15
_MANY_GUESSES = 32


def feasible_axis(model: Model, sample: Sample, name: str, prior: Kernel = _FLAT) -> Axis:
    """The values that the declaration, the prior and, for an end of the support, the data allow."""
    lower, upper = prior.restrict(model.family.parameters[name].axis)
    if name == model.family.support[1]:
        unit, offset = sample.largest
        if not is_constant(lower, 0):
            offset = jnp.where(
                lower > 0, jnp.maximum(offset, log_ratio(jnp.where(lower > 0, lower, unit), unit)), offset
            )
        lower = Magnitude(unit, offset)
    elif name == model.family.support[0]:
        unit, offset = sample.smallest_failure
        upper = Magnitude(unit, offset if upper == math.inf else jnp.minimum(offset, log_ratio(upper, unit)))
    return Axis(lower, upper)


def guessed_values(model: Model, sample: Sample) -> dict[str, Array]:
    """Each free parameter at each of the family's guesses, along one axis. A positive one is a `Magnitude`."""
    guesses, columns = model.family.guesses(*sample.log_moments()), {}
    for name in model.free:
        # A grid of guesses repeats a few values, and each is traced once.
        distinct = {id(guess[name]): guess[name] for guess in guesses}
        places = np.array([list(distinct).index(id(guess[name])) for guess in guesses])
        positive = model.family.parameters[name].axis.is_positive
        values = [Magnitude.of(x).log if positive else plain(x) for x in distinct.values()]
        column = jnp.stack([jnp.asarray(x, sample.dtype) for x in values])
        column = column if len(distinct) == len(guesses) else column[places]
        columns[name] = Magnitude(1.0, jax.lax.stop_gradient(column)) if positive else jax.lax.stop_gradient(column)
    return columns


def at_each_guess(function: Callable[[Vector, int], Array], points: Vector) -> Array:
    """`function` takes a point, and the chunk to sum the sample in."""
    chunk = ROW_BY_ROW if len(points[0]) >= _MANY_GUESSES and cpu.has_hot_loops() else CHUNK
    with cpu.hot_loop():
        return jax.vmap(lambda point: function(point, chunk))(tuple(map(cpu.stored, points)))


class Coordinate(NamedTuple):
    """One parameter as an optimiser sees it: a range whose attainable edges are finite numbers."""

    axis: Axis
    kind: str  # "open", "closed", or "above" or "below" an edge that the data set

    def value(self, z: Array) -> Array:
        if self.kind == "above":
            return Magnitude(self.axis.lower.unit, self.axis.lower.offset + z)
        if self.kind == "below":
            return Magnitude(self.axis.upper.unit, self.axis.upper.offset - z)
        return z if self.kind == "closed" else self.axis.point(z)

    def of(self, value: Array) -> Array:
        if self.kind == "above":
            return Magnitude.of(value).log_over(self.axis.lower)
        if self.kind == "below":
            return self.axis.upper.log_over(Magnitude.of(value))
        return plain(value) if self.kind == "closed" else self.axis.coordinate(Real.of(value))

    def limits(self, reach: float) -> tuple[Array, Array]:
        if self.kind == "open":
            return -reach, reach
        if self.kind == "closed":
            return self.axis.lower, self.axis.upper
        far = self.axis.upper if self.kind == "above" else self.axis.lower
        return 0.0, math.inf if is_constant(far, math.inf) or is_constant(far, 0) else self.of(far)


class Chart:
    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample = model, sample
        self.coordinates = [self._coordinate(name) for name in model.free]
        self.reach = log_range(sample.times.offset)
        self.box = Box(*zip(*(coordinate.limits(self.reach) for coordinate in self.coordinates), strict=True))

    def _coordinate(self, name: str) -> Coordinate:
        family = self.model.family
        own = "closed" if family.parameters[name].closed else "open"
        kind = "above" if name == family.support[1] else "below" if name == family.support[0] else own
        return Coordinate(feasible_axis(self.model, self.sample, name), kind)

    def at(self, point: Vector) -> Distribution:
        values = (coordinate.value(z) for coordinate, z in zip(self.coordinates, point, strict=True))
        return self.model.at(dict(zip(self.model.free, values, strict=True)))

    def log_likelihood(self, point: Vector) -> Array:
        return inside_log_likelihood(self.at(point), self.sample, _CHUNK)

    def guesses(self) -> Vector:
        """For each coordinate, its value at each of the family's guesses."""
        guessed, sd_log, columns = guessed_values(self.model, self.sample), self.sample.log_moments()[1], []
        for name, coordinate in zip(self.model.free, self.coordinates, strict=True):
            column = coordinate.of(guessed[name])
            # The likelihood may vanish on an edge that the data set.
            columns.append(jnp.maximum(column, sd_log / 20) if coordinate.kind in ("above", "below") else column)
        points = self.box.clip(columns)
        return jax.lax.stop_gradient(jax.vmap(self._with_best_exponent)(points))

    def _with_best_exponent(self, point: Vector) -> Vector:
        if self.model.free_exponent is None:
            return point
        index = self.model.free.index(self.model.free_exponent)
        log_exponent = ExponentLikelihood.of(self.at(point), self.sample).guess()[0]
        return self.box.clip((*point[:index], log_exponent, *point[index + 1 :]))

    def best_guesses(self, count: int) -> Vector:
        """The `count` guesses of highest likelihood, the best first."""
        points = self.guesses()
        heights = at_each_guess(lambda point, chunk: inside_log_likelihood(self.at(point), self.sample, chunk), points)
        heights = jax.lax.stop_gradient(jnp.where(jnp.isfinite(heights), heights, -jnp.inf))
        order = jnp.argmax(heights)[None] if count == 1 else jnp.argsort(-heights)[:count]
        return tuple(column[order] for column in points)
