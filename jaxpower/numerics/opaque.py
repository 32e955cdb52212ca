"""Long elementwise functions that JAX sees as one operation.

Each `vmap` and each derivative traces a function again, and a loop does so three times. These are opened only when the
program is lowered.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax.core import ShapedArray
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from jaxpower.numerics.arrays import Array


def _primitive(function: Callable[..., Array], arity: int) -> Primitive:
    def shape_of(*operands: ShapedArray) -> ShapedArray:
        return operands[0].update(shape=jnp.broadcast_shapes(*(each.shape for each in operands)), weak_type=False)

    primitive = Primitive(f"jaxpower_{function.__name__.strip('_')}")
    primitive.def_impl(jax.jit(function))
    primitive.def_abstract_eval(shape_of)
    mlir.register_lowering(primitive, mlir.lower_fun(function, multiple_results=False))
    (batching.defvectorized if arity == 1 else batching.defbroadcasting)(primitive)
    return primitive


def elementwise(
    function: Callable[..., Array], slope: Callable[[Array], Array], arity: int = 1
) -> Callable[..., Array]:
    """`slope` is the derivative in the first operand, whose type the result has. No derivative flows from another."""
    primitive = _primitive(function, arity)
    ad.defjvp(primitive, lambda tangent, x, *_: tangent * slope(x), *[None] * (arity - 1))
    return primitive.bind if arity == 1 else lambda *operands: primitive.bind(*jnp.broadcast_arrays(*operands))


def identity(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """For a function that changes only how its operand is computed."""
    primitive = _primitive(function, 1)
    ad.deflinear2(primitive, lambda cotangent, _: [cotangent])
    return primitive.bind
