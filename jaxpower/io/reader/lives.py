"""The ends of each life, and of the watch over it, read and checked against one another."""

from typing import NamedTuple

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader.censoring import Mark
from jaxpower.io.reader.marks import marks_of
from jaxpower.io.reader.numbers import read_numbers
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column, Table
from jaxpower.io.reader.vocabulary import NOTHING

_OPEN_BELOW = NOTHING | {"-inf", "-infinity", "-∞"}
_OPEN_ABOVE = NOTHING | {"inf", "+inf", "infinity", "+infinity", "∞"}


class Lives(NamedTuple):
    """As in `LifeData`."""

    times: np.ndarray
    lower: np.ndarray
    censored: np.ndarray


def _read_end(table: Table, column: Column, what: str, is_upper: bool) -> np.ndarray:
    """An open end is 0 or inf."""
    values, above, below = read_numbers(table, column, what, gaps=_OPEN_ABOVE if is_upper else _OPEN_BELOW)
    table.refuse(above | below, column, f"the {what} {{}} has a sign for censoring. Leave an open end blank instead.")
    is_open = np.isnan(values) | (values == -1 if is_upper else values == -np.inf)
    values = np.where(is_open, np.inf if is_upper else 0, values)
    bad = values <= 0 if is_upper else (values < 0) | (values == np.inf)
    table.refuse(bad, column, f"the {what} {{}} is no positive age. Correct it, or leave an open end blank.")
    return values


def read_times(table: Table, roles: Roles) -> Lives:
    """Also those that were counted from a start to an end."""
    column = roles.time
    times, above, below = read_numbers(table, column, "time")
    if roles.running is None:
        for rows, fault in (
            (~np.isfinite(times), "is missing or not finite ({}). Fill it in"),
            (times == 0, "{} is zero, and times must be positive. Give it with more digits"),
            (times < 0, "{} is negative, and times must be positive. Correct it"),
        ):
            table.refuse(rows, column, f"the time {fault}, or delete the row.")
        running, sign = above, "the time {} has a + or > for censored"
    else:
        running, sign = roles.running, f"{column} has no end"
    marks = marks_of(table, roles, running)
    censored = (marks == Mark.CENSORED) & ~below
    for rows, message in (
        (running & ~censored, f"{sign}, but the unit is marked as failed. Correct one of them."),
        (~censored & (times == 0), "the unit failed at its start. Give its end more exactly, or delete the row."),
        (marks == Mark.INTERVAL, "the unit failed in an interval. Give its ends to --lower-column and --upper-column."),
    ):
        table.refuse(rows, column, message)
    if above.any():
        table.notes.append("Times with a trailing + or a leading > are read as censored.")
    if below.any():
        table.notes.append("Times with a leading < are read as left-censored.")
    return Lives(times, np.where(below | (marks == Mark.LEFT), 0, times), censored)


def read_intervals(table: Table, start: Column, roles: Roles) -> Lives:
    """A row that says nothing of its life gets the time 0."""
    lower, upper = _read_end(table, start, "lower end", False), _read_end(table, roles.time, "upper end", True)
    is_open = upper == np.inf
    marks = marks_of(table, roles, is_open)
    censored, left = marks == Mark.CENSORED, marks == Mark.LEFT
    message = "the unit is marked as failed, but its upper end is open. For an exact time, give it as both ends."
    table.refuse(is_open & ~censored & ~left, roles.time, message)
    bounded = table.counted & ~is_open & (lower < upper)
    if bounded.any() and censored[bounded].all() and is_open.any() and not roles.is_told_what_failed:
        raise InputError(
            "Every interval is marked as censored, which would make it a survivor at its lower end. If the intervals "
            "say all, give --censored-column none. If not, name the column with --censored-column or --event-column."
        )
    table.refuse(
        censored & (lower == 0) & ~is_open,
        roles.time,
        "a censored unit counts as working at its lower end, which is open. If it worked until {}, write that as "
        "its lower end. If it failed before then, mark it as failed.",
    )
    table.refuse(left & bounded & (lower > 0), start, "the unit is left-censored, yet outlived {}. Mend one.")
    table.refuse(~censored & (lower > upper), start, "the lower end {} is above the upper end. Correct one of them.")
    times = np.where(censored | is_open, lower, upper)
    for row in np.flatnonzero(table.counted & (times == 0))[:1000]:
        if not start.text(row).startswith("0"):
            raise table.error(row, "both ends are missing. Fill one in, or delete the row.")
    return Lives(times, np.where(left, 0, np.where(censored, times, lower)), censored)


def read_entry(table: Table, column: Column, lives: Lives) -> np.ndarray:
    entry = _read_end(table, column, "age at entry", False)
    is_left = lives.lower == 0
    late = np.where(lives.censored, entry > lives.times, (entry >= lives.times) | (~is_left & (entry > lives.lower)))
    table.refuse(
        late,
        column,
        "the age at entry, {}, is not before the end of the life. Both are ages: if the time is counted from the "
        "entry, add the entry to it.",
    )
    return entry


def read_cutoff(table: Table, column: Column, lives: Lives) -> np.ndarray:
    cutoff = _read_end(table, column, "cutoff", True)
    table.refuse(
        lives.censored & (cutoff < np.inf),
        column,
        "a censored unit has the cutoff {}, but a cutoff says that only failures are known. If the survivors are "
        "listed too, give --cutoff-column none. Otherwise leave this cutoff blank.",
    )
    table.refuse((lives.times > cutoff), column, "the life ends after its cutoff, {}. Correct one of them.")
    return cutoff
