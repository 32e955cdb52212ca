"""A name for what a user's family computes now, found by tracing its formulas alone.

That takes a hundredth of the time of tracing an estimator round them, and sees the same globals and helpers.
"""

import hashlib
import inspect
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.runtime.user_code import is_users

_DECLARATIONS = ("name", "support", "exponent", "jeffreys", "limiting_laws", "log_life", "peaks")
_SET_BY_PYTHON = ("module", "doc", "qualname", "annotations", "firstlineno", "static_attributes", "dict", "weakref")
# Operations that hold Python code of their own, which a trace of the value does not show.
_OPAQUE = ("custom_", "callback")


def _formulas(family: type[Distribution]) -> dict[str, Any] | None:
    """The plain formulas that the user wrote, or `None` if the package can reach any other code of theirs."""
    own = list(filter(is_users, family.__mro__))
    ours = [each for each in family.__mro__ if each not in own]
    harmless = {*_DECLARATIONS, "parameters", *family.parameters, *(f"__{name}__" for name in _SET_BY_PYTHON)}
    formulas = {}
    for name in sorted({name for each in own for name in vars(each)} - harmless):
        if name.startswith("__") or any(hasattr(each, name) for each in ours):
            formulas[name] = getattr(inspect.getattr_static(family, name), "plain_formula", None)
    return None if None in formulas.values() or type(family) is not type else formulas


def signature(family: type[Distribution], fixed: dict[str, Any]) -> str | None:
    formulas = _formulas(family)
    if formulas is None or not all(isinstance(value, float) for value in fixed.values()):
        return None

    def values(free: dict[str, Any], x: Any) -> list[Any]:
        return [formula(family.holding(fixed | free), x) for formula in formulas.values()]

    number = jax.ShapeDtypeStruct((), jnp.result_type(float))
    try:
        traced = jax.jit(values, keep_unused=True).trace(
            {name: number for name in family.parameters if name not in fixed}, number
        )
    except Exception:
        # Tracing the whole program will meet the same fault, and say where it lies.
        return None
    if any(word in str(traced.jaxpr) for word in _OPAQUE):
        return None
    declared = (
        [each.__qualname__ for each in family.__mro__],
        [getattr(family, name) for name in _DECLARATIONS],
        [(name, each.axis, each.closed) for name, each in family.parameters.items()],
        [(name, name in vars(each)) for name in formulas for each in family.__mro__],
        fixed,
    )
    return hashlib.sha256(f"{declared} {traced.lower().as_text()}".encode()).hexdigest()
