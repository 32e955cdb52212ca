"""Warnings about data that can be read, but perhaps not as their owner meant."""

from collections.abc import Iterator

import numpy as np

from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_missing
from jaxpower.io.reader.censoring import holds_words
from jaxpower.io.reader.conditions import Condition, any_of
from jaxpower.io.reader.table import Column
from jaxpower.io.reader.vocabulary import Kind, keyword


def about_dropped_survivors(where: list[Condition], telling: list[Column | None]) -> Iterator[str]:
    """`telling` are the columns that options name as a status or as modes."""
    for column in dict.fromkeys(condition.column for condition in where):
        own = [condition for condition in where if condition.column is column]
        texts, codes = column.distinct
        dropped = [keyword(texts[code]) for code in np.unique(codes[~any_of(own)])[:1000]]
        if dropped and (column in telling or _tells_outcome(column, dropped)):
            yield (
                f"{' '.join(map(str, own))} chooses units by how their lives ended. Leaving out the survivors, or "
                "the units that failed in other ways, biases the fit. Keep every row: to fit modes of failure give "
                f"--mode-column {column.option}, or to count all else as censored give --failed-when."
            )


def _tells_outcome(column: Column, dropped: list[str]) -> bool:
    if column.kind in (Kind.CENSORED, Kind.EVENT, Kind.STATUS) or holds_words(column):
        return True
    if hints.is_harmless(column):
        return False
    survived = (is_missing(word) or hints.may_have_survived(word) for word in dropped if len(word) != 1)
    return hints.names_failure(column) or hints.names_status(column) or (not column.is_numeric and any(survived))
