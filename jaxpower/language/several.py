"""The options and terms that speak of several samples."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from jaxpower.distributions.several.link import Factor, read_terms
from jaxpower.distributions.several.settings import column_key, sorted_labels
from jaxpower.errors import InputError
from jaxpower.language.syntax import Call, Name, Node, as_call, joined_by, printable, text_of
from jaxpower.sampling.checking import check_has_columns
from jaxpower.sampling.schemes.at import At, Independent
from jaxpower.sampling.schemes.joint import Joint


class Arrangement(NamedTuple):
    """The options of a model of several samples, as `fit` and a study file give them. The labels are not yet known."""

    group: Any = None
    modes: Any = None
    common: Any = None
    link: Any = None
    model_for: Any = None
    masked: Any = None

    @property
    def links(self) -> dict[str, str]:
        return assignments("link", self.link, "scale=arrhenius(temp)")

    @property
    def _factors(self) -> list[Factor]:
        return [factor for text in self.links.values() for term in read_terms(text) for factor in term]

    @property
    def columns(self) -> list[str]:
        """Those that the link speaks of."""
        return list(dict.fromkeys(factor.column for factor in self._factors))

    @property
    def labelled(self) -> set[str]:
        """The columns whose numbers are labels."""
        return {x.column for x in self._factors if x.function == "factor"} | {column_key(self.group or "")}

    def options(self, values: Mapping[str, Iterable[Any]], read_family: Callable[[Any], Any]) -> dict[str, Any]:
        """Those of `Model`, given the values that each column takes."""
        if not isinstance(self.group, str | None):
            raise InputError('Give the name of the column of groups, as in group = "lot".')
        group = self.group and column_key(self.group)
        check_has_columns(filter(None, [group, *self.columns]), values)
        others = assignments("model_for", self.model_for, "A=lognormal")
        return {
            "group": {group: sorted_labels(values[group])} if group else None,
            "modes": self.modes,
            "common": self.common or None,
            "link": self.links or None,
            "levels": {column: values[column] for column in self.columns} or None,
            "model_for": {label: read_family(each) for label, each in others.items()} or None,
            "masked": self.masked,
        }

    def as_keys(self) -> dict[str, Any]:
        """Those that are given, as a study file has them."""
        others = {
            str(x): getattr(each, "name", each)
            for x, each in assignments("model_for", self.model_for, "A=lognormal").items()
        }
        lists = {
            key: [str(x) for x in ([each] if isinstance(each, str) else each or ())]
            for key, each in (("modes", self.modes), ("common", self.common))
        }
        keys = self._asdict() | lists | {"link": self.links, "model_for": others}
        return {key: value for key, value in keys.items() if value}


def pairs(option: str, given: Any, example: str) -> list[tuple[str, Any]]:
    """From a table, or from one or more texts such as `example`."""
    if isinstance(given, Mapping):
        return [(str(name), value) for name, value in given.items()]
    found = []
    for text in [] if given is None else given if isinstance(given, list | tuple) else [given]:
        name, sign, value = text.partition("=") if isinstance(text, str) else ("", "", "")
        if not (sign and name.strip() and value.strip()) or ("(" in name and option == "link"):
            raise InputError(f"The {option} {str(text)[:60]} does not say what it is for. Write it as {example}.")
        found.append((name.strip(), value.strip()))
    return found


def assignments(option: str, given: Any, example: str) -> dict[str, Any]:
    found = pairs(option, given, example)
    if len(dict(found)) < len(found):
        raise InputError(f"Two values of {option} are for the same name. Give each name once, as in {example}.")
    return dict(found)


def read_at(given: Any) -> list[dict[str, Any]]:
    """Every combination of the values that are given for the columns."""
    values: dict[str, list[Any]] = {}
    for column, value in pairs("--at", given, "temp=40"):
        listed = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
        values.setdefault(column_key(column), []).extend(x.strip("\"'") if isinstance(x, str) else x for x in listed)
    return [dict(zip(values, each, strict=True)) for each in itertools.product(*values.values())] if values else []


def _value(call: Call, node: Node) -> Any:
    if not isinstance(node, str | int | float | Name):
        raise InputError(
            f'In {call.name}, a setting is a number or a "label", and not {printable(text_of(node)[:40])}.'
        )
    return node.name if isinstance(node, Name) else node


def settings_in_call(call: Call, kind: str, example: str) -> dict[str, Any]:
    if len(call.ordered) != 1 or not call.named:
        raise InputError(f"at takes one {kind} and then its settings, as in {example}.")
    return {column: _value(call, node) for column, node in call.named.items()}


def _joint(call: Call, inner: Callable[[Node], Any]) -> Joint:
    if len(call.ordered) != 1 or not all(isinstance(each, tuple) for each in call.named.values()):
        raise InputError('joint takes a scheme and lists, as in joint(type2(r=45),line=["A","B"],sizes=[40,30]).')
    lists: Mapping[str, Sequence[Node]] = call.named  # type: ignore[assignment]
    return Joint(inner(call.ordered[0]), **{name: [_value(call, x) for x in each] for name, each in lists.items()})


def scheme_from(node: Node, plain: Callable[[Node], Any]) -> Any:
    """`plain` reads a scheme of one sample."""
    tests, call = joined_by("+", node), as_call(node)
    if len(tests) > 1:
        return Independent(tuple(scheme_from(each, plain) for each in tests))
    if call and call.name.lower() == "at":
        settings = settings_in_call(call, "scheme", "at(type1(n=20,time=5000),temp=80)")
        return At(scheme_from(call.ordered[0], plain), settings)
    return _joint(call, plain) if call and call.name.lower() == "joint" else plain(node)
