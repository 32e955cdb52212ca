"""From `formula(cdf="…")` to a family."""

import math
from collections.abc import Sequence
from typing import Any

from jaxpower import limits
from jaxpower.distributions.authoring import TARGET_NAMES
from jaxpower.distributions.by_formula import TIME, Formula, family_of
from jaxpower.distributions.checking_formulas import with_values_at_ends
from jaxpower.distributions.expressions import FUNCTIONS, Tree, operation_on
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.language.syntax import Call, Name, Node, Operation, parse, printable, text_of, walk, without_spaces
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.term import spell

EXAMPLE = 'formula(cdf="1-exp(-rate*x)")'
_ADVICE = f"A formula has numbers, names, + - * / ^ and the functions {', '.join(FUNCTIONS)}."
_CONSTANTS = {"pi": math.pi, "π": math.pi}
_INVERSES = str.maketrans("+-*/", "-+/*")


def _chain(signs: str, operands: Sequence[Tree]) -> Tree:
    """By halves, so that a long sum makes no deep tree."""
    if not signs:
        return operands[0]
    cut = len(signs) // 2
    rest = signs[cut + 1 :].translate(_INVERSES) if signs[cut] in "-/" else signs[cut + 1 :]
    return operation_on(signs[cut], _chain(signs[:cut], operands[: cut + 1]), _chain(rest, operands[cut + 1 :]))


def _name(name: str) -> Tree:
    if name == "e":
        raise InputError("A formula has no constant e. Write exp(x) for e^x, or give a parameter another name.")
    if name in FUNCTIONS and name != "gamma":
        raise InputError(f"In a formula, {name} is a function. Write its argument in brackets, as in {name}(x).")
    if not name.isidentifier():
        raise InputError(f"A formula cannot hold {printable(name[:40])}. {_ADVICE}")
    if name in (*TARGET_NAMES, "self"):
        raise InputError(f"A parameter cannot be called {name}, which is the name of a target. Give it another name.")
    return _CONSTANTS.get(name, name)


def _tree(node: Node) -> Tree:
    if isinstance(node, int | float):
        return float(node)
    if isinstance(node, Name):
        return _name(node.name)
    if isinstance(node, Operation):
        operands = list(map(_tree, node.operands))
        return _chain(node.signs, operands) if len(operands) > 1 else operation_on("negative", *operands)
    if not isinstance(node, Call):
        raise InputError(f"A formula cannot hold {printable(text_of(node)[:40])}. {_ADVICE}")
    if node.name not in FUNCTIONS:
        fault = unknown("function in a formula,", node.name, FUNCTIONS)
        raise InputError(f"{fault} For a product, write {printable(node.name[:40])}*(…).")
    if node.named or len(node.ordered) != FUNCTIONS[node.name]:
        form = f"{node.name}({'a,b,'[: 2 * FUNCTIONS[node.name] - 2]}x)"
        raise InputError(f"In a formula, {printable(node.text[:60])} has the wrong arguments. Write {form}.")
    return operation_on(node.name, *map(_tree, node.ordered))


def _ends(key: str, node: Node, names: Sequence[str] = ()) -> tuple[Any, Any]:
    """Numbers in rising order, or the names of parameters."""
    ends = [each.name if isinstance(each, Name) else each for each in node] if isinstance(node, tuple) else []
    ends = [float(end) if end == "inf" or not isinstance(end, str) else end for end in ends]
    numbers = [end for end in ends if isinstance(end, float)]
    is_sound = len(ends) == 2 and ends[0] != ends[1] and numbers == sorted(numbers)
    if key == "support":
        is_sound = is_sound and all(end >= 0 for end in numbers) and ends[0] != math.inf and ends[1] != 0
    if not (is_sound and all(end in names for end in ends if isinstance(end, str))):
        example = '[0,1] or [0,"theta"], with numbers from 0 up or positive parameters of the formula'
        example = example if key == "support" else "[0,1] or [-inf,inf]"
        raise InputError(f"{key[:40]}={printable(text_of(node)[:40])} is no range. Give two ends, as in {example}.")
    return ends[0], ends[1]


def read_formula(call: Call) -> Any:
    """The family. Its parameters are in the order in which they appear."""
    given = dict(call.named)
    tails = [tail for tail in ("cdf", "sf") if tail in given]
    if call.ordered or len(tails) != 1 or not isinstance(text := given.pop(tails[0]), str):
        raise InputError(f"A formula needs one of cdf and sf, in quotes, as in {EXAMPLE}.")
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(
            f"A formula has {len(text):,} characters, and the limit is {limits.FORMULA_LENGTH:,}. Shorten it."
        )
    node = parse(text, advice=_ADVICE)
    tree = _tree(node)
    names = list(dict.fromkeys(each.name for each in walk(node) if isinstance(each, Name)))
    if TIME not in names:
        raise InputError(f"The formula {printable(text[:60])} has no {TIME}. Call the time {TIME}, as in {EXAMPLE}.")
    names = [name for name in names if name not in (TIME, *_CONSTANTS)]
    if not 1 <= len(names) <= limits.FORMULA_PARAMETERS:
        raise InputError(
            f"The formula has {len(names)} parameters. Give it from 1 to {limits.FORMULA_PARAMETERS}, as in {EXAMPLE}."
        )
    for key in given:
        if key not in (*names, "support"):
            raise unknown("parameter of the formula", key, [*names, "support"])
    ranges = {name: Axis(*_ends(name, given[name])) if name in given else Axis() for name in names}
    positive = [name for name in names if ranges[name].is_positive]
    support = _ends("support", given["support"], positive) if "support" in given else tuple(Axis())
    declared = [f",{key}={spell(ends)}" for key, ends in (*ranges.items(), ("support", support)) if ends != Axis()]
    term = f'formula({tails[0]}="{without_spaces(text).replace("**", "^")}"{"".join(declared)})'
    closed = tuple(name for name, ends in ranges.items() if ends != Axis() and any(map(math.isfinite, ends)))
    formula = Formula(term, tails[0], tree, tuple(ranges.items()), support, closed)
    # An end at which the formula is 0/0 is only a limit.
    return family_of(formula._replace(closed=with_values_at_ends(Model(family_of(formula)), closed)))
