"""From text to rows of cells: comments, the separator and quotes."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader.cells import is_number
from jaxpower.io.reader.header import tabulate, value_test
from jaxpower.io.reader.lists import read_list
from jaxpower.io.reader.options import Columns
from jaxpower.io.reader.table import MAX_CELLS, SAMPLE, Row, Table, check_size, quote
from jaxpower.io.reader.vocabulary import Kind, kind_of

# In order of trust: a comma may be part of a number, and a space part of anything.
_SEPARATORS = "\t;|&,"
_NO_SEPARATOR = "\n"
# "#N/A" and "#DIV/0!" are values that went wrong, not comments.
_COMMENT = re.compile(r"#(?!N/A|NV\b|[A-Z/0]+[!?]|#{3,}\s*(?:$|[,;\t]))|%|//")
_DECORATION = re.compile(r"(?:```|~~~).*|\\(?:hline|\w+rule|begin\{|end\{).*|[\[\]]|(?=.*[|+])(?=.*--)[-=:|+ ]+")
_REMARK = re.compile(r"(?<=[^\s,;]) +#(?: .*|[a-z].*)")
_OPENS = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*+$')
_CLOSES = re.compile(r'(?:[^"]|"")*+"(?= *(?:[,;\t|]|$))')
_WORD = re.compile(r'"[^"]{0,999}"|\S+(?: [(\[][^)\]]{0,30}[)\]])?')
_COMMA_NUMBER = re.compile(r"[+-]?[\d.]*\d(?:,\d[\d.]*)*(?:[eE][+-]?\d+)?\+?")


def split_text(text: str, columns: Columns) -> Table:
    # Blank lines cost memory too, but a double-spaced file is no larger for them.
    if text.count("\n") > 2 * limits.ROWS:
        check_size(text.count("\n"))
    if max(map(text.count, _SEPARATORS)) > MAX_CELLS or text.count(" ") > 2 * MAX_CELLS:
        raise InputError(f"The data have more cells than the limit of {MAX_CELLS:,}. Keep only the columns needed.")
    lines, places, comment = _content_lines(text)
    declared = re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0], re.IGNORECASE) if lines else None
    if declared:
        lines, places = lines[1:], places[1:]
    if not lines:
        raise InputError("The file is empty: it has no times. Give one time on each line.")

    separator = declared[1] if declared and declared[1] != '"' else _separator(lines)
    if comment and _is_header(comment[1], lines[0], separator):
        marked = comment[1] if comment[1][1:2] in _SEPARATORS else comment[1].lstrip("#%/ ")
        lines, places = [marked, *lines], [comment[0], *places]
    if separator == "," and not declared and _commas_are_in_numbers(lines, places, columns):
        separator = _NO_SEPARATOR
    elif not (columns.named() or columns.nevada) and (listed := read_list(lines, places)):
        return listed
    table = tabulate(_split(lines, places, separator), places, "line", columns, separator)
    table.semicolons = separator == ";"
    return table


def _content_lines(text: str) -> tuple[list[str], list[int], tuple[int, str] | None]:
    """The lines that hold something, their numbers, and the comment just above the first of them."""
    every = text.split("\n")
    if '"' in text:
        _join_broken_cells(every)
    places = [place for place, line in enumerate(every, 1) if line and not line.isspace()]
    lines = [every[place - 1] for place in places]
    if not any(mark in text for mark in ("#", "%", "//", "``", "~~", "--", "\\", "]")):
        return lines, places, None

    # Units may be labelled #1, #2, …, which shows when no other line holds a value.
    labelled = not any(re.match(r"[^#%/]*\d", line) for line in lines[:SAMPLE])
    kept: list[str] = []
    kept_places: list[int] = []
    comment = None
    for place, line in zip(places, lines, strict=True):
        bare = line.strip()
        if _COMMENT.match(bare) and not (labelled and re.match(r"#\d", bare)):
            comment = comment if kept else (place, bare)
        elif not _DECORATION.fullmatch(bare[:200]) and bare != "\\\\":
            if "#" in line and bare[0].isdigit() and '"' not in line:
                line = _REMARK.sub("", line)
            kept.append(bare.removesuffix("\\\\") if bare.endswith("\\\\") else line)
            kept_places.append(place)
    return kept, kept_places, comment


def _join_broken_cells(lines: list[str]) -> None:
    """A line break between quotes becomes a space. The lines that it took are left blank, to keep their numbers."""
    odd = [i for i, line in enumerate(lines) if line.count('"') % 2]
    for first, last in pairwise(odd):
        if not (_OPENS.search(lines[first][-10_000:]) and (closing := _CLOSES.match(lines[last]))):
            continue
        # Two stray quotes would swallow the rows between them.
        marks = max(_SEPARATORS, key=(lines[first] + lines[last]).count)
        cells = lines[first].rpartition('"')[0].count(marks) + lines[last][closing.end() :].count(marks)
        inside = zip([*lines[first + 1 : last], closing[0]], lines[first + 1 : last + 1], strict=True)
        # In prose a comma has a space after it, which those between this row's cells may lack.
        split = re.compile(re.escape(marks) + ("" if f"{marks} " in lines[first].rpartition('"')[0] else "(?! )")).split
        if not any(len(split(line)) == cells + 1 and any(map(is_number, split(part)[:-1])) for part, line in inside):
            lines[first : last + 1] = [" ".join(filter(None, lines[first : last + 1])), *[""] * (last - first)]


def _cells(line: str, separator: str) -> Row:
    """One line's cells. Stray quotes are passed over, which will do for judging the layout."""
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        return tuple(map(_unquote, _WORD.findall(line)) if re.search(r'["(\[]', line) else line.split())
    if separator == _NO_SEPARATOR:
        return (_unquote(line),)
    return tuple(map(str.strip, next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])))


def _is_header(comment: str, first_line: str, separator: str) -> bool:
    """Whether a comment names the columns, as NumPy's savetxt writes it."""
    names, cells = _cells(comment.lstrip("#%/ "), separator), _cells(first_line, separator)
    known = any(kind_of(name) is not Kind.UNKNOWN for name in names)
    return known and len(names) == len(cells) > 1 and any(map(is_number, cells)) and not any(map(is_number, names))


def _separator(lines: Sequence[str]) -> str:
    """The separator that brings out a number on the most lines."""
    sample = [line[:10_000] for line in lines[:SAMPLE]]

    def score(separator: str) -> int:
        rows = [_cells(line, separator) for line in sample]
        if separator != "," and all(len(row) < 2 for row in rows):
            return -1
        if separator == " ":
            rows = [row for row in rows if not any(cell.endswith(tuple(_SEPARATORS)) for cell in row)]
        # "1 234" alone on a line is more often two cells than one.
        is_value = value_test(rows)
        return sum(any(map(is_value, row)) and not re.fullmatch(r"\d+ [\d. ]+", " ;".join(row)) for row in rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    # Titles such as "Batch 7" score for spaces, so these need a clear lead.
    return " " if score(" ") > 1.5 * scores[best] else best


def _commas_are_in_numbers(lines: Sequence[str], places: Sequence[int], columns: Columns) -> bool:
    """Whether lines such as 12,5 are one number each. They may as well be two cells."""
    sample = [re.sub("(?<=\\d)[\xa0\u202f]", "", line[:200].strip()) for line in lines[:SAMPLE]]
    start = next((i for i, line in enumerate(sample) if _COMMA_NUMBER.fullmatch(line)), len(sample))
    body = [(i, line) for i, line in enumerate(sample) if i >= start and re.match(r"[-+]?\d", line)]
    paired = [(i, line) for i, line in body if "," in line]
    if not paired or not all(is_number(line) for _, line in paired):
        return False
    if len(body) == 1 and paired[0][1].count(",") > 1:
        return False
    above = [_cells(line, ",") for line in sample[max(start - 2, 0) : start]]
    names = above[-1] if above else ()
    # "Time, h" is one name, and "hours,cycles" is two.
    if len(names) > 1 and not re.fullmatch(r"[^,]+, (?:h|hrs?|min|sec|ms|s)", sample[start - 1]):
        return False
    if any(column.isdigit() and column != "1" for column in columns.named()):
        return False
    parts = [line.split(",") for _, line in paired]
    flags = all(part[1] in ("0", "1") for part in parts) and (len(parts) > 1 or not names)
    leading_zero = any(part[0] == "0" or re.match(r"0\d", part[1]) for part in parts)
    if not flags and (names or leading_zero or len(paired) < len(body)):
        return True
    row, line = paired[0]
    raise InputError(
        f"At line {places[row]}, {quote(line)} is ambiguous: one number with a decimal comma or thousands, or two "
        "values. Write decimals with a point, or add a header that names each column, such as 'time,censored'. "
        "With no header, give positions: --column 1 with --event-column 2, --censored-column 2 or --count-column 2."
    )


def _unquote(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _split(lines: list[str], places: list[int], separator: str) -> list[Row]:
    if separator not in (" ", _NO_SEPARATOR):
        is_quoted = any('"' in line for line in lines)
        records = _quoted_records(lines, places, separator) if is_quoted else (x.split(separator) for x in lines)
        return [tuple(map(str.strip, cells)) for cells in records]
    rows = [_cells(line, separator) for line in lines]
    # In aligned columns a name may hold single spaces.
    for i, (line, below) in enumerate(zip(lines[:SAMPLE], rows[1:SAMPLE], strict=False)):
        names = tuple(re.split(r" {2,}", line.strip()))
        if len(rows[i]) > len(names) == len(below) and not any(map(is_number, rows[i])):
            rows[i] = names
    return rows


def _quoted_records(lines: list[str], places: list[int], separator: str) -> Iterator[list[str]]:
    padding = re.compile(rf'" +(?={re.escape(separator)}|$)')
    fed = ((padding.sub('"', line) if '" ' in line else line) + "\n" for line in lines)
    reader = csv.reader(fed, delimiter=separator, skipinitialspace=True, strict=True)
    while (start := reader.line_num) < len(lines):
        try:
            cells = next(reader)
        except csv.Error:
            # A title such as `"Life" test` is no CSV, and does no harm on a line of its own.
            closed = reader.line_num == start + 1 and lines[start].count('"') % 2 == 0
            cells = lines[start].split(separator) if closed else []
        if not cells or reader.line_num > start + 1:
            raise InputError(f'At line {places[start]}, a quote (") is opened and not closed. Close it or remove it.')
        yield cells
