"""Columns that tell failures from censored units."""

from enum import IntEnum
from functools import partial

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.cells import is_missing
from jaxpower.io.reader.options import RowFilter, censored_when
from jaxpower.io.reader.outcomes import (
    CENSORED,
    FAILED,
    INTERVAL,
    LEFT,
    is_maintenance,
    may_be_no_failure,
    may_have_survived,
    surely_survived,
)
from jaxpower.io.reader.table import Column, Table, listing, quote
from jaxpower.io.reader.vocabulary import BLANK, NO, NOTHING, YES, Kind, keyword


class Mark(IntEnum):
    """What a row is said to be."""

    FAILED = 0
    CENSORED = 1
    LEFT = 2
    INTERVAL = 3


_SAID = dict(zip(Mark, ("failed", "censored", "left-censored", "interval-censored"), strict=True))
_WORDS = {word: mark for mark, known in zip(Mark, (FAILED, CENSORED, LEFT, INTERVAL), strict=True) for word in known}
_LETTERS = {"e": Mark.FAILED, "r": Mark.CENSORED, "l": Mark.LEFT, "i": Mark.INTERVAL}
# A unit may be removed because it failed.
_REMOVED = {"removed", "withdrawn"}
_MOST_LABELS = 1_000


def survivors_among(column: Column) -> set[str]:
    """Among modes of failure, the labels that surely stand for no failure."""
    words = {text: keyword(text) for text in column.distinct.texts}
    sure = {text for text, x in words.items() if x in NOTHING or (surely_survived(x) and x != "right")}
    letters = {text for text, word in words.items() if len(word) == 1}
    # C is also the mode after A and B.
    return sure or (letters if all(words[text] in CENSORED for text in letters) else set())


def holds_left_marks(column: Column) -> bool:
    values = column.values
    return bool(values & LEFT) and values <= _WORDS.keys()


def holds_words(column: Column) -> bool:
    """Whether a column holds words for failure and censoring, even if some of its cells do not."""
    values = column.values
    known = values & _WORDS.keys()
    if known <= {"left", "right", "interval"} and (hints.is_harmless(column) or known != values):
        return False
    if any(len(word) > 1 for word in known - FAILED) or known & {"+", "<", ">"}:
        return True
    if any(len(word) > 1 for word in known):
        # One "broken" among free remarks says nothing of the other rows.
        return 2 * len(known) >= len(values)
    if known and {"state", "outcome", "result"} & column.words:
        return True
    # Single letters are also grades, batches and sexes.
    if column.kind is Kind.LABEL or not known:
        return False
    rows = sum(column.keywords.get(cell) in known for cell in column.sample)
    return known == values or ("f" in known and len(known) > 1 and 3 * rows >= 2 * len(column.sample))


def holds_codes(column: Column) -> bool:
    """Whether a column holds flags or numbers, which tools read in different ways."""
    values = column.values
    # F is "false" beside T, and "failed" beside anything else.
    flags = bool(values & (YES | NO) - {"f"}) and not values & _WORDS.keys() - {"f"}
    return flags or (not values & _WORDS.keys() and any(word.lstrip("+-")[:1].isdigit() for word in values))


def only_repeats(column: Column, survived: np.ndarray) -> bool:
    """Whether the units that are known to have `survived` have labels of their own, and no others suggest it."""
    texts, codes = column.distinct
    ended = [column.keywords.get(texts[code], "") for code in np.unique(codes[~survived])]
    if any(may_have_survived(word) for word in ended if len(word) > 1):
        return False
    return bool(survived.any()) and not np.isin(codes[~survived], codes[survived]).any()


def status_options(column: Column) -> str:
    """The options that say what the column's values mean."""
    texts, failed_when = column.distinct.texts, partial(RowFilter, "failed_when", column)
    absent = {"" if keyword(text) in BLANK else text for text in texts[:10_000] if is_missing(text)}
    absent |= {""} if column.has_gaps and not absent else set()
    labels = [text for text in texts[:_MOST_LABELS] if not is_missing(text)]
    # Among numbers, -1 is censored to one tool and left-censored to another.
    signless = [text for text in labels if not (column.is_numeric and keyword(text).startswith("-"))]
    # Under the name "censored", it is 1 that says so.
    is_reversed = column.kind is Kind.CENSORED and holds_codes(column)
    says_so = YES.__contains__ if is_reversed else may_have_survived
    survived = [*sorted(absent), *(text for text in signless if says_so(keyword(text)))]
    failed = sorted((text for text in labels if text not in survived), key=lambda text: keyword(text) not in YES | NO)
    if column.holds_flags and not absent:
        options = f"Give --event-column {column.option} if 1 (or yes) means failed, or --censored-column "
        options += f"{column.option} if it means censored; or name the value, as in {failed_when(labels[0])}"
    elif survived and failed:
        options = f"Give {censored_when(column, survived)} if those units did not fail"
        if not hints.holds_dates(column):
            options += f", or name the failures, as in {failed_when(failed[0])}"
    else:
        labels = sorted(labels, reverse=True) if column.is_numeric else labels
        choices = " or ".join(str(failed_when(text)) for text in labels[:4] or [""])
        options = f"Say which rows failed, with {choices}, or which did not, with --censored-when"
        options += " (--event-column takes only 0 and 1)" if column.is_numeric else ""
    if column.is_numeric and len(labels) > 2:
        options += ". If a code means left-censored, write left, right and failed in place of the codes"
    return f"{options}. If the column is not about censoring, give --censored-column none."


def ask_meaning(column: Column) -> str:
    shown = listing(quote(text) if text else "blanks" for text in column.distinct.texts[:5])
    return f"The {column} may tell of units that did not fail: it holds {shown}. {status_options(column)}"


def _reading_of_words(column: Column, meaning: Kind) -> tuple[dict[str, Mark], str]:
    present = set(column.keywords.values())
    reading = dict(_WORDS)
    if meaning is Kind.CENSORED:
        reading |= {"x": Mark.CENSORED, "*": Mark.CENSORED}
    if meaning in (Kind.CENSORED, Kind.STATUS) and {"l", "r"} <= present:
        reading |= _LETTERS
    used = sorted(present & reading.keys())
    note = ", ".join(f"{word!r} means {_SAID[reading[word]]}" for word in used)
    others = present - set(used)
    if not used or any(reading[word] is Mark.FAILED for word in used):
        return reading, note
    if others and others <= BLANK:
        # Where only the censored are marked, a blank is the other choice and not a gap.
        return reading | dict.fromkeys(others, Mark.FAILED), note + ", a blank means failed"
    if not others and _REMOVED & present and len(used) > 1:
        raise InputError(ask_meaning(column))
    if (
        others
        and any(len(word) > 1 and word in CENSORED - _REMOVED for word in used)
        and not column.mentions(hints.NOTES)
    ):
        modes = sorted(word for word in others if not (is_missing(word) or may_be_no_failure(word, used)))
        note += f", and these are modes of failure: {listing(map(quote, modes))}"
        reading |= dict.fromkeys(modes, Mark.FAILED)
    return reading, note


def _apply(table: Table, column: Column, reading: dict[str, Mark], mend: str, running: np.ndarray) -> np.ndarray:
    texts, codes = column.distinct
    marks = np.array([reading.get(column.keywords.get(text) or keyword(text), -1) for text in texts], np.int8)[codes]
    if running.any():
        marks[running & column.rows_holding(NOTHING)] = Mark.CENSORED
    if (marks < 0).any():
        row = int(np.argmax(marks < 0))
        text = column.text(row)
        cause = f"has {quote(text)}, which is neither failed nor censored" if text else "has no value"
        if is_maintenance(keyword(text)):
            cause = f"has {quote(text)}, which may be maintenance or disposal, and no failure"
        raise table.error(row, f"{column} {cause}. {mend}")
    return marks


def read_marks(table: Table, column: Column, meaning: Kind, running: np.ndarray) -> np.ndarray:
    """Each row's `Mark`. Words keep their own meaning; 1 and yes mean what `meaning` says.

    The rows whose times show that they were `running` need no mark.
    """
    if meaning is Kind.STATUS and not column.values & _WORDS.keys() and only_repeats(column, running):
        return np.where(running, Mark.CENSORED, Mark.FAILED)
    if not holds_codes(column):
        reading, note = _reading_of_words(column, meaning)
        expected = "Write F or failed for a failure, and S, C, suspended or censored for a censored unit."
    elif meaning in (Kind.CENSORED, Kind.EVENT):
        yes, no = (Mark.CENSORED, Mark.FAILED) if meaning is Kind.CENSORED else (Mark.FAILED, Mark.CENSORED)
        reading, note = dict.fromkeys(YES, yes) | dict.fromkeys(NO, no), f"1 (or yes) means {_SAID[yes]}"
        expected = f"Write 1 for {_SAID[yes]} and 0 for {_SAID[no]}."
    else:
        raise InputError(ask_meaning(column))
    options = f" Or leave it as it is. {status_options(column)}" if column.position else ""
    marks = _apply(table, column, reading, expected + options, running)
    if column.name or column.position:
        table.notes.append(f"Censoring is read from {column}: {note}.")
    return marks


def read_left_marks(table: Table, column: Column) -> np.ndarray:
    """Which rows are left-censored."""
    reading = _WORDS | dict.fromkeys(YES | {"l", "x"}, Mark.LEFT) | dict.fromkeys(NO | BLANK, Mark.FAILED)
    mend = "Write 1 where the life ended before the time, and 0 elsewhere."
    marks = _apply(table, column, reading, mend, np.zeros(len(table.places), bool))
    table.notes.append(f"Left censoring is read from {column}: a marked life ended before its time.")
    return marks == Mark.LEFT
