"""Plain numbers among the settings."""

import numbers
from typing import Any, cast

from jaxpower.errors import InputError


def read_number(what: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not -1e308 < cast(float, value) < 1e308:
        raise InputError(f"{what} is {str(value)[:40]!r}. Give a finite number.")
    return float(value)


def whole_number(what: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= value <= most or value % 1:  # type: ignore[operator]
        raise InputError(f"{what} is {str(value)[:40]}. Give a whole number from {least:,} to {most:,}.")
    return int(value)  # type: ignore[call-overload]


def read_seed(seed: Any) -> int:
    return whole_number("The seed", seed, 0, 2**63 - 1)
