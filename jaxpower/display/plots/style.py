"""The look of every figure."""

from typing import TYPE_CHECKING

import numpy as np

from jaxpower.display.tables.text import plain, wrap
from jaxpower.io.documents import Band

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart, less the yellow that fades on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#7F7F7F")
MARKERS = "os^DvPX<>h*"
DASHES = ("-", "--", ":", "-.")
INK = "#222222"
SMALL, NORMAL = 8, 9
PANEL_WIDTH, PANEL_HEIGHT = 3.3, 2.6


def label(text: str, width: int = 42, lines: int = 3) -> str:
    """Users' text in a few lines that Matplotlib will not read as mathematics."""
    wrapped = wrap(plain(text), width)
    text = "\n".join(wrapped[:lines]) + ("…" if len(wrapped) > lines else "")
    # A legend skips a label that starts with an underscore.
    return ("\u200b" if text.startswith("_") else "") + text.replace("$", r"\$")


def new_figure(width: float, height: float) -> "Figure":
    from jaxpower.display.plots.notebook import NotebookFigure

    return NotebookFigure(figsize=(width, height), layout="constrained", facecolor="white")


def draw_band(axes: "Axes", x: np.ndarray, band: Band, line: str, name: str) -> None:
    axes.plot(x, band.value, color=COLOURS[0], linewidth=1.5, label=line, zorder=3)
    if np.isfinite(band.lower).any() and np.isfinite(band.upper).any():
        axes.fill_between(x, band.lower, band.upper, color=COLOURS[0], alpha=0.18, linewidth=0, label=name)


def dress(axes: "Axes", title: str, x: str, y: str, width: int = 38) -> None:
    axes.set_title(label(title, width), fontsize=NORMAL, loc="left", fontweight="bold", y=1)
    axes.set_xlabel(label(x), fontsize=NORMAL)
    axes.set_ylabel(label(y, 32), fontsize=NORMAL)
    axes.tick_params(which="both", labelsize=SMALL, width=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_linewidth(0.6)
    axes.grid(color="#e8e8e8", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.yaxis.set_offset_position("right")  # clear of the title
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set_fontsize(SMALL)
