"""Applying a computation on one distribution to an array of them."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.distributions.formulas import batch_shape
from jaxpower.numerics.arrays import Array, concrete, float_type
from jaxpower.runtime.compiling import stored_jit


def elementwise(function: Callable[..., Array], *trees: Any) -> Array:
    """Apply a function of scalar pytrees across their common shape."""
    shape, dtype = batch_shape(*trees), float_type(*trees)

    def mapped(*given: Any) -> Array:
        flat = jax.tree.map(lambda leaf: jnp.broadcast_to(jnp.asarray(leaf, dtype), shape).ravel(), given)
        return jax.vmap(function)(*flat).reshape(shape)

    # A caller that traces has a program already, and in it a constant stays one.
    if not shape and any(concrete(leaf) is None for leaf in jax.tree.leaves(trees)):
        return function(*trees)
    return stored_jit(mapped)(*trees)
