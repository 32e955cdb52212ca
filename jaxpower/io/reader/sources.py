"""The reader's entry point: any source to a table, and the table to lifetimes."""

import os
from typing import Any

from jaxpower import limits
from jaxpower.io.reader.data import Columns
from jaxpower.io.reader.decoding import decode, read_bytes, read_standard_input
from jaxpower.io.reader.memory import check_length, column_of, table_of
from jaxpower.io.reader.roles import assign_roles
from jaxpower.io.reader.splitting import split_text
from jaxpower.io.reader.spreadsheets import is_workbook, read_workbook
from jaxpower.io.reader.table import Table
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
) -> LifeData:
    """Read lifetimes from a path, "-" (standard input), a list, an array, a series, a data frame or a dict of columns.

    The keyword arguments hold one value for each time. Bad or ambiguous input raises `InputError`.

    >>> read_data([12, 30, "55+"]).censored.tolist()
    [False, False, True]
    """
    table, name = _open(source, columns)
    arrays = {"censored": censored, "event": event, "count": counts, "removed": removed}
    given = {role: column_of(values, role, 0) for role, values in arrays.items() if values is not None}
    for column in given.values():
        check_length(table, column)
    return read_values(table, assign_roles(table, columns, given), name, columns.time is not None)


def _open(source: Any, columns: Columns) -> tuple[Table, str]:
    if not isinstance(source, str | os.PathLike):
        return table_of(source), ""
    if source == "-":
        name, content = "standard input", read_standard_input(limits.FILE_BYTES)
    else:
        name, content = os.path.basename(os.fspath(source)), read_bytes(source, limits.FILE_BYTES)
    # By content, since extensions lie and standard input has none.
    if is_workbook(content):
        return read_workbook(content, name, columns), name
    return split_text(decode(content, name), columns), name
