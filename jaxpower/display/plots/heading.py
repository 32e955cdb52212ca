"""What a fit's figure says of itself, so that it can be pasted into a report alone."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from jaxpower.display.plots.style import NORMAL, label
from jaxpower.display.tables.numbers import assignments, decimals, significant
from jaxpower.display.tables.remarks import is_count
from jaxpower.display.tables.shared import data_facts
from jaxpower.display.tables.text import short_names
from jaxpower.io.documents import DataSummary, EstimateRow, FitDocument

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LETTERS_AN_INCH = 13.5
_LINE = 0.155  # inches
_SPACE = "\u2800"  # holds an estimate together while the line is wrapped


def time_axis(data: DataSummary) -> str:
    if data.get("start_column"):
        return data.get("time_unit") or "Time"
    # The name of an interval's end, such as "upper", does not say what it measures.
    return "Time" if data.get("lower_column") else data["column"] or "Time"


def with_limits(estimate: float | None, lower: float | None, upper: float | None, is_whole: bool = False) -> str:
    value = None if estimate is None else significant(estimate).value
    low, high = (None if x is None else (decimals(x, 0) if is_whole else significant(x)).value for x in (lower, upper))
    interval = f"{low} to {high}" if low and high else f"at least {low}" if low else high and f"at most {high}"
    return f"{value} ({interval})" if value and interval else value or interval or "no estimate"


def head(figure: "Figure", document: FitDocument, parameters: Mapping[str, float]) -> None:
    """The file and its chosen rows, the model, and the estimates. The figure grows to hold them."""
    facts, (width, height) = dict(data_facts(document["data"])), figure.get_size_inches()
    fixed = f" with {assignments(document['fixed'])}" if document["fixed"] else ""
    others = document["layout"]["model_for"] if "layout" in document else {}
    fixed += "".join(f", {name} for {part}" for part, name in others.items())
    rows: dict[str, EstimateRow] = {}
    for row in sorted(document["estimates"], key=lambda row: row["estimate"] is None):
        rows.setdefault(row["target"], row)
    estimates = [f"{name} = {significant(x).value}" for name, x in parameters.items() if name not in rows]
    for name, row in rows.items():
        estimates.append(f"{name} = {with_limits(row['estimate'], row['lower'], row['upper'], is_count(row))}")
    how = {" ".join(filter(None, [row["method"], row["loss"]])) for row in rows.values()}
    lines = [facts["Data"], f"{short_names([document['model']])[0]} model{fixed}; {facts['Sample']}"]
    lines.append(f"{', '.join(sorted(how))}: " + "; ".join(each.replace(" ", _SPACE) for each in estimates))
    text = "\n".join(label(line, int(_LETTERS_AN_INCH * width), 5) for line in lines if line).replace(_SPACE, " ")
    figure.suptitle(text, fontsize=NORMAL, x=0.01, ha="left")
    figure.set_size_inches(width, height + _LINE * (text.count("\n") + 2))
