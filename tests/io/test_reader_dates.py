"""Lives between dates, years and meter readings, and Nevada charts. A table is written with | between its lines."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxpower as jp
from jaxpower.errors import InputError
from jaxpower.io.reader import Columns, read_data

BETWEEN = "--start-column shipped --end-column returned"
SHIPPED = [datetime.date(2023, 1, 14), datetime.date(2023, 12, 5), datetime.date(2024, 2, 3)]
RETURNED = [datetime.date(2023, 5, 14), None, datetime.date(2024, 3, 1)]
DAYS = [120, "208+", 27]  # as of 30 June 2024
FORMATS = ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%d-%b-%y", '"%B %d, %Y"', "%Y/%m/%d"]
FORMATS += ["%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM", '"%a, %d %b %Y"', "%d%b%Y", "%Y%m%d.0"]


def lives(data):
    censored = np.zeros(len(data.times), bool) if data.censored is None else data.censored
    return [f"{time:g}+" if flag else time for time, flag in zip(data.times.tolist(), censored, strict=True)]


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("separator", ",;\t")
def test_dates_in_any_form(read, form, separator):
    rows = [[day.strftime(form) if day else "" for day in row] for row in zip(SHIPPED, RETURNED, strict=True)]
    text = "|".join(["Returns to 2024", "", *map(separator.join, [["shipped", "returned"], *rows])])
    assert lives(read(text, f"{BETWEEN} --as-of 2024-06-30")) == DAYS
    with pytest.raises(InputError, match=f"{BETWEEN}, and --as-of"):
        read(text)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(st.dates(datetime.date(1970, 1, 1), datetime.date(2050, 1, 1)), st.integers(1, 5000)), min_size=1
    ),
    st.sampled_from(FORMATS),
)
def test_a_life_is_the_difference_of_its_dates(rows, form):
    form = form.strip('"')
    sheet = {"a": [day.strftime(form) for day, _ in rows]}
    sheet["b"] = [(day + datetime.timedelta(life)).strftime(form) for day, life in rows]
    data = read_data(sheet, Columns(start="a", end="b", date_order="mdy" if form.startswith("%m") else "dmy"))
    assert data.times.tolist() == [life for _, life in rows]


@pytest.mark.parametrize(("unit", "days"), [("hours", 1 / 24), ("weeks", 7), ("months", 30.4375), ("Year", 365.25)])
def test_units_of_time(read, unit, days):
    data = read("shipped,returned|2024-01-01 06:00,2024-03-01T19:00+01:00", f"{BETWEEN} --time-unit {unit}")
    assert data.times[0] == pytest.approx(60.5 / days, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1975,2009|1990,", "--as-of 2024", [34, "34+"]),
        ("1975,2009|1990,2001", "--time-unit years", [34, 11]),
        ('"1,200.5",4000|0,n/a|10,still running', "--as-of 5000", [2799.5, "5000+", "4990+"]),
        ("44940,45060|45265,", "--as-of 2024-06-30", [120, "208+"]),
        ("44940,45080", "--time-unit weeks", [20]),
        ("44940,45080|30000,30500", "", [140, 500]),
        ("2023-01-14,45060|45265,2023-12-06", "", [120, 1]),
        ("202312,202401", "", [31]),
        ("Dec 2023,2024-02", "", [62]),
        ("01/02/2024,03/05/2024", "--date-order dmy", [92]),
        ("01/02/2024,03/05/2024", "--date-order mdy", [63]),
        ("01/01/2024,02/02/2024", "", [32]),
        ("2024-06-30,-|2024-06-01,2024-06-30 12:00", "--as-of 30.6.2024", [29.5]),
        ("dd/mm/yyyy,dd/mm/yyyy|13/01/2024,|14/01/2024,01/02/2024", "--as-of 02/03/2024", ["49+", 18]),
    ],
)
def test_lives(read, text, options, expected):
    assert lives(read(f"shipped,returned|{text}", f"{BETWEEN} {options}")) == expected


def test_any_date_in_the_file_settles_the_order(read):
    assert lives(read("built,shipped,returned|13/12/2023,01/02/2024,03/05/2024", BETWEEN)) == [92]
    text = "site,shipped,returned|a,01/02/2024,03/05/2024|b,01/13/2024,03/05/2024"
    assert lives(read(text, f"{BETWEEN} --where site=a")) == [63]


def test_rows_with_no_number_are_not_taken_for_titles(read):
    text = "serial,shipped,returned,cost|A,2024-01-01,,|B,2024-01-02,,|C,2024-01-03,2024-01-05,40"
    assert lives(read(text, f"{BETWEEN} --as-of 2024-01-11")) == ["10+", "9+", 2]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("2024-01-01,2024-02-01|2024-03-05,", "", "line 3.*--as-of 2024-03-05"),
        ("2024-01-01,2023-02-01", "", "line 2.*before the start"),
        ("2024-01-01,2024-01-01", "", "line 2.*failed at its start"),
        ("2024-01-01,2024-02-01|,2024-02-01", "", "line 3.*no start"),
        ("2024-01-01,2024-02-30", "", "line 2.*no date"),
        ("2024-01-01,9999-12-31", "", "line 2.*no date"),
        ("1900-01-01,2024-01-01", "", "line 2.*no date"),
        ("2024-01-01,unknown", "--as-of 2025-01-01", "line 2.*no date"),
        ("20240101,20241301", "", "line 2.*no date"),
        ("202350,202410", "", "line 2.*no date"),
        ("18042024,19052024", "", "line 2.*no date"),
        ("2024-01-01,2024-02-01", "--as-of 2024-01-20", "line 2.*after --as-of"),
        ("2024-01-01,", "--as-of 2025", "--as-of needs a date"),
        ("1975,", "--as-of 2025-01-01", "--as-of needs a number"),
        ("01/02/2024,03/05/2024", "", "line 2.*--date-order dmy"),
        ("13/02/2024,03/25/2024", "", "two orders"),
        ("13/02/2024,03/05/2024", "--date-order mdy", "line 2.*in the order mdy"),
        ("23-01-02,23-05-14|23-02-20,24-01-26", "", "year first"),
        ("30000,30500", "--time-unit hours", "plain numbers"),
        ("2024-01-01,2024-02-01", "--time-unit fortnights", "weeks"),
        ("2024-01-01,2024-02-01", "--date-order ymd", "dmy or mdy"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(f"shipped,returned|{text}", f"{BETWEEN} {options}")


@pytest.mark.parametrize("options", ["--as-of 5", "--time-unit days", "--end-column b", "--start-column a"])
def test_an_option_for_dates_is_never_ignored(read, options):
    with pytest.raises(InputError, match="--start-column to --end-column"):
        read("a,b|1,5", options)


@pytest.mark.parametrize(
    ("labels", "options"),
    [
        ("status,Failed,Suspended,", ""),
        ("status,Returned,Suspended,In service", ""),
        ("failed,1,0,0", ""),
        ("reason,Leak,Sold,", "--censored-when reason=Sold"),
        ("reason,Leak,Crack,", "--failed-when reason=Leak"),
        ("reason,,Suspended,", "--mode-column reason"),
    ],
)
def test_an_end_need_not_be_a_failure(read, labels, options):
    rows = zip(["shipped,returned", "0,5", "1,7", "2,"], labels.split(","), strict=True)
    assert lives(read("|".join(map(",".join, rows)), f"{BETWEEN} --as-of 10 {options}")) == [5, "6+", "8+"]


def test_a_status_that_repeats_the_ends_needs_no_option(read):
    data = read("shipped,returned,status|0,5,Returned|2,,Active", f"{BETWEEN} --as-of 10")
    assert (lives(data), data.failure_labels) == ([5, "8+"], {"status": ("Returned",)})


def test_a_failure_needs_its_end(read):
    with pytest.raises(InputError, match=r"line 3.*marked as failed"):
        read("shipped,returned,status|0,5,F|1,,F", f"{BETWEEN} --as-of 10")


def test_inspections_and_entries_by_date(read):
    text = "shipped,watched,good,bad|2024-01-01,2024-01-03,2024-01-11,2024-01-21|2024-01-05,2024-01-03,2024-01-11,"
    data = read(text, "--start-column shipped --lower-column good --upper-column bad --entry-column watched")
    assert (lives(data), data.lower.tolist(), data.entry.tolist()) == ([20, "6+"], [10, 6], [2, 0])


@pytest.mark.parametrize(
    "make",
    [
        dict,
        pl.DataFrame,
        pd.DataFrame,
        lambda sheet: pd.DataFrame(sheet).apply(pd.to_datetime),
        lambda sheet: pd.DataFrame(sheet).apply(pd.to_datetime, utc=True),
        lambda sheet: {name: np.array(days, "datetime64[ns]") for name, days in sheet.items()},
    ],
)
@pytest.mark.parametrize("as_of", [datetime.date(2024, 6, 30), pd.Timestamp(2024, 6, 30), np.datetime64("2024-06-30")])
def test_frames(make, as_of):
    frame = make({"shipped": SHIPPED, "returned": RETURNED})
    assert lives(read_data(frame, Columns(start="shipped", end="returned", as_of=as_of))) == DAYS
    assert lives(read_data(None, Columns(as_of=as_of), start=frame["shipped"], end=frame["returned"])) == DAYS


def test_a_workbook_from_its_dates_to_a_fit(tmp_path):
    book = openpyxl.Workbook()
    for row in [("shipped", "returned", "mode"), *zip(SHIPPED, RETURNED, ["Leak", None, "Crack"], strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "returns.xlsx")
    dated = {"start": "shipped", "end": "returned", "as_of": "2024-06-30", "time_unit": "weeks"}
    result = jp.fit(tmp_path / "returns.xlsx", "exponential", **dated)
    assert result.estimates[0]["estimate"] == pytest.approx(2 / ((120 + 208 + 27) / 7))
    assert result.to_dict()["data"]["failure_labels"] == {"mode": ["Leak", "Crack"]}
    assert "weeks from shipped to returned" in result.render() and "mode = Leak, Crack" in result.render()


@pytest.mark.parametrize(
    "text",
    [
        "Month,Shipped,Apr,May,Jun|Mar,200,4,5,9|Apr,260,,0,8|May,310,,,6",
        "Returns of pumps||Month,Shipped,2,3,4|1,200,4,5,9|2,260,-,,8|3,310,0,0,6|4,90,,,",
        ",,2024-04,2024-05,2024-06|2024-03,200,4,5,9|2024-04,260,,0,8|2024-05,310,,,6",
        ",Month,Shipped,Apr,May,Jun|,Mar,200,4,5,9|,Apr,260,,0,8|,May,310,,,6",
        "Mar,200,4,5,9|Apr,260,,0,8|May,310,,,6",
    ],
)
def test_nevada_chart(read, text):
    data = read(text, "--nevada")
    found = list(zip(lives(data), data.counts.tolist(), strict=True))
    assert found == [(1, 4), (2, 5), (3, 9), ("3+", 182), (2, 8), ("2+", 252), (1, 6), ("1+", 304)]
    assert not any("Censoring is read" in note for note in data.notes)


def test_shipments_of_a_chart_may_be_chosen_and_grouped(read):
    data = read("Month,Shipped,Apr,May|Mar,20,4,5|Apr,26,,3", "--nevada --where month=apr", settings=("month",))
    assert (lives(data), data.settings["month"].texts.tolist()) == ([1, "1+"], ["Apr", "Apr"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("m,n,Apr,May|Mar,20,4,5|Apr,26,3,", "line 3.*by age"),
        ("m,n,Apr,May|Mar,20,4,5|Apr,26,3,2", "line 3.*before"),
        ("m,n,Apr,May|Mar,8,4,5|Apr,26,,3", "line 2.*more units"),
        ("m,n,Apr,May,Total|Mar,20,4,5,9", "totals"),
        ("m,n,Apr,May,All|Mar,20,4,5,9|Apr,26,,3,3", "totals"),
        ("m,n,Apr,May|Mar,20,4,5|Apr,26,,3|Total,46,4,8", "summary"),
        ("m,n,Feb,Mar,Apr|Jan,20,4,5,1|Mar,26,,,3", "out of step"),
        ("m,n,Apr,May|Mar,20,4,x", "line 2.*not a number"),
        ("m,n,Apr,May|Mar,n/a,4,5|Apr,26,,3", "line 2.*number shipped"),
        ("Mar,,4,7|Apr,26,,3", "line 1.*number shipped"),
        ("m,n|Mar,20", "three columns"),
    ],
)
def test_charts_that_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "--nevada")


@pytest.mark.parametrize(
    "text",
    [
        "install year,failure year|1975,2009|1982,9999|1990,2015",
        "install year,failure year|1975,2009|1982,0|1990,2015",
        "install year,failure year|75,99|82,91|70,95",
        "yr_in,yr_out|1975,2009|1982,2011",
        "shipped,failure|2023-01-01,45100|2023-02-01,45300",
    ],
)
def test_moments_are_not_taken_for_lives(read, text):
    start, end = text.partition("|")[0].split(",")
    with pytest.raises(InputError, match=f'--start-column "?{start}"? --end-column "?{end}'):
        read(text)


@pytest.mark.parametrize(
    "rows",
    [
        "230101,230505|230201,240101|230315,231130",
        "140123,150523|200223,210124|150323,301123",
        "2023001,2023125|2023201,2024010",
        "2023.01,2023.11|2023.05,2024.02",
        "01.2023,05.2023|02.2023,06.2024",
        "1975,2009|1982,9999",
    ],
)
def test_other_codes_for_dates_are_no_readings_of_a_meter(read, rows):
    with pytest.raises(InputError, match=r"is no (date|year)"):
        read(f"shipped,returned|{rows}", BETWEEN)


def test_readings_that_look_like_dates_by_chance(read):
    assert lives(read("shipped,returned|100,200000|5000,201011", BETWEEN)) == [199900, 196011]


def test_an_end_that_is_still_to_come(read):
    assert any("still to come" in note for note in read("shipped,returned|2023-01-01,2199-12-31", BETWEEN).notes)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Phoenix"])
def test_an_as_of_with_no_zone_is_in_that_of_the_data(zone):
    sheet = {"a": pd.to_datetime(SHIPPED).tz_localize(zone), "b": pd.to_datetime(RETURNED).tz_localize(zone)}
    assert lives(read_data(pd.DataFrame(sheet), Columns(start="a", end="b", as_of="2024-06-30"))) == DAYS


DATED = f"{BETWEEN} --as-of 2024-01-31"


@pytest.mark.parametrize(
    "text",
    [
        "shipped,returned|2024-01-01,2024-01-09|2024-01-11,active",
        "shipped,returned,cost|,,$|2024-01-01,2024-01-09,5|2024-01-11,,7",
        "id,shipped,returned|-,date,date|a,2024-01-01,2024-01-09|b,2024-01-11,",
        "shipped,returned,updated|2024-01-01,2024-01-09,2024-01-09|2024-01-11,,2024-01-31",
        "shipped,returned,invoiced|2024-01-01,2024-01-09,2024-01-02|2024-01-11,,2024-01-12",
    ],
)
def test_ordinary_dated_sheets(read, text):
    assert lives(read(text, DATED)) == [8, "20+"]


@pytest.mark.parametrize("own", ["", "2024-01-09"])
def test_survivors_that_left_before_the_as_of(read, own):
    with pytest.raises(InputError, match=r"line 3.*'2024-01-15' in column 'seen'"):
        read(f"shipped,returned,seen|2024-01-01,2024-01-09,{own}|2024-01-11,,2024-01-15|2024-01-11,,", DATED)
    mended = "shipped,returned,seen,status|2024-01-01,2024-01-09,,F|2024-01-11,2024-01-15,2024-01-15,S|2024-01-11,,,S"
    assert lives(read(mended, DATED)) == [8, "4+", "20+"]


def test_a_mode_with_no_end(read):
    data = read("shipped,returned,mode|2024-01-01,2024-01-09,Leak|2024-01-11,,Crack|2024-01-11,,", DATED)
    assert any("'Crack' in column 'mode' have no end" in note for note in data.notes)


def test_a_span_of_time_is_named():
    with pytest.raises(InputError, match="span of time"):
        read_data(pd.Series(pd.to_timedelta([3, 5], "D")))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Month,Shipped,Apr,May,Left|Mar,200,4,5,191|Apr,260,,3,257", "units still out"),
        ("Month,Shipped,2024-04,2024-05,2024-06|Mar 2024,200,4,5,9|May 2024,310,,,6|Jun 2024,9,,,", "out of step"),
        ("Month,Shipped,Apr,May,Remark|Mar,200,4,5,checked|Apr,260,,3,", "Delete any other column"),
    ],
)
def test_charts_with_a_column_too_many_or_a_row_too_few(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, "--nevada")


def test_charts_that_run_too_far_get_a_note(read):
    assert "is empty" in " ".join(read("Month,Shipped,Apr,May,Jun|Mar,200,4,5,|Apr,260,,3,", "--nevada").notes)
    assert "before the first" in " ".join(read("Month,Shipped,Feb,Mar,Apr|Mar,200,,4,5|Apr,260,,,3", "--nevada").notes)
    with pytest.raises(InputError, match="--nevada"):
        read("Month,Shipped,Apr,May,Jun|Mar,200,4,5,9|Apr,260,,3,8|May,310,,,6")
