"""The figure of a ranking of plans."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxpower.display.plots.probability import log_axis
from jaxpower.display.plots.style import COLOURS, INK, PANEL_HEIGHT, PANEL_WIDTH, SMALL, dress, label, new_figure
from jaxpower.display.tables.plan import aim_of, criterion_name, short_scheme
from jaxpower.display.tables.text import short_names
from jaxpower.io.documents import PlanDocument, PlanRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _points(rows: Sequence[Any], *fields: str) -> np.ndarray:
    return np.array([[row[field] for row in rows] for field in fields], float)


def _spans(axes: "Axes", x: np.ndarray, y: np.ndarray) -> np.ndarray:
    axes.update_datalim(np.c_[x, y])
    size = np.array([axes.dataLim.width, axes.dataLim.height])
    return np.where(size > 0, size, 1)


def plot_plans(document: PlanDocument, others: Sequence[Sequence[PlanRow]]) -> "Figure":
    """The listed plans among the `others` of each scheme: larger and smaller tests, or other removals."""
    rows, figure = document["plans"], new_figure(2 * PANEL_WIDTH, 1.6 * PANEL_HEIGHT)
    axes, is_demonstration = figure.add_subplot(), "demonstrate" in document
    by_units = any(len({row["n"] for row in own}) > 1 for own in others) or all(row["duration"] is None for row in rows)
    is_se = document["criterion"] == "variance"
    fields = "n" if by_units else "duration", "time" if is_demonstration else "se" if is_se else "criterion"
    for place, own in enumerate(filter(None, others)):
        if by_units or document["relative_se"]:
            name = "The least time for so many units" if is_demonstration else "Smaller and larger tests"
            axes.plot(*_points(own, *fields), color=COLOURS[0], linewidth=1.5, label=None if place else name)
        else:
            style: dict[str, Any] = {"color": COLOURS[0], "markersize": 3, "markeredgewidth": 0, "alpha": 0.4}
            axes.plot(*_points(own, *fields), "o", label=None if place else "Some other plans", **style)
    x, y = _points(rows, *fields)
    # Plans that differ by less than this share of the axes would be drawn on one spot.
    spots = np.round(50 * (np.c_[x, y] - [x[0], y[0]]) / _spans(axes, x, y))
    if spots.any():
        axes.plot(x[1:], y[1:], "o", color=INK, markersize=4, label="The next best")
    axes.plot(x[0], y[0], "D", color=COLOURS[1], markersize=6, label=label(short_scheme(rows[0]), 72))
    if len(rows) > 1 and document["tried"] == len(rows):
        for spot in np.unique(spots[np.isfinite(spots).all(1)], axis=0):
            places = np.flatnonzero((spots == spot).all(1)).tolist()
            ranks, point = ", ".join(str(place + 1) for place in places), (x[places[0]], y[places[0]])
            axes.annotate(ranks, point, (5, 4), textcoords="offset points", fontsize=SMALL)
    if document["relative_se"] and document["value"] and is_se:
        allowed = document["relative_se"] * abs(document["value"])
        axes.axhline(allowed, color=INK, linestyle="--", linewidth=0.9, label="The most that is allowed")
    if axes.dataLim.y1 > 8 * axes.dataLim.y0 > 0:
        log_axis(axes, "y", axes.dataLim.y0 / 1.2, axes.dataLim.y1 * 1.2)
    if by_units:
        axes.locator_params("x", integer=True)
    name = "length of the test" if is_demonstration else criterion_name(document)
    name = f"standard error of {document['target']}" if is_se else name
    dress(axes, "", "Units on test" if by_units else "Expected duration", name[0].upper() + name[1:])
    figure.suptitle(label(f"{short_names([document['model']])[0]} model: {aim_of(document)}", 80), fontsize=10)
    axes.legend(fontsize=SMALL, frameon=False)
    return figure
