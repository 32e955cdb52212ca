"""Doubts about a column of times that no option named."""

from collections.abc import Iterator

from jaxpower.io.reader import hints
from jaxpower.io.reader.doubts.ends import ends_of
from jaxpower.io.reader.doubts.status import about_survivors, is_survivors, knows_left_censoring
from jaxpower.io.reader.lifetime import is_moment
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column, names_of
from jaxpower.io.reader.vocabulary import Kind


def about_times(roles: Roles, doubts: dict[Column, str]) -> Iterator[str]:
    time = roles.time
    keep = f"give --column {time.option}"
    explained = [column for column in doubts if ends_of(column, roles) or is_survivors(column, roles)]
    if any(column not in explained for column in roles.rivals):
        guessed = roles.lower if roles.lower and roles.chosen.get("upper") else time
        candidates = sorted([guessed, *roles.rivals], key=lambda column: column.position)
        choices = " or ".join(f"--column {column.option}" for column in candidates[:6])
        mend = "" if any(c.name for c in candidates) else " If every number is a time, put them all on one line."
        yield f"Several columns could be the times: {names_of(candidates)}. Choose one: {choices}.{mend}"
    elif roles.lower or explained:
        return
    elif hints.names_survivors(time) and not roles.knows_status and (roles.count or roles.free):
        yield f"{about_survivors(time, roles)} If it holds the times of failure, {keep}."
    elif hints.names_inspection(time) and not knows_left_censoring(roles):
        flags = [*(c for c, _ in roles.censoring), *(c.column for c in roles.conditions), *doubts]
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
    elif time.kind is not Kind.TIME and not hints.names_time(time):
        for column in [column for column in roles.free if hints.holds_ranges(column)][:1]:
            yield (
                f"The {column} may hold the intervals in which lives ended. Put their ends in two columns, for "
                f"--lower-column and --upper-column. If {time} holds the times, {keep}."
            )
