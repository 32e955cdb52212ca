"""Columns that may tell of units whose failure was not timed."""

from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_missing, is_numbering
from jaxpower.io.reader.censoring import ask_meaning, holds_left_marks, only_repeats, survivors_among
from jaxpower.io.reader.outcomes import is_maintenance, may_have_failed, may_have_survived, surely_survived
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column
from jaxpower.io.reader.vocabulary import Kind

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
    is_tally = column.mentions(hints.HOW_MANY | {"survivors", "suspensions"})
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
    if column is roles.time or not column.whole_numbers or column.has_gaps:
        return f"The {column} may hold the times or the numbers of units that did not fail. Give those units {rows}"
    tallies = (*roles.free, *(each for each, kind in roles.censoring.items() if kind is Kind.EVENT))
    failed = [each for each in tallies if each is not column and each.whole_numbers and hints.names_failure(each)]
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
    values = column.values
    if column.mentions(hints.NOTES):
        return any(map(surely_survived, values))
    is_varied = len(column.distinct.texts) > 1
    if column.kind in (Kind.STATUS, Kind.CENSORED) or (column.kind is Kind.EVENT and 0 < len(values) <= 9):
        return True
    if hints.names_status(column) and is_varied and (not column.is_numeric or 0 < len(values) <= 5):
        return True
    if hints.names_failure(column) and is_varied:
        is_coded = column.is_numeric and 0 < len(values) <= 2 and not hints.is_measurement(column)
        if column.has_gaps or is_coded or any(map(may_have_survived, values)):
            return True
    if column.has_gaps and hints.holds_dates(column) and not column.mentions(hints.BEGINNING):
        return True
    if is_varied and _holds_work_orders(column, values):
        return True
    if hints.is_harmless(column) or (not is_varied and "entry" in hints.end_roles(column)):
        return False
    if column.holds_flags or (is_varied and bool(values) and values <= _STATUS_CODES):
        return True
    if column.is_numeric:
        is_coded = column.mentions(hints.CODES) or not column.name
        return is_coded and bool(values) and values <= _STATUS_CODES | {"3"} and (is_varied or not column.name)
    is_ticked = column.has_gaps and (values <= {"x"} or (len(column.distinct.texts) == 2 and len(values) == 0))
    is_ticked = is_ticked and is_varied
    suggestive = [word for word in values if len(word) > 1 and may_have_survived(word) and "am" not in values]
    failing = is_varied and len(values) <= 3 and any(len(word) > 1 and may_have_failed(word) for word in values)
    return is_ticked or bool(suggestive) or failing or {"l", "r"} <= values <= set("lrief")


def _holds_work_orders(column: Column, values: set[str]) -> bool:
    """Under any name, if it has both maintenance and repairs. PM is also a shift, and someone's initials."""
    if column.is_numeric or "am" in values or not any(map(is_maintenance, values)):
        return False
    return column.mentions(hints.CODES) or any(map(may_have_failed, values))
