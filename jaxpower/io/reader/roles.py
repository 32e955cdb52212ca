"""Which column holds what: by the options first, then by names and values that leave no doubt."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_numbering, rough_values
from jaxpower.io.reader.censoring import holds_codes, holds_left_marks, holds_words
from jaxpower.io.reader.lifetime import refuse_moments, time_candidates
from jaxpower.io.reader.memory import add_column
from jaxpower.io.reader.options import FLAGS, Columns, RowFilter
from jaxpower.io.reader.outcomes import CENSORED, FAILED, PLAINLY_CENSORED
from jaxpower.io.reader.table import Column, Table
from jaxpower.io.reader.vocabulary import TALLY, Kind, fold, words

_MEANINGS = {"censored": Kind.CENSORED, "event": Kind.EVENT}
# Of units inspected once, those that had failed are left-censored.
_MAY_SHARE = {"left_censored": _MEANINGS, "mode": _MEANINGS} | dict.fromkeys(("lower", "upper", "end"), ("time",))
_COUNTED = TALLY | {"unit", "item", "part", "parts", "sample", "samples", "of"}

Chosen = dict[str, Column | None]


@dataclass
class Roles:
    chosen: Chosen  # what the options say; `None` is a role that no column has
    time: Column  # of an interval, its upper end
    lower: Column | None = None
    count: Column | None = None
    removed: Column | None = None
    left_censored: Column | None = None
    settings: dict[str, Column] = field(default_factory=dict)
    censoring: dict[Column, Kind] = field(default_factory=dict)  # with what their 1 means
    conditions: list[RowFilter] = field(default_factory=list)  # that say what failed
    rivals: list[Column] = field(default_factory=list)  # other columns that could be the times
    free: list[Column] = field(default_factory=list)
    running: np.ndarray | None = None  # of lives from a start to an end, the rows that have no end

    @property
    def is_told_what_failed(self) -> bool:
        return bool(self.chosen.keys() & _MEANINGS or self.conditions)

    @property
    def knows_status(self) -> bool:
        return self.is_told_what_failed or bool(self.censoring)

    @property
    def knows_left_censoring(self) -> bool:
        is_marked = any(map(holds_left_marks, self.censoring)) or any(x[0] in "<≤" for x in self.time.sample)
        return is_marked or bool(self.left_censored) or "left_censored" in self.chosen

    @property
    def mode(self) -> Column | None:
        return self.chosen.get("mode")

    def take(self, *columns: Column | None) -> None:
        self.free = [column for column in self.free if column not in columns]


def choose(table: Table, columns: Columns) -> Chosen:
    """The columns that the options name or give."""
    chosen: Chosen = {}
    for role, name in columns.given().items():
        column: Column | None
        if not isinstance(name, str):
            column = add_column(table, name, role)
        elif role != "time" and fold(name) == "none" and all(fold(each.name) != "none" for each in table.columns):
            column = None
        else:
            column = table.find(name, FLAGS[role])
        shared = _MAY_SHARE.get(role, ())
        if column and any(column is other for name, other in chosen.items() if name not in shared):
            raise InputError(f"The {column} is given for two roles. Give {FLAGS[role]} another column.")
        chosen[role] = column
    if chosen.get("censored") and chosen.get("event"):
        raise InputError("Censoring is given twice. Keep one of --censored-column and --event-column.")
    return chosen


def assign_roles(
    table: Table, chosen: Chosen, conditions: list[RowFilter], settings: dict[str, Column], running: np.ndarray | None
) -> Roles:
    telling = [condition for condition in conditions if condition.option != "where"]
    if any(each.column in (chosen.get("censored"), chosen.get("event")) for each in telling):
        raise InputError(f"Censoring is given twice. Keep either {telling[0]} or the column of censoring.")
    spoken_for = [each.column for each in conditions if each in telling or not _keeps_meaning(each.column)]
    free = [column for column in table.columns if column not in (*chosen.values(), *spoken_for, *settings.values())]
    if not any(map(chosen.get, ("time", "lower", "upper"))):
        refuse_moments(free)
    roles = _with_times(table, chosen, free or [each.column for each in conditions])
    roles.conditions, roles.settings, roles.running = telling, settings, running
    roles.take(*spoken_for)

    def only(role: str, test: Callable[[Column], bool]) -> Column | None:
        """Several are left to be asked about."""
        found = [chosen[role]] if role in chosen else list(filter(test, roles.free))
        return found[0] if len(found) == 1 else None

    roles.removed = only("removed", lambda column: column.kind is Kind.REMOVED and column.is_numeric)
    roles.count = only("count", lambda column: _is_count(column, roles.time))
    roles.left_censored = only("left_censored", lambda column: column.kind is Kind.LEFT and column.holds_flags)
    roles.take(roles.count, roles.removed, roles.left_censored)
    if chosen.keys() & _MEANINGS:
        roles.censoring = {column: kind for role, kind in _MEANINGS.items() if (column := chosen.get(role))}
    elif not telling:
        left = roles.left_censored
        says_more = left and (left.kind is Kind.EVENT or holds_words(left))
        roles.censoring = censoring_columns([*roles.free, left] if left and says_more else roles.free)
    roles.take(*roles.censoring)
    return roles


def _keeps_meaning(column: Column) -> bool:
    """A column that chooses the rows may still hold their times, or say that they are all censored."""
    return column.kind not in (Kind.LABEL, Kind.UNKNOWN, Kind.VALUE) or holds_words(column)


def _with_times(table: Table, chosen: Chosen, free: list[Column]) -> Roles:
    """The column of times stands for whichever end of an interval is not named."""
    time, lower, upper = map(chosen.get, ("time", "lower", "upper"))
    if lower and upper:
        if time not in (None, lower, upper):
            raise InputError("--lower-column and --upper-column give the times. Leave out --column.")
        return Roles(chosen, upper, lower, free=free)
    if time and time in (lower, upper):
        raise InputError("An interval has two ends. Give both --lower-column and --upper-column.")
    time, *rivals = [time] if time else time_candidates(table, free)
    roles = Roles(chosen, upper or time, time if upper else lower, rivals=rivals, free=free)
    roles.take(time)
    return roles


def _is_count(column: Column, time: Column) -> bool:
    if hints.is_measurement(column):
        return False
    if column.kind is not Kind.NUMBER:
        return column.kind is Kind.COUNT
    values = rough_values(column.sample)
    if not column.is_numeric or set(values) == {0, 1} or not column.words <= _COUNTED:
        return False
    if is_numbering(column.sample) and len(values) > (2 if column.position < time.position else 3):
        return False
    # "n" is also the size of the sample, and the number still at risk.
    falling = len(values) > 3 and values == sorted(set(values), reverse=True)
    constant = len(values) > 1 and len(set(values)) == 1 and values[0] > 1
    return not (words(column.name) == ["n"] and (falling or constant))


def censoring_columns(free: list[Column]) -> dict[Column, Kind]:
    """The columns that say by themselves which units failed."""
    named, worded = [], []
    for column in free:
        if column.kind in (Kind.CENSORED, Kind.EVENT):
            # "Failure" also heads the failures' numbers, and "suspended" the survivors' times or counts.
            if not (column.is_numeric and max(rough_values(column.sample)) > 2):
                named.append(column)
        elif column.kind is Kind.STATUS and not holds_codes(column):
            named.append(column)
        elif holds_words(column):
            worded.append(column)
    plain = [column for column in named if column.holds_flags or holds_words(column)]
    if plain:
        # Beside such a column, modes and remarks need not be understood.
        named = plain
        worded = [column for column in worded if column.values & PLAINLY_CENSORED]
        worded = [column for column in worded if column.values <= FAILED | CENSORED]
    if plain or not all(column.mentions(hints.NOTES) for column in worded):
        worded = [column for column in worded if not column.mentions(hints.NOTES)]
    return {column: column.kind for column in named + worded}
