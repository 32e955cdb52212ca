"""Plain numbers among the settings."""

import numbers
import re
from typing import Any, cast

from jaxpower.errors import InputError


def _plain(what: str, value: Any) -> Any:
    """An array of no dimensions stands for its number."""
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?[\d_.]*\d\.?([eE][-+]?\d+)?\s*", value):
        raise InputError(f"{what} is the text {value[:40]!r}. Give the number without quotes.")
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def read_number(what: str, value: Any) -> float:
    value = _plain(what, value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not -1e308 < cast(float, value) < 1e308:
        raise InputError(f"{what} is {str(value)[:40]!r}. Give a finite number.")
    return float(value)


def whole_number(what: str, value: Any, least: int, most: int) -> int:
    value = _plain(what, value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= value <= most or value % 1:  # type: ignore[operator]
        shown = repr(value[:40]) if isinstance(value, str) else str(value)[:40]
        raise InputError(f"{what} is {shown}. Give a whole number from {least:,} to {most:,}.")
    return int(value)  # type: ignore[call-overload]


def read_seed(seed: Any) -> int:
    return whole_number("The seed", seed, 0, 2**63 - 1)
