"""What the result of a fit to several samples says about its model and its targets."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.link import Line, name_of
from jaxpower.distributions.several.settings import STRESS, Settings, number_in, place_among
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.io.documents import ActivationEnergy, EstimateRow, LayoutSummary
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.runtime.compiling import stored_jit
from jaxpower.sampling.observations import Observations


def _linked(name: str, layout: Layout) -> str:
    lower, upper = layout.own_parameters[name].axis
    if np.isfinite(lower) == np.isfinite(upper):
        return f"logit {name}" if np.isfinite(lower) else name
    return (
        f"log {name}"
        if lower == 0
        else f"log({name} − {lower:g})"
        if np.isfinite(lower)
        else f"−log({upper:g} − {name})"
    )


def summary_of_layout(layout: Layout) -> LayoutSummary:
    return LayoutSummary(
        group=layout.group or None,
        groups=list(layout.groups),
        modes=list(layout.modes),
        common=list(layout.common),
        link={_linked(name, layout): list(map(name_of, terms[1:])) for name, terms in layout.links},
        model_for={label: family.name for label, family in layout.other_families},
    )


def settings_in(target: Target) -> Iterator[Settings]:
    if settings := target.without_settings()[1]:
        yield settings
    for part in target.made_of():
        yield from settings_in(part)


def about_extrapolation(model: Model, targets: Sequence[Target], observations: Observations) -> list[str]:
    layout, data, notes = model.layout, observations.data, []
    tested = {
        x.column: data.settings[x.column].numbers for x in layout.factors if not x.levels and x.column in data.settings
    }
    if layout.steps and layout.steps.stresses:
        tested[STRESS] = np.array(layout.steps.stresses)
    for settings in (each for target in targets for each in settings_in(target)):
        for column in settings.keys() & tested.keys():
            value, known = float(number_in(settings, column)), tested[column]
            if known is not None and layout.group in settings:
                label = layout.groups[place_among(settings, layout.group, layout.groups)]
                own = known[data.settings[layout.group].texts == label] if len(known) == len(data.times) else known
                known = own if len(own) and not set(dict(layout.links)) <= set(layout.common) else known
            if known is not None and not known.min() <= value <= known.max():
                notes.append(
                    f"{column} = {value:g} lies outside the data's {known.min():g} to {known.max():g}. An estimate "
                    "there, and its interval, hold only if the model still does."
                )
    return list(dict.fromkeys(notes))


@stored_jit
def _changes_with_time(model: Model, moved: tuple[dict[str, Array], ...]) -> Array:
    """How far each of the `moved` parameters is from making the time e times as long as the first does."""
    laws = [model.at(values) for values in moved]
    x = laws[0].extent().point(np.array([-1.0, 0.3]))
    return jnp.array(
        [jnp.abs(law.log_sf(Magnitude(x.unit, x.offset + 1)) / laws[0].log_sf(x) - 1).max() for law in laws[1:]]
    )


def _time_scaling(family: type[Distribution], name: str, line: Line) -> int:
    """1 if the line's height is added to the log time, −1 if it is taken from it, and otherwise 0."""
    axes = {own: each.axis for own, each in family.parameters.items()}
    if name not in axes or not (line.is_identity or line.axis == Axis()):
        return 0
    some = {
        own: float(np.clip(1.3, lower + min(upper - lower, 1) / 3, upper - min(upper - lower, 1) / 3))
        for own, (lower, upper) in axes.items()
    }
    moved = [
        some | {name: some[name] + step if line.is_identity else some[name] * math.exp(step)} for step in (0, 1, -1)
    ]
    longer, shorter = np.asarray(_changes_with_time(Model(family), tuple(moved))) < 1e-9
    return int(longer) - int(shorter)


def activation_energies(model: Model, targets: Sequence[Target], rows: Sequence[EstimateRow]) -> list[ActivationEnergy]:
    """From each coefficient of `arrhenius` that is a target, stands in no product, and rescales time."""
    signs = {}
    for life in model.layout.lives:
        lines = {own: line for own, line in life.sources.items() if isinstance(line, Line)}
        for own, line in lines.items():
            for name, term in zip(line.coefficients, line.terms, strict=True):
                elsewhere = (
                    [x for each in lines.values() for other in each.terms for x in other if x.column == term[0].column]
                    if term
                    else []
                )
                if len(term) == len(elsewhere) == 1 and term[0].function == "arrhenius":
                    signs[name] = _time_scaling(life.family, own, line)
    names = {str(target): target.parameter for target in targets if isinstance(target, ParameterTarget)}
    found = []
    for row in rows:
        if (sign := signs.get(names.get(row["target"], ""))) and row["estimate"] is not None:
            lower, upper = [None if end is None else sign * end for end in (row["lower"], row["upper"])][::sign]
            found.append(
                ActivationEnergy(
                    target=row["target"], loss=row["loss"], estimate=sign * row["estimate"], lower=lower, upper=upper
                )
            )
    return found
