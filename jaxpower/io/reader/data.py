"""What the reader is asked for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from jaxpower.errors import InputError
from jaxpower.io.reader.table import cell_text, quote

FLAGS = {
    "time": "--column",
    "censored": "--censored-column",
    "event": "--event-column",
    "count": "--count-column",
    "removed": "--removed-column",
    "lower": "--lower-column",
    "upper": "--upper-column",
    "left_censored": "--left-censored-column",
    "entry": "--entry-column",
    "cutoff": "--cutoff-column",
    "mode": "--mode-column",
    "start": "--start-column",
    "end": "--end-column",
}
CONDITIONS = {"failed_when": "--failed-when", "censored_when": "--censored-when", "where": "--where"}


@dataclass(frozen=True)
class Columns:
    """The columns to use, each by name or by position from 1. `"none"` says that no column has that role.

    A condition is "COLUMN=VALUE", a list of those, or a mapping from columns to a value or a list of values.

    `settings` names columns to keep beside the lives, also as a term spells them: `temp_c` for "Temp (C)". `mode` is a
    column of modes of failure. `LifeData` says how both come back.
    """

    time: str | None = None
    censored: str | None = None
    event: str | None = None
    count: str | None = None
    removed: str | None = None
    lower: str | None = None
    upper: str | None = None
    left_censored: str | None = None
    entry: str | None = None
    cutoff: str | None = None
    failed_when: Any = None
    censored_when: Any = None
    where: Any = None
    sheet: str | None = None
    settings: tuple[str, ...] = ()
    mode: str | None = None
    start: str | None = None
    end: str | None = None
    as_of: Any = None
    time_unit: str | None = None
    date_order: str | None = None
    nevada: bool = False

    def given(self) -> dict[str, str]:
        """The roles that were set, with their columns."""
        return {role: str(getattr(self, role)) for role in FLAGS if getattr(self, role) is not None}

    def pairs(self, condition: str) -> list[tuple[str, str]]:
        """A condition's columns and values."""
        given, flag = getattr(self, condition), CONDITIONS[condition]
        if isinstance(given, Mapping):
            return [(str(name), cell_text(value)) for name, values in given.items() for value in _listed(values)]
        pairs = []
        for text in () if given is None else _listed(given):
            name, sign, value = text.partition("=") if isinstance(text, str) else ("", "", "")
            if not (sign and name.strip()):
                raise InputError(f"{flag} takes COLUMN=VALUE, as in {flag} mode=seal, and got {quote(str(text))}.")
            pairs.append((name.strip(), value.removeprefix("=").strip()))
        return pairs

    def named(self) -> list[str]:
        """Every column that an option speaks of."""
        tested = (name for condition in CONDITIONS for name, _ in self.pairs(condition))
        return [*self.given().values(), *tested, *self.settings]


def _listed(values: Any) -> Iterable[Any]:
    return values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
