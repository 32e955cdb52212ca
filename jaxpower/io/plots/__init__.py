"""Figures of fits and studies. Matplotlib is imported on first use, and pyplot never."""

from jaxpower.io.plots.files import check_figure_path, save_figure
from jaxpower.io.plots.fit import plot_fit
from jaxpower.io.plots.study import plot_study

__all__ = ["check_figure_path", "plot_fit", "plot_study", "save_figure"]
