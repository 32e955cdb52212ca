"""From a table whose columns have roles to checked arrays."""

from dataclasses import replace

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader.cautions import cautions_about
from jaxpower.io.reader.censoring import Mark
from jaxpower.io.reader.ends import LifeColumns, read_cutoff, read_entry, read_intervals
from jaxpower.io.reader.marks import failure_labels, marks_of
from jaxpower.io.reader.numbers import read_numbers, read_tally
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.settings import read_modes, read_setting
from jaxpower.io.reader.table import Column, Table, names_of, quote
from jaxpower.sampling.rows import LifeData


def read_values(table: Table, roles: Roles, source: str) -> LifeData:
    _note_roles(table, roles)
    counts = _read_tally(table, roles.count, "count", "--count-column")
    removed = _read_tally(table, roles.removed, "number removed", "--removed-column")
    counted = np.ones(len(table.places), bool) if counts is None else counts > 0
    kept = counted if removed is None else counted | (removed > 0)
    if roles.lower:
        lives = read_intervals(table, (roles.lower, roles.time), roles, kept)
    elif roles.running is not None:
        lives = _read_ages(table, roles, roles.running, kept)
    else:
        lives = _read_times(table, roles, kept, is_file=bool(source))
    if counts is not None and removed is not None:
        # At a time with no failure, those removed are all that there is.
        lives = LifeColumns(lives.times, np.where(counted, lives.lower, lives.times), lives.censored | ~counted)
        counts, removed = np.where(counted, counts, removed), np.where(counted, removed, 0)
    entry = read_entry(table, column, lives, kept) if (column := roles.chosen.get("entry")) else None
    cutoff = read_cutoff(table, column, lives, kept) if (column := roles.chosen.get("cutoff")) else None

    if not kept.any():
        raise InputError(f"Every count in {roles.count} is 0, so there are no units. Check --count-column.")
    if not kept.all():
        table.notes.append(f"Rows with a count of 0 are left out: {np.count_nonzero(~kept):,} of them.")
    if (empty := kept & (lives.times == 0)).any():
        table.notes.append(f"Rows that are censored at age 0 say nothing, and are left out: {empty.sum():,} of them.")
        if not (kept := kept & ~empty).any():
            raise InputError("Every row is censored at age 0. Check the columns that are given for the ends.")
    units = (len(kept) if counts is None else counts.sum()) + (0 if removed is None else removed.sum())
    if units > limits.UNITS:
        raise InputError(f"The data have {units:,} units, and the limit is {limits.UNITS:,}. Check the counts.")

    def of_kept(values: np.ndarray | None) -> np.ndarray | None:
        return None if values is None else values[kept]

    settings = {name: read_setting(table, column, kept) for name, column in roles.settings.items()}
    modes = read_modes(table, roles.mode, lives.censored, kept) if roles.mode else None
    # A unit that was working when it came under watch failed after that.
    lower = lives.lower if entry is None else np.maximum(lives.lower, entry)
    start = roles.chosen.get("start")
    data = LifeData(
        times=lives.times[kept],
        censored=of_kept(lives.censored if roles.censoring or lives.censored.any() else None),
        counts=of_kept(counts),
        removed=of_kept(removed),
        source=source,
        column=roles.time.name or None,
        notes=tuple(table.notes),
        places=table.places[kept],
        place_name=table.place_name,
        lower=of_kept(lower if (lower < lives.times).any() else None),
        entry=of_kept(entry),
        cutoff=of_kept(cutoff),
        lower_column=roles.lower.name or None if roles.lower else None,
        settings=settings,
        modes=modes,
        start_column=start.name or None if start else None,
        failure_labels=failure_labels(roles, kept & ~lives.censored),
    )
    return replace(data, notes=(*data.notes, *cautions_about(table, roles, data, kept)))


def _note_roles(table: Table, roles: Roles) -> None:
    for what, column in (
        ("The number of units on each row is", roles.count),
        ("Units removed at each upper end are" if roles.lower else "Progressive removals are", roles.removed),
        ("Ages at entry are", roles.chosen.get("entry")),
        ("Cutoffs are", roles.chosen.get("cutoff")),
    ):
        if column and column.position:
            table.notes.append(f"{what} read from {column}.")
    if roles.free and (roles.time.position or roles.time.name):
        first = roles.lower or roles.chosen.get("start")
        times = f"{first} and {roles.time}" if first else roles.time
        table.notes.append(f"Times are read from {times}. Ignored: {names_of(roles.free)}.")


def _read_times(table: Table, roles: Roles, kept: np.ndarray, is_file: bool) -> LifeColumns:
    column = roles.time
    times, above, below = read_numbers(table, column, "time")
    _check_times(table, column, times, kept)
    if is_file and column.position:
        _check_last_is_no_total(table, column, times, "time" in roles.chosen)
    marks = marks_of(table, roles, above)
    if marks is None:
        marks = np.where(above, Mark.CENSORED, Mark.FAILED)
    elif roles.censoring or roles.conditions:
        message = "the time {} has a + or > for censored, but the row is marked as failed. Correct one."
        table.refuse(above & (marks != Mark.CENSORED), column, message)
    if above.any():
        table.notes.append("Times with a trailing + or a leading > are read as censored.")
    if below.any():
        table.notes.append("Times with a leading < are read as left-censored.")
    table.refuse(
        kept & (marks == Mark.INTERVAL),
        column,
        "the unit failed in an interval, but has only the time {}. Give its ends to --lower-column and --upper-column.",
    )
    left = below | (marks == Mark.LEFT)
    table.refuse(left & above, column, "the time {} is marked as both left- and right-censored. Correct it.")
    return LifeColumns(times, np.where(left, 0, times), ~left & (above | (marks == Mark.CENSORED)))


def _read_ages(table: Table, roles: Roles, running: np.ndarray, kept: np.ndarray) -> LifeColumns:
    """Of lives from a start to an end."""
    column, ages = roles.time, np.asarray(roles.time.cells)
    marks = marks_of(table, roles, running)
    censored, left = (
        (running, np.zeros_like(running)) if marks is None else (marks == Mark.CENSORED, marks == Mark.LEFT)
    )
    for rows, message in (
        (running & ~censored, f"the unit is marked as failed, but {column} has no end. Fill it in, or mend the mark."),
        (~censored & (ages == 0), "the unit failed at its start. Give its end more exactly, or delete the row."),
        (marks == Mark.INTERVAL, "the unit failed in an interval. Give its ends to --lower-column and --upper-column."),
    ):
        table.refuse(kept & rows, column, message)
    return LifeColumns(ages, np.where(left, 0, ages), censored)


def _check_times(table: Table, column: Column, times: np.ndarray, kept: np.ndarray) -> None:
    bad = kept & ~(np.isfinite(times) & (times > 0))
    if not bad.any():
        return
    row = int(np.argmax(bad))
    text = quote(column.text(row))
    if not np.isfinite(times[row]):
        raise table.error(row, f"the time is missing or not finite ({text}). Fill it in, or delete the row.")
    if times[row] == 0:
        raise table.error(
            row, f"the time {text} is zero, and times must be positive. Give it with more digits, or delete the row."
        )
    raise table.error(row, f"the time {text} is negative, and times must be positive. Correct it, or delete the row.")


def _check_last_is_no_total(table: Table, column: Column, times: np.ndarray, time_was_chosen: bool) -> None:
    """A sum under the column, with no label. Among a few whole numbers it can be chance."""
    with np.errstate(over="ignore"):
        total = float(times[:-1].sum())
    enough = 5 if total.is_integer() and total < 100 else 3
    if len(times) <= enough or not np.isclose(total, times[-1], rtol=1e-9, atol=0):
        return
    cause = f"{quote(column.text(-1))} is the sum of the times above it"
    if not time_was_chosen:
        raise table.error(-1, f"{cause}. Delete the row if it is a total, or give --column {column.option} to keep it.")
    table.notes.append(f"The last time is kept, though {cause}.")


def _read_tally(table: Table, column: Column | None, what: str, flag: str) -> np.ndarray | None:
    mend = f"Correct it, or give {flag} none if {column} holds something else."
    return read_tally(table, column, what, mend) if column else None
