"""`jit` for functions that are called once, on little data, as well as inside a caller's own `jit`."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics.arrays import concrete
from jaxpower.runtime.builds import Build
from jaxpower.runtime.programs import Program, current_device
from jaxpower.runtime.user_code import has_user_code

LITTLE_DATA = 400


def _is_tracing() -> bool:
    """Under a caller's `jit` even a constant is traced."""
    return concrete(jax.device_put(np.True_)) is None


def _is_plain(leaf: Any) -> bool:
    """Neither traced, nor placed on devices of the caller's choice."""
    return concrete(leaf) is not None and not getattr(leaf, "committed", False)


def is_direct(arguments: Any) -> bool:
    """Whether a call with these is on a CPU, and under no transformation."""
    return current_device().platform == "cpu" and not _is_tracing() and all(map(_is_plain, jax.tree.leaves(arguments)))


def stored_jit(function: Callable[..., Any], static: tuple[int, ...] = ()) -> Callable[..., Any]:
    """Called directly on a CPU, it is a `Program`. The `static` arguments must come first."""
    jitted = jax.jit(function, static_argnums=static)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        constants, traced = arguments[: len(static)], arguments[len(static) :]
        leaves = jax.tree.leaves(traced)
        if is_direct(leaves):
            small = max(map(jnp.size, leaves), default=0) <= LITTLE_DATA
            return Program(function, *constants, build=Build.UNOPTIMISED if small else Build.OPTIMISED)(*traced)
        # JAX would remember a user's code as it was when first traced.
        return (
            jax.jit(functools.partial(function, *constants))(*traced) if has_user_code(traced) else jitted(*arguments)
        )

    return call
