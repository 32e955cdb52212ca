"""Dates as people write them, in days since 1970."""

import datetime
import math
import re

ORDERS = ("dmy", "mdy")
EXCEL_1970 = 25_569
_EPOCH = datetime.datetime(1970, 1, 1)
_MONTHS = "january february march april may june july august september october november december"

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_CLOCK = (
    r"(?:(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?)?"
)
_SHAPES = [
    re.compile(_WEEKDAY + shape + _CLOCK, re.ASCII)
    for shape in (
        r"(?P<year>\d{4})[-/.] ?(?P<month>\d\d?|[a-z]{3,9})[-/.] ?(?P<day>\d\d?)",
        r"(?P<one>\d\d?)(?P<mark>[-/.]) ?(?P<other>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)",
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<month>[a-z]{3,9})[.,]?[-/ ]?(?P<year>\d{4}|\d\d)",
        r"(?P<month>[a-z]{3,9})\.?[- ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[- ](?P<year>\d{4})",
        r"(?P<year>(?:18|19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)?",
        r"(?P<year>\d{4})[-/](?P<month>\d\d)",
        r"(?P<month>\d\d?(?=/)|[a-z]{3,9})[-/ ](?P<year>\d{4})",
    )
]
_NO_DATE = (math.nan,) * 3


def readings(cell: str) -> tuple[float, float, float]:
    """The days since 1970 with the day first, the month first and the year first. NaN where that gives no date.

    A month with no day is its first day, and a time with no zone is in UTC.

    >>> readings("2 Jan 1970"), readings("1/2/1970 12:00")[:2]
    ((1, 1, 1), (31.5, 1.5))
    """
    text = " ".join(cell[:60].lower().split()).lstrip("'")
    if not (found := next(filter(None, (shape.fullmatch(text) for shape in _SHAPES)), None)):
        return _NO_DATE
    parts = found.groupdict()
    year, clock = parts["year"], _time_of_day(parts) if parts["hour"] else 0
    if "one" not in parts:
        return (_days(year, parts["month"], parts.get("day") or "1") + clock,) * 3
    one, other = parts["one"], parts["other"]
    year_first = _days(one, other, year) if len(year) == len(one) == 2 else math.nan
    return _days(year, other, one) + clock, _days(year, one, other) + clock, year_first + clock


def is_date(cell: str) -> bool:
    """Plain digits are not, until their whole column is."""
    return not cell.isdigit() and not all(map(math.isnan, readings(cell)[:2]))


def zone_of(cell: str) -> float | None:
    """How many days a moment's clock is ahead of UTC, if it says."""
    found = re.search(_CLOCK + "$", " ".join(cell[:60].lower().split()), re.ASCII)
    return _zone(found.groupdict()) / 1440 if found and found["zone"] else None


def today() -> int:
    return (datetime.date.today() - _EPOCH.date()).days


def as_iso(days: float) -> str:
    return (_EPOCH + datetime.timedelta(seconds=round(86_400 * days))).isoformat(" ").removesuffix(" 00:00:00")


def _days(year: str, month: str, day: str) -> float:
    if not month.isdigit():
        month = next((str(i) for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)), "0")
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    try:
        days = (datetime.datetime(number, int(month), int(day)) - _EPOCH).days
    except ValueError:
        return math.nan
    # Databases and spreadsheets write 9999-12-31, or their day zero, for no date.
    return days if 1800 <= number <= 2200 and not 0 <= days + EXCEL_1970 <= 2 else math.nan


def _time_of_day(parts: dict[str, str]) -> float:
    hour, minute, second = int(parts["hour"]), int(parts["minute"]), float((parts["second"] or "0").replace(",", "."))
    if hour > (12 if parts["half"] else 24) or minute > 59 or second > 60:
        return math.nan
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "pm")
    return (60 * hour + minute + second / 60 - _zone(parts)) / 1440


def _zone(parts: dict[str, str]) -> int:
    minutes = 60 * int(parts["hours"] or 0) + int(parts["minutes"] or 0)
    return -minutes if parts["sign"] == "-" else minutes
