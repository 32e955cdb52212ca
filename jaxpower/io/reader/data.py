"""What the reader is asked for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Columns:
    """The columns to use, each by name or by position from 1. `"none"` says that no column has that role."""

    time: str | None = None
    censored: str | None = None
    event: str | None = None
    count: str | None = None
    removed: str | None = None

    def given(self) -> dict[str, str]:
        """The roles that were set, with their columns."""
        return {role: str(column) for role, column in vars(self).items() if column is not None}


FLAGS = {
    "time": "--column",
    "censored": "--censored-column",
    "event": "--event-column",
    "count": "--count-column",
    "removed": "--removed-column",
}
