"""How a study's measure is named and shown."""

from collections.abc import Sequence

from jaxpower.display.tables.layout import Column
from jaxpower.display.tables.numbers import MISSING, Number, with_error
from jaxpower.io.documents import StudyRow

MEASURES = ("mean", "bias", "sd", "mse", "rmse", "risk", "coverage", "length")
INTERVAL_MEASURES = ("coverage", "length")

HEAVY_TAIL = (
    "Heavy tail: a few replications make up most of this value, so it and its MCSE mean little. Use instead the "
    "coverage, a bounded target such as a reliability, the median of the saved estimates, or larger samples."
)
_WARNINGS = {
    "heavy_tail": ("*", HEAVY_TAIL),
    "precision": ("!", "The floating-point precision cannot resolve this value. Run it in float64."),
}
_OTHER_WARNING = ("?", "See the warning column of the CSV.")


def measure_name(measure: str) -> str:
    return measure.upper() if measure in ("sd", "mse", "rmse") else measure.capitalize()


def cell(row: StudyRow | None) -> Number:
    if row is None:
        return Number(MISSING)
    mark = _WARNINGS.get(row["warning"], _OTHER_WARNING)[0] if row["warning"] else ""
    return with_error(row["value"], row["mcse"])._replace(mark=mark)


def warning_of(row: StudyRow) -> str | None:
    return _WARNINGS[row["warning"]][1] if row["warning"] in _WARNINGS else None


def warning_notes(columns: Sequence[Column]) -> list[str]:
    """What the marks in these columns mean."""
    shown = "".join(text for column in columns if column.numeric for text in column.cells)
    return [f"{mark} {meaning}" for mark, meaning in [*_WARNINGS.values(), _OTHER_WARNING] if mark in shown]
