"""From a table whose columns have roles to checked arrays."""

from dataclasses import replace

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.io.reader.cautions import cautions_about
from jaxpower.io.reader.cells import match_number
from jaxpower.io.reader.lives import Lives, read_cutoff, read_entry, read_intervals, read_times
from jaxpower.io.reader.marks import failure_labels, unnamed_modes
from jaxpower.io.reader.numbers import read_numbers, read_plain, read_tally
from jaxpower.io.reader.options import FLAGS
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column, Table, names_of, quote
from jaxpower.io.reader.vocabulary import NOTHING, fold
from jaxpower.sampling.rows import UNKNOWN_MODE, LifeData, Setting

_EMPTY = frozenset({"", "nan", "-", "--", "–", "—"})


def read_values(table: Table, roles: Roles, source: str) -> LifeData:
    _note_roles(table, roles)
    data = _read_rows(table, roles, source)
    kept = np.broadcast_to(table.counted, len(data.times))
    if not kept.any():
        raise InputError(f"Every count in {roles.count} is 0, so there are no units. Check --count-column.")
    if not kept.all():
        table.notes.append(f"Rows with a count of 0 are left out: {np.count_nonzero(~kept):,} of them.")
    if (empty := kept & (data.times == 0)).any():
        table.notes.append(f"Rows that are censored at age 0 say nothing, and are left out: {empty.sum():,} of them.")
        if not (kept := kept & ~empty).any():
            raise InputError("Every row is censored at age 0. Check the columns that are given for the ends.")
    data = data.taking(kept)
    table.keep(kept)
    failed = np.ones(len(data.times), bool) if data.censored is None else ~data.censored
    data = replace(
        data,
        settings={name: _read_setting(table, column) for name, column in roles.settings.items()},
        modes=_read_modes(table, roles.mode, failed) if roles.mode else None,
        failure_labels=failure_labels(roles, failed),
    )
    return replace(data, notes=(*table.notes, *cautions_about(table, roles, data, failed)))


def _read_rows(table: Table, roles: Roles, source: str) -> LifeData:
    """Every row, also one that has no units."""
    counts, removed = _read_tallies(table, roles)
    units = (np.ones(len(table.places), int) if counts is None else counts) + (0 if removed is None else removed)
    if units.sum() > limits.UNITS:
        raise InputError(f"The data have {units.sum():,} units, and the limit is {limits.UNITS:,}. Check the counts.")
    table.counted = units > 0
    lives = read_intervals(table, roles.lower, roles) if roles.lower else read_times(table, roles)
    if source and roles.time.position and not roles.lower and roles.running is None:
        _check_last_is_no_total(table, roles.time, lives.times, "time" in roles.chosen)
    if counts is not None and removed is not None:
        # At a time with no failure, those removed are all that there is.
        lives = Lives(lives.times, np.where(counts, lives.lower, lives.times), lives.censored | (counts == 0))
        counts, removed = np.where(counts, counts, removed), np.where(counts, removed, 0)
    entry = read_entry(table, column, lives) if (column := roles.chosen.get("entry")) else None
    # A unit that was working when it came under watch failed after that.
    lower, start = lives.lower if entry is None else np.maximum(lives.lower, entry), roles.chosen.get("start")
    return LifeData(
        times=lives.times,
        censored=lives.censored if roles.censoring or lives.censored.any() else None,
        counts=counts,
        removed=removed,
        source=source,
        column=roles.time.name or None,
        places=table.places,
        place_name=table.place_name,
        lower=lower if (lower < lives.times).any() else None,
        entry=entry,
        cutoff=read_cutoff(table, column, lives) if (column := roles.chosen.get("cutoff")) else None,
        lower_column=roles.lower.name or None if roles.lower else None,
        start_column=start.name or None if start else None,
    )


def _read_tallies(table: Table, roles: Roles) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The counts and the removals. A sheet may leave a cell empty for none, where it never writes 0."""

    def read(column: Column | None, what: str, role: str, may_be_empty: bool) -> np.ndarray | None:
        if column is None:
            return None
        is_sparse = may_be_empty and column.has_gaps and "0" not in column.values and column.position > 0
        if is_sparse:
            table.notes.append(f"An empty cell in {column} is read as 0.")
        mend = f"Correct it, or give {FLAGS[role]} none if {column} holds something else."
        return read_tally(table, column, what, mend, _EMPTY if is_sparse else frozenset())

    removed = read(roles.removed, "number removed", "removed", True)
    is_explained = removed is not None and roles.count and removed[roles.count.rows_with(_EMPTY)].all()
    return read(roles.count, "count", "count", bool(is_explained)), removed


def _note_roles(table: Table, roles: Roles) -> None:
    for what, column in (
        ("The number of units on each row is", roles.count),
        ("Units removed at each upper end are" if roles.lower else "Progressive removals are", roles.removed),
        ("Ages at entry are", roles.chosen.get("entry")),
        ("Cutoffs are", roles.chosen.get("cutoff")),
    ):
        if column and column.position:
            table.notes.append(f"{what} read from {column}.")
    if roles.free and (roles.time.position or roles.time.name):
        first = roles.lower or roles.chosen.get("start")
        times = f"{first} and {roles.time}" if first else roles.time
        table.notes.append(f"Times are read from {times}. Ignored: {names_of(roles.free)}.")


def _check_last_is_no_total(table: Table, column: Column, times: np.ndarray, time_was_chosen: bool) -> None:
    """A sum under the column, with no label. Among a few whole numbers it can be chance."""
    with np.errstate(over="ignore"):
        total = float(times[:-1].sum())
    enough = 5 if total.is_integer() and total < 100 else 3
    if len(times) <= enough or not np.isclose(total, times[-1], rtol=1e-9, atol=0):
        return
    cause = f"{quote(column.text(-1))} is the sum of the times above it"
    if not time_was_chosen:
        raise table.error(-1, f"{cause}. Delete the row if it is a total, or give --column {column.option} to keep it.")
    table.notes.append(f"The last time is kept, though {cause}.")


def _read_modes(table: Table, column: Column, failed: np.ndarray) -> np.ndarray:
    modes = np.where(failed, UNKNOWN_MODE, "").astype(object)
    if (named := failed & ~unnamed_modes(column)).any():
        modes[named] = _read_setting(table.part(named), column.part(named)).texts
    return modes


def _read_setting(table: Table, column: Column) -> Setting:
    if (plain := read_plain(table, column.cells)) is not None and np.isfinite(plain).all():
        return Setting(column.name, None, plain)
    texts, codes = column.distinct
    blank = column.rows_with(set(filter(_is_no_setting, texts)))
    table.refuse(blank, column, f"{column} has no setting ({{}}). Fill it in, or delete the row.")
    if plain is not None or all(x and not (x["plus"] or x["beyond"]) for x in map(match_number, texts)):
        numbers = read_numbers(table, column, f"value of {column}").values
        table.refuse(~np.isfinite(numbers), column, f"{{}} in {column} is not finite. Correct it, or delete the row.")
        return Setting(column.name, None, numbers)
    # Labels that differ only in case or spacing are one, as they are to --where.
    first: dict[str, str] = {}
    labels = [first.setdefault(fold(text), text) for text in texts]
    for own, label in [pair for pair in zip(texts, labels, strict=True) if pair[0] != pair[1]][:1]:
        table.notes.append(f"In {column}, labels such as {quote(own)} and {quote(label)} are read as one.")
    return Setting(column.name, np.array(labels, object)[codes], None)


def _is_no_setting(text: str) -> bool:
    """A setting may well be "none"."""
    is_error = text == "#N/A" or (text.startswith("#") and text.endswith(("!", "?")))
    return is_error or (not text[:1].isdigit() and fold(text) in NOTHING - {"none"} | {"?"})
