"""The vocabulary: from a term as typed to its object. An object passes through unchanged."""

import dataclasses
import functools
import operator
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference import priors
from jaxpower.inference.losses import base as losses
from jaxpower.inference.losses.balanced import Balanced
from jaxpower.inference.targets import base as targets
from jaxpower.inference.targets import chances, prediction, properties
from jaxpower.inference.targets.arithmetic import FUNCTIONS, Arithmetic, Constant
from jaxpower.inference.targets.forecast import FailuresWithin
from jaxpower.language import placing
from jaxpower.language.model_file import run_file
from jaxpower.language.several import read_at, scheme_from, settings_in_call
from jaxpower.language.syntax import (
    TERM_ADVICE,
    Call,
    Name,
    Node,
    Operation,
    as_call,
    joined_by,
    parse,
    printable,
    text_of,
    walk,
    without_spaces,
)
from jaxpower.numerics.term import Term
from jaxpower.sampling.schemes import SCHEMES
from jaxpower.sampling.schemes.base import Scheme


def _by_name(*classes: type[Term]) -> dict[str, type[Term]]:
    return {each.name: each for each in classes}


PRIORS = _by_name(*priors.LISTED)
LOSSES = _by_name(
    losses.Squared,
    losses.Absolute,
    losses.Entropy,
    losses.Linex,
    losses.Precautionary,
    losses.Weighted,
    losses.Degroot,
    Balanced,
)
TARGETS = _by_name(
    *(targets.Reliability, targets.Hazard, targets.Quantile, targets.Mean),
    *(properties.Median, properties.Sd, properties.Variance, properties.Entropy, properties.ResidualLife),
    *(prediction.New, prediction.Survivor, prediction.Failure, prediction.Record),
    prediction.Withdrawn,
    *(chances.StressStrength, chances.Incidence),
    FailuresWithin,
)
_TARGET_ADVICE = "A target is a parameter, a term such as reliability(100), or arithmetic such as (mean-10)/sd."


def _argument(term: type[Term], field: dataclasses.Field, node: Node, inner: Callable[[Node], Any]) -> Any:
    """A field's annotation says what it takes: a list, text, a number, or else another term."""
    declared = str(field.type)
    if "tuple" in declared:
        wanted, kinds = "a [list]", str | int | float if "str" in declared else int | float
        if isinstance(node, tuple) and all(isinstance(each, kinds) for each in node):
            return node
    elif re.search(r"\bstr\b", declared):
        wanted = 'a "label"'
        if isinstance(node, str | int | float | Name):
            return node if isinstance(node, str) else text_of(node)
    elif re.search(r"\b(int|float|Array|Any)\b", declared):
        wanted = "a number"
        if isinstance(node, int | float):
            return int(node) if "int" in declared and node % 1 == 0 and abs(node) < 1e15 else node
    else:
        return inner(node)
    raise InputError(f"In {term.name}, {field.name} must be {wanted}, and is {printable(text_of(node)[:40])}.")


def build(
    kind: str,
    node: Node,
    known: Mapping[str, type[Term]],
    also: Iterable[str] = (),
    inner: Callable[[Node], Any] | None = None,
) -> Any:
    """The object that a node names. `inner` reads an argument that is a term, by default as one of the same kind."""
    call = as_call(node)
    if call is None:
        raise InputError(f"{printable(text_of(node)[:60])} is not a {kind}. {TERM_ADVICE}")
    term = known.get(unicodedata.normalize("NFKC", call.name).lower())
    if term is None:
        raise unknown(kind, call.name, [*also, *known])
    return with_arguments(term, call, inner or (lambda each: build(kind, each, known)))


def with_arguments(term: type[Term], call: Call, inner: Callable[[Node], Any]) -> Any:
    fields = {field.name: field for field in dataclasses.fields(term)}  # type: ignore[arg-type]
    form = f"{term.name}({','.join(fields)})" if fields else f"{term.name}, with no arguments"
    given = dict(zip(fields, call.ordered, strict=False))
    for name in call.named:
        if fields and name not in fields:
            raise unknown(f"argument of {term.name}", name, fields)
    missing = [name for name, field in fields.items() if field.default is dataclasses.MISSING]
    given |= call.named
    if len(call.ordered) + len(call.named) != len(given) or set(given) - set(fields) or set(missing) - set(given):
        raise InputError(f"{term.name} has the wrong arguments. Write {form}.")
    return term(**{name: _argument(term, fields[name], node, inner) for name, node in given.items()})


def require_text(kind: str, value: Any, known: Iterable[str]) -> None:
    if not isinstance(value, str):
        raise InputError(f"{str(value)[:60]} is not a {kind}. Give a term as text, one of: {', '.join(known)}.")


def _names_class(text: str) -> bool:
    return bool(re.fullmatch(r"[^\"]*\.py:\s*\w+\s*(\(.*\)\s*)?", text, re.DOTALL))


def _in_file(kind: str, text: str, base: type | tuple[type, ...]) -> Any:
    """From `FILE.py:Class(…)`."""
    file, rest, defined = run_file(kind, text)
    known: Any = {name: each for name, each in defined.items() if isinstance(each, type) and issubclass(each, base)}
    call = as_call(parse(rest))
    if call is None or call.name not in known:
        raise unknown(f"{kind} in {file}", rest if call is None else call.name, known or ["none, as it defines none"])

    def inner(node: Node) -> Any:
        return build(kind, node, {**SCHEMES, **LOSSES, **TARGETS}) if as_call(node) else node

    return with_arguments(known[call.name], call, inner).typed_as(f"{file}:{call.text}")


def _read(kind: str, value: Any, base: type | tuple[type, ...], known: Mapping[str, type[Term]]) -> Any:
    if isinstance(value, base):
        return value
    require_text(kind, value, known)
    if _names_class(value):
        return _in_file(kind, value, base)
    nodes = joined_by("*", parse(value))
    if len(nodes) > limits.TERM_FACTORS:
        raise InputError(f"A product has more than {limits.TERM_FACTORS} factors. Combine some of them.")
    factors = [build(kind, node, known) for node in nodes]
    if len(factors) > 1 and not all(isinstance(factor, priors.Prior) for factor in factors):
        raise InputError(f"'{value[:60]}' is a product, and only priors multiply. Give one {kind}.")
    return functools.reduce(operator.mul, factors).typed_as(without_spaces(value))


def read_scheme(value: Any) -> Scheme:
    if not isinstance(value, str) or _names_class(value) or len(joined_by("*", node := parse(value))) > 1:
        return _read("scheme", value, Scheme, SCHEMES)
    found = scheme_from(node, lambda each: build("scheme", each, SCHEMES, ["at", "joint"]))
    return found.typed_as(without_spaces(value))


def read_prior(value: Any) -> priors.Prior | priors.Hyperprior:
    return _read("prior", value, (priors.Prior, priors.Hyperprior), PRIORS)


def read_loss(value: Any) -> losses.Loss:
    return _read("loss", value, losses.Loss, LOSSES)


def _parameter_named(name: str, model: Model) -> str | None:
    """A label may be quoted, and a number in it may be spelt in any way. A plain name needs settings."""
    if model.is_plain or name in model.layout.own_parameters:
        return name if name in model.layout.own_parameters else None
    names = model.layout.stands_for(name)
    return names[0] if len(names) == 1 else None


def target_from(node: Node, model: Model) -> targets.Target:
    """A parameter wins over a target of the same name."""
    inner = functools.partial(target_from, model=model)
    if isinstance(node, int | float):
        return Constant(node)
    if isinstance(node, Operation):
        found, *others = map(inner, node.operands)
        for sign, other in zip(node.signs, others, strict=False):
            found = Arithmetic(sign, (found, other))
        return found if others else Arithmetic("-", (found,))
    if isinstance(node, Call) and node.name in FUNCTIONS and not node.named:
        return Arithmetic(node.name, tuple(map(inner, node.ordered)))
    if isinstance(node, Call) and node.name.lower() == "at":
        settings = settings_in_call(node, "target", "at(B10,temp=40)")
        return placing.at(inner(node.ordered[0]), settings, model).typed_as(text_of(node))
    if isinstance(node, Name) and (parameter := _parameter_named(node.name, model)):
        return targets.ParameterTarget(parameter)
    if isinstance(node, Name) and (b_life := re.fullmatch(r"[Bb]([0-9]+\.?[0-9]*)", node.name)):
        if not 0 < float(b_life[1]) < 100:
            raise InputError(
                f"In {node.name[:40]}, the percentage failed must lie strictly between 0 and 100, as in B10."
            )
        return targets.Quantile(float(b_life[1] + "e-2")).typed_as(node.name)
    return build("target", node, TARGETS, [*model.free, "at"], inner).typed_as(text_of(node))


def read_target(value: Any, model: Model) -> targets.Target:
    if isinstance(value, targets.Target):
        return value
    require_text("target", value, [*model.free, *TARGETS])
    if _names_class(value):
        return _in_file("target", value, targets.Target)
    text = re.sub(r"^\s*([Bb])\s+(?=[0-9])", r"\1", value)
    node = parse(text, model.family.parameters, _TARGET_ADVICE)
    if sum(len(each.signs) for each in walk(node) if isinstance(each, Operation)) > limits.OPERATIONS:
        raise InputError(f"A target has more than {limits.OPERATIONS} operations. Simplify it.")
    found = target_from(node, model)
    if all(isinstance(each, Constant) for each in targets.atoms(found)):
        raise InputError(f"{printable(value[:60])} is a number, and no target. {_TARGET_ADVICE}")
    return found.typed_as(without_spaces(text))


def as_list(value: Any) -> list[Any]:
    """One item or several."""
    if value is None:
        return []
    is_array = getattr(value, "ndim", 0) > 0
    return list(value) if is_array or isinstance(value, list | tuple | range) else [value]


def distinct(kind: str, terms: list[Any]) -> tuple[Any, ...]:
    seen = set()
    for term in terms:
        if term in seen:
            raise InputError(f"The {kind} {term} is given twice. Remove one.")
        seen.add(term)
    return tuple(terms)


def read_targets(value: Any, model: Model, at: Any = None) -> tuple[targets.Target, ...]:
    """A plain name stands for that parameter in every group and mode. With `at`, the usual targets include B10."""
    settings, found = read_at(at), []
    for each in as_list(value) or [*model.free, *["B10"] * bool(settings)]:
        names = model.layout.stands_for(each) if isinstance(each, str) and not model.is_plain else []
        is_plain_name = names and model.layout.plain_name(names[0]) == each.strip()
        found += [
            read_target(one, model)
            for one in ([x for x in names if x in model.free] or names if is_plain_name else [each])
        ]
    return distinct("target", placing.with_settings(found, model, settings))
