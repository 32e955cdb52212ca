"""A column of modes of failure, in which some labels stand for no failure at all."""

import numpy as np

from jaxpower.errors import InputError
from jaxpower.io.reader import hints
from jaxpower.io.reader.censoring import may_be_no_failure
from jaxpower.io.reader.conditions import RowFilter
from jaxpower.io.reader.table import Column, listing, quote
from jaxpower.io.reader.vocabulary import CENSORED, FAILED, NOTHING, keyword

_UNKNOWN = {"unknown", "?", "masked"}


def _words(column: Column) -> dict[str, str]:
    return {text: keyword(text) for text in column.distinct.texts}


def survivors_among(column: Column) -> set[str]:
    """The labels that surely stand for no failure."""
    words = _words(column)
    sure = {
        text for text, word in words.items() if word in NOTHING or (hints.surely_survived(word) and word != "right")
    }
    letters = {text for text, word in words.items() if len(word) == 1}
    # C is also the mode after A and B.
    return sure or (letters if all(words[text] in CENSORED for text in letters) else set())


def refuse_doubtful_modes(column: Column, survivors: set[str]) -> None:
    """A label may be another word for survival, maintenance or a slip of the finger."""
    words = _words(column)
    known = list(map(keyword, survivors))
    doubtful = [
        text
        for text, word in words.items()
        if text not in survivors and not (survivors and word in ("c", "s", "n")) and may_be_no_failure(word, known)
    ]
    if doubtful:
        typed = " ".join(str(RowFilter("censored_when", column, text)) for text in doubtful[:30])
        raise InputError(
            f"Among the modes in {column}, {listing(map(quote, doubtful))} may be no failure. Give {typed} if those "
            "units did not fail, or --censored-column none if they did."
        )


def unnamed_modes(column: Column) -> np.ndarray:
    """The rows whose cell names no mode, even if the unit failed."""
    vague = {text for text, word in _words(column).items() if word in _UNKNOWN or (len(word) > 1 and word in FAILED)}
    return column.rows_with(vague | survivors_among(column))
