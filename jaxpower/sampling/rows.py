"""Life data as its source has it, before a scheme gives it a meaning."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class LifeData:
    """Finite, positive times in the source's order. An array that the source says nothing of is None.

    A row that is not censored failed within (lower, time], or at its time where the two are equal. It was seen only
    because its life lies within (entry, cutoff].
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

    @property
    def has_intervals(self) -> bool:
        return self.lower is not None and bool((self.lower < self.times).any())

    @property
    def is_truncated(self) -> bool:
        late = self.entry is not None and bool(self.entry.any())
        return late or (self.cutoff is not None and bool(np.isfinite(self.cutoff).any()))

    def where(self, row: int) -> str:
        """Where `times[row]` stands in the source: "line 3", "row 3" or "position 3"."""
        return f"{self.place_name} {row + 1 if self.places is None else self.places[row]}"
