"""The figure of a fit."""

from typing import TYPE_CHECKING

import numpy as np

from jaxpower.display.plots.heading import head, time_axis
from jaxpower.display.plots.probability import draw_check
from jaxpower.display.plots.several import draw_several, rows_for
from jaxpower.display.plots.style import (
    COLOURS,
    INK,
    PANEL_HEIGHT,
    PANEL_WIDTH,
    SMALL,
    draw_band,
    dress,
    new_figure,
)
from jaxpower.display.tables.shared import percent
from jaxpower.io.documents import Band, FitCurves, FitDocument, ForecastRow, Marginal, PlottedPoints
from jaxpower.io.several_curves import Curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More points than this cannot be seen, and would bloat a PDF.
_POINTS = 1500
# More marks of censoring than this would hide the curve.
_MARKS = 150


def plot_fit(document: FitDocument, curves: Curves) -> "Figure":
    """The fit against its data, then any forecasts, and each parameter's densities and chains."""
    densities = [name for name in curves.marginals if name not in curves.traces]
    upper = 2 if isinstance(curves, FitCurves) else rows_for(curves)
    below = upper + len(curves.forecasts)
    top = below + -(-len(densities) // 3)
    heights = [1.0] * below + [0.8] * (top - below + len(curves.traces))
    figure = new_figure(PANEL_WIDTH * 3, PANEL_HEIGHT * sum(heights))
    grid = figure.add_gridspec(len(heights), 3, height_ratios=heights)
    head(figure, document, curves.parameters)
    time, band = time_axis(document["data"]), _band_name(document)
    if isinstance(curves, FitCurves):
        check, reliability, hazard = (figure.add_subplot(place) for place in (grid[:2, :2], grid[0, 2], grid[1, 2]))
        _one_sample(check, reliability, hazard, curves, time, band)
    else:
        draw_several(figure, grid[:upper, :], curves, time, band)
    for row, forecast in enumerate(curves.forecasts, upper):
        _forecast(figure.add_subplot(grid[row, :]), forecast, time, band)
    for i, name in enumerate(densities):
        _density(figure.add_subplot(grid[below + i // 3, i % 3]), name, curves.marginals[name], None)
    for row, (name, chains) in enumerate(curves.traces.items(), top):
        _density(figure.add_subplot(grid[row, 0]), name, curves.marginals.get(name), chains)
        _trace(figure.add_subplot(grid[row, 1:]), name, chains)
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0] and axes.get_legend() is None:
            axes.legend(fontsize=SMALL, frameon=False, handlelength=1.5)
    return figure


def _one_sample(check: "Axes", reliability: "Axes", hazard: "Axes", curves: FitCurves, time: str, band: str) -> None:
    draw_check(check, curves, time, band)
    draw_band(reliability, curves.grid, curves.reliability, curves.line, band)
    draw_band(hazard, curves.grid, curves.hazard, curves.line, band)
    if isinstance(curves.data, PlottedPoints):
        _empirical(reliability, curves.data)
        check.legend(fontsize=SMALL, frameon=False, loc="upper left", handlelength=1.5)
    dress(reliability, "Reliability", time, "R(t)")
    dress(hazard, "Hazard", time, "h(t)")
    _limit_reliability(reliability)
    _limit_hazard(hazard, curves.grid, curves.hazard)


def _band_name(document: FitDocument) -> str:
    if not document["estimates"]:
        return "Pointwise"
    row = document["estimates"][0]
    return f"Each edge a {percent(row['level'])} limit" if "side" in row else f"{percent(row['level'])} pointwise"


def _forecast(axes: "Axes", forecast: ForecastRow, time: str, band: str) -> None:
    draw_band(axes, forecast.times, forecast.counts, "Forecast", band)
    axes.set_xlim(0, forecast.times[-1])
    axes.set_ylim(bottom=0)
    axes.locator_params("y", integer=True)
    dress(axes, forecast.target, f"{time}, from now", "Failures to come")


def _thinned(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, _POINTS)).round().astype(int)


def _limit_reliability(axes: "Axes") -> None:
    """From 0 to 1, unless so few have failed that it would show nothing."""
    lowest = axes.dataLim.y0 if 0.5 < axes.dataLim.y0 < 1 else 0
    axes.set_ylim(lowest - 0.02 * (1 - lowest), 1 + 0.02 * (1 - lowest))
    axes.ticklabel_format(axis="y", useOffset=False)


def _limit_hazard(axes: "Axes", grid: np.ndarray, hazard: Band) -> None:
    """A hazard can have a pole at either end of the support, which would flatten all the rest."""
    highest = np.interp(np.linspace(grid[0], grid[-1], 120), grid, np.fmax(hazard.value, hazard.upper))
    highest = highest[np.isfinite(highest)]
    if highest.size and (top := min(1.05 * highest.max(), 2 * np.quantile(highest, 0.85))) > 0:
        axes.set_ylim(0, top)


def _empirical(axes: "Axes", points: PlottedPoints) -> None:
    x, y = np.r_[points.start[0], points.times], 1 - np.r_[points.start[1], points.failed]
    last = points.withdrawn.max(initial=x[-1])
    axes.step(np.r_[x, last], np.r_[y, y[-1]], where="post", color=INK, linewidth=0.9, label=points.method)
    if 0 < points.withdrawn.size <= _MARKS:
        heights = y[np.searchsorted(points.times, points.withdrawn, "right")]
        axes.plot(points.withdrawn, heights, "|", color=COLOURS[1], markersize=7, label="Censored", zorder=4)


def _density(axes: "Axes", name: str, marginal: Marginal | None, chains: np.ndarray | None) -> None:
    if marginal is not None:
        axes.plot(marginal.grid, marginal.posterior, color=COLOURS[0], linewidth=1.5, label="Posterior")
        axes.fill_between(marginal.grid, marginal.posterior, color=COLOURS[0], alpha=0.18, linewidth=0)
        if marginal.prior is not None:
            axes.plot(marginal.grid, marginal.prior, "--", color=COLOURS[1], linewidth=1.2, label="Prior")
        # A prior with a pole must not flatten the posterior.
        peak = np.max(marginal.posterior, where=np.isfinite(marginal.posterior), initial=0)
        axes.set_ylim(0, min(axes.get_ylim()[1], 2 * peak) or None)
    elif chains is not None and (draws := chains[np.isfinite(chains)]).size:
        low, high = np.quantile(draws, [0.001, 0.999])
        axes.hist(draws, bins=50, range=(low, high), density=True, color=COLOURS[0], alpha=0.5, label="Posterior draws")
    axes.locator_params("x", nbins=5)
    improper = marginal is not None and marginal.prior is None
    dress(axes, f"Density of {name}" + (" (improper prior)" if improper else ""), name, "Density")


def _trace(axes: "Axes", name: str, chains: np.ndarray) -> None:
    kept = _thinned(chains.shape[1])
    for chain, colour in zip(chains, COLOURS, strict=False):
        axes.plot(kept + 1, chain[kept], color=colour, linewidth=0.4, alpha=0.7)
    axes.margins(x=0)
    shown = f" ({len(COLOURS)} of {len(chains)} chains)" if len(chains) > len(COLOURS) else ""
    dress(axes, f"Trace of {name}{shown}", "Draw" + (" (thinned)" if len(kept) < chains.shape[1] else ""), name)
