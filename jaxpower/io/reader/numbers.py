"""Numbers as people write them: decimal commas, grouped thousands, a unit, and <, > or a trailing + for censoring."""

import re
from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np

from jaxpower import limits
from jaxpower.io.reader.cells import is_missing, is_number, match_number
from jaxpower.io.reader.dates import is_date
from jaxpower.io.reader.table import Column, Table, quote

# One mark before three digits, as in 1,234: decimals or thousands.
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")


class Numbers(NamedTuple):
    values: np.ndarray
    above: np.ndarray  # written 12+ or >12
    below: np.ndarray  # written <12


def read_numbers(table: Table, column: Column, what: str, whole: bool = False, gaps: Set[str] = frozenset()) -> Numbers:
    """Every cell of a column as a number, all in one notation, and `gaps` as NaN. `what` names a value in messages."""
    unmarked = np.zeros(len(column.cells), bool)
    if isinstance(column.cells, np.ndarray):
        return Numbers(column.cells.copy(), unmarked, unmarked)
    if (plain := read_plain(table, column.cells)) is not None:
        return Numbers(plain, unmarked, unmarked)
    # Each spelling is read once, at the first row that has it.
    texts, codes = column.distinct
    filled = np.flatnonzero([text.lower() not in gaps for text in texts])
    firsts = np.unique(codes, return_index=True)[1][filled]
    spellings = Column(column.name, column.position, [texts[i] for i in filled])
    found = Numbers(np.full(len(texts), np.nan), np.zeros(len(texts), bool), np.zeros(len(texts), bool))
    read = _read_spellings(table.part(firsts), spellings, what, whole)
    for every, some in zip(found, read, strict=True):
        every[filled] = some
    return Numbers(*(every[codes] for every in found))


def read_tally(table: Table, column: Column, what: str, mend: str, gaps: Set[str] = frozenset()) -> np.ndarray:
    """Numbers of units. `gaps` are 0."""
    values = read_numbers(table, column, what, True, gaps).values
    values = np.where(np.isnan(values), 0, values) if gaps else values
    bad = ~((values >= 0) & (values <= limits.UNITS) & (values == np.floor(values)))
    table.refuse(bad, column, f"the {what} {{}} is not a whole number from 0 to {limits.UNITS:,}. {mend}")
    return values.astype(np.int64)


def _read_spellings(table: Table, column: Column, what: str, whole: bool) -> Numbers:
    cells = list(column.cells)
    above, below = np.zeros((2, len(cells)), bool)
    if (plain := read_plain(table, cells)) is not None:
        return Numbers(plain, above, below)

    digits, affixes = [], []
    unit: str | None = None
    for row, cell in enumerate(cells):
        match = match_number(cell)
        if match is None or (match["plus"] and match["beyond"]) or (whole and (match["plus"] or match["beyond"])):
            raise table.error(row, _unreadable(cell, what))
        if match["unit"]:
            first, unit = unit, match["unit"].lower().removesuffix("s")
            if first not in (None, unit):
                raise table.error(row, f"{quote(cell)} has another unit than those above. Use one unit throughout.")
        digits.append(match["digits"])
        affixes.append((match["sign"], match["exponent"] or ""))
        if mark := match["plus"] or match["beyond"]:
            (below if mark[0] in "<≤" else above)[row] = True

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
    return Numbers(np.array(values, float), above, below)


def read_plain(table: Table, cells: Sequence[str]) -> np.ndarray | None:
    """The quick way, if every cell is a number as a program writes it."""
    # float() alone would also take "1_000" and "nan".
    if _NOT_PLAIN.search("".join(cells)) or (table.semicolons and _may_be_thousands(cells)):
        return None
    try:
        return np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None


def _may_be_thousands(cells: Sequence[str]) -> bool:
    return any("." in cell for cell in cells) and all(_EITHER.fullmatch(cell) for cell in cells if "." in cell)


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
    if is_date(cell):
        return f"the {what} {quote(cell)} is a date. For lives between dates, give --start-column and --end-column."
    if is_missing(cell):
        shown = f" ({quote(cell)})" if cell else ""
        return f"the {what} is missing or not finite{shown}. Fill it in, or delete the row."
    if what == "time" and is_number(cell.strip("*†> ")):
        return f"the time {quote(cell)} has a mark of unknown meaning. Remove it, or write a censored time as 12+."
    if what == "time" and re.fullmatch(r"[(\[]?[\d.]+ ?(?:[-–,;]|to) ?[\d.]+[)\]]?", cell):
        return f"the time {quote(cell)} is a range. Put its ends in two columns, for --lower-column and --upper-column."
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
