"""Life data as its source has it, before a scheme gives it a meaning."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

UNKNOWN_MODE = "unknown"


@dataclass(frozen=True, eq=False)
class Setting:
    """A column that is kept beside the lives, with a value for each of their rows and no blank.

    If every cell is a number, `numbers` holds them, finite and in float64, and each has one spelling in `texts`:
    30, 30.0 and 30,0 are all "30". Otherwise `numbers` is None, and labels that differ only in case are spelt as the
    first of them.
    """

    name: str  # as the header has it
    labels: np.ndarray | None  # of str objects; numbers need none
    numbers: np.ndarray | None

    @property
    def arrays(self) -> tuple[np.ndarray | None, np.ndarray | None]:
        return self.labels, self.numbers

    @cached_property
    def texts(self) -> np.ndarray:
        """Spelt only when asked for, since a covariate may have another value on every row."""
        if self.labels is not None:
            return self.labels
        values, codes = np.unique(np.asarray(self.numbers) + 0.0, return_inverse=True)
        return np.array([repr(value).removesuffix(".0") for value in values.tolist()], object)[codes]


@dataclass(frozen=True)
class LifeData:
    """Finite, positive times in the source's order. An array that the source says nothing of is None.

    A row that is not censored failed within (lower, time], or at its time where the two are equal. It was seen only
    because its life lies within (entry, cutoff].

    No rows are merged, so `settings` and `modes` line up with `times`. `settings` is keyed by the names as they were
    asked for. `modes` holds str objects: "" for a censored row, `UNKNOWN_MODE` for a failure whose mode is not known,
    and otherwise the label, spelt as in a `Setting`. The units in `removed` share their row's settings, not its mode.
    """

    times: np.ndarray
    censored: np.ndarray | None = None
    counts: np.ndarray | None = None
    removed: np.ndarray | None = None
    source: str = ""
    column: str | None = None
    notes: tuple[str, ...] = ()
    places: np.ndarray | None = field(default=None, repr=False)
    place_name: str = field(default="position", repr=False)
    lower: np.ndarray | None = None  # 0 for a left-censored row; the time itself for an exact or right-censored one
    entry: np.ndarray | None = None  # 0 for a unit that was watched from new
    cutoff: np.ndarray | None = None  # infinite where any failure would have been known
    lower_column: str | None = None  # `column` then holds the upper ends
    settings: Mapping[str, Setting] = field(default_factory=dict, repr=False)
    modes: np.ndarray | None = field(default=None, repr=False)
    start_column: str | None = None  # `column` then holds the moments at which the lives ended
    time_unit: str | None = None  # of lives that were counted from dates
    selection: tuple[str, ...] = ()  # the COLUMN=VALUE that chose the rows
    failure_labels: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by column, the commonest first

    @property
    def has_intervals(self) -> bool:
        return self.lower is not None and bool((self.lower < self.times).any())

    @property
    def is_truncated(self) -> bool:
        late = self.entry is not None and bool(self.entry.any())
        return late or (self.cutoff is not None and bool(np.isfinite(self.cutoff).any()))

    def taking(self, rows: np.ndarray) -> "LifeData":
        """They keep their places in the source."""
        placed = self if self.places is not None else replace(self, places=np.arange(1, len(self.times) + 1))
        return _row_by_row(lambda column: column[rows], placed)

    @staticmethod
    def joined(pieces: Sequence["LifeData"]) -> "LifeData":
        """Of one source."""
        filled = [
            replace(
                each,
                censored=np.zeros(len(each.times), bool) if each.censored is None else each.censored,
                counts=np.ones(len(each.times), int) if each.counts is None else each.counts,
                lower=each.times if each.lower is None else each.lower,
            )
            for each in pieces
        ]
        return _row_by_row(lambda *columns: np.concatenate(columns), *filled)

    def where(self, row: int) -> str:
        """Where `times[row]` stands in the source: "line 3", "row 3" or "position 3"."""
        return f"{self.place_name} {row + 1 if self.places is None else self.places[row]}"


def _row_by_row(combine: Callable[..., np.ndarray], first: LifeData, *others: LifeData) -> LifeData:
    """Each array is `combine` of that array in them all, or None if one lacks it."""

    def combined(*columns: Any) -> Any:
        return combine(*columns) if all(isinstance(column, np.ndarray) for column in columns) else None

    everyone = first, *others
    arrays = {
        name: combined(*(getattr(each, name) for each in everyone))
        for name, own in vars(first).items()
        if isinstance(own, np.ndarray)
    }
    settings = {
        column: Setting(own.name, *map(combined, *(each.settings[column].arrays for each in everyone)))
        for column, own in first.settings.items()
        if all(column in each.settings for each in others)
    }
    return replace(first, **arrays, settings=settings)
