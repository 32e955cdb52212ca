"""From a model's name, or `FILE.py:Class`, to its family."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import jax

from jaxpower.distributions.by_formula import FormulaFamily
from jaxpower.distributions.checking import check_distribution
from jaxpower.distributions.checking_formulas import check_formula, check_formula_at
from jaxpower.distributions.families import FAMILIES
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.arranging import OPTIONS, arrange, step_stress
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.settings import Labels, Settings
from jaxpower.errors import InputError, unknown
from jaxpower.language.formulas import read_formula
from jaxpower.language.model_file import family_in_file, part_of
from jaxpower.language.numbers import read_number
from jaxpower.language.several import Arrangement
from jaxpower.language.syntax import Call, Name, Node, parse, text_of
from jaxpower.numerics.magnitude import Magnitude, plain

_PLAIN = Arrangement()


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


def _step_stress(call: Call, family: Any = None) -> Layout:
    given: dict[str, Any] = dict(zip(("family", "times", "stress"), call.ordered, strict=False)) | call.named
    if not (1 <= len(call.ordered) <= 3 and "times" in given and set(given) <= {"family", "times", "stress"}):
        raise InputError("Write step_stress(MODEL,times=[…]), with stress=[…] if each step's is known.")
    inner = given.pop("family")
    return step_stress(family or family_from(Name(inner) if isinstance(inner, str) else inner), **given)


def family_from(node: Node) -> Any:
    if isinstance(node, Call) and node.name.lower() == "formula":
        return read_formula(node)
    if isinstance(node, Call) and node.name.lower() == "step_stress":
        return _step_stress(node)
    if text_of(node).lower() not in FAMILIES:
        raise unknown("model", text_of(node), [*FAMILIES, 'formula(cdf="…")', "step_stress(…)", "FILE.py:Class"])
    return FAMILIES[text_of(node).lower()]


def read_family(model: Any) -> Any:
    if not isinstance(model, str):
        return model
    if names_code(model) and (stepped := re.fullmatch(r"\s*step_stress\(\s*\"?(.+\.py:\w+)\"?(\s*,.*)", model)):
        # A file's name is no term, so the rest is read without it.
        call = parse(f"step_stress(own{stepped[2]}")
        if isinstance(call, Call):
            return _step_stress(call, family_in_file(part_of(model, stepped[1])))
    if names_code(model):
        return family_in_file(model)
    return family_from(parse(model) if "(" in model else Name(model.strip()))


def read_model(
    model: Any,
    fix: Mapping[str, Any] | None = None,
    arrangement: Arrangement = _PLAIN,
    values: Mapping[str, Iterable[Any]] | None = None,
) -> Model:
    """`values` are those that each column of settings takes, in the data or in a study's schemes."""
    if not isinstance(fix or {}, Mapping):
        raise InputError("Give the fixed parameters by name, as in fix = { scale = 1 }.")
    fixed = {name: read_number(f"The fixed {name}", value) for name, value in (fix or {}).items()}
    family, fixed = (model.family, model.fixed | fixed) if isinstance(model, Model) else (read_family(model), fixed)
    options = arrangement.options(values or {}, read_family)
    if any(option is not None for option in options.values()):
        family = arrange(Model(family).family, **options)
    for name in set(fixed) & set(OPTIONS) - set(Model(family).layout.own_parameters):
        raise unknown(f"parameter of {family.name}", name, family.parameters)
    found = Model(family, **fixed)
    for each in [found] if found.is_plain else map(Model, found.layout.families):
        if isinstance(each.family, FormulaFamily):
            check_formula(each)
        elif not is_built_in(each):
            _check_traceable(each)
    return found


def is_built_in(model: Model) -> bool:
    return all(family in FAMILIES.values() for family in model.layout.families)


def label_of(given: Any, model: Model) -> str:
    return given.strip() if isinstance(given, str) else model.family.name


def check_own_model(
    model: Model, values: dict[str, Any], *others: dict[str, Any], settings: Settings | None = None
) -> None:
    """A user's family is checked at the values where it is used. For a formula, `others` cost next to nothing."""
    if not model.is_plain:
        layout, population = model.layout, model.at({name: float(values[name]) for name in model.free}).at(settings)
        for life in (each for each in layout.lives if each.family not in FAMILIES.values()):
            group = {layout.group: Labels((layout.groups[life.group],))} if layout.group else {}
            check_own_model(
                Model(life.family), {x: plain(y) for x, y in population.at(group).life(life.mode).values.items()}
            )
    elif isinstance(model.family, FormulaFamily):
        check_formula_at(model, [values, *others])
    elif not is_built_in(model):
        check_distribution(model.at({name: float(values[name]) for name in model.free}))
