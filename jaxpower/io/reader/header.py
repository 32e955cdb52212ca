"""From rows to a table: titles above, the header, and summaries below."""

import re
from collections.abc import Callable, Sequence
from itertools import compress, zip_longest

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import vocabulary
from jaxpower.io.reader.cells import is_missing, is_number, is_numbering, rough_values
from jaxpower.io.reader.dates import is_date
from jaxpower.io.reader.options import Columns
from jaxpower.io.reader.table import SAMPLE, Column, Row, Table, check_size, quote
from jaxpower.io.reader.vocabulary import NOTHING, Kind, fold, is_time_name, is_unit, keyword, kind_of

# A number that went wrong: "about 5", "<0.1", "O.25", "12x".
_DAMAGED = re.compile(
    r"(?:about|approx\w*|around|ca|over|under)\W+\d.*|\W*[o\d][o\d.,]*[.,]\d.*|[\W\d]*\d[\W\d]*[a-z]?[\W\d]*"
)
_FOOTNOTE = re.compile(r"(?:source|notes?) ?:|[+*] ?(?:=|denotes|indicates|marks|censored)", re.IGNORECASE)
_RULE = re.compile(r"[-=_]{3,}")


def tabulate(rows: list[Row], places: list[int], place_name: str, columns: Columns, separator: str = "") -> Table:
    # A lone "" is how one column is written with a value missing, so it stays.
    filled = [any(row) or len(row) == 1 for row in rows]
    rows, places = list(compress(rows, filled)), list(compress(places, filled))
    if not rows:
        raise InputError("The file is empty: it has no times. Give one time on each line.")
    wanted = {fold(name) for name in columns.named() if not name.isdigit()}
    header, start = _locate_chart(rows) if columns.nevada else _locate(rows, places, wanted)
    names = list(rows[header]) if header is not None else []
    notes = []
    if names and _is_title(names, rows[start : start + SAMPLE], separator):
        header, names = None, []
    if skipped := (start if header is None else header):
        notes.append(f"Skipped the text above the data, from {place_name} {places[0]} to {places[skipped - 1]}.")
    if header is not None and start > header + 1 and not all(map(_RULE.fullmatch, rows[header + 1])):
        notes.append(f"Skipped {place_name} {places[header + 1]}, as a row of units.")
    end = len(rows)
    while end > start + 1 and _FOOTNOTE.match(rows[end - 1][0]):
        end -= 1
    if end < len(rows):
        notes.append(f"Skipped the note below the data, from {place_name} {places[end]}.")

    body = rows[start:end]
    table = Table([], np.array(places[start:end], np.int64), place_name, notes)
    if not body:
        raise InputError(f"There is a header at {place_name} {places[-1]} and no data below it. Add the times.")
    if names and _has_row_names(names, body[:SAMPLE], separator):
        names.insert(0, "")
    widths = set(map(len, body))
    width = max(*widths, len(names))
    check_size(len(body), width)
    if widths != {len(names) or width}:
        _check_widths(table, body, len(names), separator)
        body = [row + ("",) * (width - len(row)) for row in body]
    names += [""] * (width - len(names))
    found = (Column(name, i + 1, [row[i] for row in body]) for i, name in enumerate(names))
    table.columns = [column for column in found if column.name or any(column.cells)] or [Column("", 1, [""])]
    _refuse_summaries(table)
    return table


def value_test(rows: Sequence[Row]) -> Callable[[str], bool]:
    """What marks a row of data: a number, or a date where most rows have one. A title may have a date too."""
    if 2 * sum(any(map(is_date, row[:SAMPLE])) for row in rows) < sum(len(row) > 1 for row in rows):
        return is_number
    return lambda cell: is_number(cell) or is_date(cell)


def _locate_chart(rows: list[Row]) -> tuple[int | None, int]:
    """The data start with the first number shipped, or above it, where a row has returns and not periods' numbers."""
    wide = next((i for i, row in enumerate(rows[:SAMPLE]) if sum(map(bool, row)) > 2), 0)
    margin = min(next((i for i, cell in enumerate(row) if cell), 0) for row in rows[wide : wide + SAMPLE])
    head = [row[margin:SAMPLE] for row in rows[:SAMPLE]]
    start = next((i for i in range(wide, len(head)) if any(map(is_number, head[i][1:2]))), wide + 1)
    while start > wide and (numbers := rough_values(head[start - 1][2:])):
        if start == wide + 1 and 2 * np.count_nonzero(np.diff(numbers) == 1) >= len(numbers) - 1:
            break
        start -= 1
    return (start - 1 if start > wide else None), start


def _locate(rows: list[Row], places: list[int], wanted: set[str]) -> tuple[int | None, int]:
    """The header's row, if there is one, and the first row of data."""
    head = [row[:SAMPLE] for row in rows[:SAMPLE]]

    def names_times(row: Row) -> bool:
        return any(is_time_name(cell) or fold(cell) in wanted for cell in row)

    if len(head[0]) > 1 and head[0] == ("", *map(str, range(len(head[0]) - 1))):
        return 0, 1  # pandas, with no names
    is_value = value_test(head)
    numeric = [any(map(is_value, row)) for row in head]
    if not any(numeric):
        named = next((i for i, row in enumerate(head) if names_times(row)), 0)
        return named, named + 1
    start = numeric.index(True)
    if not any(names_times(row) and sum(map(bool, row)) > 1 for row in head[:start]):
        # Details of an export, such as "Temperature,85", hold numbers too, but each starts with its name.
        for i in range(start, len(head) - 1):
            if is_number(head[i][0]):
                break
            # A row among rows like it may be a unit whose time is a word.
            like = i > 0 and places[i] == places[i - 1] + 1 and len(head[i]) == len(head[i - 1]) > 1
            if like and sum(kind_of(cell) is not Kind.UNKNOWN or fold(cell) in wanted for cell in head[i]) < 2:
                continue
            under = zip(head[i], head[i + 1], strict=False)
            if any(
                (kind_of(name) is Kind.TIME or fold(name) in wanted or not numeric[i])
                and names_times((name,))
                and not is_number(name)
                and is_value(cell)
                for name, cell in under
            ):
                return i, i + 1

    body = [row for row, has_number in zip(head[start:], numeric[start:], strict=True) if has_number]
    while start and all(_RULE.fullmatch(cell) for cell in head[start - 1]):
        start -= 1
    first = numeric.index(True)
    header = start - 1
    if header > 0 and _is_row_of_units(head[header], head[header - 1], body):
        return header - 1, first
    while header >= 0 and not names_times(head[header]) and _is_bad_data(head[header], body):
        first, header = header, header - 1
    if header < 0:
        return None, first
    if header > 0 and any(head[header - 1]):
        above, row = head[header - 1], head[header]
        names = [cell for cell in above if cell]
        adjacent = places[header] == places[header - 1] + 1
        full = len(names) >= sum(map(bool, body[0]))
        if full and not _surely_header(row, above, body[0], wanted):
            # Of two lines of text, the lower may be a row whose time is unreadable.
            bare = all(len(name.split()) == 1 for name in names)
            if (adjacent and bare) or (names_times(above) and (adjacent or bare)):
                return header - 1, header
    return header, first


def _is_row_of_units(row: Row, above: Row, body: list[Row]) -> bool:
    """Under a full row of names: a unit or a dash, words over some numbers, and nothing that a row of data has."""
    names = list(filter(None, above))
    if len(names) < sum(map(bool, body[0])) or not (len(names) > 1 or any(map(is_time_name, names))):
        return False
    words = [(cell, first) for cell, first in zip_longest(row, body[0], fillvalue="") if fold(cell) not in NOTHING]
    has_dash = any(re.fullmatch("[-–—]+", cell) for cell in row) and any(kind_of(x) is not Kind.UNKNOWN for x in names)
    unknown = [(cell, first) for cell, first in words if not is_unit(cell)]
    if not words:
        return has_dash and len(names) > 1
    if any(kind_of(cell) not in (Kind.UNKNOWN, Kind.TIME) and "/" not in cell for cell, _ in unknown):
        return False
    # With the times' own unit in it, the row is no unit on test, and the rest may be legends such as F/S.
    under = zip(above, row, body[0], strict=False)
    if any(is_time_name(name) and is_unit(cell) and is_number(first) for name, cell, first in under):
        return True
    if not (has_dash or len(unknown) < len(words)):
        return False
    return all(
        is_number(first) and not (is_missing(cell) or re.match(r"\W*\d(?!0[\^³⁶]|0+ \w*s$)", cell))
        for cell, first in unknown
    )


def _surely_header(row: Row, above: Row, below: Row, wanted: set[str]) -> bool:
    """Whether the lower of two lines of text is the header. A name as weak as "x" may be a mark in a cell."""
    if any(kind_of(cell) is Kind.TIME or fold(cell) in wanted for cell in row):
        return any(is_time_name(cell) or fold(cell) in wanted for cell in row)
    over_numbers = any(is_time_name(name) and is_number(cell) for name, cell in zip(row, below, strict=False))
    return over_numbers and not ("x" in map(fold, row) and "time" in map(fold, above))


def _is_bad_data(row: Row, body: list[Row]) -> bool:
    """Whether a row with no number is data all the same, so that it must be refused and not skipped."""
    if len(row) == 1 and re.fullmatch(r"\d+ ?[^\W\d]+", row[0]):
        return True
    for i, cell in enumerate(row):
        below = [other[i] for other in body if i < len(other)]
        if below and (is_number(below[0]) or is_date(below[0])):
            if not cell:
                # An index has no name, nor has the space beside a title.
                if not any(row) or (i > 0 and any(row[i + 1 :]) and not is_numbering(below)):
                    return not any(map(is_unit, row))
            elif (is_missing(cell) and not any(map(is_unit, row))) or _DAMAGED.fullmatch(fold(cell[:100])):
                return True
        elif cell and cell in below:
            return True
    return False


def _is_title(names: list[str], body: list[Row], separator: str) -> bool:
    """Whether the line over the data is a title, and the columns have no names."""
    if not body or _has_row_names(names, body, separator) or any(map(is_time_name, names[:1])):
        return False
    filled = min(sum(map(bool, row)) for row in body)
    return sum(map(bool, names)) == 1 and len(names[0].split()) > 1 and filled > 1


def _has_row_names(names: list[str], body: list[Row], separator: str) -> bool:
    """R's write.table gives its row names no header."""
    if not all(len(row) == len(names) + 1 and row[-1] for row in body):
        return False
    first = [row[0] for row in body]
    if separator == ",":
        return is_numbering(first)
    labels = all(cell.isdigit() for cell in first) and len(set(first)) == len(first)
    return is_numbering(first) or (labels and len(names) > 1)


def _check_widths(table: Table, body: Sequence[Row], named: int, separator: str) -> None:
    expected = named or len(body[0])
    for i, row in enumerate(body):
        # Where spaces separate, a gap moves every later cell into the wrong column.
        if any(row[expected:]) or (separator == " " and len(row) != expected):
            mend = (
                "Put commas or tabs between the columns"
                if separator == " "
                else "Name every column, write decimals with a point, and quote text that holds the separator"
            )
            where = "header" if named else "first row"
            shown = quote(separator.join(row))
            raise table.error(i, f"{shown} has {len(row)} cells where the {where} has {expected}. {mend}.")


def _refuse_summaries(table: Table) -> None:
    size = len(table.places)
    for column in table.columns:
        if any(map(is_number, column.sample[-1:])) and all(map(is_number, filter(None, column.cells[-10:]))):
            continue
        words = {row: keyword(column.text(row)) for row in range(max(size - SAMPLE, 0), size)}
        seen = list(words.values())
        for row, word in words.items():
            # "Average" may be a grade and "Max" a name: a summary comes once, at the end.
            final = row >= size - 6 and seen.count(word) == 1
            extremes = word in vocabulary.EXTREMES and len(vocabulary.EXTREMES.intersection(seen)) > 1
            leading = row == size - 1 and column.position == 1 and word.partition(" ")[0] in vocabulary.TOTALS
            totals = word in vocabulary.TOTALS and (final or column.position == 1 or word == "subtotal")
            if totals or leading or (final and (word in vocabulary.AVERAGES or extremes)):
                raise table.error(row, f"{quote(column.text(row))} marks a summary, not a unit. Delete that row.")
