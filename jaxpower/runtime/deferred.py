"""A part of a caller's CPU program that is compiled only if it is ever reached.

The last rungs take several times as long to compile as the first, and most batches never need them. They run on a
client of their own: the caller's is blocked meanwhile, and work queued behind it would wait for ever.
"""

from __future__ import annotations

import contextvars
import functools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax.extend.core import jaxpr_as_fun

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


def deferred(has_user_code: bool, function: Callable[..., Any], build: Build, state: Any, *arguments: Array) -> Any:
    """`function(state, *arguments)`, which gives a new state of the same shapes."""
    from jax.experimental.buffer_callback import buffer_callback

    leaves, structure = jax.tree.flatten((state, *arguments))
    place, x64, making = jax.sharding.SingleDeviceSharding(_spare_device()), jax.enable_x64.value, threading.Lock()
    shapes = [jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=place, weak_type=jax.typeof(x).weak_type) for x in leaves]

    def flat(*leaves: Array) -> list[Array]:
        return jax.tree.leaves(function(*jax.tree.unflatten(structure, leaves)))

    # A user's code may read a global, which may have changed by the time that it is needed.
    settled = jaxpr_as_fun(jax.make_jaxpr(flat)(*leaves)) if has_user_code else flat

    def make() -> Any:
        _is_deferred.set(True)
        with jax.enable_x64(x64), jax.default_device(_spare_device()):
            return compile_lowered(jax.jit(settled).lower(*shapes), build, "cpu")

    @functools.cache
    def program() -> Any:
        # A fresh thread has none of the caller's contexts, and a stack that is deep enough.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(make).result()

    def run(_: Any, results: Any, *given: Any) -> None:
        with making:
            made = program()
        with jax.enable_x64(x64):
            for buffer, found in zip(jax.tree.leaves(results), made(*map(np.asarray, given)), strict=True):
                np.asarray(buffer)[...] = found

    return buffer_callback(run, state, vmap_method="sequential")(*leaves)
