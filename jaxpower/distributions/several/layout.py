"""How a model's parameters are laid out over groups, modes and settings."""

from __future__ import annotations

import copy
import functools
import math
import re
from collections.abc import Callable, Container, Mapping
from typing import Any, NamedTuple

import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.declarations import Parameter
from jaxpower.distributions.several.link import Factor, Line, LinkTerm, name_of
from jaxpower.distributions.several.settings import MODE, Labels, Settings, label_key, number_in, place_among
from jaxpower.distributions.several.steps import Steps
from jaxpower.errors import InputError, unknown
from jaxpower.numerics.arrays import concrete
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.term import spell


class Life(NamedTuple):
    """Of one group under one mode. `sources` says where each of the family's parameters, and the steps', comes from."""

    group: int
    mode: int
    label: str
    family: type[Distribution]
    sources: dict[str, str | Line]

    @property
    def names(self) -> list[str]:
        """The model's parameters that it depends on."""
        return [x for each in self.sources.values() for x in (each.coefficients if isinstance(each, Line) else [each])]

    def known_extent(self, fixed: Mapping[str, Any]) -> Axis:
        """The range that its support lies within, whatever the free parameters are."""
        ends = zip(self.family.support, (0.0, math.inf), strict=True)
        return Axis(
            *(fixed.get(str(self.sources[x]), widest) if isinstance(x, str) else float(x) for x, widest in ends)
        )


class Layout(NamedTuple):
    """It stands where a family does, as what a `Model` has parameters of. `arrange` makes one, and checks it."""

    family: type[Distribution]
    group: str = ""  # the column
    groups: tuple[str, ...] = ()
    modes: tuple[str, ...] = ()
    common: tuple[str, ...] = ()
    links: tuple[tuple[str, tuple[LinkTerm, ...]], ...] = ()
    other_families: tuple[tuple[str, type[Distribution]], ...] = ()  # by the label of a group or a mode
    steps: Steps | None = None
    masked: float = 0.0

    @classmethod
    def of(cls, family: type[Distribution] | Layout) -> Layout:
        return family if isinstance(family, Layout) else cls(family)

    @property
    def name(self) -> str:
        return f"step_stress({self.family.name})" if self.steps else self.family.name

    @property
    def lives(self) -> tuple[Life, ...]:
        """By group, and within that by mode."""
        return _laid_out(self).lives

    @property
    def parameters(self) -> dict[str, Parameter]:
        return _laid_out(self).parameters

    @property
    def own_parameters(self) -> dict[str, Parameter]:
        """Those of the lives, by their plain names."""
        return _laid_out(self).own_parameters

    @property
    def families(self) -> list[type[Distribution]]:
        return list(dict.fromkeys(life.family for life in self.lives))

    @property
    def lines(self) -> list[Line]:
        return list(dict.fromkeys(x for life in self.lives for x in life.sources.values() if isinstance(x, Line)))

    @property
    def factors(self) -> list[Factor]:
        return list(dict.fromkeys(factor for _, terms in self.links for term in terms for factor in term))

    @property
    def columns(self) -> list[str]:
        """The settings that a unit on test must have."""
        return list(dict.fromkeys([*[self.group] * bool(self.group), *(factor.column for factor in self.factors)]))

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        """Of the settings that are labels."""
        found = {factor.column: factor.levels for factor in self.factors if factor.levels}
        return found | ({self.group: self.groups} if self.group else {})

    @property
    def support(self) -> tuple[float, float]:
        """The range that every life's support lies within."""
        starts, ends = zip(*(family.support for family in self.families), strict=True)
        return min(0.0 if isinstance(x, str) else x for x in starts), max(
            math.inf if isinstance(x, str) else x for x in ends
        )

    @property
    def exponent(self) -> None:
        """No closed form or table of the family holds for the whole."""

    @property
    def limiting_laws(self) -> tuple[()]:
        return ()

    @property
    def jeffreys(self) -> tuple[str, ...]:
        sources = [life.sources[own] for life in self.lives for own in life.family.jeffreys]
        return tuple(name for name in sources if isinstance(name, str))

    @property
    def peaks(self) -> str:
        return "one" if not self.masked and all(family.peaks == "one" for family in self.families) else "all"

    def spelt(self) -> str:
        """All that it is but its families' formulas, for a checkpoint."""
        zeros = [factor.zero for factor in self.factors]
        lives = [(life.family.name, life.names) for life in self.lives]
        return spell((self.group, self.groups, self.modes, lives, zeros, self.steps, self.masked))

    def working_form(self, fixed: Mapping[str, Any]) -> Layout:
        return self

    def declared(self, family: type[Distribution]) -> dict[str, Parameter]:
        return family.parameters | (self.steps.parameters if self.steps else {})

    def lives_of(self, name: str) -> list[Life]:
        return [life for life in self.lives if name in life.names]

    def plain_name(self, name: str) -> str:
        """With no label."""
        return _laid_out(self).plain_names[name]

    def stands_for(self, name: str) -> list[str]:
        """The parameter of this name, however it is spelt, or that of each group and mode if the name is plain."""
        key, laid_out = _name_key(name), _laid_out(self)
        if name in laid_out.parameters:
            return [name]
        own = [each for each in laid_out.parameters if _name_key(each) == key]
        return own or [each for each, plain in laid_out.plain_names.items() if _name_key(plain) == key]

    def spread(self, given: Mapping[str, Any], but: Container[str] = ()) -> dict[str, Any]:
        """By the parameters' own names. A plain name gives way to a labelled one, and passes over those in `but`."""
        found: dict[str, Any] = {}
        own = {}
        for name, value in given.items():
            if not (names := self.stands_for(str(name))):
                raise unknown(f"parameter of {self.name}", str(name), self.parameters)
            if _name_key(names[0]) == _name_key(name):
                own[names[0]] = value
            else:
                found |= {each: value for each in names if each not in but}
        return {name: (found | own)[name] for name in self.parameters if name in found or name in own}

    def check_settings(self, settings: Settings, also: Container[str] = ()) -> None:
        """Refuse known values that the model cannot take. It need not use those of the columns in `also`."""
        known = [*self.columns, *[MODE] * bool(self.modes), *([self.steps.column] if self.steps else [])]
        for column, value in settings.items():
            if column not in known and column not in also:
                if not known:
                    raise InputError(f"The model has no {column} to set. Give it a group (--group) or a link (--link).")
                raise unknown("setting", column, known)
            if concrete(value.codes if isinstance(value, Labels) else value) is None:
                continue
            if labels := (self.modes if column == MODE else ()) or self.levels.get(column):
                place_among(settings, column, labels)
            for factor in self.factors:
                if (
                    factor.column == column
                    and not factor.levels
                    and (x := concrete(number_in(settings, column))) is not None
                ):
                    factor.check(x)


class _LaidOut(NamedTuple):
    lives: tuple[Life, ...]
    parameters: dict[str, Parameter]
    own_parameters: dict[str, Parameter]
    plain_names: dict[str, str]


def _lay_out(layout: Layout) -> _LaidOut:
    own_parameters: dict[str, Parameter] = {}
    lives, parameters, plain_names = [], {}, {}
    others, links = dict(layout.other_families), dict(layout.links)

    def declare(name: str, plain: str, like: Parameter) -> str:
        parameters[name], plain_names[name] = copy.copy(like), plain
        parameters[name].name = name
        return name

    for group, mode in np.ndindex(len(layout.groups) or 1, len(layout.modes) or 1):
        labels = [*layout.groups[group : group + 1], *layout.modes[mode : mode + 1]]
        family = next((others[label] for label in reversed(labels) if label in others), layout.family)
        sources: dict[str, str | Line] = {}
        for own, declared in layout.declared(family).items():
            own_parameters.setdefault(own, declared)
            is_common = own in layout.common or own.partition("[")[0] in layout.common or not labels
            name = own if is_common else f"{own}[{','.join(labels)}]"
            if own in links:
                names = [
                    declare(f"{name}:{x}", f"{own}:{x}", Parameter(-math.inf, math.inf))
                    for x in map(name_of, links[own])
                ]
                sources[own] = Line(tuple(names), links[own], declared.axis)
            else:
                sources[own] = declare(name, own, declared)
        lives.append(Life(group, mode, ",".join(labels), family, sources))
    return _LaidOut(tuple(lives), parameters, own_parameters, plain_names)


_laid_out: Callable[[Any], _LaidOut] = functools.lru_cache(128)(_lay_out)


def _name_key(name: str) -> list[Any]:
    """Equal for all the spellings of a name: its labels may be quoted, and its term in any case."""
    first, *pieces = re.split(r"[\[\],]", re.sub(r":[^\[]*", lambda term: "".join(term[0].lower().split()), name))
    return [first.strip(), *(label_key(piece.strip().strip("\"'")) for piece in pieces)]
