"""From a model's name, or `FILE.py:Class`, to its family."""

from collections.abc import Mapping
from typing import Any

import jax

from jaxpower.distributions.by_formula import FormulaFamily
from jaxpower.distributions.checking import check_distribution
from jaxpower.distributions.checking_formulas import check_formula, check_formula_at
from jaxpower.distributions.families import FAMILIES
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.language.formulas import read_formula
from jaxpower.language.model_file import family_in_file
from jaxpower.language.numbers import read_number
from jaxpower.language.syntax import Call, Name, Node, parse, text_of
from jaxpower.numerics.magnitude import Magnitude


def names_code(model: Any) -> bool:
    return isinstance(model, str) and (".py:" in model or model.strip().endswith(".py"))


def _check_traceable(model: Model) -> None:
    def probe(x: Any) -> Any:
        return model.at(dict.fromkeys(model.free, x)).log_pdf_at(Magnitude.of(x))

    try:
        jax.eval_shape(probe, 0.5)
    except Exception as error:
        raise InputError(
            f"JAX cannot trace {model.family.__name__}: {type(error).__name__}: {str(error).splitlines()[0]} "
            "Write its formula with jax.numpy, and with jnp.where in place of if."
        ) from None


def family_from(node: Node) -> Any:
    if isinstance(node, Call) and node.name.lower() == "formula":
        return read_formula(node)
    if text_of(node).lower() not in FAMILIES:
        raise unknown("model", text_of(node), [*FAMILIES, 'formula(cdf="…")', "FILE.py:Class"])
    return FAMILIES[text_of(node).lower()]


def read_model(model: Any, fix: Mapping[str, Any] | None = None) -> Model:
    if not isinstance(fix or {}, Mapping):
        raise InputError("Give the fixed parameters by name, as in fix = { scale = 1 }.")
    fixed = {name: read_number(f"The fixed {name}", value) for name, value in (fix or {}).items()}
    if isinstance(model, Model):
        model, fixed = model.family, model.fixed | fixed
    elif names_code(model):
        model = family_in_file(model)
    elif isinstance(model, str):
        model = family_from(parse(model) if "(" in model else Name(model.strip()))
    found = Model(model, **fixed)
    if isinstance(found.family, FormulaFamily):
        check_formula(found)
    elif not is_built_in(found):
        _check_traceable(found)
    return found


def is_built_in(model: Model) -> bool:
    return model.family in FAMILIES.values()


def label_of(given: Any, model: Model) -> str:
    return given.strip() if isinstance(given, str) else model.family.name


def check_own_model(model: Model, values: dict[str, Any], *others: dict[str, Any]) -> None:
    """A user's family is checked at the values where it is used. For a formula, `others` cost next to nothing."""
    if isinstance(model.family, FormulaFamily):
        check_formula_at(model, [values, *others])
    elif not is_built_in(model):
        check_distribution(model.at({name: float(values[name]) for name in model.free}))
