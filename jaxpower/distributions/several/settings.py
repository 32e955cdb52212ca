"""Settings: the group, the stresses and the covariates under which some units lived, by column."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxpower.errors import InputError, unknown
from jaxpower.numerics.arrays import ZERO, Array, Number, concrete, constant
from jaxpower.numerics.term import Term, spell

MODE, STRESS, STEP = "mode", "stress", "step"


class Labels(Term):
    """A setting in words. `codes` are places among `names`, so that many rows can be one array."""

    names: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    codes: Array = ZERO


# Each value is a number or `Labels`.
Settings = dict[str, Any]


class MissingSetting(InputError):
    def __init__(self, column: str) -> None:
        super().__init__(f"This depends on {column}, and no value is given for it. Write it as at(...,{column}=VALUE).")
        self.column = column


def column_key(name: str) -> str:
    """As a term spells a column.

    >>> column_key("Temp (C)")
    'temp_c'
    """
    return re.sub(r"[\W_]+", "_", name).strip("_").lower()


def label_key(label: str) -> float | str:
    """Equal for all the spellings of a label."""
    try:
        number = float(label)
    except ValueError:
        number = math.nan
    return number if math.isfinite(number) and "_" not in label else label.casefold()


def labels_of(texts: np.ndarray) -> Labels:
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(text, len(places)) for text in texts.tolist()], float)
    return Labels(tuple(places), codes)


def as_label(value: Any) -> str:
    return value.names[int(value.codes)] if isinstance(value, Labels) else spell(value)


def are_numbers(labels: Iterable[str]) -> bool:
    return all(isinstance(label_key(label), float) for label in labels)


def sorted_labels(values: Iterable[Any]) -> tuple[str, ...]:
    """Each once. Numbers sort as numbers, and before words."""
    labels: dict[Any, str] = {}
    for label in map(as_label, values):
        labels.setdefault(label_key(label), label)
    if are_numbers(labels.values()):
        return tuple(map(spell, sorted(labels)))
    return tuple(labels[key] for key in sorted(labels, key=lambda key: (isinstance(key, str), key)))


def as_settings(given: Mapping[str, Any], shape: tuple[int, ...] = ()) -> Settings:
    """A stack of samples has settings of its own `shape`."""
    settings = {}
    for column, value in given.items():
        if isinstance(value, str):
            value = Labels((value,), np.zeros(shape) if shape else ZERO)
        elif shape and isinstance(value, list | tuple | np.ndarray) and np.asarray(value).dtype.kind in "OU":
            names, codes = np.unique(np.asarray(value, str), return_inverse=True)
            value = Labels(tuple(names.tolist()), codes.astype(float))
        elif shape and not isinstance(value, Labels):
            value = jnp.broadcast_to(jnp.asarray(value, float), shape)
        elif isinstance(value, int | np.number):
            value = float(value)
        known = None if isinstance(value, Labels) else concrete(value)
        if known is not None and (
            known.shape != shape or known.dtype.kind not in "fiu" or not np.isfinite(known).all()
        ):
            raise InputError(f"The setting {column} is {str(value)[:40]}. Give one finite number or one label.")
        settings[column_key(column)] = value
    return settings


def typed(value: Any) -> str:
    """As a term has a setting's value."""
    label = as_label(value)
    if isinstance(key := label_key(label), float):
        return spell(key)
    return label if not isinstance(value, Labels | str) else f"'{label}'" if '"' in label else f'"{label}"'


def spelt(settings: Settings) -> str:
    return ",".join(f"{column}={typed(value)}" for column, value in settings.items())


def setting(settings: Settings, column: str) -> Any:
    if column not in settings:
        raise MissingSetting(column)
    return settings[column]


def place_of_label(label: str, labels: Sequence[str], column: str) -> int:
    keys = list(map(label_key, labels))
    if label_key(label) not in keys:
        raise unknown(column, label, labels)
    return keys.index(label_key(label))


def _looked_up(table: Sequence[float], codes: Number) -> Array:
    xp = np if isinstance(codes, np.ndarray) else jnp
    return xp.asarray(table)[xp.asarray(codes, np.int32)]


def place_among(settings: Settings, column: str, labels: Sequence[str]) -> int | Array:
    """A Python integer if it is known while tracing. A traced number that is no label gets a place past the last."""
    value = setting(settings, column)
    if isinstance(value, Labels):
        places = [place_of_label(name, labels, column) for name in value.names]
        return places[0] if len(places) == 1 else _looked_up(places, value.codes)
    if concrete(value) is not None and np.ndim(value) == 0:
        return place_of_label(spell(value), labels, column)
    place: Array | int = len(labels)
    for own, key in enumerate(map(label_key, labels)):
        place = jnp.where(value == key, own, place) if isinstance(key, float) else place
    return jnp.asarray(place)


def number_in(settings: Settings, column: str) -> Array:
    value = setting(settings, column)
    if not isinstance(value, Labels):
        return value
    if not are_numbers(value.names):
        word = next(name for name in value.names if not are_numbers([name]))
        raise InputError(f"The model takes {column} as a number, and it is {word[:40]!r}. Give it a number.")
    numbers = list(map(float, value.names))
    return constant(numbers[0]) if len(numbers) == 1 else _looked_up(numbers, value.codes)
