"""The report's plots: a fixed number of single panels, which reflow on a narrow screen."""

import base64
import warnings
from dataclasses import dataclass

from jaxpower.display.plots.files import figure_bytes
from jaxpower.display.plots.study import StudyPlot
from jaxpower.display.tables.measures import measure_name
from jaxpower.display.tables.study import measures_in
from jaxpower.io.documents import StudyDocument

_MEASURES = ("mse", "bias", "coverage")
_PANELS = 6


@dataclass(frozen=True)
class Gallery:
    title: str
    images: list[tuple[str, str]]  # a description and a data URL
    omitted: str


def galleries(document: StudyDocument) -> list[Gallery]:
    present = measures_in(document)
    return [_gallery(StudyPlot(document, measure)) for measure in _MEASURES if measure in present]


def _gallery(plot: StudyPlot) -> Gallery:
    title, images = measure_name(plot.measure), []
    for panel in plot.panels[:_PANELS]:
        with warnings.catch_warnings():
            # The browser sets the text, so a glyph that Matplotlib's font lacks is not missed.
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            svg = figure_bytes(plot.figure([panel], 1), "svg", live_text=True)
        description = f"{title} for {', '.join(filter(None, panel))}"
        images.append((description, "data:image/svg+xml;base64," + base64.b64encode(svg).decode()))
    return Gallery(title, images, plot.omitted(_PANELS))
