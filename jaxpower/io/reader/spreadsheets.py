"""From an xlsx, xls or ods workbook to a table."""

import io
import re
import shlex
import zipfile
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_number
from jaxpower.io.reader.dates import is_date
from jaxpower.io.reader.header import tabulate
from jaxpower.io.reader.hidden import (
    HiddenCells,
    Merged,
    apply_outline,
    attribute,
    fill_merged,
    hidden_rows,
    hidden_rows_of_xls,
    sheet_titles,
)
from jaxpower.io.reader.options import Columns
from jaxpower.io.reader.table import MAX_CELLS, SAMPLE, Column, Row, Table, cell_text, check_size, listing, quote
from jaxpower.io.reader.vocabulary import fold

_XLS = b"\xd0\xcf\x11\xe0"
_ODS_PART = re.compile(rb"<table:(table-row|table-cell|covered-table-cell|table)(?=[\s/>])([^<>]*)>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["'](\d{1,12})""")
_ODS_ERROR = re.compile(rb'office:string-value=""([^<>]*)calcext:value-type="error"')
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_UNCOMPUTED = re.compile(rb"""<c\s(?:[^<>]*\s)?(r="\w+")[^<>]*><f[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>""")


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", _XLS))


def read_workbook(content: bytes, name: str, columns: Columns) -> Table:
    outlines: dict[str, HiddenCells] = defaultdict(HiddenCells)
    try:
        sheets = _sheets(content if content.startswith(_XLS) else _checked(content, name, outlines), outlines)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust is no Exception.
        raise InputError(
            f"{name} is a damaged workbook, or has a password ({str(error)[:80]}). Save it again as xlsx or CSV."
        ) from None

    def holds(title: str, test: Callable[[str], bool]) -> bool:
        return any(test(cell) for row in sheets[title][0][:SAMPLE] for cell in row)

    if not sheets:
        raise InputError(f"{name} is empty: no visible sheet holds anything. Add the times.")
    numeric = [title for title in sheets if holds(title, lambda cell: is_number(cell) or is_date(cell))] or list(sheets)
    wanted = fold(str(columns.time or columns.upper or columns.end or ""))
    named = [title for title in numeric if wanted and holds(title, lambda cell: fold(cell) == wanted)]
    title = (named or numeric)[0] if columns.sheet is None else _find_sheet(list(sheets), str(columns.sheet))
    others = [other for other in numeric if other != title]
    for each in (title, *others) if columns.sheet is None and others else ():
        if hints.names_survivors(Column(each, 0, [])):
            raise InputError(
                f"The sheet {quote(each)} may list units that did not fail, apart from the failures. Put all units on "
                f"one sheet, with a column of status. To read one sheet alone, give --sheet {shlex.quote(title)}."
            )
    fill_merged(*sheets[title], outlines[title])
    table = tabulate(*sheets[title], "row", columns)
    apply_outline(table, outlines[title])
    rest = f" Not read: {listing(map(quote, others))}. To read another, give --sheet." if others else ""
    table.notes.insert(0, f"Read sheet {quote(title)}.{rest}")
    if content.startswith(_XLS) and len(gaps := np.flatnonzero(np.diff(table.places) > 1)):
        table.notes.append(
            f"Blank rows are skipped, such as row {table.places[gaps[0]] + 1}. In xls, an error reads as a blank."
        )
    return table


def _find_sheet(titles: list[str], name: str) -> str:
    for title in [*(title for title in titles if title == name), *(t for t in titles if fold(t) == fold(name))]:
        return title
    raise InputError(
        f"No visible sheet named {quote(name)} holds anything. Give --sheet one of: {listing(map(quote, titles))}."
    )


def _checked(content: bytes, name: str, outlines: dict[str, HiddenCells]) -> bytes:
    """The workbook, once it is known to be within the limits, with its errors made visible. It fills `outlines`."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        is_ods = {"content.xml", "mimetype"} <= set(archive.namelist())
        if not is_ods and "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{name} is a zip archive, but not an xlsx or ods workbook. Save the data as xlsx or CSV.")
        if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {limits.FILE_BYTES:,} bytes. Save the data as CSV."
            )
        # zipfile stops at the declared size, so calamine gets the parts that were measured and no more.
        repacked = io.BytesIO()
        cells, titles = 0, {} if is_ods else sheet_titles(archive)
        with zipfile.ZipFile(repacked, "w") as copy:
            for part in dict.fromkeys(archive.namelist()):
                with archive.open(part) as stream:
                    xml = stream.read(archive.getinfo(part).file_size)
                if is_ods and part == "content.xml":
                    cells, xml = _ods_extent(xml, outlines), _ODS_ERROR.sub(rb'office:string-value="#VALUE!"\1', xml)
                elif b"sheetData" in xml:
                    cells, xml = cells + _extent(xml), _show_errors(xml)
                    outlines[titles.get(part, "")].hidden += hidden_rows(xml)
                if cells > MAX_CELLS:
                    raise InputError(f"{name} has over {MAX_CELLS:,} cells, the limit. Save one sheet as CSV.")
                copy.writestr(part, re.sub(rb'\suniqueCount="\d+"', b"", xml, count=1))
    return repacked.getvalue()


def _extent(xml: bytes) -> int:
    """The cells that calamine will allocate: all those in the rectangle, even if only its corners are filled."""
    height, letters = 0, {b"A"}
    for cell in _FILLED_CELL.finditer(xml):
        letters.add(cell[1])
        height = max(height, int(cell[2][:12]))
    width = 0
    for letter in max((found.upper() for found in letters), key=lambda found: (len(found), found))[:8]:
        width = 26 * width + letter - ord("A") + 1
    if not height:
        # Cells may leave out their addresses, and then follow one another.
        rows = re.split(rb"<(?:\w+:)?row\b", xml)
        numbers = (re.match(rb'[^>]*\br="(\d{1,12})', row) for row in rows)
        height = max([len(rows), *(int(number[1]) for number in numbers if number)])
        width = max(row.count(b"c>") for row in rows)
    check_size(height, width)
    return height * width


def _ods_extent(xml: bytes, outlines: dict[str, HiddenCells]) -> int:
    """The same for all the sheets of an ods file, in which a row or a cell may stand for many."""
    total = height = width = row = column = 0
    outline = HiddenCells()
    for part in _ODS_PART.finditer(xml):
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(part[2])) else 1
        if part[1] == b"table":
            total, height, width, row = total + height * width, 0, 0, 0
            outline = outlines[attribute(part[2], b"name")]
        elif part[1] == b"table-row":
            if b'"collapse"' in part[2] or b'"filter"' in part[2]:
                outline.hidden.append(range(row + 1, row + repeats + 1))
            row, column = row + repeats, 0
        else:
            if b"-spanned" in part[2]:
                down, across = (int(attribute(part[2], b"number-%s-spanned" % x) or 1) for x in (b"rows", b"columns"))
                outline.merged.append(Merged(row, row + down - 1, column, column + across - 1))
            column += repeats
            if b"value" in part[2] or b"formula" in part[2]:
                height, width = row, max(width, column)
    return total + height * width


def _show_errors(xml: bytes) -> bytes:
    # Calamine gives errors and formulas that were never computed as blanks, and a blank row would be skipped.
    if b"<f" in xml:
        marked = rb'<c \1 t="str"><v>a formula with no saved value</v></c>'
        xml = _UNCOMPUTED.sub(lambda cell: cell[0] if b't="str"' in cell[0] else cell.expand(marked), xml)
    return xml.replace(b' t="e"', b' t="str"')


def _sheets(content: bytes, outlines: dict[str, HiddenCells]) -> dict[str, tuple[list[Row], list[int]]]:
    """The filled rows of each visible sheet, with their numbers."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    worksheets, sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet], {}
    for sheet, hidden in zip(worksheets, hidden_rows_of_xls(content) if content.startswith(_XLS) else (), strict=False):
        outlines[sheet.name].hidden += hidden
    for sheet in (each for each in worksheets if each.visible == SheetVisibleEnum.Visible):
        cells = workbook.get_sheet_by_name(sheet.name)
        rows = [tuple(map(cell_text, row)) for row in cells.to_python(skip_empty_area=False)]
        merged = cells.merged_cell_ranges or ()
        outlines[sheet.name].merged += [Merged(top + 1, low + 1, left, right) for (top, left), (low, right) in merged]
        if places := [place for place, row in enumerate(rows, 1) if any(row)]:
            sheets[sheet.name] = [rows[place - 1] for place in places], places
    return sheets
