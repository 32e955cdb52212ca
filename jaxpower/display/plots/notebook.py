"""A figure that a notebook shows even though pyplot never set up its inline backend."""

from matplotlib.figure import Figure

from jaxpower.display.plots.files import figure_bytes


class NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", dpi=110)
