"""Coordinates for a model's free parameters, in which every search and every integral is done."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.inference.likelihood.base import FLAT, Likelihood
from jaxpower.inference.priors import Kernel
from jaxpower.numerics.arrays import ZERO, Array, Number, is_constant, log_range
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import expm1, log1p
from jaxpower.numerics.magnitude import Magnitude, Real, plain
from jaxpower.numerics.newton import Box, Vector
from jaxpower.numerics.sums import CHUNK


class Coordinate(NamedTuple):
    """One parameter's range, as a coordinate whose attainable edges are finite numbers.

    An "open" range has no such edge, and a "closed" one has those declared. The rest measure the way from an edge that
    the data set: "above" or "below" it by a logarithm, or "short" of it by a share, which can reach 0.
    A "linear" one is open too, and is the number itself.
    """

    axis: Axis
    kind: str

    @property
    def is_open(self) -> bool:
        return self.kind in ("open", "linear")

    @property
    def is_open_above(self) -> bool:
        return is_constant(self.axis.upper, math.inf)

    @property
    def is_set_by_data(self) -> bool:
        return self.kind in ("above", "below", "short")

    @property
    def direction(self) -> int:
        """Whether the parameter rises or falls with its coordinate."""
        return -1 if self.kind in ("below", "short") else 1

    def value(self, z: Array) -> Any:
        lower, upper = self.axis
        if self.kind == "linear":
            return z
        if self.kind == "above":
            return Magnitude(lower.unit, lower.offset + z)
        if self.kind == "below":
            return Magnitude(upper.unit, upper.offset - z)
        if self.kind == "short":
            return Magnitude(upper.unit * (1 - z), upper.offset)
        if self.kind == "open":
            return self.axis.point(z)
        # Far from a lone edge the coordinate is a logarithm.
        return lower + expm1(z) if self.is_open_above else upper - expm1(-z) if lower == -math.inf else z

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
        if self.kind == "linear":
            return x
        return log1p(x - lower) if self.is_open_above else -log1p(upper - x) if lower == -math.inf else x

    def limits(self, reach: float) -> tuple[Number, Number]:
        lower, upper = self.axis
        if self.is_open:
            return -reach, reach
        if self.kind == "closed":
            return (0.0, upper) if self.is_open_above else (lower, 0.0) if lower == -math.inf else (lower, upper)
        far = upper if self.kind == "above" else lower
        if is_constant(far, 0):
            return 0.0, 1.0 if self.kind == "short" else math.inf
        return 0.0, math.inf if is_constant(far, math.inf) or is_constant(far, -math.inf) else self.of(far)


class Coordinates:
    """A point has a number for each of `names`, which are by default the free parameters in their order.

    Every coordinate is the whole real line, as an integral or a sampler needs. An optimiser asks for them `with_edges`,
    since a maximum may lie on the edge of a range. `priors` narrow the ranges. Without those, a parameter that is
    closed or real can be measured `in_units` of the sample's own.
    In place of a link's coefficients stand the projections of its line.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        priors: Mapping[str, Kernel] | None = None,
        *,
        with_edges: bool = False,
        in_units: bool = False,
        names: Sequence[str] | None = None,
    ) -> None:
        self.likelihood, self.names = likelihood, tuple(names or likelihood.model.free)
        self.priors = priors or dict.fromkeys(self.names, FLAT)
        self.axes = {name: likelihood.axis(name, self.priors[name]) for name in self.names}
        self._units = {name: unit for name in self.names if in_units and not priors and (unit := likelihood.unit(name))}
        self.axes |= {name: unit.range for name, unit in self._units.items()}
        # A lone parameter keeps its own axis, which an integral over it goes along.
        mixed = self.names if len(self.names) > 1 else ()
        self._whitenings = likelihood.whitenings([name for name in mixed if self.priors[name].has_no_bounds])
        kinds = {
            name: "open" if each.line.is_identity else "linear" for each in self._whitenings for name in each.names
        }
        self._projected = kinds.keys()
        self._each = [
            Coordinate(axis, kinds.get(name) or (self._kind(name) if with_edges else "open"))
            for name, axis in self.axes.items()
        ]
        self.reach = log_range(np.zeros((), likelihood.sample.dtype))
        self.box = Box(*zip(*(each.limits(self.reach) for each in self), strict=True))

    def _kind(self, name: str) -> str:
        declared, end = self.likelihood.model.family.parameters[name], self.likelihood.end_of_support(name)
        if end == "start":
            return "short" if declared.closed or not declared.axis.is_positive else "below"
        # The likelihood vanishes where an exponent does, and its closed forms are logarithms.
        is_exponent = name == self.likelihood.model.free_exponent and declared.axis == Axis()
        has_edge = declared.closed and any(map(math.isfinite, declared.axis)) and not is_exponent
        return "above" if end else "closed" if has_edge else "open"

    def __iter__(self) -> Iterator[Coordinate]:
        return iter(self._each)

    def __getitem__(self, place: int) -> Coordinate:
        return self._each[place]

    @property
    def lines(self) -> list[list[int]]:
        """For each link, the places of its projections."""
        return [list(map(self.names.index, each.names)) for each in self._whitenings]

    def values(self, point: Sequence[Array]) -> dict[str, Array]:
        values = {name: each.value(z) for name, each, z in zip(self.names, self, point, strict=True)}
        for each in self._whitenings:
            values |= each.coefficients(self.likelihood.model.fixed | values)
        known = self.likelihood.model.fixed | values
        return values | {name: unit.value(values[name], known) for name, unit in self._units.items()}

    def at(self, point: Sequence[Array]) -> Distribution:
        return self.likelihood.model.at(self.values(point))

    def of(self, values: Mapping[str, Array]) -> Vector:
        """The point at which the parameters have these values."""
        known = {**self.likelihood.model.fixed, **values}
        values = {**values, **{name: unit.number(values[name], known) for name, unit in self._units.items()}}
        for whitening in self._whitenings:
            values = {**values, **whitening.projected({**self.likelihood.model.fixed, **values})}
        return tuple(each.of(values[name]) for name, each in zip(self.names, self, strict=True))

    def starts(self) -> Vector:
        """The likelihood's guesses, along an axis. One that a prior rules out moves to the middle of the range."""
        return tuple(jnp.where(jnp.isfinite(column), column, 0) for column in self.of(self.likelihood.guesses()))

    def log_prior(self, point: Sequence[Array]) -> Array:
        """The priors' log density of a point that has no edges, up to a constant."""
        total = ZERO
        values = self.values(point) if self._projected else {}
        for name, (axis, kind), u in zip(self.names, self, point, strict=True):
            if name in self._projected:
                total = total + self.priors[name].log_density(values[name]) + (kind == "open" and axis.locate(u)[1])
            else:
                total = total + self.priors[name].log_density_along(axis, u)
        return total

    def log_posterior(self, point: Sequence[Array], chunk: int = CHUNK) -> Array:
        return self.likelihood(self.at(point), chunk) + self.log_prior(point)
