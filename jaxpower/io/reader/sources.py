"""The reader's entry point: any source to a table, and the table to lifetimes."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader.ages import clock_of, count_ages
from jaxpower.io.reader.cautions import about_dropped_survivors
from jaxpower.io.reader.cells import is_number
from jaxpower.io.reader.decoding import decode, read_bytes, read_standard_input
from jaxpower.io.reader.doubts import refuse_doubts
from jaxpower.io.reader.lifetime import is_like
from jaxpower.io.reader.memory import add_column, column_of, table_of
from jaxpower.io.reader.nevada import unfold_chart
from jaxpower.io.reader.options import Columns, RowFilter, any_of, find_conditions
from jaxpower.io.reader.roles import Roles, assign_roles, choose
from jaxpower.io.reader.splitting import split_text
from jaxpower.io.reader.spreadsheets import is_workbook, read_workbook
from jaxpower.io.reader.table import Column, Table
from jaxpower.io.reader.values import read_values
from jaxpower.io.reader.vocabulary import NOTHING, fold
from jaxpower.sampling.rows import LifeData

_AUTOMATIC = Columns()
_PADDING = NOTHING - {"none"}


def read_data(
    source: Any,
    columns: Columns = _AUTOMATIC,
    *,
    censored: Any = None,
    event: Any = None,
    counts: Any = None,
    removed: Any = None,
    lower: Any = None,
    upper: Any = None,
    left_censored: Any = None,
    entry: Any = None,
    cutoff: Any = None,
    mode: Any = None,
    start: Any = None,
    end: Any = None,
    settings: Any = None,
) -> LifeData:
    """Read lifetimes from a path, "-" (standard input), a list, an array, a series, a data frame or a dict of columns.

    The keyword arguments are roles of `Columns`, with one value for each time. `settings` holds such values by name.
    With `lower` and `upper`, or `start` and `end`, the source may be `None`. Bad or ambiguous input raises
    `InputError`.

    >>> read_data([12, 30, "55+"]).censored.tolist()
    [False, False, True]
    >>> sheet = {"hours": [12, 30, 55], "Temp (C)": [80, 80, 60], "cause": ["seal", "?", ""]}
    >>> data = read_data(sheet, Columns(settings=("temp_c",), mode="cause"))
    >>> data.settings["temp_c"].texts.tolist(), data.modes.tolist()
    (['80', '80', '60'], ['seal', 'unknown', ''])
    """
    arrays = {"censored": censored, "event": event, "count": counts, "removed": removed, "lower": lower}
    arrays |= {"upper": upper, "left_censored": left_censored, "entry": entry, "cutoff": cutoff, "mode": mode}
    arrays |= {"start": start, "end": end}
    columns = replace(columns, **{role: values for role, values in arrays.items() if values is not None})
    table, name = _open(source, columns)
    if columns.nevada:
        table, chosen = unfold_chart(table, columns)
    else:
        chosen = choose(table, columns)
    beside = {key: add_column(table, values, key) for key, values in (settings or {}).items() if values is not None}
    for key in columns.settings:
        beside[key] = beside.get(key) or table.find(key, "a group or a link", is_in_a_term=True)
    conditions, clock = find_conditions(table, columns), clock_of(table, chosen, columns)
    if where := [condition for condition in conditions if condition.option == "where"]:
        telling = [chosen.get(role) for role in ("censored", "event", "mode", "end")]
        _choose_rows(table, where, telling + [each.column for each in conditions if each not in where])
    chosen, running = count_ages(table, chosen, clock) if clock else (chosen, None)
    roles = assign_roles(table, chosen, conditions, beside, running)
    refuse_doubts(roles)
    _end_with_the_times(table, roles)
    selection = tuple(f"{each.column.name or each.column.position}={each.value}" for each in where)
    return replace(read_values(table, roles, name), time_unit=clock.unit if clock else None, selection=selection)


def _choose_rows(table: Table, where: list[RowFilter], telling: list[Column | None]) -> None:
    """Keep those that have one of the values of each column. `telling` are named as a status or as modes."""
    rows, typed = np.ones(len(table.places), bool), " ".join(map(str, where))
    warnings: list[str] = []
    for column in dict.fromkeys(each.column for each in where):
        own = [each for each in where if each.column is column]
        rows &= any_of(own)
        warnings += about_dropped_survivors(own, column in telling)
    if not rows.any():
        raise InputError(f"No row meets all of {typed}. Leave one out.")
    table.notes += [f"{typed} keeps {rows.sum():,} of the {len(rows):,} rows.", *warnings]
    table.keep(rows)


def _end_with_the_times(table: Table, roles: Roles) -> None:
    """Of samples side by side, one may be shorter. Elsewhere a blank time is missing, and is refused."""
    time = roles.time
    others = [column for column in roles.free if column.is_numeric and is_like(column, time)]
    if roles.lower or roles.running is not None or "time" not in roles.chosen or not (others and time.is_numeric):
        return
    ends = {column: _filled_rows(column) for column in (time, *roles.censoring)}
    # Each sample may have a status of its own, which ends where it does.
    own = {column: kind for column, kind in roles.censoring.items() if ends[column] == ends[time]}
    foreign = [column for column in roles.censoring if column not in own]
    if own and {ends[column] for column in foreign} <= set(map(_filled_rows, others)):
        roles.censoring, roles.free = own, roles.free + foreign
    used = [column for column in (*table.columns, *table.apart) if column not in roles.free]
    longer = [column for column in others if is_number(column.text(-1))]
    if longer and ends[time] < len(table.places) and max(map(_filled_rows, used)) == ends[time]:
        rows = np.arange(len(table.places)) < ends[time]
        table.notes.append(f"The {time} ends at {table.place_name} {table.places[rows][-1]}, before {longer[0]} does.")
        table.keep(rows)


def _filled_rows(column: Column) -> int:
    """How many there are, up to the last that holds anything."""
    return next((row + 1 for row in reversed(range(len(column.cells))) if fold(column.text(row)) not in _PADDING), 0)


def _open(source: Any, columns: Columns) -> tuple[Table, str]:
    name, content = "", None
    if isinstance(source, str) and source == "-":
        name, content = "standard input", read_standard_input(limits.FILE_BYTES)
    elif isinstance(source, str | os.PathLike):
        name, content = os.path.basename(os.fspath(source)), read_bytes(source, limits.FILE_BYTES)
    # By content, since extensions lie and standard input has none.
    if content and is_workbook(content):
        return read_workbook(content, name, columns), name
    if columns.sheet is not None:
        raise InputError(f"{name or 'The data'} is no workbook, so it has no sheets. Leave out --sheet.")
    if content is not None:
        return split_text(decode(content, name), columns), name
    for first, last in (("lower", "upper"), ("start", "end")):
        if source is None and {first, last} <= columns.given().keys():
            return replace(table_of(column_of(getattr(columns, first), first, 0).cells), columns=[]), name
    return table_of(source), name
