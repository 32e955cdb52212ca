"""Columns that may tell of units whose failure was not timed."""

from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_missing, is_numbering
from jaxpower.io.reader.censoring import ask_meaning, holds_left_marks, only_repeats, survivors_among
from jaxpower.io.reader.outcomes import is_maintenance, may_have_failed, may_have_survived, surely_survived
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column
from jaxpower.io.reader.vocabulary import HOW_MANY, Kind

_STATUS_CODES = {"-1", "0", "1", "2"}


def as_left_censoring(column: Column, roles: Roles) -> str | None:
    if roles.knows_left_censoring or roles.lower or None in (roles.chosen.get(r, 0) for r in ("censored", "event")):
        return None
    flagged = (column.kind is Kind.LEFT or hints.names_left_censoring(column)) and column.holds_flags
    about_status = hints.names_status(column) or column.mentions(hints.CODES)
    if not (flagged or (about_status and holds_left_marks(column) and not hints.is_harmless(column))):
        return None
    return (
        f"The {column} may mark lives that ended before their times. Give --left-censored-column {column.option} "
        "if 1, yes or left says so, or --left-censored-column none if it is about something else."
    )


def is_survivors(column: Column, roles: Roles) -> bool:
    is_tally = column.mentions(HOW_MANY | {"survivors", "suspensions"})
    if not column.is_numeric or (column.keywords and column.values <= _STATUS_CODES and not is_tally):
        return False
    beside_failures = hints.names_failure(roles.time) and roles.running is None
    is_ragged = beside_failures and column.has_gaps and not hints.is_harmless(column) and not roles.censoring
    return is_ragged or (hints.names_survivors(column, beside_failures) and not hints.end_roles(column))


def as_survivors(column: Column, roles: Roles) -> str | None:
    if roles.is_told_what_failed or not is_survivors(column, roles) or (roles.censoring and hints.names_time(column)):
        return None
    return f"{about_survivors(column, roles)} If the column is about something else, give --censored-column none."


def about_survivors(column: Column, roles: Roles) -> str:
    rows = "rows of their own, under the columns time,status,count: 150,failed,1 and 300,censored,2."
    tallies = (*roles.free, *(each for each, kind in roles.censoring.items() if kind is Kind.EVENT))
    failed = [each for each in tallies if each is not column and each.whole_numbers and hints.names_failure(each)]
    is_tally = not column.has_gaps or roles.count or failed or column.mentions(HOW_MANY)
    if column is roles.time or not (column.whole_numbers and is_tally):
        return f"The {column} may hold the times or the numbers of units that did not fail. Give those units {rows}"
    count = "".join(f" --count-column {each.option}" for each in ([roles.count] if roles.count else failed[:1]))
    return (
        f"The {column} may tell of units that did not fail. If it counts those that left the test at each time, give "
        f"--removed-column {column.option}{count}. If it holds their times, or how many were still on test, give them "
        f"{rows}"
    )


def as_status(column: Column, roles: Roles) -> str | None:
    if roles.knows_status or not _may_be_status(column):
        return None
    survivors = [] if roles.running is None else [roles.running]
    if roles.lower:
        survivors.append(roles.time.rows_with({x for x in roles.time.distinct.texts if is_missing(x) or x == "-1"}))
    if roles.mode:
        survivors.append(roles.mode.rows_with(survivors_among(roles.mode)))
    # A date of return is no proof of a failure, as an interval or a mode is.
    is_dated = roles.running is not None and not roles.mode
    is_suspect = is_dated or hints.names_status(column) or hints.names_failure(column)
    is_settled = any(only_repeats(column, rows) if is_suspect else rows.any() for rows in survivors)
    return None if is_settled else ask_meaning(column)


def _may_be_status(column: Column) -> bool:
    if not column.sample or (is_numbering(column.sample) and (column.position == 1 or len(column.sample) > 2)):
        return False
    if column.mentions(hints.NOTES):
        return any(map(surely_survived, column.values))
    if column.kind in (Kind.STATUS, Kind.CENSORED) or (column.kind is Kind.EVENT and 0 < len(column.values) <= 9):
        return True
    if len(column.distinct.texts) > 1:
        return _is_status_by_name(column) or _holds_events(column) or _is_status_by_values(column)
    return "entry" not in hints.end_roles(column) and _is_status_by_values(column)


def _is_status_by_name(column: Column) -> bool:
    codes = len(column.values) if column.is_numeric else 0
    if hints.names_status(column) and (not column.is_numeric or 0 < codes <= 5):
        return True
    is_coded = 0 < codes <= 2 and not hints.is_measurement(column)
    return hints.names_failure(column) and (column.has_gaps or is_coded or any(map(may_have_survived, column.values)))


def _holds_events(column: Column) -> bool:
    """Even under a harmless name: dates that only some units have, or both maintenance and repairs."""
    if column.has_gaps and hints.holds_dates(column) and not column.mentions(hints.BEGINNING):
        return True
    # PM is also a shift, and someone's initials.
    has_maintenance = not column.is_numeric and "am" not in column.values and any(map(is_maintenance, column.values))
    return has_maintenance and (column.mentions(hints.CODES) or any(map(may_have_failed, column.values)))


def _is_status_by_values(column: Column) -> bool:
    values, is_varied = column.values, len(column.distinct.texts) > 1
    if hints.is_harmless(column):
        return False
    if column.holds_flags or (is_varied and bool(values) and values <= _STATUS_CODES):
        return True
    if column.is_numeric:
        is_coded = not column.name or (is_varied and column.mentions(hints.CODES))
        return is_coded and bool(values) and values <= _STATUS_CODES | {"3"}
    words = [word for word in values if len(word) > 1]
    is_ticked = is_varied and column.has_gaps and values <= {"x"}
    suggests_survival = "am" not in values and any(map(may_have_survived, words))
    suggests_failure = is_varied and len(values) <= 3 and any(map(may_have_failed, words))
    return is_ticked or suggests_survival or suggests_failure or {"l", "r"} <= values <= set("lrief")
