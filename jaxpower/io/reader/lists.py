"""Numbers that run across the lines, as they are pasted from a paper or from code."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader.cells import is_number, is_numbering, rough_values
from jaxpower.io.reader.numbers import ONE_OR_TWO
from jaxpower.io.reader.table import SAMPLE, Column, Table, check_size, quote
from jaxpower.io.reader.vocabulary import Kind, is_time_name, kind_of

# "Times: ", "x <- c(", "np.array([" or R's "[1] " before the first value.
_OPENING = re.compile(r"\s*\[\d+\] +|\s*(?:[^\W\d][^,;\t]{0,200}?(?::|=|<-)\s*)?(?:[\w.]{0,12}[(\[{]+)?\s*")
_BETWEEN = re.compile(r" *[;&|\t] *|, +(?:and )?| +and +| +")
# Few tables of lifetimes are this wide and have no header, and many printed samples are.
_WIDE = 8


def read_list(lines: Sequence[str], places: Sequence[int]) -> Table | None:
    """The values in reading order, or None where the lines are, or may be, the rows of a table."""
    head = [_trim(line) for line in lines[:SAMPLE]]
    start = next((i for i, line in enumerate(head) if _starts_list(line, lines[i])), None)
    if start is None or _continues_table(lines[start], lines[:start]):
        return None
    rows = _tokens(head[start:])
    if not _is_list(rows, lines[start:SAMPLE], lines[:start]):
        return None
    check_size(sum(max(map(line.count, " ,;\t")) + 1 for line in lines[start:]))
    rows = _tokens([_trim(line) for line in lines[start:]])
    cells = [cell for row in rows for cell in row]
    check_size(len(cells))
    table = Table([Column("", 1, cells)], np.repeat(places[start:], [len(row) for row in rows]), "line")
    table.semicolons = ";" in head[start]
    table.notes.append(f"Read as a list of {len(cells):,} times, along each line in turn.")
    # In "12, 15,18, 20" a space was left out, and in "0,5, 1,25, 2" none was.
    inner = [cell for cell in cells if "," in cell]
    are_numbers = 2 * len(inner) > len(cells) or any(cell.startswith("0,") or "." in cell for cell in inner)
    if inner and not are_numbers and any(", " in line for line in head[start:]):
        mend = "Put a space after the comma, or write the number with no comma."
        raise table.error(cells.index(inner[0]), f"{quote(inner[0])} is ambiguous: one number or two. {mend}")
    row = next((i for i in range(start, len(head)) if " " in head[i]), None)
    grouped = all(re.fullmatch(r"\d{1,3}( \d{3})?([.,]\d+)?", line) for line in head[start:])
    if row is not None and grouped and len(rows) > 1:
        raise InputError(f"At line {places[row]}, {quote(head[row])} {ONE_OR_TWO}")
    return table


def _continues_table(line: str, above: Sequence[str]) -> bool:
    """Among rows with words in them, one may happen to hold mostly numbers."""
    return len(above) > 1 and any(all(0 < line.count(mark) == row.count(mark) for row in above[-2:]) for mark in ",;\t")


def _starts_list(trimmed: str, line: str) -> bool:
    cells = re.split(r"[\s,;&|]+", trimmed[:999])
    # "n = 20" is a caption, not a first value.
    caption = len(cells) == 1 and line.lstrip()[0].isalpha() and "(" not in line
    return _mostly_numbers(cells) and not caption


def _trim(line: str) -> str:
    opening = _OPENING.match(line)
    line = line[opening.end() if opening else 0 :].rstrip(".,;)]}&| \t").lstrip("| ").removeprefix("and ")
    # A row of a sheet that was laid out sideways starts with its name.
    name = re.match(r"([^\d,;\t]{1,30})[,;\t] *(?=\d)", line)
    return line[name.end() :] if name and kind_of(name[1]) is Kind.TIME else line.removesuffix(" and")


def _mostly_numbers(cells: Sequence[str]) -> bool:
    return 3 * sum(is_number(cell.strip('"*†')) for cell in cells) >= 2 * len(cells) > 0


def _tokens(lines: Sequence[str]) -> list[list[str]]:
    rows = [[cell.strip('"') for cell in _BETWEEN.split(" ".join(filter(None, line.split(" "))))] for line in lines]
    rows = [row if row != [""] else [] for row in rows]
    inner = [cell for row in rows for cell in row if "," in cell]
    # Commas belong to the numbers only where something else stands between the numbers.
    if any(len(row) > 1 for row in rows) and all(map(is_number, inner)):
        return rows
    return [[part.strip('"') for cell in row for part in cell.split(",")] for row in rows]


def _is_list(rows: list[list[str]], lines: Sequence[str], above: Sequence[str]) -> bool:
    rows = [row for row in rows if row]
    cells = [cell for row in rows for cell in row[:SAMPLE]]
    widths = [len(row) for row in rows]
    if not _mostly_numbers(cells):
        return False
    if max(widths) < 2:
        return len(lines) > 1 and lines[0].rstrip().endswith(",") and lines[-1].rstrip().endswith(".")
    names = [name.strip() for name in re.split(r"[,;\t|&]", above[-1].strip(",;\t|& "))] if above else []
    if any(kind_of(word) in (Kind.CENSORED, Kind.STATUS, Kind.COUNT) for name in names for word in name.split()[:9]):
        return False
    sentence = any(re.search(r"\b\d", name) for name in names)
    if len(names) > 1 and (len(names) == max(widths) or (any(map(is_time_name, names)) and not sentence)):
        return False
    if len(rows) == 1:
        return not (above and len(above[-1].split()) == widths[0] and "," not in lines[0])
    ends = [line.rstrip()[-1] for line in lines]
    runs_on = set(ends[:-1]) <= {",", ";"} and ends[-1] not in ",;"
    if runs_on and ends[-1] in ".)]":
        return True
    if _has_table_column(rows):
        return False
    if runs_on:
        return True
    values = rough_values(cells)
    in_order = all(a <= b for a, b in pairwise(values))
    if len(names) == 1 and len(above[-1].split()) == max(widths) and "," not in lines[0] and not sentence:
        # Words over numbers with spaces between: a header, unless the numbers run on in order.
        return in_order and max(widths) > 2
    if len(set(widths)) == 1:
        return widths[0] >= _WIDE or (in_order and widths[0] > 2)
    if max(widths) == 2:
        return in_order and min(widths[:-1]) == 2
    # One short line in the middle is a table with a gap.
    return widths[-1] < widths[0] or max(widths) >= _WIDE or (in_order and min(widths) > 1)


def _has_table_column(rows: list[list[str]]) -> bool:
    """Whether some column holds labels, flags, small counts or the rows' numbers."""
    columns = [[row[i] for row in rows if i < len(row)] for i in range(min(max(map(len, rows)), SAMPLE))]
    columns = [column for column in columns if len(column) > 1]
    small = [all(re.fullmatch(r"\d", cell) for cell in column) for column in columns]
    if len(rows) == 2 and len(rows[0]) > 2:
        return any(not any(map(is_number, column)) or set(column) <= {"0", "1"} for column in columns)
    return (any(small) and not all(small)) or any(
        not any(map(is_number, column)) or set(column) <= {"0", "1"} or is_numbering(column) for column in columns
    )
