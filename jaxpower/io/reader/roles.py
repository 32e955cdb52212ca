"""Which column holds the times, the censoring, the counts and the removals."""

import difflib
from dataclasses import dataclass, field

from jaxpower.errors import InputError
from jaxpower.io.reader.censoring import ask_meaning, holds_flags, holds_words
from jaxpower.io.reader.data import FLAGS, Columns
from jaxpower.io.reader.numbers import is_missing, is_number, is_numbering, rough_values
from jaxpower.io.reader.table import Column, Table, quote
from jaxpower.io.reader.vocabulary import UNITS, Kind, fold, words

_MEANINGS = {"censored": Kind.CENSORED, "event": Kind.EVENT}
_MAYBE_COUNTS = {
    "weight",
    "weights",
    "wt",
    "w",
    "f",
    "fi",
    "k",
    "m",
    "ni",
    "amount",
    "ties",
    "repeats",
    "no",
    "#",
    "nfail",
    "cnt",
}
_MAYBE_REMOVALS = {"r", "ri", "scheme"}
_MAYBE_STATUS = {"state", "outcome", "result", "flag", "indicator", "code", "type", "d", "e", "c"}


@dataclass
class Roles:
    time: Column
    censoring: list[tuple[Column, Kind]] = field(default_factory=list)
    count: Column | None = None
    removed: Column | None = None


def assign_roles(table: Table, columns: Columns, given: dict[str, Column]) -> Roles:
    """Roles by the options first, then by names and values. `given` holds columns passed as arrays."""
    chosen: dict[str, Column | None] = dict(given)
    for role, name in columns.given().items():
        if role in given:
            raise InputError(f"{FLAGS[role]} and the array given for it say the same thing twice. Keep one.")
        column = _find(table, role, name)
        if column and column in chosen.values():
            raise InputError(f"The {column} is given for two roles. Give {FLAGS[role]} another column.")
        chosen[role] = column
    if chosen.get("censored") and chosen.get("event"):
        raise InputError("Censoring is given twice. Keep one of --censored-column and --event-column.")

    free = [column for column in table.columns if column not in chosen.values()]
    time = chosen.get("time") or _time_column(table, free)
    free = [column for column in free if column is not time]
    roles = Roles(time, count=chosen.get("count"), removed=chosen.get("removed"))
    if "removed" not in chosen:
        roles.removed = _only([column for column in free if column.kind is Kind.REMOVED], "removed")
    if "count" not in chosen:
        roles.count = _only([column for column in free if _is_count(column, time)], "count")
    free = [column for column in free if column not in (roles.count, roles.removed)]
    if chosen.keys() & _MEANINGS:
        roles.censoring = [(column, kind) for role, kind in _MEANINGS.items() if (column := chosen.get(role))]
    else:
        roles.censoring = _censoring_columns(free)
    free = [column for column in free if all(column is not used for used, _ in roles.censoring)]

    for column in free:
        _refuse_likely_tally(column, roles, chosen)
        _refuse_mixed_units(column)
    if roles.count and roles.count.position:
        table.notes.append(f"The number of units on each row is read from {roles.count}.")
    if roles.removed and roles.removed.position:
        table.notes.append(f"Progressive removals are read from {roles.removed}.")
    if free:
        table.notes.append(f"Times are read from {time}. Ignored: {_listing(free)}.")
    return roles


def _listing(columns: list[Column]) -> str:
    names = [quote(column.name) if column.name else str(column) for column in columns[:12]]
    return ", ".join(names) + (", …" if len(columns) > 12 else "")


def _find(table: Table, role: str, name: str) -> Column | None:
    def squeeze(text: str) -> str:
        return fold(text).replace(" ", "").replace("_", "")

    for found in (
        [column for column in table.columns if name and column.name == name],
        [column for column in table.columns if squeeze(name) and squeeze(column.name) == squeeze(name)],
        [column for column in table.columns if str(column.position) == name.strip()],
    ):
        if len(found) == 1:
            return found[0]
        if found:
            positions = " or ".join(str(column.position) for column in found)
            raise InputError(f"Several columns are named {quote(name)}. Give {FLAGS[role]} a position: {positions}.")
    if role != "time" and fold(name) == "none":
        return None
    names = {fold(column.name): column.name for column in table.columns if column.name}
    nearest = difflib.get_close_matches(fold(name), names, n=1)
    hint = f" Did you mean {quote(names[nearest[0]])}?" if nearest else ""
    raise InputError(
        f"There is no column {quote(name)} for {FLAGS[role]}.{hint} "
        f"Give a name, or a position from 1, among: {_listing(table.columns)}."
    )


def _is_numeric(column: Column) -> bool:
    return 2 * sum(map(is_number, column.sample)) >= len(column.sample) > 0


def _whole_numbers(column: Column) -> list[float]:
    """The column's first values if they could be counts, else nothing."""
    values = rough_values(column.sample)
    return values if _is_numeric(column) and all(value >= 0 and value.is_integer() for value in values) else []


def _time_column(table: Table, free: list[Column]) -> Column:
    if not free:
        raise InputError("No column is left for the times. Add one, or check the column options.")
    if len(free) == 1:
        return free[0]
    filled = [column for column in free if column.sample]
    named = [column for column in free if column.kind is Kind.TIME]
    named = [column for column in named if _is_numeric(column)] or named
    others = [
        column
        for column in filled
        if column.kind in (Kind.VALUE, Kind.UNKNOWN, Kind.EVENT, Kind.NUMBER)
        and _is_numeric(column)
        and not holds_flags(column)
        and not (column.kind is Kind.NUMBER and _whole_numbers(column))
        and not _is_index(column, table)
    ]
    values = [column for column in others if column.kind is Kind.VALUE]
    if len(named) == 1 and others and (values or is_numbering(named[0].sample) or not _is_numeric(named[0])):
        # Beside measurements, "time" may be when they were taken.
        candidates = named + (values or others)
    else:
        candidates = named or others or [column for column in free if column.kind is Kind.VALUE]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise InputError(f"Found no column of times among {_listing(free)}. Name it with --column.")
    mend = "" if any(c.name for c in candidates) else " If every number is a time, put them all on one line."
    raise InputError(
        f"Several columns could be the times: {_listing(candidates)}. "
        f"Choose one with --column, such as --column {candidates[0].option}.{mend}"
    )


def _is_index(column: Column, table: Table) -> bool:
    rest = [other for other in table.columns if other is not column]
    if column is not table.columns[0] or not _whole_numbers(column):
        return False
    if not column.name and all(other.name for other in rest):
        return True
    # Times 1, 2, 3 beside small counts look like an index beside times.
    measured = (other for other in rest if _is_numeric(other))
    return is_numbering(column.sample) and any(max(_whole_numbers(other), default=99) > 20 for other in measured)


def _only(found: list[Column], role: str) -> Column | None:
    if len(found) > 1:
        raise InputError(f"Several columns could be meant for {FLAGS[role]}: {_listing(found)}. Choose one with it.")
    return found[0] if found else None


def _is_count(column: Column, time: Column) -> bool:
    if column.kind is Kind.COUNT:
        return True
    if column.kind is not Kind.NUMBER or not _is_numeric(column):
        return False
    values = rough_values(column.sample)
    numbering = is_numbering(column.sample) and len(values) > 2
    if numbering and column.position < time.position:
        return False
    name = words(column.name)
    if set(values) == {0, 1}:
        raise InputError(
            f"The {column} holds 0 and 1, as counts or as censoring. Give --count-column {column.option}, "
            f"or --event-column {column.option} if 0 means censored."
        )
    # "n" is also the size of the sample, and the number still at risk.
    falling = len(values) > 3 and values == sorted(set(values), reverse=True)
    constant = len(values) > 1 and len(set(values)) == 1 and values[0] > 1
    qualified = len(name) > 1 and bool({"cumulative", "cum", "total", "relative"} & set(name))
    if (numbering and len(values) > 3) or (name == ["n"] and (falling or constant)) or qualified:
        raise _ask(column, "count", "counts of units")
    return True


def _ask(column: Column, role: str, what: str) -> InputError:
    flag = FLAGS[role]
    return InputError(f"The {column} may hold {what}. Give {flag} {column.option} if it does, or {flag} none if not.")


def _censoring_columns(free: list[Column]) -> list[tuple[Column, Kind]]:
    found = []
    for column in free:
        # "Failure" also heads the failures' numbers, and their causes.
        other_use = column.kind is Kind.EVENT and len(column.sample) > 2 and is_numbering(column.sample)
        if (column.kind in (Kind.CENSORED, Kind.EVENT) and not other_use) or holds_words(column):
            found.append((column, column.kind))
    for column in free:
        if any(column is used for used, _ in found):
            continue
        if column.kind is Kind.STATUS and not (found and holds_flags(column)):
            found.append((column, column.kind))
        elif not found and column.kind is not Kind.LABEL and _looks_like_flags(column):
            raise ask_meaning(column)
        elif not found and _may_tell_of_survivors(column):
            raise InputError(
                f"The {column} may tell of units that did not fail. Put all times in one column, and add a column "
                "'censored' with 1 for those units. If all units failed, give --censored-column none."
            )
    return found


def _may_tell_of_survivors(column: Column) -> bool:
    """Censored times kept apart, outcomes in unknown words, or causes of failure that some rows lack."""
    name = set(words(column.name))
    if column.kind is Kind.TIME:
        return bool(name & {"censored", "censoring", "suspended", "suspension"} and column.sample)
    if not name & {"outcome", "cause", "failure"} or not column.sample or _is_numeric(column):
        return False
    values = set(column.keywords.values())
    return len(values) > 1 and ("outcome" in name or any(map(is_missing, values)))


def _looks_like_flags(column: Column) -> bool:
    if is_numbering(column.sample) and column.position == 1:
        return False
    name = set(words(column.name))
    coded = (name & _MAYBE_STATUS or not column.name) and _is_numeric(column)
    return holds_flags(column) or bool(coded and set(rough_values(column.sample)) <= {-1, 0, 1, 2})


def _refuse_likely_tally(column: Column, roles: Roles, chosen: dict[str, Column | None]) -> None:
    """Whole numbers under a name that is often, but not always, given to counts or removals."""
    values = _whole_numbers(column)
    if not values or (is_numbering(column.sample) and column.position < roles.time.position):
        return
    name = "".join(words(column.name))
    if name in _MAYBE_REMOVALS and not roles.removed and "removed" not in chosen:
        raise _ask(column, "removed", "progressive removals")
    unnamed = not column.name and column.position > roles.time.position and "time" not in chosen
    number_of = name.startswith(("numberof", "numof", "noof"))
    # "No." before the times numbers the rows, even with gaps.
    label = column.kind is Kind.LABEL and len(set(values)) == len(values) and not number_of
    if (name in _MAYBE_COUNTS or unnamed or number_of) and not label and not roles.count and "count" not in chosen:
        raise _ask(column, "count", "counts of units")


def _refuse_mixed_units(column: Column) -> None:
    if {"unit", "units"} & set(words(column.name)):
        units = set(column.keywords.values())
        if units <= UNITS and len({unit.removesuffix("s") for unit in units}) > 1:
            raise InputError(f"The {column} mixes units: {', '.join(sorted(units))}. Convert the times to one unit.")
