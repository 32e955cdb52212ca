"""Units for the parameters whose coordinates are not logarithms, so that a search is the same in every unit of time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.distributions.fallback.units import REAL, known_dimensions
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import plain


class Unit(NamedTuple):
    """A typical time to a power, which is `constant` plus `multiples` of other parameters, as in λx^β.

    It measures a parameter from the end of its range that is nearest 0.
    """

    axis: Axis
    log_time: Array
    constant: float
    multiples: dict[str, float]

    @classmethod
    def of(cls, family: Any, own: str, sources: Mapping[str, Any], log_time: Any) -> Unit | None:
        """For the family's parameter `own`, if it needs one. `sources` gives the model's names for the family's."""
        declared = family.parameters.get(own)
        if declared is None or not (declared.closed or declared.axis == REAL) or own in family.support:
            return None
        if (rates := known_dimensions(family)) is None:
            return None
        constant, *row = rates[list(family.parameters).index(own)].tolist()
        multiples = {name: c for name, c in zip(family.parameters, row, strict=True) if c}
        if declared.axis == REAL:
            constant, multiples = multiples.get(own, 0.0), {}
        # A coordinate's range may not move with the others, so they are then taken to be 1.
        is_bounded = all(map(math.isfinite, declared.axis))
        moving = {x: c for x, c in multiples.items() if x != own and isinstance(sources[x], str) and not is_bounded}
        constant += sum(c for name, c in multiples.items() if name not in moving)
        if not (constant or moving):
            return None
        by_source = {sources[name]: c for name, c in moving.items()}
        return cls(declared.axis, jax.lax.stop_gradient(log_time()), constant, by_source)

    @property
    def _origin(self) -> float:
        return min(max(0.0, self.axis.lower), self.axis.upper)

    def _size(self, values: Mapping[str, Array]) -> Array:
        power = self.constant + sum(c * plain(values[name]) for name, c in self.multiples.items())
        size, width = jnp.exp(power * self.log_time), self.axis.upper - self.axis.lower
        return jnp.minimum(size, width) if math.isfinite(width) else size

    @property
    def range(self) -> Axis:
        """Of the pure number."""
        is_bounded = all(map(math.isfinite, self.axis))
        return Axis(self.axis.lower, self.number(self.axis.upper, {})) if is_bounded else self.axis

    def number(self, value: Array, others: Mapping[str, Array]) -> Array:
        return self._origin + (plain(value) - self._origin) / self._size(others)

    def value(self, number: Array, others: Mapping[str, Array]) -> Array:
        x = self._origin + (plain(number) - self._origin) * self._size(others)
        # Rounding must not carry it over the far edge.
        return x - jax.lax.stop_gradient(jnp.maximum(x - self.axis.upper, 0)) if self.axis.upper < math.inf else x
