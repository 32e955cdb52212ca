"""Figures of fits, comparisons and studies. Matplotlib is imported on first use, and pyplot never."""

from jaxpower.display.plots.compare import plot_comparison
from jaxpower.display.plots.files import check_figure_path, save_figure
from jaxpower.display.plots.fit import plot_fit
from jaxpower.display.plots.plan import plot_plans
from jaxpower.display.plots.study import plot_study

__all__ = ["check_figure_path", "plot_comparison", "plot_fit", "plot_plans", "plot_study", "save_figure"]
