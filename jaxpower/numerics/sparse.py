"""Work that few members of a batch need."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import Array, select

_CHUNKS = 8


def where_needed(needed: Array, function: Callable[[Any], Any], arguments: Any, otherwise: Any) -> Any:
    """`function(arguments)` if it is needed. Under `vmap`, it runs on those members alone, gathered into chunks.

    `function` must take everything that varies over the batch from `arguments`. No gradient flows through it.
    """
    leaves, structure = jax.tree.flatten(arguments)

    # Python numbers must stay as they are, since they mark work that can be left out.
    def call(arrays: list[Array]) -> Any:
        return function(
            jax.tree.unflatten(
                structure, [old if new is None else new for old, new in zip(leaves, arrays, strict=True)]
            )
        )

    @jax.custom_batching.custom_vmap
    def one(needed: Array, arguments: Any, otherwise: Any) -> Any:
        return select(needed, call(arguments), otherwise)

    @one.def_vmap
    def many(size: int, batched: list[Any], needed: Array, arguments: Any, otherwise: Any) -> tuple[Any, Any]:
        def spread(x: Array, is_batched: bool) -> Array:
            return x if is_batched else jnp.broadcast_to(x, (size, *jnp.shape(x)))

        needed, otherwise = spread(needed, batched[0]), jax.tree.map(spread, otherwise, batched[2])
        chunk = -(-size // _CHUNKS)
        (places,) = jnp.nonzero(needed, size=chunk * _CHUNKS, fill_value=size)
        axes = jax.tree.map(lambda is_batched: 0 if is_batched else None, batched[1])

        def run(number: Array, results: Any) -> Any:
            own = jax.lax.dynamic_slice_in_dim(places, number * chunk, chunk)
            # The last chunk is filled with copies of its first member, whose results are dropped.
            sources = jnp.where(own < size, own, own[0])
            gathered = jax.tree.map(lambda x, is_batched: x[sources] if is_batched else x, arguments, batched[1])
            found = jax.vmap(call, (axes,), axis_size=chunk)(gathered)
            return jax.tree.map(lambda old, new: old.at[own].set(new, mode="drop"), results, found)

        results = jax.lax.fori_loop(0, -(-needed.sum() // chunk), run, otherwise)
        return results, jax.tree.map(lambda _: True, results)

    arrays = [None if isinstance(leaf, int | float) else leaf for leaf in leaves]
    return one(*jax.lax.stop_gradient((needed, arrays, otherwise)))
