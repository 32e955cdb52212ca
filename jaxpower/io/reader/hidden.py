"""What a workbook's cells do not show: that they are merged, or hidden."""

import posixpath
import re
import zipfile
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from html import unescape
from typing import NamedTuple

import numpy as np

from jaxpower.io.reader.cells import is_number
from jaxpower.io.reader.table import Column, Row, Table, check_size

_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*\bhidden=["'](?:1|true)["'][^<>]*>""")
# Records of BIFF8: the start of a worksheet, and a row whose flags have the bit 0x20 for no height.
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_HIDDEN_ROW = re.compile(rb"\x08\x02\x10\x00(..).{10}[\x20-\x3f\x60-\x7f\xa0-\xbf\xe0-\xff]\x01", re.DOTALL)


class Merged(NamedTuple):
    """Rows count from 1, and columns from 0."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class HiddenCells:
    merged: list[Merged] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)


def attribute(tag: bytes, name: bytes) -> str:
    found = re.search(rb"[\s:]" + name + rb"""\s*=\s*(?:"([^"]*)"|'([^']*)')""", tag)
    return unescape((found[1] or found[2] or b"").decode("utf-8", "replace")) if found else ""


def sheet_titles(archive: zipfile.ZipFile) -> dict[str, str]:
    """Those of an xlsx file, by the names of their parts."""
    links = re.findall(rb"<(?:\w+:)?Relationship\s[^<>]*>", archive.read("xl/_rels/workbook.xml.rels"))
    parts = {attribute(link, b"Id"): posixpath.join("/xl", attribute(link, b"Target"))[1:] for link in links}
    sheets = re.findall(rb"<(?:\w+:)?sheet\s[^<>]*>", archive.read("xl/workbook.xml"))
    return {parts.get(attribute(sheet, b"id"), ""): attribute(sheet, b"name") for sheet in sheets}


def hidden_rows(xml: bytes) -> list[range]:
    numbers = (attribute(tag, b"r")[:12] for tag in (_HIDDEN_ROW.findall(xml) if b"hidden" in xml else ()))
    return [range(int(number), int(number) + 1) for number in numbers if number.isdigit()]


def hidden_rows_of_xls(content: bytes) -> list[list[range]]:
    """For each worksheet in turn. Calamine does not tell them."""
    sheets = (_XLS_HIDDEN_ROW.findall(sheet) for sheet in content.split(_XLS_SHEET)[1:])
    return [[range(row + 1, row + 2) for row in np.frombuffer(b"".join(rows), "<u2").tolist()] for rows in sheets]


def fill_merged(rows: list[Row], places: list[int], outline: HiddenCells) -> None:
    """Give a merged cell's value to each row under it that holds anything."""
    check_size(sum(len(_covered(places, each)) * (each.right - each.left + 1) for each in outline.merged) // 100, 100)
    for merged in outline.merged:
        covered, left = _covered(places, merged), merged.left
        if len(covered) > 1 and places[covered[0]] == merged.top and any(value := rows[covered[0]][left : left + 1]):
            for i in covered[1:]:
                rows[i] = rows[i][:left] + value + rows[i][left + 1 :]


def _covered(places: list[int], merged: Merged) -> range:
    return range(bisect_left(places, merged.top), bisect_right(places, merged.bottom))


def apply_outline(table: Table, outline: HiddenCells) -> None:
    """Spread merged cells sideways, now that the titles are set apart, and note what was merged or hidden."""
    read, columns = table.places.tolist(), {column.position - 1: column for column in table.columns}
    shared, tall = [], []
    for merged in outline.merged:
        rows, first = _covered(read, merged), columns.get(merged.left)
        if not (rows and first and first.text(rows[0])):
            continue
        beside = [column for i, column in columns.items() if merged.left < i <= merged.right and column.name]
        for column in beside:
            column.cells[rows.start : rows.stop] = first.cells[rows.start : rows.stop]  # type: ignore[index]
        if beside or len(rows) > 1:
            shared.append(read[rows[:2][-1]])
            if is_number(first.text(rows[0])):
                table.merged |= {column.position: merged.top for column in (first, *beside)}
        if merged.bottom - merged.top >= len(rows):
            tall.append(merged.top)
    table.columns = [Column(column.name, column.position, column.cells) for column in table.columns]
    if shared:
        table.notes.append(f"A merged cell applies to each row and column that it covers, such as row {min(shared)}.")
    if tall:
        table.notes.append(f"Rows that hold only merged cells, as under row {min(tall)}, are no units of their own.")
    hidden = [
        row for span in outline.hidden for row in read[bisect_left(read, span.start) : bisect_left(read, span.stop)]
    ]
    if hidden:
        table.notes.append(
            f"Hidden rows are read like the others: {len(hidden):,} of them, from row {min(hidden)}. "
            "To leave them out, delete them or choose rows with --where."
        )
