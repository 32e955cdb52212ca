"""Numbers as people write them: decimal commas, grouped thousands, a unit, and <, > or a trailing + for censoring."""

import re
from collections.abc import Sequence, Set
from typing import NamedTuple

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader.cells import is_missing, is_number, is_range, match_number
from jaxpower.io.reader.dates import is_date
from jaxpower.io.reader.table import Column, Table, quote

# One mark before three digits, as in 1,234: decimals or thousands.
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_OTHER = {".": ",", ",": "."}
ONE_OR_TWO = "is ambiguous: one number or two. Remove the space, or put each value on its own line."


class Numbers(NamedTuple):
    values: np.ndarray
    above: np.ndarray  # written 12+ or >12
    below: np.ndarray  # written <12


def read_numbers(table: Table, column: Column, what: str, whole: bool = False, gaps: Set[str] = frozenset()) -> Numbers:
    """Every cell of a column as a number, all in one notation, and `gaps` as NaN. `what` names a value in messages."""
    if (plain := read_plain(table, column.cells)) is not None:
        return Numbers(plain, *np.zeros((2, len(plain)), bool))
    # Each spelling is read once, at the first row that has it.
    texts, codes = column.distinct
    filled = np.flatnonzero([text.lower() not in gaps for text in texts])
    firsts = np.unique(codes, return_index=True)[1][filled]
    spellings = Column(column.name, column.position, [texts[i] for i in filled])
    values, sides = np.full(len(texts), np.nan), np.zeros(len(texts), np.int8)
    values[filled], sides[filled] = _read_spellings(table.part(firsts), spellings, what, whole)
    return Numbers(values[codes], sides[codes] > 0, sides[codes] < 0)


def read_tally(table: Table, column: Column, what: str, mend: str, gaps: Set[str] = frozenset()) -> np.ndarray:
    """Numbers of units. `gaps` are 0."""
    if (place := table.merged.get(column.position)) is not None:
        raise InputError(
            f"At row {place}, the {what} in {column} is in a merged cell, and may be that of each cell or of them all. "
            "Unmerge it, and give each cell its own number."
        )
    values = read_numbers(table, column, what, True, gaps).values
    values = np.where(np.isnan(values), 0, values) if gaps else values
    bad = ~((values >= 0) & (values <= limits.UNITS) & (values == np.floor(values)))
    table.refuse(bad, column, f"the {what} {{}} is not a whole number from 0 to {limits.UNITS:,}. {mend}")
    return values.astype(np.int64)


def _read_spellings(table: Table, column: Column, what: str, whole: bool) -> tuple[np.ndarray, np.ndarray]:
    """The values, with 1 for each that is written as a lower bound, and -1 for an upper."""
    cells, sides = list(column.cells), np.zeros(len(column.cells), np.int8)
    if (plain := read_plain(table, cells)) is not None:
        return plain, sides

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
            sides[row] = -1 if mark[0] in "<≤" else 1

    is_scale = len(cells) > 1 and re.fullmatch(r"1[,. 0]*0 ?[^\W\d]+", cells[0]) and table.place_name != "position"
    if is_scale and not any(cell[-1].isalpha() for cell in cells[1:]):
        raise table.error(
            0, f"{quote(cells[0])} may be the column's unit. If so, delete the row. If not, drop the unit."
        )
    decimal = _decimal_mark(table, column, digits, whole)
    grouping = " '" + _OTHER[decimal]
    written = "".join(digits)
    if " " in written:
        _check_spaces(table, column, digits)
    if decimal == "," and "," in written:
        table.notes.append(f"Commas in {column} are read as decimal commas.")
    if marks := [repr(mark) for mark in grouping if mark in written]:
        table.notes.append(f"In {column}, {' and '.join(marks)} is read as a thousands separator.")
    standard = str.maketrans(decimal, ".", grouping)
    values = [float(a + text.translate(standard) + b) for text, (a, b) in zip(digits, affixes, strict=True)]
    return np.array(values, float), sides


def read_plain(table: Table, cells: Sequence[str] | np.ndarray) -> np.ndarray | None:
    """The quick way, if every cell is a number as a program writes it."""
    if isinstance(cells, np.ndarray):
        return cells.copy()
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
        raise table.error(row, f"{quote(digits[row])} {ONE_OR_TWO}")


def _unreadable(cell: str, what: str) -> str:
    if is_date(cell):
        return f"the {what} {quote(cell)} is a date. For lives between dates, give --start-column and --end-column."
    if re.search(r"timedelta|\d:\d\d$", cell):
        return f"the {what} {quote(cell)} is a time of day or a span of time. Convert it to a number, such as hours."
    if is_missing(cell):
        shown = f" ({quote(cell)})" if cell else ""
        return f"the {what} is missing or not finite{shown}. Fill it in, or delete the row."
    if what == "time" and is_number(cell.strip("*†> ")):
        return f"the time {quote(cell)} has a mark of unknown meaning. Remove it, or write a censored time as 12+."
    if what == "time" and is_range(cell):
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
        # Of several marks, the first groups the thousands.
        if marks := re.findall("[.,]", text):
            shown.setdefault(_OTHER[marks[0]] if marks[1:] else marks[0], row)
        grouped, large = grouped or len(marks) > 1, large or _is_large(text)

    if len(shown) == 2:
        earlier, later = sorted(shown.values())
        raise table.error(
            later,
            f"{quote(column.text(later))} has another decimal mark than {quote(column.text(earlier))} above. "
            "Use points throughout, or commas throughout.",
        )
    if shown:
        (decimal,) = shown
        doubtful = either.get(_OTHER[decimal])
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
            return _OTHER[mark]
        if (table.semicolons and not large) or (mark == "." and not table.semicolons):
            return mark
    text = digits[doubtful]
    thousands, decimals = re.sub("[.,]", "", text), text.replace(",", ".")
    raise table.error(
        doubtful,
        f"{quote(text)} is ambiguous: its mark may separate thousands or be a decimal mark. "
        f"Write {thousands} or {decimals}0, and the other values likewise.",
    )
