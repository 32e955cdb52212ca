"""Options of the form COLUMN=VALUE, which choose rows and say what failed."""

import re
import shlex
from typing import NamedTuple

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader.data import CONDITIONS, Columns
from jaxpower.io.reader.table import Column, Table, listing, quote
from jaxpower.io.reader.vocabulary import BLANK, CENSORED, fold, keyword

_PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+|\d+,\d\d?)(?:e[+-]?\d+)?")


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


def chosen_rows(conditions: list[RowFilter]) -> np.ndarray:
    """The rows that have one of the values of each column."""
    columns = {condition.column for condition in conditions}
    kept = np.all([any_of([each for each in conditions if each.column is column]) for column in columns], axis=0)
    if not kept.any():
        raise InputError(f"No row meets all of {' '.join(map(str, conditions))}. Leave one out.")
    return kept
