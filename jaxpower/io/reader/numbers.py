"""Numbers as people write them: decimal commas, grouped thousands, a unit, and a trailing + for censoring."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from jaxpower.io.reader.table import Column, Table, quote
from jaxpower.io.reader.vocabulary import MISSING, UNITS, keyword

_NUMBER = re.compile(
    r"(?P<sign>[+-]?)"
    r"(?P<digits>[1-9]\d{0,2}(?P<group>[,. '])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d*)?|\d+[.,]?\d*|[.,]\d+)"
    r"(?P<exponent>[eE][+-]?\d+)? ?(?P<plus>\+?) ?"
    rf"(?P<unit>(?i:{'|'.join(sorted(UNITS))}))?",
    re.ASCII,
)
# One mark before three digits, as in 1,234: decimals or thousands.
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "’": "'", "·": ".", "⁺": "+", "\u200b": "", "\u200e": "", "\u200f": ""})


class Numbers(NamedTuple):
    values: np.ndarray
    plus: np.ndarray


def _match(cell: str) -> re.Match[str] | None:
    if len(cell) > 100:
        return None
    if not cell.isascii():
        # NFKC would turn 10² into 102.
        if any(unicodedata.category(letter) == "No" for letter in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell.translate(_SPELLINGS)).strip()
    return _NUMBER.fullmatch(cell)


def is_number(cell: str) -> bool:
    return _match(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, a mark for a missing value, or a spreadsheet's error."""
    word = keyword(cell)
    return word in MISSING or bool(re.fullmatch(r"[-–—?.*]*|#{3,}|#n/a|#[\w/]+[!?]", word))


def rough_values(cells: Sequence[str]) -> list[float]:
    """The cells that are numbers, read loosely. Good for judging a column, never for a result."""
    found = (_match(cell) for cell in cells)
    digits = ((m["sign"], re.sub(r"[ ']|[.,](?=.*[.,])", "", m["digits"]), m["exponent"] or "") for m in found if m)
    return [float("".join(parts).replace(",", ".")) for parts in digits]


def is_numbering(cells: Sequence[str]) -> bool:
    """Whether cells count 0, 1, 2, … or 1, 2, 3, …"""
    values = rough_values(cells)
    return len(cells) >= 2 and any(values == list(range(start, start + len(cells))) for start in (0, 1))


def read_numbers(table: Table, column: Column, what: str, whole: bool = False) -> Numbers:
    """Every cell of a column as a number, all in one notation. `what` names a value in messages."""
    cells = column.cells
    plus = np.zeros(len(cells), bool)
    if isinstance(cells, np.ndarray):
        return Numbers(cells.copy(), plus)
    plain = _read_plain(cells)
    if plain is not None and not (table.semicolons and all(_EITHER.fullmatch(c) for c in cells if "." in c)):
        return Numbers(plain, plus)

    digits, affixes = [], []
    unit: str | None = None
    for row, cell in enumerate(cells):
        match = _match(cell)
        if match is None or (whole and match["plus"]):
            raise table.error(row, _unreadable(cell, what))
        if match["unit"]:
            first, unit = unit, match["unit"].lower().removesuffix("s")
            if first not in (None, unit):
                raise table.error(row, f"{quote(cell)} has another unit than those above. Use one unit throughout.")
        digits.append(match["digits"])
        affixes.append((match["sign"], match["exponent"] or ""))
        plus[row] = bool(match["plus"])

    decimal = _decimal_mark(table, column, digits, whole)
    grouping = " '" + ("," if decimal == "." else ".")
    written = "".join(digits)
    if " " in written:
        _check_spaces(table, column, digits)
    if decimal == "," and "," in written:
        table.notes.append(f"Commas in {column} are read as decimal commas.")
    if marks := [repr(mark) for mark in grouping if mark in written]:
        table.notes.append(f"In {column}, {' and '.join(marks)} is read as a thousands separator.")
    standard = str.maketrans(decimal, ".", grouping)
    values = [float(a + text.translate(standard) + b) for text, (a, b) in zip(digits, affixes, strict=True)]
    return Numbers(np.array(values, float), plus)


def _read_plain(cells: Sequence[str]) -> np.ndarray | None:
    # float() alone would also take "1_000" and "nan".
    if _NOT_PLAIN.search("".join(cells)):
        return None
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None


def _is_large(digits: str) -> bool:
    return len(digits) >= 3 and digits[:3].isdigit()


def _check_spaces(table: Table, column: Column, digits: list[str]) -> None:
    """A typed space among small values is more likely two values on a line than thousands."""
    row = next((row for row, text in enumerate(digits) if " " in text and text in column.cells[row]), None)
    others = [text for text in digits if " " not in text]
    if row is not None and others and "," not in digits[row] and not any(_is_large(text) for text in others):
        raise table.error(
            row, f"{quote(digits[row])} is ambiguous: one number or two. Remove the space, or use a line for each."
        )


def _unreadable(cell: str, what: str) -> str:
    if is_missing(cell):
        shown = f" ({quote(cell)})" if cell else ""
        return f"the {what} is missing or not finite{shown}. Fill it in, or delete the row."
    if what == "time" and is_number(cell.strip("*†> ")):
        return f"the time {quote(cell)} has a mark of unknown meaning. Remove it, or write a censored time as 12+."
    return f"the {what} {quote(cell)} is not a number. Correct it, or delete the row."


def _decimal_mark(table: Table, column: Column, digits: list[str], whole: bool) -> str:
    """The column's decimal mark, from the values that can be read in one way only."""
    shown: dict[str, int] = {}  # the first row that proves each decimal mark
    either: dict[str, int] = {}
    grouped = large = False
    for row, text in enumerate(digits):
        if _EITHER.fullmatch(text):
            either.setdefault(text[-4], row)
            continue
        commas, points = text.count(","), text.count(".")
        if commas + points > 1:
            grouped = True
            first_is_comma = commas > 0 and (points == 0 or text.index(",") < text.index("."))
            shown.setdefault("." if first_is_comma else ",", row)
        elif commas or points:
            shown.setdefault("," if commas else ".", row)
        large = large or _is_large(text)

    if len(shown) == 2:
        earlier, later = sorted(shown.values())
        raise table.error(
            later,
            f"{quote(column.text(later))} has another decimal mark than {quote(column.text(earlier))} above. "
            "Use points throughout, or commas throughout.",
        )
    if shown:
        (decimal,) = shown
        doubtful = either.get("," if decimal == "." else ".")
        # Thousands are believed beside values in the hundreds. Among small ones, a slip of the finger is as likely.
        if doubtful is None or grouped or large:
            return decimal
    elif not either:
        return "."
    elif len(either) == 2:
        doubtful = either[","]
    else:
        ((mark, doubtful),) = either.items()
        if whole and (mark == ",") != table.semicolons and not all(t.endswith("000") for t in digits):
            return "." if mark == "," else ","
        if (table.semicolons and not large) or (mark == "." and not table.semicolons):
            return mark
    text = digits[doubtful]
    thousands, decimals = re.sub("[.,]", "", text), text.replace(",", ".")
    raise table.error(
        doubtful,
        f"{quote(text)} is ambiguous: its mark may separate thousands or be a decimal mark. "
        f"Write {thousands} or {decimals}0, and the other values likewise.",
    )
