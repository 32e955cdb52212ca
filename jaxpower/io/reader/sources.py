"""The reader's entry point: any source to a table, and the table to lifetimes."""

import dataclasses
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader.ages import clock_of, count_ages
from jaxpower.io.reader.cautions import about_dropped_survivors
from jaxpower.io.reader.cells import is_number
from jaxpower.io.reader.conditions import chosen_rows, find_conditions
from jaxpower.io.reader.data import Columns
from jaxpower.io.reader.decoding import decode, read_bytes, read_standard_input
from jaxpower.io.reader.doubts import refuse_doubts
from jaxpower.io.reader.lifetime import is_like
from jaxpower.io.reader.memory import check_length, column_of, table_of
from jaxpower.io.reader.nevada import unfold_chart
from jaxpower.io.reader.roles import Roles, assign_roles, choose
from jaxpower.io.reader.splitting import split_text
from jaxpower.io.reader.spreadsheets import is_workbook, read_workbook
from jaxpower.io.reader.table import Column, Table
from jaxpower.io.reader.values import read_values
from jaxpower.sampling.rows import LifeData

_AUTOMATIC = Columns()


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
    settings: Mapping[str, Any] | None = None,
) -> LifeData:
    """Read lifetimes from a path, "-" (standard input), a list, an array, a series, a data frame or a dict of columns.

    The keyword arguments hold one value for each time, and `settings` holds such values by name. With `lower` and
    `upper`, or `start` and `end`, the source may be `None`. Bad or ambiguous input raises `InputError`.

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
    given = {role: column_of(values, role, 0) for role, values in arrays.items() if values is not None}
    if source is None and ({"lower", "upper"} <= given.keys() or {"start", "end"} <= given.keys()):
        table, name = dataclasses.replace(table_of(next(iter(given.values())).cells), columns=[]), ""
    else:
        table, name = _open(source, columns)
    if columns.nevada:
        table, given = unfold_chart(table, columns, given)
    beside = {key: column_of(values, key, 0) for key, values in (settings or {}).items()}
    apart = [*given.values(), *beside.values()]
    for column in apart:
        check_length(table, column)
    chosen, conditions = choose(table, columns, given), find_conditions(table, columns)
    clock, running = clock_of(table, chosen, columns), None
    if where := [condition for condition in conditions if condition.option == "where"]:
        rows = chosen_rows(where)
        table.notes.append(f"{' '.join(map(str, where))} keeps {rows.sum():,} of the {len(rows):,} rows.")
        telling = [chosen.get(role) for role in ("censored", "event", "mode", "end")]
        telling += [condition.column for condition in conditions if condition not in where]
        table.notes += about_dropped_survivors(where, telling)
        table.keep(rows, *apart)
    beside |= {key: table.find(key, "a group or a link") for key in columns.settings if key not in beside}
    if clock:
        chosen, running = count_ages(table, chosen, clock)
    roles = assign_roles(table, chosen, conditions, beside)
    roles.running = running
    refuse_doubts(roles)
    _end_with_the_times(table, roles, apart)
    selection = tuple(f"{each.column.name or each.column.position}={each.value}" for each in where)
    data = read_values(table, roles, name)
    return dataclasses.replace(data, time_unit=clock.unit if clock else None, selection=selection)


def _end_with_the_times(table: Table, roles: Roles, apart: list[Column]) -> None:
    """Of samples side by side, one may be shorter. Elsewhere a blank time is missing, and is refused."""
    time = roles.time
    if roles.lower or "time" not in roles.chosen or time.text(-1) not in ("", "nan") or not time.sample:
        return
    rows = np.arange(len(table.places)) <= np.flatnonzero(~time.rows_with({"", "nan"}))[-1]
    used = [column for column in (*table.columns, *apart) if column not in roles.free]
    longer = [column for column in roles.free if is_number(column.text(-1)) and is_like(column, time)]
    if longer and all(column.rows_with({"", "nan"})[~rows].all() for column in used):
        table.notes.append(f"The {time} ends at {table.place_name} {table.places[rows][-1]}, before {longer[0]} does.")
        table.keep(rows, *apart)


def _open(source: Any, columns: Columns) -> tuple[Table, str]:
    if not isinstance(source, str | os.PathLike):
        _check_no_sheet(columns, "The data")
        return table_of(source), ""
    if source == "-":
        name, content = "standard input", read_standard_input(limits.FILE_BYTES)
    else:
        name, content = os.path.basename(os.fspath(source)), read_bytes(source, limits.FILE_BYTES)
    # By content, since extensions lie and standard input has none.
    if is_workbook(content):
        return read_workbook(content, name, columns), name
    _check_no_sheet(columns, name)
    return split_text(decode(content, name), columns), name


def _check_no_sheet(columns: Columns, name: str) -> None:
    if columns.sheet is not None:
        raise InputError(f"{name} is no workbook, so it has no sheets. Leave out --sheet.")
