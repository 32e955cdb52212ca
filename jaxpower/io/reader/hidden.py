"""What a workbook's cells do not show: that they are merged, or hidden."""

import posixpath
import re
import zipfile
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from html import unescape

import numpy as np

from jaxpower.io.reader.table import Row, check_size

_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*\bhidden=["'](?:1|true)["'][^<>]*>""")
# Records of BIFF8: the start of a worksheet, and a row whose flags have the bit 0x20 for no height.
_XLS_SHEET = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_HIDDEN_ROW = re.compile(rb"\x08\x02\x10\x00(..).{10}[\x20-\x3f\x60-\x7f\xa0-\xbf\xe0-\xff]\x01", re.DOTALL)


@dataclass
class HiddenCells:
    """Rows count from 1, and columns from 0."""

    merged: list[tuple[int, int, int]] = field(default_factory=list)  # the first row, the last, and the column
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


def fill_merged(rows: list[Row], places: list[int], outline: HiddenCells) -> list[int]:
    """Give a merged cell's value to each row under it that holds anything. Returns the places of those rows."""
    spans = [(bisect_left(places, top), bisect_right(places, bottom), top, i) for top, bottom, i in outline.merged]
    check_size(sum(stop - first for first, stop, *_ in spans) // 100, 100)
    filled = []
    for first, stop, top, column in spans:
        if stop > first + 1 and places[first] == top and (value := rows[first][column : column + 1]) and value[0]:
            for i in range(first + 1, stop):
                rows[i] = rows[i][:column] + value + rows[i][column + 1 :]
            filled += places[first + 1 : stop]
    return filled


def about_rows(read: list[int], filled: list[int], outline: HiddenCells) -> list[str]:
    """`read` are the places of the rows of data, in order."""
    notes = []
    if under := sorted(set(filled).intersection(read)):
        notes.append(f"A merged cell applies to each row that it covers, such as row {under[0]}.")
    hidden = [
        row for span in outline.hidden for row in read[bisect_left(read, span.start) : bisect_left(read, span.stop)]
    ]
    if hidden:
        notes.append(
            f"Hidden rows are read like the others: {len(hidden):,} of them, from row {min(hidden)}. "
            "To leave them out, delete them or choose rows with --where."
        )
    return notes
