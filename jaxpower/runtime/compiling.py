"""Compiling for work that runs once, on little data, where the compiler takes far longer than the work."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import concrete
from jaxpower.runtime import programs

_LITTLE_DATA = 400


def _is_small_and_untraced(arguments: Any) -> bool:
    leaves = jax.tree.leaves(arguments)
    # Under a caller's `jit` even a constant is traced.
    if any(concrete(leaf) is None for leaf in (jnp.asarray(True) & True, *leaves)):
        return False
    return max(map(jnp.size, leaves), default=0) <= _LITTLE_DATA


def hasty_jit(function: Callable[..., Any], static: tuple[int, ...] = (), keep: bool = False) -> Callable[..., Any]:
    """`jax.jit`, which skips optimisation when it is called directly with small arrays on a CPU.

    With `keep`, the command line keeps those programs on disk. The function may then depend on its arguments alone.
    """
    thorough = jax.jit(function, static_argnums=static)
    hasty = functools.cache(lambda: jax.jit(function, static_argnums=static, compiler_options=cpu.hasty_options()))
    loaded: dict[Any, Any] = {}

    def compile_to_keep(*arguments: Any) -> Any:
        # Under a name of its own, which JAX's cache never holds.
        def kept(*given: Any) -> Any:
            return function(*given)

        return jax.jit(kept, static_argnums=static).lower(*arguments).compile(cpu.hasty_options())

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        traced = [each for place, each in enumerate(arguments) if place not in static]
        if not _is_small_and_untraced(traced):
            return thorough(*arguments)
        if not (keep and programs.are_kept() and jax.default_backend() == "cpu"):
            return hasty()(*arguments)
        name = repr((function.__module__, function.__qualname__, [arguments[place] for place in static]))
        key = name, jax.tree.structure(traced), *map(jax.typeof, jax.tree.leaves(traced))
        if key not in loaded:
            loaded[key] = programs.find_or_make(name, traced, lambda: compile_to_keep(*arguments))
        return loaded[key](*traced)

    return call
