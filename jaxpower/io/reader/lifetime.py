"""Which columns could hold the lifetimes, and which say only when they began and ended."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_numbering, rough_values
from jaxpower.io.reader.moments import Calendar, calendar_of
from jaxpower.io.reader.table import Column, Table, names_of
from jaxpower.io.reader.vocabulary import UNITS, Kind

_MOST_COLUMNS = 8


def time_candidates(table: Table, free: list[Column]) -> list[Column]:
    """At least one, the likeliest first."""
    if not free:
        raise InputError("No column is left for the times. Add one, or check the column options.")
    if len(free) == 1:
        return free
    named = [column for column in free if column.kind is Kind.TIME]
    named = [column for column in named if column.is_numeric] or named
    numbers = [
        column
        for column in free
        if column.kind is not Kind.TIME
        and column.is_numeric
        and not (column.holds_flags or set(rough_values(column.sample)) <= {-1, 0, 1})
        and not _is_index(column, table)
    ]
    others = [
        column
        for column in numbers
        if column.kind in (Kind.VALUE, Kind.UNKNOWN, Kind.EVENT)
        or (column.kind is Kind.NUMBER and not column.whole_numbers)
    ]
    values = [column for column in others if column.kind is Kind.VALUE]
    if len(named) == 1 and others and (values or is_numbering(named[0].sample) or not named[0].is_numeric):
        # Beside measurements, "time" may be when they were taken.
        found = named + (values or others)
    elif len(named) == 1 and _is_often_a_covariate(named[0]):
        found = named + [column for column in others if not hints.is_harmless(column)]
    else:
        found = named or others or [column for column in free if column.kind is Kind.VALUE]
    if not found:
        raise InputError(
            f"Found no column of times among {names_of(free)}. Name it with --column, or name the two that the lives "
            "run between with --start-column and --end-column."
        )
    timelike = [column for column in free if column.kind is not Kind.TIME and column.is_numeric]
    found += [column for column in timelike if column not in found and _is_rival(column)]
    return sorted(found, key=_unlikeliness)


def is_like(column: Column, time: Column) -> bool:
    """Whether it may be another sample of the same lives, and no label, flag or covariate."""
    # A sample may be named for its group or its unit, but a label or a covariate beside named times is none.
    is_sample = time.kind is not Kind.TIME and column.kind in (Kind.TIME, Kind.VALUE, Kind.UNKNOWN)
    alike = (column.kind is time.kind or is_sample) and hints.is_measurement(column) == hints.is_measurement(time)
    is_other_scale = len({word.removesuffix("s") for word in (column.words | time.words) & UNITS - {"d"}}) > 1
    return alike and not (is_other_scale or column.holds_flags or is_numbering(column.sample))


def _is_rival(column: Column) -> bool:
    other_use = column.kind in (Kind.CENSORED, Kind.STATUS, Kind.COUNT, Kind.REMOVED) or column.holds_flags
    return hints.names_time(column) and not other_use


def _is_often_a_covariate(column: Column) -> bool:
    is_age = "age" in column.words and not hints.names_failure(column)
    return is_age or bool({"lower", "entry", "cutoff"} & set(hints.end_roles(column)[:1]))


def _unlikeliness(column: Column) -> tuple[bool, ...]:
    role = (*hints.end_roles(column), "")[0]
    is_another = hints.names_survivors(column) or role in ("lower", "entry", "cutoff")
    return is_another, role != "upper", "age" in column.words, column.kind not in (Kind.TIME, Kind.VALUE)


def _is_index(column: Column, table: Table) -> bool:
    rest = [other for other in table.columns if other is not column]
    if column is not table.columns[0] or not column.whole_numbers:
        return False
    if not column.name and all(other.name for other in rest):
        return True
    # Times 1, 2, 3 beside small counts look like an index beside times.
    measured = (other for other in rest if other.is_numeric)
    return is_numbering(column.sample) and any(max(other.whole_numbers, default=99) > 20 for other in measured)


def is_moment(column: Column) -> bool:
    """Whether it surely tells when, and not how long."""
    calendar = calendar_of(column)
    if calendar is Calendar.PACKED and max(map(len, column.sample)) >= 8 and not hints.counts_usage(column):
        return True
    return calendar is Calendar.WRITTEN or (calendar is not None and column.mentions(hints.CALENDAR))


def refuse_moments(free: list[Column]) -> None:
    """Unless some other column is named as the lives."""
    calendars = {column: calendar_of(column) for column in free if not hints.is_measurement(column)}
    found = [column for column, kind in calendars.items() if kind and not hints.counts_usage(column)][:_MOST_COLUMNS]
    rest = [column for column in free if column not in found and column.is_numeric]
    if any(column.kind in (Kind.TIME, Kind.VALUE) or hints.names_time(column) for column in rest):
        return
    # A serial number may look like anything.
    found = [
        c for c in found if c.kind is not Kind.LABEL or c.mentions(hints.CALENDAR) or hints.holds_dates(c) or _ends(c)
    ]
    pairs = [(a, b) for a, b in permutations(found, 2) if _may_precede(a, b)]
    if pairs:
        start, end = min(
            pairs, key=lambda pair: (not _ends(pair[1]), _ends(pair[0]), pair[0].position > pair[1].position)
        )
        as_of = ", and --as-of for when those with no end were still running" if end.has_gaps else ""
        times = ([c for c in rest if c.kind is not Kind.LABEL] or [end] * end.is_numeric)[:1]
        raise InputError(
            f"The lives may run between the {'years' if calendars[end] is Calendar.YEARS else 'dates'} in "
            f"{names_of(found)}. If so, name the two, "
            f"as in --start-column {start.option} --end-column {end.option}{as_of}."
            + "".join(f" If {column} holds the lives, give --column {column.option}." for column in times)
        )


def _ends(column: Column) -> bool:
    return column.has_gaps or hints.names_failure(column)


def _may_precede(start: Column, end: Column) -> bool:
    kinds = {calendar_of(start), calendar_of(end)}
    if len(kinds) > 1:
        # A workbook's column of dates may have lost its format.
        return Calendar.YEARS not in kinds and hints.names_failure(end)
    # An end of 0 is none.
    ended = replace(end, cells=np.where(end.glimpse > 0, end.glimpse, np.nan))
    return replace(start, cells=start.glimpse).is_mostly_below(ended) and start.sample != end.sample
