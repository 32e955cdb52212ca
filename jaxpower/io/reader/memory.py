"""From lists, arrays, series and data frames to a table. Libraries are known by their attributes, never imported."""

from collections.abc import Iterable, Mapping, Set, Sized
from itertools import islice
from typing import Any

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader.table import Column, Table, cell_text, check_size


def table_of(source: Any) -> Table:
    columns = [column_of(values, name, i) for i, (name, values) in enumerate(_named_columns(source), 1)]
    if not columns or not any(len(column.cells) for column in columns):
        raise InputError("The data are empty. Give at least one time.")
    table = Table(columns, np.arange(1, len(columns[0].cells) + 1), "position")
    for column in columns:
        _check_length(table, column)
    return table


def add_column(table: Table, values: Any, name: str) -> Column:
    table.apart.append(column := column_of(values, name, 0))
    _check_length(table, column)
    return column


def _check_length(table: Table, column: Column) -> None:
    if len(column.cells) != len(table.places):
        raise InputError(
            f"The {column} has {len(column.cells):,} values where the data have {len(table.places):,} rows. "
            "Give one value for each time."
        )


def _named_columns(source: Any) -> list[tuple[str, Any]]:
    if isinstance(source, Mapping):
        return [(str(name), values) for name, values in source.items()]
    if hasattr(source, "collect") and not hasattr(source, "shape"):
        raise InputError("The data frame is lazy. Call its collect() first.")
    if hasattr(source, "columns") and hasattr(source, "shape"):
        check_size(*source.shape)
        # By position in pandas, where names may repeat.
        return [
            (str(name), source.iloc[:, i] if hasattr(source, "iloc") else source[name])
            for i, name in enumerate(source.columns)
        ]
    if fields := getattr(getattr(source, "dtype", None), "names", None):
        return [(name, source[name]) for name in fields]
    if len(shape := getattr(source, "shape", ())) == 2:
        if 1 in shape:
            return [("", source)]
        check_size(*shape)
        return [("", values) for values in np.asanyarray(source).T]
    if isinstance(source, list | tuple) and source:
        check_size(len(source))
        if all(isinstance(row, Mapping) for row in source):
            names = dict.fromkeys(name for row in source for name in row)
            check_size(len(source), len(names))
            return [(str(name), [row.get(name) for row in source]) for name in names]
        if all(isinstance(row, list | tuple) and len(row) == len(source[0]) for row in source):
            check_size(len(source), len(source[0]))
            return [("", values) for values in zip(*source, strict=True)]
    name = getattr(source, "name", None)
    return [(name if isinstance(name, str) else "", source)]


def column_of(values: Any, name: str, position: int) -> Column:
    what = repr(name) if name else "The data"
    shape = getattr(values, "shape", None)
    if shape is not None and len(shape) == 2 and 1 in shape:
        values = np.asanyarray(values).reshape(-1)
    elif shape is not None and len(shape) != 1:
        raise InputError(f"{what} must have one dimension, not the shape {tuple(shape)}. Give one value for each unit.")
    if not isinstance(values, Iterable) or isinstance(values, str | bytes | bytearray | Set | Mapping):
        raise InputError(f"{what} must be a list, an array or a series, not {type(values).__name__}.")
    if isinstance(values, range) or not isinstance(values, Sized):
        # These may have no end.
        values = list(islice(values, limits.ROWS + 1))
    check_size(len(values))

    if shape is not None:
        try:
            array = np.asanyarray(values)
        except (TypeError, ValueError, RuntimeError):
            raise InputError(f"{what} must hold concrete values. Call this outside jit, vmap and grad.") from None
        if array.dtype.kind in "iuf":
            return Column(name, position, np.ma.filled(array.astype(np.float64), np.nan))
        if array.dtype.kind == "M":
            return Column(name, position, np.datetime_as_string(array).tolist())
        if array.dtype.kind == "m":
            # As plain numbers these would be nanoseconds, or whatever unit they are stored in.
            return Column(name, position, [repr(value) for value in array])
        values = array.tolist()
    elif set(map(type, values)) == {float}:
        return Column(name, position, np.array(values, np.float64))
    return Column(name, position, [cell_text(value) for value in values])
