"""Columns that are kept beside the lives: their settings, and their modes of failure."""

import numpy as np

from jaxpower.io.reader.cells import match_number
from jaxpower.io.reader.modes import unnamed_modes
from jaxpower.io.reader.numbers import read_numbers
from jaxpower.io.reader.table import Column, Table, quote
from jaxpower.io.reader.vocabulary import BLANK, fold
from jaxpower.sampling.rows import UNKNOWN_MODE, Setting

_GAPS = BLANK | {"-", "–", "—", "?"}


def read_setting(table: Table, column: Column, kept: np.ndarray) -> Setting:
    blank = column.rows_with({text for text in column.distinct.texts if fold(text) in _GAPS or _is_error(text)})
    table.refuse(kept & blank, column, f"{column} has no setting ({{}}). Fill it in, or delete the row.")
    return _setting(table, column, kept)


def read_modes(table: Table, column: Column, censored: np.ndarray, kept: np.ndarray) -> np.ndarray:
    modes = np.where(censored, "", UNKNOWN_MODE).astype(object)
    if (named := kept & ~censored & ~unnamed_modes(column)).any():
        modes[named] = _setting(table, column, named).texts
    return modes[kept]


def _is_error(text: str) -> bool:
    return text == "#N/A" or (text.startswith("#") and text.endswith(("!", "?")))


def _setting(table: Table, column: Column, rows: np.ndarray) -> Setting:
    table, column = table.part(rows), column.part(rows)
    texts, codes = column.distinct
    numbers = None
    if isinstance(column.cells, np.ndarray) or all(map(_is_exact_number, texts)):
        numbers = read_numbers(table, column, f"value of {column}").values
        table.refuse(~np.isfinite(numbers), column, f"{{}} in {column} is not finite. Correct it, or delete the row.")
        values, codes = np.unique(numbers, return_inverse=True)
        texts = [repr(value).removesuffix(".0") for value in values.tolist()]
    else:
        texts = _spelt_alike(table, column)
    return Setting(column.name, np.array(texts, object)[codes], numbers)


def _is_exact_number(text: str) -> bool:
    found = match_number(text)
    return found is not None and not (found["plus"] or found["beyond"])


def _spelt_alike(table: Table, column: Column) -> list[str]:
    """Labels that differ only in case or spacing are one, as they are to --where."""
    first: dict[str, str] = {}
    texts = [first.setdefault(fold(text), text) for text in column.distinct.texts]
    for own, text in zip(column.distinct.texts, texts, strict=True):
        if own != text:
            table.notes.append(f"In {column}, labels such as {quote(own)} and {quote(text)} are read as one.")
            break
    return texts
