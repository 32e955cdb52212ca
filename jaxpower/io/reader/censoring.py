"""Columns that tell failures from censored units."""

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader.numbers import is_missing
from jaxpower.io.reader.table import Column, Table, quote
from jaxpower.io.reader.vocabulary import CENSORED, FAILED, NO, YES, Kind, words

_WORDS = FAILED | CENSORED


def _values(column: Column) -> set[str]:
    return {word for word in column.keywords.values() if not is_missing(word)}


def holds_flags(column: Column) -> bool:
    """Whether a column holds only 0 and 1, or yes and no."""
    values = _values(column)
    return bool(values) and values <= YES | NO and values != {"f"}


def holds_words(column: Column) -> bool:
    """Whether a column holds words for failure and censoring, even if some of its cells do not."""
    values = _values(column)
    known = values & _WORDS
    if any(len(word) > 1 for word in known & CENSORED) or "+" in known:
        return True
    if any(len(word) > 1 for word in known):
        # One "broken" among free remarks says nothing of the other rows.
        return 2 * len(known) >= len(values)
    if known and {"state", "outcome", "result"} & set(words(column.name)):
        return True
    # Single letters are also grades, batches and sexes.
    if column.kind is Kind.LABEL or not known:
        return False
    rows = sum(column.keywords.get(cell) in known for cell in column.sample)
    return known == values or ("f" in known and len(known) > 1 and 3 * rows >= 2 * len(column.sample))


def ask_meaning(column: Column) -> InputError:
    return InputError(
        f"The {column} looks like censoring, but tools differ on what its values mean. "
        f"Give --event-column {column.option} if 1 (or yes) means failed, or --censored-column {column.option} "
        "if it means censored. If it is about something else, give --censored-column none."
    )


def read_censoring(table: Table, column: Column, meaning: Kind) -> np.ndarray:
    """Which rows are censored. Words keep their own meaning; 1 and yes mean what `meaning` says."""
    values = _values(column)
    named = meaning in (Kind.CENSORED, Kind.EVENT)
    # F is "false" beside T, and "failed" beside anything else.
    flags = bool(values & (YES | NO) - {"f"}) and not values & _WORDS - {"f"}
    numeric = not values & _WORDS and any(word.lstrip("+-")[:1].isdigit() for word in values)
    if not named and (flags or numeric):
        raise ask_meaning(column)
    if flags or numeric:
        yes = meaning is Kind.CENSORED
        reading = dict.fromkeys(YES, yes) | dict.fromkeys(NO, not yes)
        expected = f"Write 1 for {'censored' if yes else 'failed'} and 0 for {'failed' if yes else 'censored'}"
        note = f"1 (or yes) means {'censored' if yes else 'failed'}"
    else:
        reading = dict.fromkeys(FAILED, False) | dict.fromkeys(CENSORED, True)
        expected = "Write F or failed for a failure, and S, C, suspended or censored for a censored unit"
        if meaning is Kind.CENSORED:
            reading |= {"x": True, "*": True}
        used = sorted(set(column.keywords.values()) & set(reading))
        note = ", ".join(f"{word!r} means {'censored' if reading[word] else 'failed'}" for word in used)
        # Where only the censored are marked, a blank is the other choice and not a gap.
        if used and all(reading[word] for word in used) and "" in column.keywords.values():
            reading[""] = False
            note += ", a blank means failed"

    by_cell = {cell: reading.get(word) for cell, word in column.keywords.items()}
    cells = column.cells.tolist() if isinstance(column.cells, np.ndarray) else column.cells
    censored = [by_cell.get(cell) for cell in cells]
    if None in censored:
        row = censored.index(None)
        text = column.text(row)
        cause = "has no value" if is_missing(text) else f"has {quote(text)}, which is neither failed nor censored"
        raise table.error(
            row, f"{column} {cause}. {expected}. If the column is not about censoring, give --censored-column none."
        )
    table.notes.append(f"Censoring is read from {column}: {note}.")
    return np.array(censored, bool)
