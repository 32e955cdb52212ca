"""Cells in columns: the form that text, spreadsheets and in-memory data all take before they are interpreted."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader.vocabulary import Kind, keyword, kind_of

Row = tuple[str, ...]

MAX_CELLS = 6 * limits.ROWS
MAX_COLUMNS = 2_000
# Layout is judged on this many rows. Values are checked on all of them.
SAMPLE = 200


def quote(cell: str) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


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
    def sample(self) -> list[str]:
        """The first cells that hold anything."""
        if isinstance(self.cells, np.ndarray):
            return [cell_text(value) for value in self.cells[:SAMPLE]]
        return [cell for cell in self.cells if cell][:SAMPLE]

    @cached_property
    def keywords(self) -> dict[str | float, str]:
        """Each distinct cell with its keyword. Empty for a column far too varied to hold flags."""
        numeric = isinstance(self.cells, np.ndarray)
        distinct = np.unique(self.cells).tolist() if numeric else set(self.cells)
        return {cell: keyword(cell_text(cell)) for cell in distinct} if len(distinct) <= 10_000 else {}


@dataclass
class Table:
    columns: list[Column]
    places: np.ndarray
    place_name: str
    notes: list[str] = field(default_factory=list)
    # Semicolons between cells are the mark of a locale with decimal commas.
    semicolons: bool = False

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"At {self.place_name} {self.places[row]}, {message}")
