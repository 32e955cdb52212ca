"""What the reader is asked for: columns for each role, and conditions of the form COLUMN=VALUE."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader.outcomes import CENSORED
from jaxpower.io.reader.table import Column, Table, cell_text, listing, quote
from jaxpower.io.reader.vocabulary import BLANK, fold, keyword

_ROLES = "censored event count removed lower upper left_censored entry cutoff mode start end"
FLAGS = {"time": "--column"} | {role: f"--{role.replace('_', '-')}-column" for role in _ROLES.split()}
CONDITIONS = {"failed_when": "--failed-when", "censored_when": "--censored-when", "where": "--where"}
_PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+|\d+,\d\d?)(?:e[+-]?\d+)?")


@dataclass(frozen=True)
class Columns:
    """The columns to use, each by name or by position from 1. `"none"` says that no column has that role. Any but the
    times may be the values themselves.

    A condition is "COLUMN=VALUE", a list of those, or a mapping from columns to a value or a list of values.

    `settings` names columns to keep beside the lives, also as a term spells them: `temp_c` for "Temp (C)". `mode` is a
    column of modes of failure. `LifeData` says how both come back.
    """

    time: str | None = None
    censored: Any = None
    event: Any = None
    count: Any = None
    removed: Any = None
    lower: Any = None
    upper: Any = None
    left_censored: Any = None
    entry: Any = None
    cutoff: Any = None
    failed_when: Any = None
    censored_when: Any = None
    where: Any = None
    sheet: str | None = None
    settings: tuple[str, ...] = ()
    mode: Any = None
    start: Any = None
    end: Any = None
    as_of: Any = None
    time_unit: str | None = None
    date_order: str | None = None
    nevada: bool = False

    def given(self) -> dict[str, Any]:
        """The roles that were set, with their columns' names or their values."""
        found = {role: getattr(self, role) for role in FLAGS if getattr(self, role) is not None}
        return found | ({"time": str(self.time)} if "time" in found else {})

    def pairs(self, condition: str) -> list[tuple[str, str]]:
        """A condition's columns and values."""
        given, flag = getattr(self, condition), CONDITIONS[condition]
        if isinstance(given, Mapping):
            return [(str(name), cell_text(value)) for name, values in given.items() for value in _listed(values)]
        pairs = []
        for text in () if given is None else _listed(given):
            name, sign, value = text.partition("=") if isinstance(text, str) else ("", "", "")
            if not (sign and name.strip()):
                raise InputError(f"{flag} takes COLUMN=VALUE, as in {flag} mode=seal, and got {quote(str(text))}.")
            pairs.append((name.strip(), value.removeprefix("=").strip()))
        return pairs

    def named(self) -> list[str]:
        """Every column that an option speaks of."""
        tested = (name for condition in CONDITIONS for name, _ in self.pairs(condition))
        return [*(name for name in self.given().values() if isinstance(name, str)), *tested, *self.settings]


def _listed(values: Any) -> Iterable[Any]:
    return values if isinstance(values, Iterable) and not isinstance(values, str) else [values]


class RowFilter(NamedTuple):
    option: str
    column: Column
    value: str

    def rows(self) -> np.ndarray:
        wanted, (texts, codes) = _meaning(self.value), self.column.distinct
        return np.array([_meaning(text) == wanted for text in texts], bool)[codes]

    def __str__(self) -> str:
        """As it is typed."""
        name = self.column.name if re.fullmatch(r"[^\W\d][\w .]*", self.column.name) else self.column.position
        text = f"{name}={self.value[:100]}"
        if not re.fullmatch(r"[\w=.+/-]+", text):
            text = f'"{text}"' if re.fullmatch(r"[\w =.,+/()<>*?-]+", text) else shlex.quote(repr(text)[1:-1])
        return f"{CONDITIONS[self.option]} {text}"


def censored_when(column: Column, labels: Iterable[str]) -> str:
    """The options that censor the rows with these labels."""
    return " ".join(str(RowFilter("censored_when", column, text)) for text in islice(labels, 30))


def _meaning(cell: str) -> str | float:
    """Cells match whatever their case, and numbers however they are written."""
    text = fold(cell)
    if len(text) < 16 and _PLAIN_NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    return "" if text in BLANK else text


def find_conditions(table: Table, columns: Columns) -> list[RowFilter]:
    """A value that no row has is refused, since a slip in it would change the answer."""
    found = []
    for option, flag in CONDITIONS.items():
        for name, value in columns.pairs(option):
            condition = RowFilter(option, table.find(name, flag), value)
            texts = condition.column.distinct.texts
            none_failed = option == "failed_when" and all(keyword(text) in CENSORED for text in texts)
            if not (none_failed or condition.rows().any()):
                raise InputError(
                    f"No row has {quote(value) if value else 'a blank'} in {condition.column}. "
                    f"Give {flag} one of its values: {listing(map(quote, texts))}."
                )
            found.append(condition)
    return found


def any_of(conditions: list[RowFilter]) -> np.ndarray:
    """A single False, if there are none."""
    return np.any([condition.rows() for condition in conditions], axis=0)
