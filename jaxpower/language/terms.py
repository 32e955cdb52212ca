"""The vocabulary: from a term as typed to its object. An object passes through unchanged."""

import dataclasses
import functools
import operator
import re
from collections.abc import Iterable, Mapping
from typing import Any

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference import priors
from jaxpower.inference.losses import base as losses
from jaxpower.inference.losses.balanced import Balanced
from jaxpower.inference.targets import base as targets
from jaxpower.inference.targets import prediction
from jaxpower.language.syntax import Call, parse, without_spaces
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
    *(prediction.New, prediction.Survivor, prediction.Failure, prediction.Record),
    prediction.Withdrawn,
)


def _build(kind: str, call: Call, known: Mapping[str, type[Term]], also: Iterable[str] = ()) -> Any:
    term = known.get(call.name.lower())
    if term is None:
        raise unknown(kind, call.name, [*also, *known])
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
    for name, value in given.items():
        declared = str(fields[name].type)
        if isinstance(value, Call):
            given[name] = _build(kind, value, known)
        elif isinstance(value, tuple) != ("tuple" in declared):
            raise InputError(
                f"In {term.name}, {name} must be {'a number' if isinstance(value, tuple) else 'a [list]'}."
            )
        if "int" in declared and isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
            given[name] = int(value)
    return term(**given)


def _read(
    kind: str, value: Any, base: type | tuple[type, ...], known: Mapping[str, type[Term]], also: Iterable[str] = ()
) -> Any:
    if isinstance(value, base):
        return value
    if not isinstance(value, str):
        raise InputError(
            f"{str(value)[:60]} is not a {kind}. Give a term as text, one of: {', '.join([*also, *known])}."
        )
    factors = [_build(kind, call, known, also) for call in parse(value)]
    if len(factors) > 1 and not all(isinstance(factor, priors.Prior) for factor in factors):
        raise InputError(f"'{value[:60]}' is a product, and only priors multiply. Give one {kind}.")
    return functools.reduce(operator.mul, factors).typed_as(without_spaces(value))


def read_scheme(value: Any) -> Scheme:
    return _read("scheme", value, Scheme, SCHEMES)


def read_prior(value: Any) -> priors.Prior | priors.Hyperprior:
    return _read("prior", value, (priors.Prior, priors.Hyperprior), PRIORS)


def read_loss(value: Any) -> losses.Loss:
    return _read("loss", value, losses.Loss, LOSSES)


def read_target(value: Any, model: Model) -> targets.Target:
    if isinstance(value, str) and value.strip() in model.family.parameters:
        return targets.ParameterTarget(value.strip())
    if isinstance(value, str) and (b_life := re.fullmatch(r"[Bb]([0-9]+\.?[0-9]*)", without_spaces(value))):
        if not 0 < float(b_life[1]) < 100:
            raise InputError(f"In {value[:40]}, the percentage failed must lie strictly between 0 and 100, as in B10.")
        return targets.Quantile(float(b_life[1] + "e-2")).typed_as(b_life[0])
    return _read("target", value, targets.Target, TARGETS, model.free)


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


def read_targets(value: Any, model: Model) -> tuple[targets.Target, ...]:
    return distinct("target", [read_target(each, model) for each in as_list(value) or model.free])
