"""What a single cell looks like."""

import re
import unicodedata
from collections.abc import Sequence

from jaxpower.io.reader.vocabulary import MISSING, UNITS, keyword

_NUMBER = re.compile(
    r"(?:(?P<beyond>[<>]=?|[≤≥]) ?)?(?P<sign>[+-]?)"
    r"(?P<digits>[1-9]\d{0,2}(?P<group>[,. '])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d*)?|\d+[.,]?\d*|[.,]\d+)"
    r"(?P<exponent>[eE][+-]?\d+)? ?(?P<plus>\+?) ?"
    rf"(?P<unit>(?i:{'|'.join(sorted(UNITS))}))?",
    re.ASCII,
)
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "’": "'", "·": ".", "⁺": "+", "\u200b": "", "\u200e": "", "\u200f": ""})


def match_number(cell: str) -> re.Match[str] | None:
    if len(cell) > 100:
        return None
    if not cell.isascii():
        # NFKC would turn 10² into 102.
        if any(unicodedata.category(letter) == "No" for letter in cell):
            return None
        cell = unicodedata.normalize("NFKC", cell.translate(_SPELLINGS)).strip()
    return _NUMBER.fullmatch(cell)


def is_number(cell: str) -> bool:
    return match_number(cell) is not None


def is_range(cell: str) -> bool:
    return bool(re.fullmatch(r"[(\[]?\.?\d[\d.]* ?(?:[-–,;]|to) ?\.?\d[\d.]*[)\]]?", cell))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, a mark for a missing value, or a spreadsheet's error."""
    word = keyword(cell)
    return word in MISSING or bool(re.fullmatch(r"[-–—?.*]*|#{3,}|#n/a|#[\w/]+[!?]", word))


def rough_values(cells: Sequence[str]) -> list[float]:
    """The cells that are numbers, read loosely. Good for judging a column, never for a result."""
    found = (match_number(cell) for cell in cells)
    digits = ((m["sign"], re.sub(r"[ ']|[.,](?=.*[.,])", "", m["digits"]), m["exponent"] or "") for m in found if m)
    return [float("".join(parts).replace(",", ".")) for parts in digits]


def is_numbering(cells: Sequence[str]) -> bool:
    """Whether cells count 0, 1, 2, … or 1, 2, 3, …"""
    values = rough_values(cells)
    return len(cells) >= 2 and any(values == list(range(start, start + len(cells))) for start in (0, 1))
