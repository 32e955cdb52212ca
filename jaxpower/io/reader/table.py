"""Cells in columns: the form that text, spreadsheets and in-memory data all take before they are interpreted."""

import difflib
from collections.abc import Container, Iterable, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader.cells import is_missing, is_number, rough_values
from jaxpower.io.reader.vocabulary import NO, YES, Kind, fold, keyword, kind_of, term_spelling, words

Row = tuple[str, ...]

MAX_CELLS = 6 * limits.ROWS
MAX_COLUMNS = 2_000
# Layout is judged on this many rows. Values are checked on all of them.
SAMPLE = 200
_MOST_LABELS = 10_000


def quote(cell: str) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def listing(texts: Iterable[str]) -> str:
    first = list(islice(texts, 13))
    return ", ".join(first[:12]) + (", …" if len(first) > 12 else "")


def cell_text(value: object) -> str:
    """A typed value as a cell."""
    if value is None:
        return ""
    if isinstance(value, float | np.floating):
        text = repr(float(value)).removesuffix(".0")
        # A fourth decimal keeps 1.234 from being taken for grouped thousands.
        return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    if isinstance(value, int) and value.bit_length() > 1024:
        return "inf"
    return str(value).strip()


def check_size(rows: int, columns: int = 1) -> None:
    for size, limit, what in (
        (rows, limits.ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise InputError(
                f"The data have {size:,} {what}, and the limit is {limit:,}. "
                "Keep only the columns that the fit needs, and group equal times with a count column."
            )


class Distinct(NamedTuple):
    """A column's different cells, and for each row which of them it has."""

    texts: list[str]
    codes: np.ndarray


@dataclass(eq=False)
class Column:
    name: str
    position: int
    # Text, or float64 where the source holds numbers.
    cells: Sequence[str] | np.ndarray

    def __str__(self) -> str:
        return f"column {quote(self.name)}" if self.name else f"column {self.position}"

    @property
    def option(self) -> str:
        """The column as it is typed after a flag."""
        if self.name.isidentifier():
            return self.name
        return f'"{self.name}"' if self.name.replace(" ", "").isidentifier() else str(self.position)

    def text(self, row: int) -> str:
        return cell_text(self.cells[row])

    @cached_property
    def kind(self) -> Kind:
        return kind_of(self.name)

    @cached_property
    def words(self) -> frozenset[str]:
        return frozenset(words(self.name))

    def mentions(self, words: Set[str]) -> bool:
        return not self.words.isdisjoint(words)

    @cached_property
    def sample(self) -> list[str]:
        """The first cells that hold anything."""
        if isinstance(self.cells, np.ndarray):
            return [cell_text(value) for value in self.cells[~np.isnan(self.cells)][:SAMPLE]]
        return list(islice(filter(None, self.cells), SAMPLE))

    @cached_property
    def is_numeric(self) -> bool:
        filled = [cell for cell in self.sample if not is_missing(cell)]
        return 2 * sum(map(is_number, filled)) >= len(filled) > 0

    @cached_property
    def whole_numbers(self) -> list[float]:
        """The first values if they could be counts, else nothing."""
        values = rough_values(self.sample)
        return values if self.is_numeric and all(value >= 0 and value.is_integer() for value in values) else []

    @cached_property
    def glimpse(self) -> np.ndarray:
        """Rough values, or NaN, of rows spread over the whole column. They are the same rows in every column."""
        rows = range(0, len(self.cells), 1 + len(self.cells) // (2 * SAMPLE))
        return np.array([(*rough_values([self.text(row)]), np.nan)[0] for row in rows])

    @cached_property
    def distinct(self) -> Distinct:
        if isinstance(self.cells, np.ndarray):
            values, codes = np.unique(self.cells, return_inverse=True)
            return Distinct([cell_text(value) for value in values.tolist()], codes)
        index = {cell: code for code, cell in enumerate(dict.fromkeys(self.cells))}
        return Distinct(list(index), np.fromiter(map(index.__getitem__, self.cells), np.int32, len(self.cells)))

    @cached_property
    def keywords(self) -> dict[str, str]:
        """Each distinct cell with its keyword. Empty for a column far too varied to hold flags."""
        distinct = set(np.unique(self.cells).tolist() if isinstance(self.cells, np.ndarray) else self.cells)
        return {text: keyword(text) for text in map(cell_text, distinct)} if len(distinct) <= _MOST_LABELS else {}

    @cached_property
    def values(self) -> set[str]:
        """The keywords of the cells that are not missing."""
        return {word for word in self.keywords.values() if not is_missing(word)}

    @property
    def holds_flags(self) -> bool:
        """Only 0 and 1, or yes and no."""
        return bool(self.values) and self.values <= YES | NO and self.values != {"f"}

    @cached_property
    def has_gaps(self) -> bool:
        if isinstance(self.cells, np.ndarray):
            return bool(np.isnan(self.cells).any())
        return any(map(is_missing, self.keywords or {cell for cell in self.cells if len(cell) < 5}))

    def is_mostly_below(self, other: "Column") -> bool:
        """Or level with it, on the rows that have both numbers. A few misprints must not hide that."""
        both = (self.glimpse >= 0) & (other.glimpse >= 0)
        return bool(np.count_nonzero((self.glimpse <= other.glimpse)[both]) >= 0.75 * both.sum())

    def rows_with(self, texts: Container[str]) -> np.ndarray:
        return np.array([text in texts for text in self.distinct.texts], bool)[self.distinct.codes]

    def rows_holding(self, keywords: Container[str]) -> np.ndarray:
        # Only a short cell of a very varied column is worth looking up.
        known = self.keywords or {text: keyword(text) for text in self.distinct.texts if len(text) < 5}
        return self.rows_with({text for text, word in known.items() if word in keywords})

    def part(self, rows: np.ndarray) -> "Column":
        cells = self.cells[rows] if isinstance(self.cells, np.ndarray) else list(compress(self.cells, rows.tolist()))
        return Column(self.name, self.position, cells)


def names_of(columns: Iterable[Column]) -> str:
    return listing(quote(column.name) if column.name else str(column) for column in columns)


@dataclass
class Table:
    columns: list[Column]
    places: np.ndarray
    place_name: str
    notes: list[str] = field(default_factory=list)
    # Semicolons between cells are the mark of a locale with decimal commas.
    semicolons: bool = False
    apart: list[Column] = field(default_factory=list)  # that were given as arrays
    merged: dict[int, int] = field(default_factory=dict)  # by a column's position, a row where a number is merged
    counted: np.ndarray | bool = True  # a row of no units is never refused for its values

    def part(self, rows: np.ndarray) -> "Table":
        """For messages about these rows. It shares the notes."""
        return replace(self, columns=[], apart=[], places=self.places[rows], counted=True)

    def keep(self, rows: np.ndarray) -> None:
        """Leave out the other rows. The columns stay the same objects, and so keep their roles."""
        self.places, self.counted = self.places[rows], True
        for column in () if rows.all() else {*self.columns, *self.apart}:
            column.__dict__ = vars(column.part(rows))

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"At {self.place_name} {self.places[row]}, {message}")

    def refuse(self, rows: np.ndarray, column: Column, message: str) -> None:
        """Raise the error of the first of these rows, if there is one. Its cell takes the place of {}."""
        if (rows := rows & self.counted).any():
            row = int(np.argmax(rows))
            raise self.error(row, message.replace("{}", quote(column.text(row)), 1))

    def find(self, name: str, flag: str, is_in_a_term: bool = False) -> Column:
        """The column that an option names."""

        def squeeze(text: str) -> str:
            return fold(text).replace(" ", "").replace("_", "")

        for found in (
            [column for column in self.columns if name and column.name == name],
            [column for column in self.columns if squeeze(name) and squeeze(column.name) == squeeze(name)],
            [column for column in self.columns if term_spelling(column.name) == (term_spelling(name) or None)],
            [column for column in self.columns if str(column.position) == name.strip()],
        ):
            if len(found) == 1:
                return found[0]
            if found:
                positions = " or ".join(str(column.position) for column in found)
                raise InputError(f"Several columns are named {quote(name)}. Give {flag} a position: {positions}.")
        names = {fold(column.name): column.name for column in self.columns if column.name}
        nearest = difflib.get_close_matches(fold(name), names, n=1)
        hint = f" Did you mean {quote(names[nearest[0]])}?" if nearest else ""
        if nearest and is_in_a_term and (spelling := term_spelling(nearest[0])) != nearest[0]:
            hint += f" In a link, write it {spelling}."
        raise InputError(
            f"There is no column {quote(name)} for {flag}.{hint} "
            f"Give a name, or a position from 1, among: {names_of(self.columns)}."
        )
