"""Warnings about data that can be read, but perhaps not as their owner meant."""

from collections.abc import Iterator

import numpy as np

from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_missing
from jaxpower.io.reader.censoring import holds_words
from jaxpower.io.reader.lifetime import is_moment
from jaxpower.io.reader.numbers import read_plain
from jaxpower.io.reader.options import RowFilter, any_of, censored_when
from jaxpower.io.reader.outcomes import is_maintenance, may_have_failed, may_have_survived
from jaxpower.io.reader.rank_test import RankTest
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column, Table, listing, quote
from jaxpower.io.reader.vocabulary import Kind, keyword, term_spelling
from jaxpower.sampling.rows import LifeData

_MOST_LEVELS = 30
_MOST_COLUMNS = 30
_SIGNIFICANCE = 0.01


def cautions_about(table: Table, roles: Roles, data: LifeData, failed: np.ndarray) -> Iterator[str]:
    if "start" not in roles.chosen and is_moment(roles.time):
        yield (
            f"The {roles.time} seems to hold dates or years, which are read as ages. For the lives between two "
            "such columns, give --start-column and --end-column."
        )
    yield from _about_labels(roles, data, failed)
    ignored = [column for column in roles.free[:_MOST_COLUMNS] if column.sample and not column.mentions(hints.NOTES)]
    repeating = [column for column in ignored if _lists_units_again(column, data)]
    for column in repeating[:1]:
        texts, rows = column.distinct.texts, np.bincount(_rows_of_units(column) + 1)[1:]
        yield (
            f"The {column} repeats: {quote(texts[rows.argmax()])} is on {rows.max():,} rows, and each row is read as "
            "a unit of its own. If they are readings of one unit, keep only its last row."
        )
    yield from _about_pooling(table, [column for column in ignored if column not in repeating], data)


def _about_labels(roles: Roles, data: LifeData, failed: np.ndarray) -> Iterator[str]:
    """Words for maintenance are known only in English. So where nothing says what failed, any label may be one."""
    told = [each.column for each in roles.conditions if each.option == "censored_when"]
    for column in dict.fromkeys(filter(None, (*told, roles.mode, *roles.free[:_MOST_COLUMNS]))):
        if not column.position or (column.is_numeric and column not in told) or not column.keywords:
            continue
        counted = data.failure_labels.get(column.name or str(column), ())
        is_status = column in told or (hints.names_status(column) and not roles.censoring)
        # Once the failures are known, "Scrapped" in another column is only what became of one.
        has_a_say = is_status or column is roles.mode or hints.names_failure(column) or not roles.knows_status
        if has_a_say and (doubtful := _doubtful_labels(column, failed, is_status)):
            shown, typed = listing(map(quote, doubtful)), censored_when(column, doubtful) + _naming_the_status(roles)
            yield f"Counted as failures: {shown} in {column}. If those units did not fail, add {typed}."
        elif len(counted) > 1 and not (roles.knows_status or roles.mode):
            yield (
                f"Counted as failures: {listing(map(quote, counted))} in {column}. If one of these is no failure, "
                f"such as maintenance or a sale, name it, as in {censored_when(column, counted[-1:])}."
            )
        if roles.running is not None and not roles.knows_status and (column is roles.mode or hints.names_mode(column)):
            labels = column.part(roles.running).keywords
            if undated := sorted(x for x, word in labels.items() if not (is_missing(x) or may_have_survived(word))):
                yield (
                    f"Units with {listing(map(quote, undated))} in {column} have no end, and are counted as still "
                    "running. If they failed, fill in their ends."
                )


def _naming_the_status(roles: Roles) -> str:
    """Beside a condition, a column of status is read only if an option names it."""
    found = [] if roles.is_told_what_failed else list(roles.censoring.items())[:1]
    return "".join(f" --{'censored' if kind is Kind.CENSORED else 'event'}-column {c.option}" for c, kind in found)


def _doubtful_labels(column: Column, failed: np.ndarray, is_status: bool) -> list[str]:
    """Those of the failures that speak of maintenance, or in a status of survival."""
    words = {text: keyword(text) for text in column.part(failed).distinct.texts if len(text) > 1}
    if is_status:
        return [text for text, word in words.items() if may_have_survived(word)]
    # A remark may tell what was done about a failure, and a short label may be a shift or someone's initials.
    is_remark, is_mode = column.mentions(hints.NOTES), hints.names_failure(column)
    found = [text for text, word in words.items() if is_maintenance(word) and not may_have_failed(word)]
    found = [text for text in found if not (is_remark and words[text].startswith("replaced"))]
    return found if is_mode or (is_remark and "am" not in words.values()) or any(len(x) > 3 for x in found) else []


def _rows_of_units(column: Column) -> np.ndarray:
    """A code for each row's unit, whatever the case of its label, and -1 where it has none."""
    texts, codes = column.distinct
    first: dict[str, int] = {}
    units = np.array([first.setdefault(text.casefold(), code) for code, text in enumerate(texts)])[codes]
    gaps = [code for code in np.flatnonzero(np.bincount(units) > 1)[:1000] if is_missing(texts[code])]
    return np.where(np.isin(units, gaps), -1, units)


def _lists_units_again(column: Column, data: LifeData) -> bool:
    """By its name or its look, or because each label's ages differ and only the greatest may be a failure."""
    is_named = hints.names_identifier(column) or hints.holds_serials(column)
    may_label = column.kind is Kind.LABEL or (column.whole_numbers and not hints.is_measurement(column))
    if not (is_named or may_label or not column.is_numeric) or hints.holds_dates(column):
        return False
    if len(column.distinct.texts) == 1 and "serial" not in column.words:
        return False
    units = _rows_of_units(column)
    order = np.lexsort((data.times, units))
    again = np.flatnonzero((np.diff(units[order]) == 0) & (units[order[1:]] >= 0))
    if is_named or not again.size or data.censored is None or data.counts is not None:
        return is_named and bool(again.size)
    earlier, later = order[again], order[again + 1]
    rises = (data.times[earlier] < data.times[later]) & data.censored[earlier]
    in_order = (earlier < later).all() or (earlier > later).all()
    return len(again) > 2 and bool(rises.all() and in_order) and not data.censored[later].all()


def _about_pooling(table: Table, ignored: list[Column], data: LifeData) -> Iterator[str]:
    levels = {column: found for column in ignored if (found := _levels(table, column, data)) is not None}
    if not levels:
        return
    test, bar = RankTest(data), _SIGNIFICANCE * min(1, 5 / len(levels))
    for column in [column for column in levels if test.p_value(levels[column], bar) < bar][:3]:
        mends = [f"--group {column.option}"] if len(set(column.sample)) <= _MOST_LEVELS else []
        mends += [f"--link PARAMETER={term_spelling(column.name)}"] if column.is_numeric and column.name else []
        yield (
            f"The lives differ by {column} (a rank test gives p < {_SIGNIFICANCE}), but are fitted as one sample, "
            f"which can hide wear-out. To tell them apart, give {' or '.join(mends or ['--link'])}."
        )


def _levels(table: Table, column: Column, data: LifeData) -> np.ndarray | None:
    """Each row's level, if the column may be a setting. A measurement with many values is cut at its quartiles."""
    is_time = column.is_numeric and hints.names_time(column)
    is_late = hints.holds_dates(column) and not column.mentions(hints.BEGINNING)
    if is_time or is_late or hints.names_failure(column):
        return None
    if len(set(column.sample)) <= _MOST_LEVELS and len(column.distinct.texts) <= min(_MOST_LEVELS, len(data.times) / 2):
        codes = column.distinct.codes
    elif hints.is_measurement(column) and len(data.times) >= 12:
        values = read_plain(table, column.cells)
        if values is None or not np.isfinite(values).all():
            return None
        codes = np.searchsorted(np.quantile(values, [0.25, 0.5, 0.75]), values)
    else:
        return None
    # A column that only repeats the outcome, or a setting in use, has nothing to add.
    known = [s.texts for s in data.settings.values() if s.numbers is None or len(set(s.numbers[:200])) <= _MOST_LEVELS]
    survived = data.censored
    if survived is not None and survived.any() and not hints.is_harmless(column):
        known.append(survived.astype(object))
    is_known = any(len(set(zip(each, codes.tolist(), strict=True))) == len(set(each)) for each in known)
    return codes if codes.any() and not is_known else None


def about_dropped_survivors(where: list[RowFilter], is_status: bool) -> Iterator[str]:
    """The conditions are on one column, which an option may name as a status or as modes."""
    column = where[0].column
    dropped = list(map(keyword, column.part(~any_of(where)).distinct.texts[:1000]))
    if dropped and (is_status or _tells_outcome(column, dropped)):
        yield (
            f"{' '.join(map(str, where))} chooses units by how their lives ended. Leaving out the survivors, or "
            "the units that failed in other ways, biases the fit. Keep every row: to fit modes of failure give "
            f"--mode-column {column.option}, or to count all else as censored give --failed-when."
        )


def _tells_outcome(column: Column, dropped: list[str]) -> bool:
    if column.kind in (Kind.CENSORED, Kind.EVENT, Kind.STATUS) or holds_words(column):
        return True
    if hints.is_harmless(column):
        return False
    survived = (is_missing(word) or may_have_survived(word) for word in dropped if len(word) != 1)
    return hints.names_failure(column) or hints.names_status(column) or (not column.is_numeric and any(survived))
