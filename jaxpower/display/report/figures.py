"""The report's plots: a fixed number of single panels, which reflow on a narrow screen."""

import base64
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

from jaxpower.display.plots.files import figure_bytes
from jaxpower.display.plots.study import Keys, StudyPlot, legend_alone
from jaxpower.display.tables.measures import measure_name
from jaxpower.display.tables.study import measures_in
from jaxpower.io.documents import StudyDocument

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURES = ("mse", "bias", "coverage")
_PANELS = 6


@dataclass(frozen=True)
class Gallery:
    title: str
    images: list[tuple[str, str]]  # a description and a data URL
    omitted: str


def galleries(document: StudyDocument) -> tuple[list[Gallery], tuple[str, str] | None]:
    """The plots, and the one legend that they share."""
    present = measures_in(document)
    found, shared = [], Keys()
    for measure in (measure for measure in _MEASURES if measure in present):
        plot, keys = StudyPlot(document, measure), Keys()
        title = measure_name(measure)
        images = [
            (f"{title} for {', '.join(filter(None, panel))}", _url(plot.figure([panel], 1, keys=keys)))
            for panel in plot.panels[:_PANELS]
        ]
        found.append(Gallery(title, images, plot.omitted(_PANELS)))
        shared |= {key: entry for key, entry in keys.items() if key not in shared}
    described = "Legend: " + "; ".join(name for _, name in shared.values())
    return found, (described, _url(legend_alone(shared))) if shared else None


def _url(figure: "Figure") -> str:
    with warnings.catch_warnings():
        # The browser sets the text, so a glyph that Matplotlib's font lacks is not missed.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        svg = figure_bytes(figure, "svg", live_text=True)
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
