"""Columns that are kept beside the lives: their settings, and their modes of failure."""

import numpy as np

from jaxpower.io.reader.cells import match_number
from jaxpower.io.reader.modes import unnamed_modes
from jaxpower.io.reader.numbers import read_numbers, read_plain
from jaxpower.io.reader.table import Column, Table, quote
from jaxpower.io.reader.vocabulary import NOTHING, fold
from jaxpower.sampling.rows import UNKNOWN_MODE, Setting


def read_setting(table: Table, column: Column, kept: np.ndarray) -> Setting:
    plain = column.cells if isinstance(column.cells, np.ndarray) else read_plain(table, column.cells)
    if plain is not None and np.isfinite(plain[kept]).all():
        return Setting(column.name, None, plain[kept])
    blank = column.rows_with({text for text in column.distinct.texts if _is_blank(text)})
    table.refuse(kept & blank, column, f"{column} has no setting ({{}}). Fill it in, or delete the row.")
    return _setting(table, column, kept)


def read_modes(table: Table, column: Column, censored: np.ndarray, kept: np.ndarray) -> np.ndarray:
    modes = np.where(censored, "", UNKNOWN_MODE).astype(object)
    if (named := kept & ~censored & ~unnamed_modes(column)).any():
        modes[named] = _setting(table, column, named).texts
    return modes[kept]


def _is_blank(text: str) -> bool:
    """A setting may well be "none"."""
    if text[:1].isdigit():
        return False
    is_error = text == "#N/A" or (text.startswith("#") and text.endswith(("!", "?")))
    return is_error or fold(text) in NOTHING - {"none"} | {"?"}


def _setting(table: Table, column: Column, rows: np.ndarray) -> Setting:
    table, column = table.part(rows), column if rows.all() else column.part(rows)
    if not (isinstance(column.cells, np.ndarray) or all(map(_is_exact_number, column.distinct.texts))):
        return Setting(column.name, np.array(_spelt_alike(table, column), object)[column.distinct.codes], None)
    numbers = read_numbers(table, column, f"value of {column}").values
    table.refuse(~np.isfinite(numbers), column, f"{{}} in {column} is not finite. Correct it, or delete the row.")
    return Setting(column.name, None, numbers)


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
