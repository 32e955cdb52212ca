"""A posterior in which each location of log life is measured in its own spread, as a pivot is.

Under heavy censoring a location and its spread lie along a curve, which that makes straight.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.link import Line
from jaxpower.inference.likelihood.coordinates import Coordinate
from jaxpower.inference.posteriors.modal import ModalPosterior, conditionals
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import ZERO, Array, epsilon, is_constant
from jaxpower.numerics.lattice.probes import Step
from jaxpower.numerics.sums import CHUNK

_OUTSKIRTS = 1 / 30  # of the way to the edge


class Place(NamedTuple):
    log_density: Array
    distribution: Distribution
    is_outlying: Array  # only an improper posterior has much mass there


class PivotalPosterior(ModalPosterior):
    @functools.cached_property
    def _normal_law(self) -> tuple[newton.Vector, list[Array]]:
        """The mode, and the rows of a root of the covariance."""
        mode, roots = self._mode(), list[Array]()
        units = np.eye(len(mode.point), dtype=self.sample.dtype)
        for width, slopes, unit in zip(*conditionals(mode.curvature), units, strict=True):
            roots.append(newton.dot(slopes, roots) + width * unit)
        return mode.point, roots

    def at(self, z: Array) -> Place:
        """From variables that are roughly independent and standard normal."""
        mode, roots = self._normal_law
        offsets = [(root * z[: len(roots)]).sum() for root in roots]
        u = [centre + offset for centre, offset in zip(mode, offsets, strict=True)]
        stretch = farthest = jnp.zeros((), z.dtype)
        for location, (spread, power) in _spreads(self.model, self._coordinates.names[: len(roots)]).items():
            slope = power * (roots[location] * roots[spread]).sum() / jnp.square(roots[spread]).sum()
            growth = power * offsets[spread]
            move = slope * jnp.expm1(growth) + jnp.exp(growth) * (offsets[location] - slope * growth)
            u[location], log_slope = _moved(self._coordinates[location], mode[location], move)
            stretch, farthest = stretch + growth + log_slope, jnp.maximum(farthest, jnp.abs(move))
        density, distribution = self._at_node(u, Step(z[-1]), CHUNK)
        # Beyond this edge a location leaves the density too few digits.
        edge = epsilon(z) ** -0.5
        return Place(
            jnp.where(farthest < edge, density + stretch, -jnp.inf), distribution, farthest > _OUTSKIRTS * edge
        )


def _moved(coordinate: Coordinate, centre: Array, move: Array) -> tuple[Array, Array]:
    """Evenly in the location, with the log of the slope in `move`. A real one is the sinh of its coordinate."""
    if coordinate.kind != "open" or not (coordinate.is_open_above and is_constant(coordinate.axis.lower, -math.inf)):
        return centre + move, ZERO
    location = jnp.sinh(centre) + jnp.cosh(centre) * move
    return jnp.arcsinh(location), jnp.log(jnp.cosh(centre)) - jnp.log1p(location * location) / 2


def _spreads(model: Model, names: Sequence[str]) -> dict[int, tuple[int, int]]:
    """By the place of each location among these names: the place of its spread, and that spread's power."""
    found = {}
    for life in model.layout.lives:
        form = life.family.log_life
        if form and form.spread and (spread := life.sources[form.spread]) in names:
            source = life.sources[form.location]
            for name in source.coefficients if isinstance(source, Line) else [source]:
                if name in names:
                    found[names.index(name)] = names.index(spread), form.power
    return found
