"""Life data as its source has it, before a scheme gives it a meaning."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class LifeData:
    """Finite, positive times in the source's order. An array that the source says nothing of is None."""

    times: np.ndarray
    censored: np.ndarray | None = None
    counts: np.ndarray | None = None
    removed: np.ndarray | None = None
    source: str = ""
    column: str | None = None
    notes: tuple[str, ...] = ()
    places: np.ndarray | None = field(default=None, repr=False)
    place_name: str = field(default="position", repr=False)

    def where(self, row: int) -> str:
        """Where `times[row]` stands in the source: "line 3", "row 3" or "position 3"."""
        return f"{self.place_name} {row + 1 if self.places is None else self.places[row]}"
