"""From a table whose columns have roles to checked arrays."""

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader.censoring import read_censoring
from jaxpower.io.reader.numbers import read_numbers
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column, Table, quote
from jaxpower.sampling.rows import LifeData


def read_values(table: Table, roles: Roles, source: str, time_was_chosen: bool) -> LifeData:
    times, plus = read_numbers(table, roles.time, "time")
    counts = _read_tally(table, roles.count, "count") if roles.count else None
    removed = _read_tally(table, roles.removed, "number removed") if roles.removed else None
    kept = np.ones(len(times), bool) if counts is None else counts > 0
    _check_times(table, roles.time, times, kept)
    if source:
        _check_last_is_no_total(table, roles.time, times, time_was_chosen)
    censored = _read_censored(table, roles, plus)

    if not kept.any():
        raise InputError(f"Every count in {roles.count} is 0, so there are no units. Check --count-column.")
    if removed is not None and removed[~kept].any():
        row = int(np.argmax(~kept & (removed > 0)))
        raise table.error(row, "units are removed where the count is 0. Give them as censored at that time.")
    if not kept.all():
        table.notes.append(f"Rows with a count of 0 are left out: {np.count_nonzero(~kept):,} of them.")
    units = (len(times) if counts is None else counts.sum()) + (0 if removed is None else removed.sum())
    if units > limits.UNITS:
        raise InputError(f"The data have {units:,} units, and the limit is {limits.UNITS:,}. Check the counts.")
    return LifeData(
        times=times[kept],
        censored=None if censored is None else censored[kept],
        counts=None if counts is None else counts[kept],
        removed=None if removed is None else removed[kept],
        source=source,
        column=roles.time.name or None,
        notes=tuple(table.notes),
        places=table.places[kept],
        place_name=table.place_name,
    )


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


def _read_tally(table: Table, column: Column, what: str) -> np.ndarray:
    values = read_numbers(table, column, what, whole=True).values
    bad = ~((values >= 0) & (values <= limits.UNITS) & (values == np.floor(values)))
    if bad.any():
        row = int(np.argmax(bad))
        flag = "--count-column" if what == "count" else "--removed-column"
        raise table.error(
            row,
            f"the {what} {quote(column.text(row))} is not a whole number from 0 to {limits.UNITS:,}. "
            f"Correct it, or give {flag} none if {column} holds something else.",
        )
    return values.astype(np.int64)


def _read_censored(table: Table, roles: Roles, plus: np.ndarray) -> np.ndarray | None:
    if not roles.censoring:
        if not plus.any():
            return None
        table.notes.append("Times with a trailing + are read as censored.")
        return plus
    (first, censored), *rest = [(column, read_censoring(table, column, kind)) for column, kind in roles.censoring]
    for column, other in rest:
        if (other != censored).any():
            raise table.error(
                int(np.argmax(other != censored)),
                f"{first} and {column} disagree on censoring. Choose one with --censored-column or --event-column.",
            )
    if (plus & ~censored).any():
        raise table.error(
            int(np.argmax(plus & ~censored)), f"the time has a + for censored, but {first} says failed. Correct one."
        )
    return censored
