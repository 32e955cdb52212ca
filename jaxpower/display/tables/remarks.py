"""What a reader of a fit's rows would otherwise have to ask."""

import re
from collections.abc import Container

from jaxpower.display.tables.shared import percent
from jaxpower.io.documents import EstimateRow, FitDocument


def is_count(row: EstimateRow) -> bool:
    return "failures_within" in row["target"]


def why_outside(row: EstimateRow) -> str | None:
    """Why the estimate lies outside its own interval, if it does."""
    estimate, lower, upper = row["estimate"], row["lower"], row["upper"]
    if estimate is None:
        return None
    below, above = lower is not None and estimate < lower, upper is not None and estimate > upper
    if not (below or above):
        return None
    under = f" under {row['loss']} loss" if row["loss"] else ""
    return f"The estimate of {row['target']}{under} lies outside its interval, {'below' if below else 'above'} it. " + (
        _reason(row)
    )


def _reason(row: EstimateRow) -> str:
    if is_count(row):
        return "The estimate is an expected count, and the interval's ends are whole numbers."
    if row["loss"]:
        return (
            "The estimate minimises the expected loss, which a long tail or a lopsided loss pulls to one side. "
            f"The interval holds {percent(row['level'])} of the posterior, whatever the loss."
        )
    if row["interval"].startswith("bootstrap"):
        return "The estimator is biased here, so nearly all the refits that make the interval fall to one side of it."
    if row["interval"] == "exact" and row["status"] == "boundary":
        return (
            "The fitted distribution ends at the most extreme time observed, and the true one always reaches "
            "further. The exact interval allows for that bias, and the estimate does not."
        )
    if row["interval"] == "exact":
        return "The estimator is biased here. The exact interval allows for that, and the estimate does not."
    return f"The {row['interval']} interval is not built around the estimate, so it need not hold it."


def with_remarks(document: FitDocument) -> FitDocument:
    """The document with a `note` in each row that needs one, for the formats that have no footnotes."""
    rows = document["estimates"]
    return {**document, "estimates": [{**row, "note": note} if (note := why_outside(row)) else row for row in rows]}


def b_life(target: str, parameters: Container[str] = ()) -> str | None:
    """The percentage in a target such as B10."""
    found = re.fullmatch(r"B([0-9]+\.?[0-9]*)", target)
    return found[1] if found and target not in parameters else None
