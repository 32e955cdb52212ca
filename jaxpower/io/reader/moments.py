"""Columns of moments: dates, years or the readings of a meter."""

import re
from dataclasses import replace
from enum import Enum, auto

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import dates, hints
from jaxpower.io.reader.cells import is_number, rough_values
from jaxpower.io.reader.numbers import read_numbers
from jaxpower.io.reader.outcomes import is_in_use
from jaxpower.io.reader.table import Column, Table, cell_text, quote
from jaxpower.io.reader.vocabulary import NOTHING, keyword

_SERIALS = 20_000, 60_000  # Excel's numbers of the days from 1954 to 2064
NO_YEAR = 9999  # what databases write for none
_YEAR, _MONTH, _DAY = r"(?:19|20)\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
# The year with a month and a day, a week or a month, or a day of the year. Only 20240418 and 202404 are read.
_PACKED = re.compile(
    rf"{_YEAR}(?:[01]\d[0-3]\d(?:\d{{4}}|\d{{6}})?|(?!00)[0-5]\d|(?!\d00)[0-3]\d\d|\.{_MONTH})|"
    rf"(?:[0-3]?\d[0-3]\d|(?:[1-9]|1[0-2])\.){_YEAR}"
)
# With two digits for the year. One reading of a meter in thirty looks like this.
_SHORT = [re.compile(form) for form in (rf"\d\d{_MONTH}{_DAY}", rf"{_DAY}{_MONTH}\d\d", rf"{_MONTH}{_DAY}\d\d")]
_EITHER_ORDER = re.compile(r"\d\d?[-/.] ?\d\d?[-/.] ?\d\d")


class Calendar(Enum):
    """How a column's values tell the time."""

    WRITTEN = auto()
    PACKED = auto()  # 20240418
    SERIAL = auto()  # a spreadsheet's numbers of days
    YEARS = auto()


def calendar_of(column: Column) -> Calendar | None:
    """By its first values. Years and serial numbers may as well be measurements."""
    if hints.holds_dates(column):
        return Calendar.WRITTEN
    values = np.array(rough_values(column.sample))
    if not (values := values[(values > 0) & (values != NO_YEAR)]).size:
        return None
    texts = list(map(cell_text, values))
    is_short = (
        len(set(texts)) > 2 and values.max() > 1e5 and any(all(x.fullmatch(t.zfill(6)) for t in texts) for x in _SHORT)
    )
    if is_short or np.mean([bool(_PACKED.fullmatch(text)) for text in texts]) > 0.8:
        return Calendar.PACKED
    if ((values > _SERIALS[0]) & (values < _SERIALS[1])).all():
        return Calendar.SERIAL
    return Calendar.YEARS if ((values > 1800) & (values < 2100)).all() else None


def settle_order(given: str | None, *in_turn: list[Column]) -> str | None:
    """Day or month first, by the first of these lists of columns that has a date which reads one way only."""
    if given is not None:
        if (order := str(given).lower()) not in dates.ORDERS:
            raise InputError(f"--date-order is dmy or mdy, not {quote(order)}. A year that comes first needs neither.")
        return order
    for columns in in_turn:
        shown: dict[str, str] = {}
        for column in filter(hints.holds_dates, columns):
            for text in filter(_EITHER_ORDER.match, column.distinct.texts):
                day_first, month_first, _ = np.isfinite(dates.readings(text))
                if day_first != month_first:
                    shown.setdefault("dmy" if day_first else "mdy", text)
        if len(shown) == 2:
            raise InputError(
                f"The dates are in two orders: {quote(shown['dmy'])} has the day first, and {quote(shown['mdy'])} the "
                "month. Write them all one way, best as 2024-04-18."
            )
        if shown:
            return next(iter(shown))
    return None


def _says_nothing(text: str) -> bool:
    word = "" if len(text) < 2 and not text.isalnum() and text != "?" else keyword(text)
    return word in NOTHING or is_in_use(word)


def read_readings(table: Table, column: Column) -> np.ndarray:
    """NaN where there is none."""
    words = [] if isinstance(column.cells, np.ndarray) else [t for t in column.distinct.texts if not t[:1].isdigit()]
    gaps = {text.lower() for text in words if _says_nothing(text)}
    values, above, below = read_numbers(table, column, f"value in {column}", gaps=gaps)
    table.refuse(above | below | np.isinf(values), column, f"{{}} in {column} is no plain number. Correct it.")
    return values


def read_dates(table: Table, column: Column, order: str | None, is_order_given: bool) -> np.ndarray:
    """In days since 1970, and NaN where there is none."""
    is_numbers = calendar_of(column) in (Calendar.PACKED, Calendar.SERIAL) and column.is_numeric
    if is_numbers and not any(map(dates.is_date, column.distinct.texts)):
        column = replace(column, cells=read_readings(table, column))
    texts, codes = column.distinct
    found = np.array([_readings(text) for text in texts])
    day_first, month_first, year_first = found.T
    if order is None:
        message = "{} may have the day or the month first, and no date in the file settles it. Give --date-order dmy"
        table.refuse((abs(day_first - month_first) > 0)[codes], column, f"{message} or --date-order mdy.")
    days = month_first if order == "mdy" else day_first
    dated = np.isfinite(found).any(1)
    # Days of the month that are taken for years spread over three decades.
    if not is_order_given and dated.any() and np.ptp(year_first[dated]) + 3650 < np.ptp(days[dated]):
        raise InputError(
            f"Dates such as {quote(texts[int(np.argmax(dated))])} in {column} may have the year first. If so, write "
            f"the years in full. If not, give --date-order {order or 'dmy'}."
        )
    unread = [bool(np.isnan(day)) and not _says_nothing(text) for text, day in zip(texts, days, strict=True)]
    how = f" in the order {order}" if order and np.isfinite(found[unread, :2]).any() else ""
    message = f"{{}} in {column} is no date{how}. Write it as 2024-04-18, or leave it blank if there is none."
    table.refuse(np.array(unread)[codes], column, message)
    return days[codes]


def _readings(text: str) -> tuple[float, ...]:
    """A workbook's date that has lost its format is a number."""
    if len(text) >= 5 and text[:5].isdigit() and is_number(text):
        (serial,) = rough_values([text])
        if _SERIALS[0] < serial < _SERIALS[1]:
            return (serial - dates.EXCEL_1970,) * 3
    return dates.readings(text)
