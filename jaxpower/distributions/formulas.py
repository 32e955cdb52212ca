"""What the numerical fallbacks may ask of a distribution."""

from typing import Any, Protocol

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import Array
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Chance, Magnitude


class Formulas(Protocol):
    def extent(self) -> Axis: ...
    def log_cdf_at(self, x: Magnitude) -> Array: ...
    def log_sf_at(self, x: Magnitude) -> Array: ...
    def log_pdf_at(self, x: Magnitude) -> Array: ...
    def log_pdf(self, x: Array) -> Array: ...
    def invert(self, chance: Chance) -> Magnitude: ...
    def mean(self) -> Array: ...


def has_own(distribution: Any, method: str) -> bool:
    """Whether the family, and not just the base class, defines a method."""
    family = distribution if isinstance(distribution, type) else type(distribution)
    return sum(method in vars(ancestor) for ancestor in family.__mro__) > 1


def batch_shape(*trees: Any) -> tuple[int, ...]:
    return jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(trees)))


def without_gradient(tree: Any) -> Any:
    """`stop_gradient`, but plain numbers stay plain, so that the work on them is still left out."""
    return jax.tree.map(lambda leaf: leaf if isinstance(leaf, int | float) else jax.lax.stop_gradient(leaf), tree)
