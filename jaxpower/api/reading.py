"""Reading the data of a fit or a comparison, and making models that have its labels."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from jaxpower.distributions.model import Model
from jaxpower.distributions.several.settings import column_key
from jaxpower.errors import InputError
from jaxpower.io.reader import Columns, read_data
from jaxpower.language.models import read_model
from jaxpower.language.several import Arrangement
from jaxpower.language.terms import as_list, read_scheme
from jaxpower.sampling.identifying import check_terms
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.observing_several import observe_several
from jaxpower.sampling.rows import UNKNOWN_MODE
from jaxpower.sampling.schemes.at import settings_in

_GROUP = "group"
_ALIKE = ("scale", "mu", "rate"), ("shape", "sigma")


class Source:
    """`options` are the fields of `Columns`. That of a column, and the group, may instead be the values themselves."""

    def __init__(
        self, data: Any, scheme: Any, column: str | None, arrangement: Arrangement, models: list[Any], **options: Any
    ) -> None:
        self.scheme = None if scheme is None else read_scheme(scheme)
        group = arrangement.group if isinstance(arrangement.group, str | None) else _GROUP
        columns = [
            *arrangement.columns,
            *(x for each in models if isinstance(each, Model) for x in each.layout.columns),
        ]
        columns += [column for own in settings_in(self.scheme) for column in own] if self.scheme else []
        wanted: dict[str, Any] = {name: None for name in columns if not (group and name == column_key(group))}
        if group:
            wanted[group] = None if group is arrangement.group else arrangement.group
        found = read_data(data, Columns(time=column, settings=tuple(wanted), **options), settings=wanted)
        keys = {
            name: column_key(own.name) if name == group and name.isdigit() else column_key(name)
            for name, own in found.settings.items()
        }
        self.data = dataclasses.replace(found, settings={keys[name]: own for name, own in found.settings.items()})
        modes = None if found.modes is None else sorted(set(found.modes.tolist()) - {"", UNKNOWN_MODE})
        if modes == []:
            raise InputError("No failure has a known mode. Check the column of modes, or leave --mode-column out.")
        self.arrangement = arrangement._replace(group=group and keys[group], modes=modes)

    @classmethod
    def of_call(cls, arguments: Mapping[str, Any], models: list[Any]) -> Source:
        """From the arguments of `fit` or `compare`, which name them as `Columns` and `Arrangement` do."""
        arrangement = Arrangement(**{name: arguments[name] for name in ("group", "common", "link", "model_for")})
        options = {name: arguments[name] for name in vars(Columns()) if name not in ("time", "settings")}
        return cls(arguments["data"], arguments["scheme"], arguments["column"], arrangement, models, **options)

    def model(self, model: Any, fix: Mapping[str, Any] | None = None, **changes: Any) -> Model:
        arrangement, has_modes = self.arrangement._replace(**changes), isinstance(model, Model) and model.layout.modes
        if has_modes and arrangement.modes is None:
            raise InputError("The model has modes of failure. Give the column that holds them (mode=).")
        values = {
            column: list(dict.fromkeys(own.texts.tolist()))
            if own.numbers is None or column in arrangement.labelled
            else []
            for column, own in self.data.settings.items()
        }
        found = read_model(model, fix, arrangement._replace(modes=None) if has_modes else arrangement, values)
        return found.for_several_samples() if self.data.settings else found

    def rivals(self, families: Sequence[tuple[Any, Any]]) -> tuple[list[tuple[Any, Model]], list[str]]:
        """Models to compare, by what was given for each, and notes. Each takes the options that name its parameters."""
        links, common = self.arrangement.links, as_list(self.arrangement.common)
        found, notes = [], []
        for given, family in families:
            model = self.model(family, link=None, common=None)
            own = {name: _counterpart(name, model, [*links, *common]) for name in (*links, *common)}
            notes += [
                f"For {model.family.name}, {mine} stands for {name}."
                for name, mine in own.items()
                if mine not in (name, None)
            ]
            link = {own[name]: terms for name, terms in links.items() if own[name]}
            if links and not link and len(families) > 1:
                notes.append(f"{model.family.name} has no {' or '.join(links)} to link, and is left out.")
            elif len(families) > 1:
                found.append((given, self.model(family, link=link, common=[own[name] for name in common if own[name]])))
            else:
                return [(given, self.model(family))], []
        if not found:
            raise InputError(f"None of the models has {' or '.join(links)} to link. Name a parameter of each.")
        return found, notes

    def observations(self, model: Model) -> Observations:
        found = observe_several(self.data, model.layout, self.scheme)
        if not found.is_one_sample:
            check_terms(model, found.settings, len(found.data.times))
        return found


def _counterpart(name: str, model: Model, named: Sequence[str]) -> str | None:
    """The model's parameter that plays the same part, unless that is named too."""
    alike = next((each for each in _ALIKE if name in each), ())
    return next((x for x in (name, *(x for x in alike if x not in named)) if x in model.layout.own_parameters), None)
