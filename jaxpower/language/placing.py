"""Giving targets the settings that they need."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import jax

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.settings import (
    MODE,
    Labels,
    MissingSetting,
    are_numbers,
    as_label,
    as_settings,
    typed,
)
from jaxpower.errors import InputError
from jaxpower.inference.targets.arithmetic import Constant
from jaxpower.inference.targets.base import ParameterTarget, Target, atoms
from jaxpower.inference.targets.several import At


def at(target: Target, given: Mapping[str, Any], model: Model) -> At:
    """Labels become text, which a compiled program knows, and numbers stay its arguments."""
    layout, settings = model.layout, as_settings(given)
    for column, value in settings.items():
        if column in layout.levels or (column == MODE and layout.modes):
            settings[column] = Labels((as_label(value),))
        elif isinstance(value, Labels) and are_numbers(value.names):
            settings[column] = float(value.names[0])
    return At(target, settings)


def _placed(target: Target, given: Mapping[str, Any], model: Model) -> Target:
    """It is spelt with one `at`."""
    is_at = isinstance(target, At) and str(target).startswith("at(")
    given = {column: x for column, x in given.items() if not (is_at and column in target.settings)}  # type: ignore[attr-defined]
    if not given:
        return target
    text = ",".join(f"{column}={typed(value)}" for column, value in given.items())
    if isinstance(target, At) and is_at:
        return at(target.target, target.settings | given, model).typed_as(f"{str(target)[:-1]},{text})")
    return at(target, given, model).typed_as(f"at({target},{text})")


def _missing(target: Target, model: Model) -> str | None:
    """A column that the target depends on and does not set."""

    def probe(x: Any) -> Any:
        population = model.at(dict.fromkeys(model.free, x))
        if target.is_future_value:
            return population.at(getattr(target, "settings", {})).distribution().values
        return target.real(population)

    try:
        jax.eval_shape(probe, 0.5)
    except MissingSetting as error:
        return error.column
    except (InputError, AttributeError):
        # The target's own check says what is wrong with it.
        return None
    return None


def _is_of_parameters(target: Target, model: Model) -> bool:
    return all(
        isinstance(each, Constant) or (isinstance(each, ParameterTarget) and each.parameter in model.family.parameters)
        for each in atoms(target)
    )


def with_settings(targets: Sequence[Target], model: Model, settings: Sequence[Mapping[str, Any]]) -> list[Target]:
    """Each under each of `settings`, and then for each group if it depends on that."""
    layout, found = model.layout, []
    for target in targets:
        # The units of a forecast have settings of their own.
        if _is_of_parameters(target, model) or target.is_count:
            found.append(target)
            continue
        for each in dict.fromkeys(_placed(target, own, model) for own in settings or [{}]):
            missing, placed = _missing(each, model) if layout.columns else None, [each]
            if missing and missing == layout.group:
                placed = [_placed(each, {missing: label}, model) for label in layout.groups]
                missing = _missing(placed[0], model)
            if missing:
                raise InputError(
                    f"{each} depends on {missing}. Say where it is wanted: --at {missing}=VALUE, or in full "
                    f"{_placed(each, {missing: 0}, model)}".removesuffix("0)")
                    + "VALUE)."
                )
            found += placed
    if len(found) > limits.CELLS:
        raise InputError(
            f"There are {len(found):,} targets at all the settings, and the limit is {limits.CELLS:,}. Ask for fewer."
        )
    return found
