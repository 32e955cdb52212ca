"""A family from the tree of its cdf or survival function. It holds no code of a user's, so its programs are stored."""

from __future__ import annotations

import copyreg
import functools
import hashlib
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.declarations import Parameter
from jaxpower.distributions.expressions import Evaluation, Tree, has_accurate_rest, operation_on
from jaxpower.numerics.arrays import Array, epsilon, is_constant
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Magnitude, plain

TIME = "x"


class Formula(NamedTuple):
    term: str  # one spelling of it all
    tail: str  # "cdf" or "sf"
    tree: Tree
    ranges: tuple[tuple[str, Axis], ...]
    support: tuple[float | str, float | str]
    closed: tuple[str, ...]  # the parameters whose ranges include their finite ends


class FormulaFamily(type):
    """The type of such families. A stored program names one by its formula, from which it is made again."""

    formula: Formula


def _log_tail(tree: Tree, distribution: Distribution, x: Magnitude) -> Array:
    def held(name: str, parameter: Parameter) -> Any:
        value = distribution.values[name]
        may_be_zero = parameter.axis.lower < 0 or (parameter.closed and parameter.axis.lower == 0)
        return plain(value) if may_be_zero else Magnitude.of(value)

    at = Evaluation({TIME: x} | {name: held(name, each) for name, each in distribution.parameters.items()})
    if is_constant(at.sign(tree), 1):
        return at.log(tree)
    # A difference that should be next to 0 may round below it.
    is_rounding = (at.sign(tree) < 0) & (at.value(tree) > -1000 * epsilon(at.value(tree)))
    return jnp.where(is_rounding, -jnp.inf, at.log(tree))


@functools.cache
def family_of(formula: Formula) -> Any:
    tail, tree = formula.tail, formula.tree
    if has_accurate_rest(tree) and (tail == "cdf" or tree[0] == "rest"):
        tail, tree = "sf" if tail == "cdf" else "cdf", operation_on("-", 1.0, tree)
    members = {
        "__module__": __name__,
        "__qualname__": f"formula_{hashlib.sha256(repr(formula).encode()).hexdigest()}",
        "name": formula.term,
        f"log_{tail}_at": lambda self, x: _log_tail(tree, self, x),
    }
    family: Any = FormulaFamily("formula", (Distribution,), members)
    # These are no attributes, so that a parameter may be called `variance` or `mode`.
    family.parameters = {name: Parameter(*ends, closed=name in formula.closed) for name, ends in formula.ranges}
    for name, parameter in family.parameters.items():
        parameter.__set_name__(family, name)
    family.support, family.formula = formula.support, formula
    return family


copyreg.pickle(FormulaFamily, lambda family: (family_of, (family.formula,)))
