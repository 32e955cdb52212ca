"""Which columns could hold the lifetimes."""

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_numbering
from jaxpower.io.reader.censoring import holds_flags
from jaxpower.io.reader.table import Column, Table, names_of
from jaxpower.io.reader.vocabulary import Kind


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
        and not holds_flags(column)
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
        raise InputError(f"Found no column of times among {names_of(free)}. Name it with --column.")
    timelike = [column for column in free if column.kind is not Kind.TIME and column.is_numeric]
    found += [column for column in timelike if column not in found and _is_rival(column)]
    return sorted(found, key=_unlikeliness)


def _is_rival(column: Column) -> bool:
    other_use = column.kind in (Kind.CENSORED, Kind.STATUS, Kind.COUNT, Kind.REMOVED) or holds_flags(column)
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
