"""Columns of numbers that may count units, or hold an end of each life or of the watch over it."""

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_numbering
from jaxpower.io.reader.doubts.status import about_survivors
from jaxpower.io.reader.options import FLAGS
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column, names_of
from jaxpower.io.reader.vocabulary import Kind, words

_MAYBE_REMOVALS = {"r", "ri", "scheme"}
_ENDS = {
    "lower": "if each life ended between the two",
    "upper": "if each life ended between the two",
    "entry": "if the units came under watch at that age",
    "cutoff": "if a later failure would never have been known",
}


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
    if not roles.is_told_what_failed:
        _refuse_counts_read_as_flags(roles)


def _refuse_counts_read_as_flags(roles: Roles) -> None:
    """Beside the numbers that failed or were removed, a column of 0 and 1 may count units too."""
    flags = [column for column, kind in roles.censoring.items() if kind is Kind.CENSORED and "1" in column.values]
    for column in filter(None, (*roles.free, roles.count)) if flags else ():
        is_tally = column.kind in (Kind.NUMBER, Kind.EVENT) and column.words & {"failed", "failures", "deaths", "dead"}
        if is_tally and max(column.whole_numbers, default=0) > 1:
            raise InputError(
                f"{about_survivors(flags[0], roles)} If 1 marks a whole row as censored, give "
                f"--censored-column {flags[0].option}."
            )
    for column, kind in roles.censoring.items() if roles.removed and not roles.count else ():
        if kind is Kind.EVENT and column.whole_numbers and "0" in column.values and "count" not in roles.chosen:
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
        # A row of no units is seldom written down, and one with no removal often is.
        may_remove = 0 in values and not (roles.removed or "removed" in roles.chosen or hints.names_failure(column))
        removals = f" If it counts units that left the test, give --removed-column {column.option}." * may_remove
        return _ask(column, "count", "counts of units") + removals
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


def _ends_by_values(column: Column, time: Column) -> tuple[str, ...]:
    """Under any name, numbers that never pass the times, and that start from 0 or share the times' values."""
    if column.kind not in (Kind.UNKNOWN, Kind.VALUE) or hints.is_harmless(column) or is_numbering(column.sample):
        return ()
    both = np.isfinite(column.glimpse) & np.isfinite(time.glimpse)
    own, times = column.glimpse[both], time.glimpse[both]
    distinct = np.unique(own)
    if len(distinct) < 3 or np.array_equal(own, times):
        return ()
    shared = np.isin(distinct, times).mean() >= 0.6 and distinct[-1] > 5
    if (own <= times).all() and (shared or (distinct[0] == 0 and distinct[-1] > max(5, np.median(times) / 4))):
        return "lower", "entry"
    return ("upper", "cutoff") if shared and (own >= times).all() else ()


def ends_of(column: Column, roles: Roles) -> list[str]:
    """The roles among the ends of a life, or of the watch over it, that both the name and the values allow."""
    # No age is negative, though -1 stands for an open end.
    if not column.is_numeric or np.mean((column.glimpse < 0) & (column.glimpse != -1)) > 0.25:
        return []
    named = hints.end_roles(column) or _ends_by_values(column, roles.time)
    if column.holds_flags and column.values != {"0"} and named[:1] != ("entry",):
        return []
    if any(roles.chosen.get(role, column) is None for role in named):
        return []
    has_ends = roles.lower or roles.running is not None
    unset = [role for role in named if role not in roles.chosen and not (has_ends and role in ("lower", "upper"))]
    is_below, is_above = column.is_mostly_below(roles.time), roles.time.is_mostly_below(column)
    allowed = [role for role in unset if (is_below if role in ("lower", "entry") else is_above)]
    allowed = allowed or (unset if hints.names_end_plainly(column) else [])
    if allowed == ["entry"] and column.values == {"0"}:
        return []
    # With survivors in the data, the end of the study is no cutoff.
    return [] if allowed == ["cutoff"] and named[0] == "upper" else allowed


def as_end(column: Column, roles: Roles) -> str | None:
    if not (ends := ends_of(column, roles)):
        return None
    own, time = column.option, roles.time.option
    typed = {role: f"{FLAGS[role]} {own}" for role in ends}
    if roles.time.position and not roles.lower and roles.running is None:
        typed = {role: f"{text} --column {time}" for role, text in typed.items()}
        typed["lower"] = f"--lower-column {own} --upper-column {time}"
        typed["upper"] = f"--lower-column {time} --upper-column {own}"
    choices = "; ".join(f"{typed[role]} {_ENDS[role]}" for role in ends)
    if "lower" in ends and "entry" in ends and roles.time.position:
        choices += f"; --start-column {own} --end-column {time} if each life ran from one to the other"
    dismissal = f"{FLAGS[ends[0]]} none" + (f" --column {time}" if column in roles.rivals else "")
    return f"The {column} may change what {roles.time} means. Give {choices}; or {dismissal} if it is something else."
