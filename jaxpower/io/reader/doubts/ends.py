"""Columns that may hold an end of each life, or of the watch over it."""

import numpy as np

from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_numbering
from jaxpower.io.reader.censoring import holds_flags, values_of
from jaxpower.io.reader.data import FLAGS
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column
from jaxpower.io.reader.vocabulary import Kind

_ENDS = {
    "lower": "if each life ended between the two",
    "upper": "if each life ended between the two",
    "entry": "if the units came under watch at that age",
    "cutoff": "if a later failure would never have been known",
}


def _lies_as(role: str, column: Column, time: Column) -> bool:
    return column.is_mostly_below(time) if role in ("lower", "entry") else time.is_mostly_below(column)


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
    if holds_flags(column) and values_of(column) != {"0"} and named[:1] != ("entry",):
        return []
    if any(roles.chosen.get(role, column) is None for role in named):
        return []
    has_ends = roles.lower or roles.running is not None
    unset = [role for role in named if role not in roles.chosen and not (has_ends and role in ("lower", "upper"))]
    allowed = [role for role in unset if _lies_as(role, column, roles.time)]
    allowed = allowed or (unset if hints.names_end_plainly(column) else [])
    if allowed == ["entry"] and values_of(column) == {"0"}:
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
