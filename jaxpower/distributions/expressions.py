"""The value of a formula's tree, and the logarithm of its size, each by the route that keeps its digits.

A tree is a number, a name, or a tuple of an operation and its operands. Every node is worked out at most once in each
form, and only in the forms that are asked for.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax.scipy import special

from jaxpower.numerics import incomplete, normal
from jaxpower.numerics.arrays import ONE, Array, constant, float_type, is_constant
from jaxpower.numerics.elementary import expm1, log, log1mexp, log_of_either, softplus
from jaxpower.numerics.magnitude import Magnitude, plain

Tree = Any

# With the number of arguments that each takes.
FUNCTIONS = dict.fromkeys(("exp", "log", "sqrt", "sin", "cos", "tan", "atan", "erf", "normal_cdf", "gamma"), 1)
FUNCTIONS |= {"gammainc": 2, "betainc": 3}
_PLAIN: dict[str, Any] = {"sin": jnp.sin, "cos": jnp.cos, "tan": jnp.tan, "atan": jnp.arctan, "exp": jnp.exp}
_PLAIN |= {"+": jnp.add, "-": jnp.subtract, "*": jnp.multiply, "/": jnp.divide, "negative": jnp.negative}
_PLAIN |= {"erf": special.erf}
_CHANCES = ("normal_cdf", "gammainc", "betainc")


def operation_on(operation: str, *operands: Tree) -> Tree:
    """A node. However 1 − a is spelt it becomes ("rest", a), since that is where a formula's digits are lost."""
    first, last = operands[0], operands[-1]
    if operation == "+" and any(_is(each, "negative") for each in operands):
        kept, negated = operands if _is(last, "negative") else operands[::-1]
        return operation_on("-", kept, negated[1])
    if operation == "-" and first == 1:
        return last[1] if _is(last, "rest") else ("rest", last)
    if operation == "-" and last == 1:
        return "negative", operation_on("-", 1.0, first)
    return ("^", first, 0.5) if operation == "sqrt" else (operation, *operands)


def _is(tree: Tree, *operations: str) -> bool:
    return isinstance(tree, tuple) and tree[0] in operations


def has_accurate_rest(tree: Tree) -> bool:
    """Whether the log of 1 less it is at hand."""
    return _is(tree, "rest", *_CHANCES)


def _whole_power(tree: Tree) -> int | None:
    is_whole = _is(tree, "^") and isinstance(tree[2], float) and tree[2] % 1 == 0 and abs(tree[2]) < 100
    return int(tree[2]) if is_whole else None


class Evaluation:
    """At these values of the names. A `Magnitude` among them is known to be positive."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values, self._dtype = values, float_type(values)
        self.value, self.log_size = functools.cache(self._value), functools.cache(self._log_size)
        self.sign, self._tails = functools.cache(self._sign), functools.cache(self._log_tails)
        self._is_chance = functools.cache(self._lies_below_one)

    def log(self, tree: Tree) -> Array:
        """NaN for a negative number."""
        size = self.log_size(tree)
        return size if self._is_positive(tree) else jnp.where(self.sign(tree) < 0, jnp.nan, size)

    def _number(self, x: Array) -> Array:
        return jnp.asarray(x, self._dtype)

    def _is_positive(self, tree: Tree) -> bool:
        return is_constant(self.sign(tree), 1)

    def _sign(self, tree: Tree) -> Array:
        """A Python number wherever it is sure."""
        if isinstance(tree, float):
            return constant(math.copysign(tree != 0, tree))
        if isinstance(tree, str):
            return ONE if isinstance(self._values[tree], Magnitude) else jnp.sign(self.value(tree))
        operation, first, last = tree[0], tree[1], tree[-1]
        if operation in ("*", "/", "negative"):
            return self.sign(first) * (-1.0 if operation == "negative" else self.sign(last))
        if operation == "^":
            return self.sign(first) if (_whole_power(tree) or 0) % 2 else ONE
        if operation in ("exp", *_CHANCES) or (operation == "rest" and self._is_chance(first)):
            return ONE
        if operation in ("+", "gamma", "atan", "erf") and self._is_positive(first) and self._is_positive(last):
            return ONE
        if operation == "log" and self._is_chance(first):
            return -ONE
        return jnp.sign(self.value(tree))

    def _lies_below_one(self, tree: Tree) -> bool:
        """Whether it is surely between 0 and 1."""
        if not isinstance(tree, tuple):
            return isinstance(tree, float) and 0 < tree < 1
        operation, first, last = tree[0], tree[1], tree[-1]
        if operation == "exp":
            return is_constant(self.sign(first), -1)
        if operation in ("rest", "*", "^"):
            return self._is_chance(first) and (self._is_positive if operation == "^" else self._is_chance)(last)
        return operation in _CHANCES

    def _value(self, tree: Tree) -> Array:
        if not isinstance(tree, tuple):
            return self._number(plain(self._values[tree]) if isinstance(tree, str) else tree)
        operation, first = tree[:2]
        if operation in _PLAIN:
            return _PLAIN[operation](*map(self.value, tree[1:]))
        if operation == "log":
            return self.log(first)
        if operation == "rest":
            return -expm1(self.log_size(first)) if self._is_positive(first) else 1 - self.value(first)
        if (power := _whole_power(tree)) is not None:
            return self.value(first) ** power
        if operation == "gamma" and not self._is_positive(first):
            return special.gamma(self.value(first))
        return jnp.exp(self.log_size(tree))

    def _log_size(self, tree: Tree) -> Array:
        if isinstance(tree, str) and self._is_positive(tree):
            return self._number(self._values[tree].log)
        operation, first, last = (tree[0], tree[1], tree[-1]) if isinstance(tree, tuple) else ("", "", "")
        if operation == "/" and all(isinstance(each, str) and self._is_positive(each) for each in (first, last)):
            return self._number(self._values[first].log_over(self._values[last]))
        if operation in ("*", "/"):
            return (jnp.add if operation == "*" else jnp.subtract)(self.log_size(first), self.log_size(last))
        if operation in ("exp", "negative"):
            return (self.value if operation == "exp" else self.log_size)(first)
        if operation == "^":
            return self.value(last) * (self.log if _whole_power(tree) is None else self.log_size)(first)
        if operation == "gamma":
            return special.gammaln(self.value(first))
        if operation in _CHANCES:
            return self._tails(tree)[0]
        if operation == "rest":
            return self._log_size_of_rest(first)
        if operation == "+" and 1 in (first, last):
            other = last if first == 1 else first
            return softplus(self.log_size(other)) if self._is_positive(other) else _log_size_past_one(self.value(other))
        if operation == "+" and self._is_positive(tree):
            larger = jnp.where(self.log_size(first) > self.log_size(last), self.log_size(first), self.log_size(last))
            gap = self.log_size(first) - self.log_size(last)
            return larger + softplus(jnp.where(jnp.isnan(gap), 0, jnp.where(gap > 0, -gap, gap)))
        return log(jnp.abs(self.value(tree)))

    def _log_size_of_rest(self, tree: Tree) -> Array:
        if _is(tree, *_CHANCES):
            return self._tails(tree)[1]
        if not self._is_positive(tree):
            return _log_size_past_one(-self.value(tree))
        size = self.log_size(tree)
        if self._is_chance(tree):
            return log1mexp(size)
        return jnp.where(size > 0, size, 0) + log1mexp(jnp.where(size > 0, -size, size))

    def _log_tails(self, tree: Tree) -> tuple[Array, Array]:
        operation, *shapes, x = tree
        if operation == "normal_cdf":
            return normal.log_tail(-self.value(x)), normal.log_tail(self.value(x))
        if operation == "gammainc":
            return incomplete.gamma_log_tails(self.value(*shapes), self.log(x))
        a, b = map(self.value, shapes)
        return incomplete.beta_log_tails(a, b, self.log(x), self.log(operation_on("-", 1.0, x)))


def _log_size_past_one(x: Array) -> Array:
    """log |1 + x|."""
    return log_of_either(jnp.abs(1 + x), jnp.where(x > -1, x, -2 - x))
