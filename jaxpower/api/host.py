"""The mark of the functions that read, check and report in plain Python, and so cannot be traced."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import jax

from jaxpower.errors import InputError
from jaxpower.language.studies import Study

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _is_traced(value: Any) -> bool:
    if isinstance(value, Mapping | Study):
        value = list((vars(value) if isinstance(value, Study) else value).values())
    # A user's keys need not sort, so JAX is not let into a dictionary.
    leaves = jax.tree.leaves(value, is_leaf=lambda part: isinstance(part, Mapping))
    return any(
        isinstance(leaf, jax.core.Tracer) or (isinstance(leaf, Mapping | Study) and _is_traced(leaf)) for leaf in leaves
    )


def on_the_host(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        # A long list is of data, and is judged by its start.
        if _is_traced([each[:100] if isinstance(each, list) else each for each in (*arguments, *named.values())]):
            raise InputError(
                f"{function.__name__} cannot run under jax.grad, jit or vmap, and was given a traced number. Use the "
                "pure layer, as in MLE()(model, scheme.simulate(key, truth), target), and jax.vmap over the keys."
            )
        return function(*arguments, **named)

    return checked
