"""The figure of a comparison."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from jaxpower.display.plots.heading import time_axis
from jaxpower.display.plots.probability import draw_check
from jaxpower.display.plots.several import draw_sheet
from jaxpower.display.plots.style import PANEL_HEIGHT, PANEL_WIDTH, SMALL, label, new_figure
from jaxpower.display.tables.numbers import decimals
from jaxpower.display.tables.shared import data_facts, percent
from jaxpower.display.tables.text import short_names
from jaxpower.io.documents import COMPARISON_LEVEL, CompareDocument, FitCurves
from jaxpower.io.several_curves import Curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_comparison(document: CompareDocument, curves: Mapping[int, Curves]) -> "Figure":
    """A probability plot for each model that has curves, in the order of the ranking."""
    named = list(zip(short_names([row["model"] for row in document["models"]]), document["models"], strict=True))
    shown = [(name, row, curves[rank]) for rank, (name, row) in enumerate(named) if rank in curves]
    columns = 2 if len(shown) == 4 else min(len(shown), 3 if len(shown) <= 9 else 4)
    rows, width = -(-len(shown) // columns), max(PANEL_WIDTH * columns, 5)
    figure = new_figure(width, (PANEL_HEIGHT + 0.2) * rows + 0.8)
    time, band = time_axis(document["data"]), f"{percent(COMPARISON_LEVEL)} pointwise"
    keys: dict[str, Any] = {}
    for place, (name, row, own) in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, place)
        title = f"{name}, AIC {decimals(row['aic'], 1).value}"
        if isinstance(own, FitCurves):
            draw_check(axes, own, time, band, title, ticks=11)
        else:
            draw_sheet(axes, own.sheets[0], time, band, title, ticks=11)
        handles, labels = axes.get_legend_handles_labels()
        keys |= dict(zip(labels, handles, strict=True))
    below: Any = "outside lower center"
    figure.legend(
        list(keys.values()),
        list(keys),
        loc=below,
        ncols=min(len(keys), int(width / 1.5)),
        fontsize=SMALL,
        frameon=False,
    )
    unfitted = ", ".join(name for rank, (name, _) in enumerate(named) if rank not in curves)
    facts = dict(data_facts(document["data"]))
    title = "; ".join(filter(None, [facts["Data"], facts["Sample"]])) + (f". No fit: {unfitted}" if unfitted else "")
    figure.suptitle(label(title, int(11 * width)), fontsize=10)
    return figure
