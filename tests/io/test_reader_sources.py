"""Workbooks and in-memory data."""

import datetime
import zipfile
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader import Columns, read_data


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return write


def test_workbook(workbook):
    rows = [["Bearings"], [], [None, "Hours", "Censored"], [None, 1.234, False], [], [None, "300", True]]
    data = read_data(workbook(About=[["Read me"]], Test=rows, Old=[[5]]))
    assert (data.times.tolist(), data.censored.tolist()) == ([1.234, 300], [False, True])
    assert data.where(1) == "row 6"
    assert "'Test'" in data.notes[0] and "'Old'" in data.notes[0]


def test_column_name_picks_the_sheet(workbook):
    path = workbook(A=[["hours"], [4]], B=[["cycles"], [9]])
    assert read_data(path, Columns(time="cycles")).times.tolist() == [9]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=A2*2", datetime.date(2020, 1, 5), datetime.time(1, 30), True])
def test_cell_that_is_no_time(workbook, cell):
    with pytest.raises(InputError, match="row 3"):
        read_data(workbook(Test=[["time"], [4], [cell], [5]]))


def test_workbook_limits(tmp_path, workbook, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "corners.xlsx")
    with pytest.raises(InputError, match="limit"):
        read_data(tmp_path / "corners.xlsx")
    path = workbook(Test=[[4]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(200_000))
    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    with pytest.raises(InputError, match="unpacks"):
        read_data(path)


def test_damaged_workbook(workbook):
    path = workbook(Test=[[4]])
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(InputError, match="damaged"):
        read_data(path)


@pytest.mark.parametrize("make", [list, tuple, iter, np.array, jnp.array, pd.Series, pl.Series, np.vstack])
def test_one_column(make):
    data = read_data(make([4.5, 1.125, 300.0]), event=make([1, 0, 1]), counts=[2, 1, 3])
    assert (data.times.tolist(), data.times.dtype) == ([4.5, 1.125, 300], np.float64)
    assert (data.censored.tolist(), data.counts.tolist()) == ([False, True, False], [2, 1, 3])
    assert (data.source, data.where(2)) == ("", "position 3")


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame, lambda d: pd.DataFrame(d).to_dict("records")])
@pytest.mark.parametrize("marks", [{"censored": [False, True]}, {"status": ["F", "S"]}, {"event": [1, 0]}])
def test_frames(make, marks):
    data = read_data(make({"id": [7, 9], "hours": [14.5, 33.0], **marks}))
    assert (data.column, data.times.tolist(), data.censored.tolist()) == ("hours", [14.5, 33], [False, True])


@pytest.mark.parametrize(
    ("source", "arrays", "message"),
    [
        ([], {}, "empty"),
        (4.5, {}, "list"),
        ({4, 5}, {}, "list"),
        ([4, None], {}, "position 2.*missing"),
        ([4, 10**400], {}, "position 2"),
        (np.array([4, np.nan]), {}, "position 2.*missing"),
        (np.ma.array([4, 5], mask=[0, 1]), {}, "position 2.*missing"),
        (pd.Series([4, None], dtype="Int64"), {}, "position 2.*missing"),
        (pl.Series([4, None]), {}, "position 2.*missing"),
        (np.array([True, True]), {}, "position 1"),
        (np.array([4, 5], "timedelta64[ns]"), {}, "position 1"),
        (np.array([[4.5, 5.5], [6.5, 7.5]]), {}, "--column"),
        ({"time": [4, 5], "count": [1]}, {}, "one value for each"),
        ([4, 5], {"censored": [0]}, "one value for each"),
        ([4, 5], {"censored": [0, 2]}, "position 2"),
        ([4, 5], {"censored": [0, np.nan]}, "position 2"),
        ([4, 5], {"censored": np.array([0, np.nan])}, "position 2"),
        ([4, 5], {"censored": [0, 1], "event": [1, 0]}, "twice"),
        ([4, 5], {"removed": [0, 0.5]}, "position 2"),
    ],
)
def test_refusals(source, arrays, message):
    with pytest.raises(InputError, match=message):
        read_data(source, **arrays)


def test_sheet(workbook):
    path = workbook(Failures=[["hours"], [4]], Suspensions=[["hours"], [9]])
    with pytest.raises(InputError, match=r"'Suspensions'.*--sheet Failures"):
        read_data(path)
    assert read_data(path, Columns(sheet="failures")).times.tolist() == [4]
    with pytest.raises(InputError, match="'Failures', 'Suspensions'"):
        read_data(path, Columns(sheet="Other"))


def test_xls():
    path = Path(__file__).with_name("two_sheets.xls")
    data = read_data(path)
    assert (data.times.tolist(), data.censored.tolist()) == ([14.5, 33], [False, True])
    data = read_data(path, Columns(sheet="Fans"))
    assert data.times.tolist() == [7, 9] and any("row 3" in note for note in data.notes)


def test_hidden_rows_of_xls(tmp_path):
    content = Path(__file__).with_name("two_sheets.xls").read_bytes()
    fourth_row = bytes.fromhex("08021000 0300 0000 0100 ff00 00000000")
    (tmp_path / "data.xls").write_bytes(content.replace(fourth_row + b"\x00", fourth_row + b"\x20"))
    assert not any("Hidden" in note for note in read_data(tmp_path / "data.xls").notes)
    notes = read_data(tmp_path / "data.xls", Columns(sheet="Fans")).notes
    assert any("Hidden rows" in note and "1 of them, from row 4" in note for note in notes)


def write_ods(path, body):
    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table"))
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet><table:table "
            f'table:name="Test">{body}</table:table></office:spreadsheet></office:body></office:document-content>',
        )
    return path


def test_ods(tmp_path):
    def write(*rows):
        body = "".join(
            f'<table:table-row table:number-rows-repeated="{times}"><table:table-cell {cell}/></table:table-row>'
            for cell, times in rows
        )
        return write_ods(tmp_path / "data.ods", body)

    number = 'office:value-type="float" office:value="4.5"'
    assert read_data(write((number, 2), ("", 1_000_000))).times.tolist() == [4.5, 4.5]
    with pytest.raises(InputError, match=r"row 3.*missing"):
        read_data(
            write((number, 2), ('office:value-type="string" office:string-value="" calcext:value-type="error"', 1))
        )
    with pytest.raises(InputError, match="limit"):
        read_data(write((number + ' table:number-columns-repeated="1000"', 1_000_000)))


def test_merged_cells_and_hidden_rows_in_ods(tmp_path):
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'.format
    merged = '<table:table-cell table:number-rows-spanned="2" office:value-type="string" office:string-value="{}"/>'
    rows = [("", number(14)), ("", number(33) + merged.format("Suspended"))]
    rows.append(('table:visibility="filter"', number(52) + "<table:covered-table-cell/>"))
    body = "".join(f"<table:table-row {how}>{cells}</table:table-row>" for how, cells in rows)
    data = read_data(write_ods(tmp_path / "data.ods", body))
    assert data.censored.tolist() == [False, True, True] and any("from row 3" in note for note in data.notes)
