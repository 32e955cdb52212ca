"""The rule that the reader never guesses: a column that may change what the times mean is used, or asked about.

All the doubts of a table go into one refusal, each with the options that settle it.
"""

from collections.abc import Iterator

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.doubts.numbers import as_end, as_tally, ends_of, refuse_tables_of_counts
from jaxpower.io.reader.doubts.status import about_survivors, as_left_censoring, as_status, as_survivors, is_survivors
from jaxpower.io.reader.lifetime import is_moment
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column, names_of
from jaxpower.io.reader.vocabulary import UNITS, Kind

_MOST_DOUBTS = 5


def refuse_doubts(roles: Roles) -> None:
    refuse_tables_of_counts(roles)
    doubts: dict[Column, str] = {}
    for column in roles.free:
        _refuse_mixed_units(column)
        asks = as_left_censoring, as_end, as_survivors, as_tally, as_status
        first, *others = [doubt for ask in asks if (doubt := ask(column, roles))] or [""]
        if first:
            # A name that says what the column is leaves only that to ask.
            is_named = hints.end_roles(column) or is_survivors(column, roles)
            doubts[column] = first if is_named else " ".join([first, *others])
    leading = [] if "time" in roles.chosen else list(_about_times(roles, doubts))
    if every := [*leading, *doubts.values()]:
        raise InputError("\n".join(every[:_MOST_DOUBTS]))


def _refuse_mixed_units(column: Column) -> None:
    if {"unit", "units"} & column.words:
        units = set(column.keywords.values())
        if units <= UNITS and len({unit.removesuffix("s") for unit in units}) > 1:
            raise InputError(f"The {column} mixes units: {', '.join(sorted(units))}. Convert the times to one unit.")


def _other_layout(candidates: list[Column]) -> str:
    """In which no one column holds the lives."""
    first, *rest = candidates
    if any(map(hints.is_measurement, candidates)):
        return ""
    if len(rest) == 1 and not (first.glimpse > rest[0].glimpse).any():
        typed = f"--start-column {first.option} --end-column {rest[0].option}"
        return f" If each life ran from one to the other, give {typed}."
    is_chart = len(rest) > 1 and rest[-2].has_gaps and not any((x.glimpse > first.glimpse).any() for x in rest)
    return " If they are numbers shipped and then returned, give --nevada." if is_chart else ""


def _about_times(roles: Roles, doubts: dict[Column, str]) -> Iterator[str]:
    time, keep = roles.time, f"give --column {roles.time.option}"
    ranges = list(filter(hints.holds_ranges, roles.free))
    explained = [column for column in doubts if ends_of(column, roles) or is_survivors(column, roles)]
    if any(column not in explained for column in roles.rivals):
        guessed = roles.lower if roles.lower and roles.chosen.get("upper") else time
        candidates = sorted([guessed, *roles.rivals], key=lambda column: column.position)
        choices = " or ".join(f"--column {column.option}" for column in candidates[:6])
        mend = "" if any(c.name for c in candidates) else " If every number is a time, put them all on one line."
        mend += _other_layout(candidates)
        yield f"Several columns could be the times: {names_of(candidates)}. Choose one: {choices}.{mend}"
    elif roles.lower or explained:
        return
    elif hints.names_survivors(time) and not roles.knows_status and (roles.count or roles.free):
        yield f"{about_survivors(time, roles)} If it holds the times of failure, {keep}."
    elif time.mentions(hints.INSPECTION) and not roles.knows_left_censoring:
        flags = [*roles.censoring, *(c.column for c in roles.conditions), *doubts]
        once = f"--left-censored-column {flags[0].option} --event-column {flags[0].option}" if flags else ""
        once = f"If each unit was inspected once, and 1 means found failed, give {once}. " if once else ""
        yield (
            f"The {time} may hold when failures were found, not when they happened. {once}For repeated inspections, "
            f"add the time of the one before, and give it to --lower-column with --upper-column {time.option}. "
            f"If the times are exact, {keep}."
        )
    elif is_moment(time):
        yield (
            f"The {time} seems to say when the lives ended, and not how long they were. Add when they began, for "
            f"--start-column with --end-column {time.option}. If it holds the lives, {keep}."
        )
    elif time.kind is not Kind.TIME and not hints.names_time(time) and ranges:
        yield (
            f"The {ranges[0]} may hold the intervals in which lives ended. Put their ends in two columns, for "
            f"--lower-column and --upper-column. If {time} holds the times, {keep}."
        )
