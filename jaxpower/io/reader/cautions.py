"""Warnings about data that can be read, but perhaps not as their owner meant."""

from collections.abc import Iterator

import numpy as np

from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_missing
from jaxpower.io.reader.censoring import holds_words
from jaxpower.io.reader.lifetime import is_moment
from jaxpower.io.reader.numbers import read_plain
from jaxpower.io.reader.options import RowFilter, any_of, censored_when
from jaxpower.io.reader.outcomes import may_have_survived
from jaxpower.io.reader.rank_test import RankTest
from jaxpower.io.reader.roles import Roles
from jaxpower.io.reader.table import Column, Table, listing, quote
from jaxpower.io.reader.vocabulary import Kind, keyword, term_spelling
from jaxpower.sampling.rows import LifeData

_MOST_LEVELS = 30
_MOST_COLUMNS = 30
_SIGNIFICANCE = 0.01


def cautions_about(table: Table, roles: Roles, data: LifeData) -> Iterator[str]:
    if "start" not in roles.chosen and is_moment(roles.time):
        yield (
            f"The {roles.time} seems to hold dates or years, which are read as ages. For the lives between two "
            "such columns, give --start-column and --end-column."
        )
    yield from _about_labels(roles, data)
    ignored = [column for column in roles.free[:_MOST_COLUMNS] if column.sample and not column.mentions(hints.NOTES)]
    repeating = [column for column in ignored if _lists_units_again(column, data)]
    for column in repeating[:1]:
        texts, codes = column.distinct
        rows = np.bincount(codes) * [not is_missing(text) for text in texts]
        yield (
            f"The {column} repeats: {quote(texts[rows.argmax()])} is on {rows.max():,} rows, and each row is read as "
            "a unit of its own. If they are readings of one unit, keep only its last row."
        )
    yield from _about_pooling(table, [column for column in ignored if column not in repeating], data)


def _about_labels(roles: Roles, data: LifeData) -> Iterator[str]:
    """Words for maintenance are known only in English. So where nothing says what failed, any label may be one."""
    for column in dict.fromkeys(each.column for each in roles.conditions if each.option == "censored_when"):
        counted = data.failure_labels.get(column.name, ())
        if doubtful := [text for text in counted if len(text) > 1 and may_have_survived(keyword(text))]:
            shown, typed = listing(map(quote, doubtful)), censored_when(column, doubtful)
            yield f"Counted as failures: {shown}. If those units did not fail, add {typed}."
    for column in [] if roles.knows_status or roles.mode else roles.free:
        if len(counted := data.failure_labels.get(column.name or str(column), ())) > 1:
            yield (
                f"Counted as failures: {listing(map(quote, counted))} in {column}. If one of these is no failure, "
                f"such as maintenance or a sale, name it, as in {censored_when(column, counted[-1:])}."
            )


def _lists_units_again(column: Column, data: LifeData) -> bool:
    """By its name, or because each label's ages rise and only the last may be a failure."""
    is_named = hints.names_identifier(column)
    if (not is_named and column.is_numeric and column.kind is not Kind.LABEL) or hints.holds_dates(column):
        return False
    texts, codes = column.distinct
    if len(texts) == len(codes) or (len(texts) == 1 and "serial" not in column.words):
        return False
    order = np.argsort(codes, kind="stable")
    again = np.flatnonzero(np.diff(codes[order]) == 0)
    repeated = np.unique(codes[order[again]])
    gaps = [code for code in repeated[:1000] if is_missing(texts[code])]
    again = again[~np.isin(codes[order[again]], gaps)]
    if is_named or not again.size or data.censored is None or data.counts is not None:
        return is_named and bool(again.size)
    earlier, later = order[again], order[again + 1]
    rises = (data.times[earlier] < data.times[later]) & data.censored[earlier]
    return len(again) > 2 and bool(rises.all()) and not data.censored[later].all()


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
    if hints.names_time(column) or hints.names_failure(column) or hints.holds_dates(column):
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
