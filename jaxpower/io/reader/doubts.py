"""The rule that the reader never guesses: a column that may change what the times mean is used, or asked about.

All the doubts of a table go into one refusal, each with the options that settle it.
"""

from collections.abc import Iterator

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_missing, is_numbering
from jaxpower.io.reader.censoring import ask_meaning, holds_flags, holds_left_marks, values_of
from jaxpower.io.reader.data import FLAGS
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column, names_of
from jaxpower.io.reader.vocabulary import UNITS, Kind, words

_MOST_DOUBTS = 5
_MAYBE_REMOVALS = {"r", "ri", "scheme"}
_STATUS_CODES = {"0", "1", "2"}
_ENDS = {
    "lower": "if each life ended between the two",
    "upper": "if each life ended between the two",
    "entry": "if the units came under watch at that age",
    "cutoff": "if a later failure would never have been known",
}


def refuse_doubts(roles: Roles) -> None:
    _refuse_tables_of_counts(roles)
    _refuse_counts_side_by_side(roles)
    doubts: dict[Column, str] = {}
    for column in roles.free:
        _refuse_mixed_units(column)
        asks = _as_left_censoring, _as_end, _as_survivors, _as_tally, _as_status
        first, *others = [doubt for ask in asks if (doubt := ask(column, roles))] or [""]
        if first:
            # A name that says what the column is leaves only that to ask.
            is_named = hints.end_roles(column) or _is_survivors(column, roles)
            doubts[column] = first if is_named else " ".join([first, *others])
    about_times = [] if "time" in roles.chosen else list(_about_times(roles, doubts))
    if every := [*about_times, *doubts.values()]:
        raise InputError("\n".join(every[:_MOST_DOUBTS]))


def _refuse_tables_of_counts(roles: Roles) -> None:
    """Numbers inspected or at risk beside numbers failed. No option says what became of the rest."""
    unsure = None if "time" in roles.chosen or roles.lower or not roles.rivals else roles.time
    tallies = [
        column for column in (*roles.free, roles.count, unsure) if column and column.position and column.whole_numbers
    ]
    failed = [c for c in tallies if (hints.names_failure(c) or c.words & {"events", "event", "d", "r"})]
    for column in tallies:
        beside = [c for c in failed if c is not column and max(c.whole_numbers) > 1 and _mostly(c, "<=", column)]
        is_at_risk = column is not roles.count and hints.names_units_at_risk(column)
        is_at_risk = is_at_risk and bool(failed or roles.censoring or "risk" in column.words)
        if is_at_risk or (beside and hints.names_units(column) and not _knows_status(roles)):
            raise InputError(
                f"This is a table of counts, with the units inspected or at risk in {names_of([column])}, and no "
                "option says what became of them. Convert it to the columns lower,upper,count: the row 10,20,4 is "
                "4 units that failed between 10 and 20, and 20,,31 is 31 last seen working at 20. Where each unit was "
                "inspected once, the failures' lower end is 0; an exact time is both ends. Then give "
                "--lower-column lower --upper-column upper. If the column is something else, delete it."
            )


def _refuse_counts_side_by_side(roles: Roles) -> None:
    """Beside the numbers that failed, a column of 0 and 1 may be the numbers censored."""
    flags = [column for column, kind in roles.censoring if kind is Kind.CENSORED and "1" in values_of(column)]
    for column in [] if roles.is_told_what_failed or not flags else filter(None, (*roles.free, roles.count)):
        is_tally = column.kind in (Kind.NUMBER, Kind.EVENT) and column.words & {"failed", "failures", "deaths", "dead"}
        if is_tally and max(column.whole_numbers, default=0) > 1:
            raise InputError(
                f"{_about_survivors(flags[0])} If 1 marks a whole row as censored, give "
                f"--censored-column {flags[0].option}."
            )


def _refuse_mixed_units(column: Column) -> None:
    if {"unit", "units"} & column.words:
        units = set(column.keywords.values())
        if units <= UNITS and len({unit.removesuffix("s") for unit in units}) > 1:
            raise InputError(f"The {column} mixes units: {', '.join(sorted(units))}. Convert the times to one unit.")


def _mostly(column: Column, relation: str, other: Column) -> bool:
    """Whether a relation holds on nearly all the rows that have both numbers. Misprints must not hide it."""
    a, b = column.glimpse, other.glimpse
    both = np.isfinite(a) & np.isfinite(b) & (a >= 0) & (b >= 0)
    return bool(np.count_nonzero((a <= b if relation == "<=" else a >= b)[both]) >= 0.75 * both.sum())


def _knows_status(roles: Roles) -> bool:
    return roles.is_told_what_failed or bool(roles.censoring)


def _about_times(roles: Roles, doubts: dict[Column, str]) -> Iterator[str]:
    time = roles.time
    keep = f"give --column {time.option}"
    explained = [column for column in doubts if _ends_of(column, roles) or _is_survivors(column, roles)]
    if any(column not in explained for column in roles.rivals):
        guessed = roles.lower if roles.lower and roles.chosen.get("upper") else time
        candidates = sorted([guessed, *roles.rivals], key=lambda column: column.position)
        choices = " or ".join(f"--column {column.option}" for column in candidates[:6])
        mend = "" if any(c.name for c in candidates) else " If every number is a time, put them all on one line."
        yield f"Several columns could be the times: {names_of(candidates)}. Choose one: {choices}.{mend}"
    elif roles.lower or explained:
        return
    elif hints.names_survivors(time) and not _knows_status(roles) and (roles.count or roles.free):
        yield f"{_about_survivors(time)} If it holds the times of failure, {keep}."
    elif hints.names_inspection(time) and not _knows_left_censoring(roles):
        flags = [*(c for c, _ in roles.censoring), *(c.column for c in roles.conditions), *doubts]
        once = f"--left-censored-column {flags[0].option} --event-column {flags[0].option}" if flags else ""
        once = f"If each unit was inspected once, and 1 means found failed, give {once}. " if once else ""
        yield (
            f"The {time} may hold when failures were found, not when they happened. {once}For repeated inspections, "
            f"add the time of the one before, and give it to --lower-column with --upper-column {time.option}. "
            f"If the times are exact, {keep}."
        )
    elif time.kind is not Kind.TIME and not hints.names_time(time):
        dates = [column for column in roles.free if hints.holds_dates(column)]
        if ranges := [column for column in roles.free if hints.holds_ranges(column)]:
            yield (
                f"The {ranges[0]} may hold the intervals in which lives ended. Put their ends in two columns, for "
                f"--lower-column and --upper-column. If {time} holds the times, {keep}."
            )
        elif len(dates) > 1 and time.kind is not Kind.VALUE:
            yield (
                f"The lives may run between the dates in {names_of(dates)}. Add a column of ages, and give it to "
                f"--column. If {time} holds the times, {keep}."
            )


def _knows_left_censoring(roles: Roles) -> bool:
    marked = any(holds_left_marks(column) for column, _ in roles.censoring)
    signed = any(cell.startswith(("<", "≤")) for cell in roles.time.sample)
    return bool(marked or signed or roles.left_censored or "left_censored" in roles.chosen)


def _as_left_censoring(column: Column, roles: Roles) -> str | None:
    if _knows_left_censoring(roles) or roles.lower or None in (roles.chosen.get(r, 0) for r in ("censored", "event")):
        return None
    flagged = (column.kind is Kind.LEFT or hints.names_left_censoring(column)) and holds_flags(column)
    about_status = hints.names_status(column) or hints.names_code(column)
    if not (flagged or (about_status and holds_left_marks(column) and not hints.is_harmless(column))):
        return None
    return (
        f"The {column} may mark lives that ended before their times. Give --left-censored-column {column.option} "
        "if 1, yes or left says so, or --left-censored-column none if it is about something else."
    )


def _is_survivors(column: Column, roles: Roles) -> bool:
    is_tally = column.words & {"n", "no", "num", "number", "#", "units", "qty", "count", "survivors", "suspensions"}
    if not column.is_numeric or (column.keywords and values_of(column) <= _STATUS_CODES and not is_tally):
        return False
    beside_failures = hints.names_failure(roles.time)
    is_ragged = beside_failures and column.has_gaps and not hints.is_harmless(column) and not roles.censoring
    return is_ragged or (hints.names_survivors(column, beside_failures) and not hints.end_roles(column))


def _as_survivors(column: Column, roles: Roles) -> str | None:
    if roles.is_told_what_failed or not _is_survivors(column, roles) or (roles.censoring and hints.names_time(column)):
        return None
    return f"{_about_survivors(column)} If the column is about something else, give --censored-column none."


def _about_survivors(column: Column) -> str:
    return (
        f"The {column} may hold the times or the numbers of units that did not fail. Give those units rows of their "
        "own, under the columns time,status,count: 150,failed,1 and 300,censored,2."
    )


def _ends_of(column: Column, roles: Roles) -> list[str]:
    """The roles among the ends of a life, or of the watch over it, that both the name and the values allow."""
    if not column.is_numeric:
        return []
    named = hints.end_roles(column) or _ends_by_values(column, roles.time)
    if holds_flags(column) and values_of(column) != {"0"} and named[:1] != ("entry",):
        return []
    if any(roles.chosen.get(role, column) is None for role in named):
        return []
    allowed = [
        role
        for role in named
        if role not in roles.chosen
        and not (roles.lower and role in ("lower", "upper"))
        and _mostly(column, "<=" if role in ("lower", "entry") else ">=", roles.time)
    ]
    if allowed == ["entry"] and values_of(column) == {"0"}:
        return []
    # With survivors in the data, the end of the study is no cutoff.
    return [] if allowed == ["cutoff"] and named[0] == "upper" else allowed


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


def _as_end(column: Column, roles: Roles) -> str | None:
    if not (ends := _ends_of(column, roles)):
        return None
    own, time = column.option, roles.time.option
    typed = {role: f"{FLAGS[role]} {own}" for role in ends}
    if roles.time.position and not roles.lower:
        typed = {role: f"{text} --column {time}" for role, text in typed.items()}
        typed["lower"] = f"--lower-column {own} --upper-column {time}"
        typed["upper"] = f"--lower-column {time} --upper-column {own}"
    choices = "; ".join(f"{typed[role]} {_ENDS[role]}" for role in ends)
    dismissal = f"{FLAGS[ends[0]]} none" + (f" --column {time}" if column in roles.rivals else "")
    return f"The {column} may change what {roles.time} means. Give {choices}; or {dismissal} if it is something else."


def _as_tally(column: Column, roles: Roles) -> str | None:
    """Whole numbers under a name that is often, but not always, given to counts or removals."""
    values, time = column.whole_numbers, roles.time
    surely = column.kind is Kind.COUNT and not hints.is_measurement(column)
    if not surely and (not values or (is_numbering(column.sample) and column.position < time.position)):
        return None
    is_removals = column.kind is Kind.REMOVED or "".join(words(column.name)) in _MAYBE_REMOVALS
    if is_removals and not roles.removed and "removed" not in roles.chosen:
        return _ask(column, "removed", "progressive removals")
    if roles.count or "count" in roles.chosen or column in roles.rivals:
        return None
    if column.kind is Kind.NUMBER and set(values) == {0, 1} and not hints.is_measurement(column):
        if _knows_status(roles):
            return _ask(column, "count", "counts of units")
        return (
            f"The {column} holds 0 and 1, as counts or as censoring. Give --count-column {column.option}, "
            f"or --event-column {column.option} if 0 means censored."
        )
    unnamed = not column.name and column.position > time.position and "time" not in roles.chosen
    if column.kind in (Kind.CENSORED, Kind.EVENT):
        surely = not is_numbering(column.sample) and not _knows_status(roles)
    # "No." before the times numbers the rows, even with gaps.
    label = column.kind is Kind.LABEL and len(set(values)) == len(values) and "of" not in words(column.name)
    named = hints.names_count(column) or (column.kind is Kind.NUMBER and not hints.is_measurement(column))
    is_flag = holds_flags(column) and 0 in values and not _knows_status(roles)
    if surely or ((named or unnamed) and not label and not is_flag):
        return _ask(column, "count", "counts of units")
    return None


def _ask(column: Column, role: str, what: str) -> str:
    flag = FLAGS[role]
    return f"The {column} may hold {what}. Give {flag} {column.option} if it does, or {flag} none if not."


def _as_status(column: Column, roles: Roles) -> str | None:
    if _knows_status(roles) or not _may_be_status(column):
        return None
    if roles.lower and _only_repeats_open_ends(column, roles.time):
        return None
    return ask_meaning(column)


def _only_repeats_open_ends(column: Column, upper: Column) -> bool:
    """Intervals with open ends say which units survived. A status may then matter only if it disagrees."""
    texts, codes = upper.distinct
    is_open = np.array([is_missing(text) or text == "-1" for text in texts])[codes]
    if not is_open.any() or not (hints.names_status(column) or hints.names_failure(column)):
        return bool(is_open.any())
    own = column.distinct.codes
    return not np.isin(own[~is_open], own[is_open]).any()


def _may_be_status(column: Column) -> bool:
    if not column.sample or (is_numbering(column.sample) and (column.position == 1 or len(column.sample) > 2)):
        return False
    values = values_of(column)
    if hints.is_note(column):
        return any(map(hints.surely_survived, values))
    is_varied = len(column.distinct.texts) > 1
    if column.kind in (Kind.STATUS, Kind.CENSORED) or (column.kind is Kind.EVENT and 0 < len(values) <= 9):
        return True
    if hints.names_status(column) and is_varied and (not column.is_numeric or 0 < len(values) <= 5):
        return True
    if hints.names_failure(column) and is_varied:
        is_coded = column.is_numeric and 0 < len(values) <= 2 and not hints.is_measurement(column)
        if column.has_gaps or is_coded or any(map(hints.may_have_survived, values)):
            return True
    if column.has_gaps and hints.holds_dates(column) and not hints.names_start(column):
        return True
    if hints.is_harmless(column) or (not is_varied and "entry" in hints.end_roles(column)):
        return False
    if holds_flags(column) or (is_varied and bool(values) and values <= _STATUS_CODES):
        return True
    if column.is_numeric:
        is_coded = hints.names_code(column) or not column.name
        return is_coded and bool(values) and values <= _STATUS_CODES | {"3"} and (is_varied or not column.name)
    is_ticked = column.has_gaps and (values <= {"x"} or (len(column.distinct.texts) == 2 and len(values) == 0))
    is_ticked = is_ticked and is_varied
    suggestive = [word for word in values if len(word) > 1 and (hints.may_have_survived(word))]
    failing = is_varied and len(values) <= 3 and any(len(word) > 1 and hints.may_have_failed(word) for word in values)
    return is_ticked or bool(suggestive) or failing or {"l", "r"} <= values <= set("lrief")
