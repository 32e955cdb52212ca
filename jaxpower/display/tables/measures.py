"""How a study's measure is named and shown."""

from collections.abc import Sequence

from jaxpower.display.tables.layout import ShownColumn
from jaxpower.display.tables.numbers import MISSING, Number, with_error
from jaxpower.io.documents import StudyRow

MEASURES = (
    "mean",
    "bias",
    "sd",
    "mse",
    "rmse",
    "mae",
    "relative_mae",
    "risk",
    "efficiency",
    "closer",
    "coverage",
    "length",
)
# The value that each paired measure has when an estimator is as good as the baseline.
EVEN = {"efficiency": 1.0, "closer": 0.5}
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
_SIDES = {
    1: ("↑", "Better than the baseline, by more than two MCSE of the paired comparison."),
    -1: ("↓", "Worse than the baseline, by more than two MCSE of the paired comparison."),
}


def measure_name(measure: str) -> str:
    if measure == "relative_mae":
        return "Relative MAE"
    return measure.upper() if measure in ("sd", "mse", "rmse", "mae") else measure.capitalize()


def side_of(row: StudyRow) -> int:
    """+1 or −1 if a paired measure shows an estimator to be better or worse than the baseline, and otherwise 0."""
    if row["measure"] not in EVEN or row["value"] is None or row["mcse"] is None or row["warning"]:
        return 0
    gain = row["value"] - EVEN[row["measure"]]
    return (gain > 0) - (gain < 0) if abs(gain) > 2 * row["mcse"] + 1e-6 else 0


def cell(row: StudyRow | None) -> Number:
    if row is None:
        return Number(MISSING)
    mark = _WARNINGS.get(row["warning"], _OTHER_WARNING)[0] if row["warning"] else _SIDES.get(side_of(row), [""])[0]
    return with_error(row["value"], row["mcse"])._replace(mark=mark)


def warning_of(row: StudyRow) -> str | None:
    return _WARNINGS[row["warning"]][1] if row["warning"] in _WARNINGS else None


def warning_notes(columns: Sequence[ShownColumn]) -> list[str]:
    """What the marks in these columns mean."""
    shown = "".join(text for column in columns if column.numeric for text in column.cells)
    return [
        f"{mark} {meaning}"
        for mark, meaning in [*_SIDES.values(), *_WARNINGS.values(), _OTHER_WARNING]
        if mark in shown
    ]
