"""From the options of a model to its layout, with the checks."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import jaxpower
from jaxpower import limits
from jaxpower.distributions.base import Distribution
from jaxpower.distributions.families import FAMILIES
from jaxpower.distributions.formulas import has_own
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.link import read_terms, with_levels
from jaxpower.distributions.several.settings import MODE, are_numbers, column_key, label_key, sorted_labels
from jaxpower.distributions.several.steps import Steps
from jaxpower.errors import InputError, unknown

OPTIONS = ("group", "modes", "common", "link", "model_for", "levels", "masked")


def check_family(family: Any) -> None:
    kind = family if isinstance(family, type) else type(family)
    if kind.__module__.startswith("jaxpower.inference") and kind.__name__.lower() in FAMILIES:
        name, role = kind.__name__, "a prior" if ".priors" in kind.__module__ else "an estimator"
        spelt = f"jp.{'priors.' * (name not in jaxpower.__all__)}{name}"
        raise InputError(f"{spelt} is {role}. The lifetime distribution is jp.families.{name}.")
    if isinstance(family, Distribution):
        raise InputError(
            f"{family!r} has values for its parameters, and a model is a family. Give its class, {kind.__name__}, "
            "and fix those that are known."
        )
    if not (isinstance(family, type) and issubclass(family, Distribution)):
        raise InputError(f"{family!r} is not a family. Give a subclass of Distribution itself, such as Power.")
    if not (has_own(family, "log_sf_at") or has_own(family, "log_cdf_at")):
        raise InputError(f"{family.__name__} defines neither log_sf nor log_cdf. Write one of them.")


def _numbers(name: str, given: Any) -> tuple[float, ...]:
    values = np.atleast_1d(np.asarray(given, object)).tolist()
    if not all(isinstance(x, int | float) and math.isfinite(x) for x in values):
        raise InputError(f"In step_stress, {name} must be a list of numbers.")
    return tuple(map(float, values))


def step_stress(family: type[Distribution], times: Sequence[float], stress: Sequence[float] | None = None) -> Layout:
    """A model whose stress changes at `times`. Give it to `Model`, `fit` or a study in place of a family.

    The unit's clock runs `factor[2]` times as fast in the second step as in the first, and so on. With a `stress` for
    each step, a factor is exp(slope·(stress − the first stress)). Targets are under the first stress, held constant.

    >>> from jaxpower import Model, families
    >>> Model(step_stress(families.Exponential, times=[5])).free
    ('rate', 'factor[2]')
    """
    check_family(family)
    steps = Steps(_numbers("times", times), () if stress is None else _numbers("stress", stress))
    if not 1 <= len(steps.times) < limits.PARAMETERS or (np.diff(steps.times, prepend=0) <= 0).any():
        raise InputError("In step_stress, times lists when the stress changes: a few positive times, in order.")
    if stress is not None and (len(steps.stresses) != len(steps.times) + 1 or len(set(steps.stresses)) == 1):
        raise InputError(f"In step_stress, give {len(steps.times) + 1} stresses, one for each step, and not all equal.")
    return arrange(Layout(family, steps=steps))


def _table(name: str, given: Any, example: str) -> Mapping[Any, Any]:
    if not isinstance(given or {}, Mapping):
        raise InputError(f"Give {name} as a table, as in {name} = {example}.")
    return given or {}


def _listed(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, list | tuple | range | np.ndarray) else [given]


def _labels(kind: str, given: Any) -> tuple[str, ...]:
    labels = sorted_labels(_listed(given))
    if len(labels) > limits.PARAMETERS:
        raise InputError(
            f"There are {len(labels):,} {kind}, and a model takes at most {limits.PARAMETERS} parameters. Merge some, "
            "choose some (--where), or if they are numbers give a line through them (--link)."
        )
    if len(labels) < max(1, len(_listed(given))) or "" in labels:
        raise InputError(f"The {kind} are {str(given)[:60]}. Give one or more labels, none blank and each once.")
    return labels


def arrange(
    family: type[Distribution] | Layout,
    group: Any = None,
    modes: Any = None,
    common: Any = None,
    link: Any = None,
    model_for: Any = None,
    levels: Any = None,
    masked: Any = None,
) -> Layout:
    """The options are those of `Model`. One that is `None` stays as `family` has it."""
    layout = Layout.of(family)
    if group is not None:
        if len(_table("group", group, '{"lot": ["A", "B"]}')) != 1:
            raise InputError("A model has one column of groups. For a second, join the two, or use it in a link.")
        ((column, labels),) = group.items()
        layout = layout._replace(group=column_key(column), groups=_labels(f"groups in {column}", labels))
    if modes is not None:
        layout = layout._replace(modes=_labels("modes", modes))
    if common is not None:
        layout = layout._replace(common=tuple(sorted(set(map(str, _listed(common))))))
    if masked is not None:
        if isinstance(masked, bool) or not (isinstance(masked, int | float) and 0 <= masked < 1 and layout.modes):
            raise InputError("masked is the share of the modes that are hidden. Give `modes`, and a share below 1.")
        layout = layout._replace(masked=float(masked))
    if model_for is not None:
        layout = layout._replace(other_families=_other_families(layout, model_for))
    if link is not None:
        known = layout.levels | {column_key(column): sorted_labels(each) for column, each in (levels or {}).items()}
        words = [column for column, labels in known.items() if not are_numbers(labels)]
        pairs = sorted(_table("link", link, '{ scale = "arrhenius(temp)" }').items())
        layout = layout._replace(
            links=tuple((name, tuple(with_levels(read_terms(text), known, words))) for name, text in pairs)
        )
    _check(layout)
    return layout


def _other_families(layout: Layout, given: Any) -> tuple[tuple[str, type[Distribution]], ...]:
    labels, found = {label_key(label): label for label in (*layout.groups, *layout.modes)}, {}
    for label, family in _table("model_for", given, '{ A = "lognormal" }').items():
        if not labels:
            raise InputError("--model-for is for one group or mode. Give --group or --mode-column too.")
        if label_key(str(label)) not in labels:
            raise unknown("group or mode", str(label), labels.values())
        check_family(family)
        found[labels[label_key(str(label))]] = family
    return tuple(sorted(found.items()))


def _check(layout: Layout) -> None:
    _check_count(len(layout.groups or "1") * len(layout.modes or "1"))
    own = layout.own_parameters
    for name in (*layout.common, *dict(layout.links)):
        if name not in own and not (name == "factor" and name in layout.common and "factor[2]" in own):
            raise unknown(f"parameter of {layout.name}", name, own)
    if layout.common and not (layout.groups or layout.modes or layout.links):
        raise InputError("--common shares a parameter between groups or modes. Give --group or --mode-column too.")
    if layout.modes and MODE in layout.columns:
        raise InputError("Under modes of failure, `mode` names the mode. Rename the other column of that name.")
    for family in layout.families:
        _check_family_in(layout, family)
    _check_count(len(layout.parameters))


def _check_count(parameters: int) -> None:
    if parameters > limits.PARAMETERS:
        raise InputError(
            f"The model has more than the {limits.PARAMETERS} parameters that can be estimated. Share some "
            "(--common NAME), merge groups, or use fewer terms."
        )


def _check_family_in(layout: Layout, family: type[Distribution]) -> None:
    for name in set(layout.common) & set(family.parameters):
        if family.parameters[name].axis != layout.own_parameters[name].axis:
            raise InputError(f"{name} has another range in {family.name}, so it cannot be common. Leave it out.")
    for name in set(dict(layout.links)) & set(family.support):
        raise InputError(
            f"{name} is an end of the support of {family.name}, so the data bound it at every setting, and no line "
            "can be fitted to it. Link another parameter, or give each setting its own (--group)."
        )
    if layout.steps and tuple(family.support) != (0, math.inf):
        raise InputError(
            f"The support of {family.name} has an end, which each step of stress would move. Choose a family of lives "
            "from 0 to infinity, such as weibull."
        )
    if layout.steps and (clash := set(family.parameters) & set(layout.steps.parameters)):
        raise InputError(f"step_stress adds the parameter {clash.pop()}, which {family.name} has. Rename that.")
