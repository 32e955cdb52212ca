"""The one test of whose code something is. A user's may read anything, so it is never trusted to be as it was."""

from typing import Any

import jax

_OUR_MODULES = ("jaxpower", "builtins")


def is_users(part: Any) -> bool:
    """Of a class, a function, an instance or a tuple of those. A closure counts, since its name does not say all."""
    if isinstance(part, tuple | list):
        return any(map(is_users, part))
    named = part if hasattr(part, "__qualname__") else type(part)
    module = str(getattr(named, "__module__", "")).partition(".")[0]
    return module not in _OUR_MODULES or "<" in named.__qualname__


def has_user_node(structure: Any) -> bool:
    return is_users(structure.node_data()) or any(map(has_user_node, structure.children()))


def has_user_code(tree: Any) -> bool:
    """Whether a pytree holds a class or a function that is not this package's."""
    return has_user_node(jax.tree.structure(tree))
