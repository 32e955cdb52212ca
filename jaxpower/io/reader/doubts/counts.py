"""Columns that may count units."""

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_numbering
from jaxpower.io.reader.censoring import values_of
from jaxpower.io.reader.data import FLAGS
from jaxpower.io.reader.doubts.status import about_survivors
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column, names_of
from jaxpower.io.reader.vocabulary import Kind, words

_MAYBE_REMOVALS = {"r", "ri", "scheme"}


def refuse_tables_of_counts(roles: Roles) -> None:
    """Numbers inspected or at risk beside numbers failed. No option says what became of the rest."""
    unsure = None if "time" in roles.chosen or roles.lower or not roles.rivals else roles.time
    tallies = [
        column for column in (*roles.free, roles.count, unsure) if column and column.position and column.whole_numbers
    ]
    failed = [c for c in tallies if (hints.names_failure(c) or c.words & {"events", "event", "d", "r"})]
    for column in tallies:
        beside = [c for c in failed if c is not column and max(c.whole_numbers) > 1 and c.is_mostly_below(column)]
        is_at_risk = column is not roles.count and hints.names_units_at_risk(column)
        is_at_risk = is_at_risk and bool(failed or roles.censoring or "risk" in column.words)
        if is_at_risk or (beside and hints.names_units(column) and not roles.knows_status):
            raise InputError(
                f"This is a table of counts, with the units inspected or at risk in {names_of([column])}, and no "
                "option says what became of them. Convert it to the columns lower,upper,count: the row 10,20,4 is "
                "4 units that failed between 10 and 20, and 20,,31 is 31 last seen working at 20. Where each unit was "
                "inspected once, the failures' lower end is 0; an exact time is both ends. Then give "
                "--lower-column lower --upper-column upper. If the column is something else, delete it."
            )


def refuse_counts_side_by_side(roles: Roles) -> None:
    """Beside the numbers that failed, a column of 0 and 1 may be the numbers censored."""
    flags = [column for column, kind in roles.censoring if kind is Kind.CENSORED and "1" in values_of(column)]
    for column in [] if roles.is_told_what_failed or not flags else filter(None, (*roles.free, roles.count)):
        is_tally = column.kind in (Kind.NUMBER, Kind.EVENT) and column.words & {"failed", "failures", "deaths", "dead"}
        if is_tally and max(column.whole_numbers, default=0) > 1:
            raise InputError(
                f"{about_survivors(flags[0], roles)} If 1 marks a whole row as censored, give "
                f"--censored-column {flags[0].option}."
            )
    for column, kind in roles.censoring if roles.removed and not roles.count else ():
        is_count = kind is Kind.EVENT and column.whole_numbers and "0" in values_of(column)
        if is_count and not roles.is_told_what_failed and "count" not in roles.chosen:
            raise InputError(
                f"Beside the removals, a 0 in {column} may mean no unit, or one that was censored. Give "
                f"--count-column {column.option} if it counts failures, or --event-column {column.option} if not."
            )


def as_tally(column: Column, roles: Roles) -> str | None:
    """Whole numbers under a name that is often, but not always, given to counts or removals."""
    values = column.whole_numbers
    is_named_count = column.kind is Kind.COUNT and not hints.is_measurement(column)
    if not is_named_count and (not values or (is_numbering(column.sample) and column.position < roles.time.position)):
        return None
    is_removals = column.kind is Kind.REMOVED or "".join(words(column.name)) in _MAYBE_REMOVALS
    if is_removals and not roles.removed and "removed" not in roles.chosen:
        return _ask(column, "removed", "progressive removals")
    if roles.count or "count" in roles.chosen or column in roles.rivals:
        return None
    if is_named_count or _may_be_counts(column, roles):
        return _ask(column, "count", "counts of units")
    return None


def _may_be_counts(column: Column, roles: Roles) -> bool:
    values, is_after = column.whole_numbers, column.position > roles.time.position
    if column.kind is Kind.NUMBER:
        return not hints.is_measurement(column)
    if set(values) <= {0, 1}:
        return 0 in values and roles.knows_status and bool(column.words & {"weight", "weights", "wt", "samples"})
    # "No." before the times numbers the rows, even with gaps.
    if column.kind is Kind.LABEL and len(set(values)) == len(values) and "of" not in column.words:
        return False
    if hints.names_failure(column) and (roles.knows_status or (len(values) > 2 and is_numbering(column.sample))):
        return False
    if hints.names_count(column) or (not column.name and is_after and "time" not in roles.chosen):
        return True
    # Under any name: a table of grouped times lists each once, in order, and its counts are small or follow intervals.
    times = roles.time.glimpse[np.isfinite(roles.time.glimpse)]
    is_small = min(values) <= 2 and len(set(values)) < len(values)
    is_plain = column.kind is Kind.UNKNOWN and not (hints.is_harmless(column) or hints.names_failure(column))
    is_grouped = is_after and (np.diff(times) > 0).all() and bool(is_small or roles.lower)
    return bool(bool(column.name) and is_plain and is_grouped and not set(values) <= {0, 1, 2})


def _ask(column: Column, role: str, what: str) -> str:
    flag = FLAGS[role]
    return f"The {column} may hold {what}. Give {flag} {column.option} if it does, or {flag} none if not."
