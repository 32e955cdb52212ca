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


class LifeColumns(NamedTuple):
    """As in `LifeData`."""

    times: np.ndarray
    lower: np.ndarray
    censored: np.ndarray


def _read_end(table: Table, column: Column, what: str, is_upper: bool, kept: np.ndarray) -> np.ndarray:
    """An open end is 0 or inf."""
    values, above, below = read_numbers(table, column, what, gaps=_OPEN_ABOVE if is_upper else _OPEN_BELOW)
    table.refuse(above | below, column, f"the {what} {{}} has a sign for censoring. Leave an open end blank instead.")
    is_open = np.isnan(values) | (values == -1 if is_upper else values == -np.inf)
    values = np.where(is_open, np.inf if is_upper else 0, values)
    bad = values <= 0 if is_upper else (values < 0) | (values == np.inf)
    table.refuse(kept & bad, column, f"the {what} {{}} is no positive age. Correct it, or leave an open end blank.")
    return values


def read_intervals(table: Table, columns: tuple[Column, Column], roles: Roles, kept: np.ndarray) -> LifeColumns:
    """A row that says nothing of its life gets the time 0."""
    lower = _read_end(table, columns[0], "lower end", False, kept)
    upper = _read_end(table, columns[1], "upper end", True, kept)
    is_open = upper == np.inf
    censored, left = is_open, np.zeros_like(is_open)
    if (marks := marks_of(table, roles, is_open)) is not None:
        censored, left = marks == Mark.CENSORED, marks == Mark.LEFT
        table.refuse(
            kept & is_open & ~censored & ~left,
            columns[1],
            "the unit is marked as failed, but its upper end is open. For an exact time, give it as both ends.",
        )
        bounded = kept & ~is_open & (lower < upper)
        all_censored = (bounded & censored).any() and not (bounded & ~censored).any()
        if all_censored and is_open.any() and not roles.is_told_what_failed:
            raise InputError(
                "Every interval is marked as censored, which would make it a survivor at its lower end. If the "
                "intervals say all, give --censored-column none. If not, name the column with --censored-column or "
                "--event-column."
            )
        table.refuse(
            kept & censored & (lower == 0) & ~is_open,
            columns[1],
            "a censored unit counts as working at its lower end, which is open. If it worked until {}, write that as "
            "its lower end. If it failed before then, mark it as failed.",
        )
        table.refuse(left & bounded & (lower > 0), columns[0], "the unit is left-censored, yet outlived {}. Mend one.")
    table.refuse(
        kept & ~censored & (lower > upper), columns[0], "the lower end {} is above the upper end. Correct one of them."
    )
    times = np.where(censored | is_open, lower, upper)
    for row in np.flatnonzero(kept & (times == 0))[:1000]:
        if not columns[0].text(row).startswith("0"):
            raise table.error(row, "both ends are missing. Fill one in, or delete the row.")
    return LifeColumns(times, np.where(left, 0, np.where(censored, times, lower)), censored)


def read_entry(table: Table, column: Column, lives: LifeColumns, kept: np.ndarray) -> np.ndarray:
    entry = _read_end(table, column, "age at entry", False, kept)
    is_left = lives.lower == 0
    late = np.where(lives.censored, entry > lives.times, (entry >= lives.times) | (~is_left & (entry > lives.lower)))
    table.refuse(
        kept & late,
        column,
        "the age at entry, {}, is not before the end of the life. Both are ages: if the time is counted from the "
        "entry, add the entry to it.",
    )
    return entry


def read_cutoff(table: Table, column: Column, lives: LifeColumns, kept: np.ndarray) -> np.ndarray:
    cutoff = _read_end(table, column, "cutoff", True, kept)
    table.refuse(
        kept & lives.censored & (cutoff < np.inf),
        column,
        "a censored unit has the cutoff {}, but a cutoff says that only failures are known. If the survivors are "
        "listed too, give --cutoff-column none. Otherwise leave this cutoff blank.",
    )
    table.refuse(kept & (lives.times > cutoff), column, "the life ends after its cutoff, {}. Correct one of them.")
    return cutoff
