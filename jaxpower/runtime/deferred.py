"""A part of a caller's CPU program that is compiled only if it is ever reached.

The last rungs take several times as long to compile as the first, and most batches never need them. They run on a
client of their own: the caller's is blocked meanwhile, and work queued behind it would wait for ever.
"""

from __future__ import annotations

import contextvars
import functools
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.runtime.builds import Build, compile_lowered

_is_deferred = contextvars.ContextVar("is_deferred", default=False)


@functools.cache
def _spare_device() -> Any:
    try:
        from jax.experimental import buffer_callback  # noqa: F401
        from jaxlib.xla_client import make_cpu_client

        client: Any = make_cpu_client(asynchronous=False, num_devices=1)
        return client.local_devices()[0]
    except (ImportError, TypeError):
        return None


def can_defer() -> bool:
    """If not, the part belongs in the program, which gives the same results."""
    return not _is_deferred.get() and _spare_device() is not None


def _apart(x64: bool, work: Callable[[], Any]) -> Any:
    """On a fresh thread, which has none of the caller's contexts, and a stack that is deep enough."""

    def begin() -> Any:
        _is_deferred.set(True)
        with jax.enable_x64(x64), jax.default_device(_spare_device()):
            return work()

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(begin).result()


def _shape(x: Array, mapped: int = 0) -> jax.ShapeDtypeStruct:
    place = jax.sharding.make_single_device_sharding(_spare_device())
    return jax.ShapeDtypeStruct(jnp.shape(x)[mapped:], x.dtype, sharding=place, weak_type=jax.typeof(x).weak_type)


def watch(function: Callable[..., Any], arguments: Sequence[Array], mapped: Sequence[int]) -> Callable[[], None]:
    """A user's code may read a global. This gives a check that `function` still computes what it does now."""
    shapes, x64 = list(map(_shape, arguments, mapped)), jax.enable_x64.value

    def trace() -> Any:
        return jax.jit(lambda *given: function(given)).trace(*shapes)

    before = _apart(x64, trace)

    def check() -> None:
        if trace().lower().as_text() != before.lower().as_text():
            raise InputError(
                "Your own code has changed, or a global that it reads, since this function was compiled, and a hard "
                "sample needs more of it compiled. Apply jax.jit to a new function, or make the value a field."
            )

    return functools.cache(check)


def deferred(check: Callable[[], None], function: Callable, build: Build, state: Any, *arguments: Array) -> Any:
    """`function(state, *arguments)`, which gives a new state of the same shapes."""
    from jax.experimental.buffer_callback import buffer_callback

    leaves, structure = jax.tree.flatten((state, *arguments))
    shapes, x64, making = list(map(_shape, leaves)), jax.enable_x64.value, threading.Lock()

    def flat(*leaves: Array) -> list[Array]:
        return jax.tree.leaves(function(*jax.tree.unflatten(structure, leaves)))

    @functools.cache
    def program() -> Any:
        _apart(x64, check)
        return _apart(x64, lambda: compile_lowered(jax.jit(flat).lower(*shapes), build, "cpu"))

    def run(_: Any, results: Any, *given: Any) -> None:
        with making:
            made = program()
        with jax.enable_x64(x64):
            for buffer, found in zip(jax.tree.leaves(results), made(*map(np.asarray, given)), strict=True):
                np.asarray(buffer)[...] = found

    return buffer_callback(run, state, vmap_method="sequential")(*leaves)
