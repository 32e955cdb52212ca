"""Compiling for work that runs once, on little data, where the compiler takes far longer than the work."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import concrete

_LITTLE_DATA = 400


def _is_small_and_untraced(arguments: Any) -> bool:
    leaves = jax.tree.leaves(arguments)
    # Under a caller's `jit` even a constant is traced.
    if any(concrete(leaf) is None for leaf in (jnp.asarray(True) & True, *leaves)):
        return False
    return max(map(jnp.size, leaves), default=0) <= _LITTLE_DATA


def hasty_jit(function: Callable[..., Any], static: tuple[int, ...] = ()) -> Callable[..., Any]:
    """`jax.jit`, which skips optimisation when it is called directly with small arrays on a CPU."""
    thorough = jax.jit(function, static_argnums=static)
    hasty = functools.cache(lambda: jax.jit(function, static_argnums=static, compiler_options=cpu.hasty_options()))

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        traced = [each for place, each in enumerate(arguments) if place not in static]
        return (hasty() if _is_small_and_untraced(traced) else thorough)(*arguments)

    return call
