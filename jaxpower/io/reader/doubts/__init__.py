"""The rule that the reader never guesses: a column that may change what the times mean is used, or asked about.

All the doubts of a table go into one refusal, each with the options that settle it.
"""

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.doubts.counts import as_tally, refuse_counts_side_by_side, refuse_tables_of_counts
from jaxpower.io.reader.doubts.ends import as_end
from jaxpower.io.reader.doubts.status import as_left_censoring, as_status, as_survivors, is_survivors
from jaxpower.io.reader.doubts.times import about_times
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column
from jaxpower.io.reader.vocabulary import UNITS

_MOST_DOUBTS = 5


def refuse_doubts(roles: Roles) -> None:
    refuse_tables_of_counts(roles)
    refuse_counts_side_by_side(roles)
    doubts: dict[Column, str] = {}
    for column in roles.free:
        _refuse_mixed_units(column)
        asks = as_left_censoring, as_end, as_survivors, as_tally, as_status
        first, *others = [doubt for ask in asks if (doubt := ask(column, roles))] or [""]
        if first:
            # A name that says what the column is leaves only that to ask.
            is_named = hints.end_roles(column) or is_survivors(column, roles)
            doubts[column] = first if is_named else " ".join([first, *others])
    leading = [] if "time" in roles.chosen else list(about_times(roles, doubts))
    if every := [*leading, *doubts.values()]:
        raise InputError("\n".join(every[:_MOST_DOUBTS]))


def _refuse_mixed_units(column: Column) -> None:
    if {"unit", "units"} & column.words:
        units = set(column.keywords.values())
        if units <= UNITS and len({unit.removesuffix("s") for unit in units}) > 1:
            raise InputError(f"The {column} mixes units: {', '.join(sorted(units))}. Convert the times to one unit.")
