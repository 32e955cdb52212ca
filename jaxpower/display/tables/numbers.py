"""How many digits a number deserves."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

MISSING = "-"
# A space as wide as a digit. Each writer turns it into its own padding.
PAD = "\u2007"


class Number(NamedTuple):
    value: str
    error: str = ""
    mark: str = ""


def _fixed(value: float, decimals: int) -> str:
    return f"{value:z.{decimals}f}"


def _scientific(value: float, digits: int) -> str:
    mantissa, exponent = f"{value:z.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def _exponent(value: float, digits: int) -> int:
    """The place of the leading digit, once rounded to `digits`."""
    return int(f"{value:.{digits - 1}e}".split("e")[1])


def significant(value: float | None, digits: int = 4) -> Number:
    if value is None or not math.isfinite(value):
        return Number(MISSING)
    if value == 0:
        return Number("0")
    exponent = _exponent(value, digits)
    if -5 < exponent < 7:
        return Number(_fixed(value, max(digits - 1 - exponent, 0)))
    return Number(_scientific(value, digits))


def decimals(value: float | None, places: int) -> Number:
    if value is None or not abs(value) < 1e12:
        return significant(value)
    return Number(_fixed(value, places))


def exact(value: float) -> str:
    """A number that the user typed, with no digits added."""
    return f"{value:.12g}"


def assignments(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {exact(value)}" for name, value in values.items())


def with_error(value: float | None, mcse: float | None) -> Number:
    """A value down to the first digit of its MCSE, or to the second where the first is 1."""
    if value is None or not mcse or not math.isfinite(value + mcse):
        return Number(significant(value).value, "0" if value is not None and mcse == 0 else "")
    digits = 2 if f"{mcse:.1e}".startswith("1") else 1
    last = _exponent(mcse, 2) - digits + 1
    size = max(abs(value), mcse)
    # An MCSE that is only rounding noise would ask for sixteen digits.
    if _exponent(size, 8) - last >= 8 and last < 0:
        return Number(significant(value, 8).value, _scientific(mcse, 1))
    if last >= -7 and size < 1e7:
        return Number(_fixed(value, max(-last, 0)), _fixed(mcse, max(-last, 0)))
    kept = min(max(_exponent(value, 8) - last + 1, 1), 8)
    return Number(_scientific(value, kept) if value else "0", _scientific(mcse, digits))


def aligned(column: Sequence[Number]) -> list[str]:
    """The numbers padded on the right, so that their decimal points line up when set flush right."""
    tails = [len(re.sub(r"^[-<(]?[\d,]*", "", number.value)) for number in column]
    errors = [f" ({number.error}){number.mark}" if number.error else number.mark for number in column]
    tail, error = max(tails, default=0), max(map(len, errors), default=0)
    return [
        number.value + PAD * (tail - own) + after.ljust(error, PAD)
        for number, own, after in zip(column, tails, errors, strict=True)
    ]


def probability(p: float | None) -> Number:
    return Number("<0.001") if p is not None and p < 0.001 else decimals(p, 3)
