"""Small helpers for arrays that may or may not be traced."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np

# What is known before tracing stays a NumPy array or a plain number, and so out of the graph.
Array = jax.Array | np.ndarray
Number = Array | float
Tree = TypeVar("Tree")


def constant(x: float) -> Array:
    """A plain number, to stand where an array otherwise does. `is_constant` finds it."""
    return cast(Array, x)


ZERO, ONE, NAN, TRUE, FALSE = map(constant, (0.0, 1.0, np.nan, True, False))


def float_type(*trees: Any) -> np.dtype:
    """The floating type that the leaves promote to."""
    return jnp.result_type(float, *jax.tree.leaves(trees))


def epsilon(tree: Any) -> float:
    return float(jnp.finfo(float_type(tree)).eps)


def log_range(x: Array) -> float:
    """How far a logarithm may go, with room to spare before its exponential overflows."""
    return 600.0 if epsilon(x) < 1e-10 else 70.0


def concrete(x: object) -> np.ndarray | None:
    """The value of `x`, or `None` while it is traced."""
    try:
        return np.asarray(x)
    except jax.errors.TracerArrayConversionError:
        return None


def is_constant(x: object, value: float) -> bool:
    """Whether `x` is this plain Python number, so that work on it can be left out of the graph."""
    return isinstance(x, int | float) and x == value


_greatest = jax.custom_jvp(lambda x: jnp.max(x))
_greatest.defjvps(lambda tangent, _, x: jnp.ravel(tangent)[jnp.argmax(x)])


def greatest(x: Array) -> Array:
    """`x.max()`, whose own derivative is infinite where the compiler has rounded `x` in two ways."""
    return x.max() if isinstance(x, np.ndarray) else _greatest(x)


def select(condition: Array | bool, chosen: Any, otherwise: Any) -> Any:
    """`where` over two pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


def places_of_highest(values: Array, count: int) -> Array:
    """As `argsort(-values)[:count]`, for values with no NaN. XLA's sort takes 40 µs for 64 of them on a CPU."""
    if count == 1:
        return jnp.argmax(values)[None]

    def take(left: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        place = jnp.argmax(left)
        return jnp.where(np.arange(len(left)) == place, -jnp.inf, left), place

    return jax.lax.scan(take, jnp.maximum(values, jnp.finfo(values.dtype).min), length=min(count, len(values)))[1]


def product(left: Array, right: Array) -> Array:
    """`left @ right` in full precision, which a GPU or a TPU does not use by default."""
    return jnp.matmul(left, right, precision="highest")


def apply_matrix(matrix: np.ndarray, values: Array) -> Array:
    """`values @ matrix.T`, for a constant matrix."""
    return product(values, jnp.asarray(matrix.T, values.dtype))


def traced_once(work: Callable[[], Any]) -> Any:
    """For the bulk of a loop's body. `vmap` goes over a body three times, but remembers what it made of a `jit`."""
    return jax.jit(work)()


def iterate(going: Callable[[Any], Array], step: Callable[[Any], Any], state: Any, most: Array | int) -> Any:
    """Apply `step` while `going`, at most `most` times. No gradient flows through the loop."""

    def advance(counted: tuple[jax.Array, Any]) -> tuple[jax.Array, Any]:
        return counted[0] + 1, jax.lax.stop_gradient(traced_once(lambda: step(counted[1])))

    start = jnp.zeros((), jnp.int32), jax.lax.stop_gradient(state)
    return jax.lax.while_loop(lambda counted: (counted[0] < most) & going(counted[1]), advance, start)[1]


def slope(function: Callable[[Array], Tree], x: Array) -> tuple[Tree, Tree]:
    """The value and derivative of an elementwise function."""
    return jax.jvp(function, (x,), (jnp.ones_like(x),))
