"""Coordinates for a model's free parameters, given a sample, and where to start a search in them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.families.limits import LIMITS, Outline
from jaxpower.distributions.model import Model
from jaxpower.inference.priors import Kernel
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, epsilon, is_constant, log_range
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import expm1, log1p, log_ratio
from jaxpower.numerics.magnitude import Magnitude, Real, plain
from jaxpower.numerics.newton import Box, Vector
from jaxpower.numerics.sums import CHUNK, ROW_BY_ROW
from jaxpower.sampling.exponent import ExponentLikelihood
from jaxpower.sampling.likelihood import fits_within, inside_log_likelihood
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
    """One parameter as an optimiser sees it: a range whose attainable edges are finite numbers.

    An "open" range has no such edge, and a "closed" one has those declared. The rest measure the way from an edge that
    the data set: "above" or "below" it by a logarithm, or "short" of it by a share, which can reach 0.
    """

    axis: Axis
    kind: str

    @property
    def is_set_by_data(self) -> bool:
        return self.kind in ("above", "below", "short")

    @property
    def direction(self) -> int:
        """Whether the parameter rises or falls with its coordinate."""
        return -1 if self.kind in ("below", "short") else 1

    def value(self, z: Array) -> Array:
        lower, upper = self.axis
        if self.kind == "above":
            return Magnitude(lower.unit, lower.offset + z)
        if self.kind == "below":
            return Magnitude(upper.unit, upper.offset - z)
        if self.kind == "short":
            return Magnitude(upper.unit * (1 - z), upper.offset)
        if self.kind == "open":
            return self.axis.point(z)
        # Far from a lone edge the coordinate is a logarithm, so that any unit will do.
        return lower + expm1(z) if upper == math.inf else upper - expm1(-z) if lower == -math.inf else z

    def of(self, value: Array) -> Array:
        lower, upper = self.axis
        if self.kind == "above":
            return Magnitude.of(value).log_over(lower)
        if self.kind == "below":
            return upper.log_over(Magnitude.of(value))
        if self.kind == "short":
            return 1 - plain(value) / upper.value
        if self.kind == "open":
            return self.axis.coordinate(Real.of(value))
        x = plain(value)
        return log1p(x - lower) if upper == math.inf else -log1p(upper - x) if lower == -math.inf else x

    def limits(self, reach: float) -> tuple[Array, Array]:
        lower, upper = self.axis
        if self.kind == "open":
            return -reach, reach
        if self.kind == "closed":
            return (0.0, upper) if upper == math.inf else (lower, 0.0) if lower == -math.inf else (lower, upper)
        far = upper if self.kind == "above" else lower
        if is_constant(far, 0):
            return 0.0, 1.0 if self.kind == "short" else math.inf
        return 0.0, math.inf if is_constant(far, math.inf) or is_constant(far, -math.inf) else self.of(far)


class Objective:
    """The likelihood over coordinates for the free parameters. A subclass may have another `criterion` to maximise."""

    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample = model, sample
        self.coordinates = [self._coordinate(name) for name in model.free]
        self.reach = log_range(sample.times.offset)
        self.box = Box(*zip(*(coordinate.limits(self.reach) for coordinate in self.coordinates), strict=True))

    def _coordinate(self, name: str) -> Coordinate:
        declared, (start, end) = self.model.family.parameters[name], self.model.family.support
        if name == start:
            kind = "short" if declared.closed or not declared.axis.is_positive else "below"
        else:
            has_edge = declared.closed and any(map(math.isfinite, declared.axis))
            kind = "above" if name == end else "closed" if has_edge else "open"
        return Coordinate(self.range_of(name), kind)

    def range_of(self, name: str) -> Axis:
        return feasible_axis(self.model, self.sample, name)

    def criterion(self, distribution: Distribution, chunk: int) -> Array:
        """A sum over the sample, taken in pieces of `chunk` rows. Its curvature should be of the sample's size."""
        return inside_log_likelihood(distribution, self.sample, chunk)

    @property
    def peaks(self) -> str:
        return self.model.family.peaks

    def is_hopeless(self) -> Array:
        """Whether the sample plainly leaves the criterion with no maximum."""
        sample = self.sample
        hopeless = (sample.failure_count < 1) | jnp.logical_not(fits_within(sample, self.model.known_extent()))
        if len(self.model.free) > 1:
            hopeless = hopeless | (sample.smallest_failure.offset >= sample.largest.offset)
        return hopeless

    @property
    def flatness(self) -> Array:
        """A slope or a curvature below this may be rounding."""
        eps = epsilon(self.sample.times.offset)
        return 1e-9 + 10 * eps * (10 + self.sample.failure_count)

    def is_by_the_data(self, point: Vector) -> Array:
        """Whether an end of the support is all but on a time of the sample."""
        gaps = [z for coordinate, z in zip(self.coordinates, point, strict=True) if coordinate.is_set_by_data]
        if not gaps:
            return np.False_
        near = 1e-8 * jnp.minimum(self.sample.log_moments()[1], 1) + 30 * epsilon(point)
        return jnp.stack(gaps).min() < near

    def at(self, point: Vector) -> Distribution:
        values = (coordinate.value(z) for coordinate, z in zip(self.coordinates, point, strict=True))
        return self.model.at(dict(zip(self.model.free, values, strict=True)))

    def height(self, point: Vector) -> Array:
        return self.criterion(self.at(point), _CHUNK)

    def guesses(self) -> Vector:
        """For each coordinate, its value at each of the family's guesses."""
        guessed, sd_log, columns = guessed_values(self.model, self.sample), self.sample.log_moments()[1], []
        for name, coordinate in zip(self.model.free, self.coordinates, strict=True):
            column = coordinate.of(guessed[name])
            # The likelihood may vanish on an edge that the data set.
            columns.append(jnp.maximum(column, sd_log / 20) if coordinate.is_set_by_data else column)
        points = self.box.clip(columns)
        return jax.lax.stop_gradient(jax.vmap(self._with_best_exponent)(points))

    def guesses_at_limits(self) -> list[Vector]:
        """A point next to each limit of the family that a climb from inside might not find."""
        model, sample, points = self.model, self.sample, []
        for limit in LIMITS.get(model.family, ()):
            if limit.guess and set(limit.escape) <= set(model.free):
                share = jnp.asarray(sample.failure_count / sample.size, sample.dtype)
                guess = limit.guess(Outline(sample.smallest_failure, sample.largest, *sample.log_moments(), share))
                pairs = zip(model.free, self.coordinates, strict=True)
                point = self.box.clip(
                    [jnp.asarray(each.of(guess.get(name, 1.0)), sample.dtype) for name, each in pairs]
                )
                points.append(point if model.free_exponent in guess else self._with_best_exponent(point))
        return jax.lax.stop_gradient(points)

    def _with_best_exponent(self, point: Vector) -> Vector:
        if self.model.free_exponent is None:
            return point
        index = self.model.free.index(self.model.free_exponent)
        log_exponent = ExponentLikelihood.of(self.at(point), self.sample).guess()[0]
        return self.box.clip((*point[:index], log_exponent, *point[index + 1 :]))

    def best_guesses(self, count: int) -> Vector:
        """The `count` highest guesses, the best first."""
        points = self.guesses()
        heights = at_each_guess(lambda point, chunk: self.criterion(self.at(point), chunk), points)
        heights = jax.lax.stop_gradient(jnp.where(jnp.isfinite(heights), heights, -jnp.inf))
        order = jnp.argmax(heights)[None] if count == 1 else jnp.argsort(-heights)[:count]
        return tuple(column[order] for column in points)
