"""The figure of a fit."""

from typing import TYPE_CHECKING

import numpy as np

from jaxpower.display.plots.style import COLOURS, INK, PANEL_HEIGHT, PANEL_WIDTH, SMALL, dress, label, new_figure
from jaxpower.display.tables.shared import data_facts, percent
from jaxpower.display.tables.text import short_names
from jaxpower.io.documents import Band, FitCurves, FitDocument, Marginal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More points than this cannot be seen, and would bloat a PDF.
_POINTS = 1500


def kaplan_meier(times: np.ndarray, failures: np.ndarray, censored: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct times, and the reliability just after each. A unit withdrawn at a failure was at risk of it."""
    distinct, index = np.unique(times, return_inverse=True)
    failed = np.bincount(index, weights=failures)
    at_risk = np.cumsum((failed + np.bincount(index, weights=censored))[::-1])[::-1]
    return distinct, np.cumprod(1 - failed / np.maximum(at_risk, 1))


def plot_fit(document: FitDocument, curves: FitCurves) -> "Figure":
    """The fit over the data, reliability and hazard, then each parameter's densities and chains."""
    densities = [name for name in curves.marginals if name not in curves.traces]
    panels = 3 + len(densities)
    columns = 2 if panels == 4 and not curves.traces else 3
    top = -(-panels // columns)
    figure = new_figure(PANEL_WIDTH * columns, PANEL_HEIGHT * (top + 0.8 * len(curves.traces)) + 0.4)
    grid = figure.add_gridspec(top + len(curves.traces), columns, height_ratios=[1] * top + [0.8] * len(curves.traces))
    check, reliability, hazard, *rest = (figure.add_subplot(grid[divmod(i, columns)]) for i in range(panels))
    sample = dict(data_facts(document["data"]))["Sample"]
    figure.suptitle(label(f"{short_names([document['model']])[0]} model; {sample}", 36 * columns), fontsize=10)

    time = document["data"]["column"] or "Time"
    band = f"{percent(document['estimates'][0]['level'])} pointwise" if document["estimates"] else "Pointwise"
    _curve(reliability, curves.grid, curves.reliability, band)
    _curve(hazard, curves.grid, curves.hazard, band)
    if curves.records:
        _records(check, curves, time)
    else:
        _empirical(check, reliability, curves, time)
    dress(reliability, "Reliability", time, "R(t)")
    dress(hazard, "Hazard", time, "h(t)")
    reliability.set_ylim(-0.02, 1.02)
    _limit_hazard(hazard, curves.hazard)

    for axes, name in zip(rest, densities, strict=True):
        _density(axes, name, curves.marginals[name], None)
    for row, (name, chains) in enumerate(curves.traces.items(), top):
        _density(figure.add_subplot(grid[row, 0]), name, curves.marginals.get(name), chains)
        _trace(figure.add_subplot(grid[row, 1:]), name, chains)
    for axes in figure.axes:
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=SMALL, frameon=False, loc="best", handlelength=1.5)
    return figure


def _thinned(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, _POINTS)).round().astype(int)


def _curve(axes: "Axes", grid: np.ndarray, band: Band, name: str) -> None:
    axes.plot(grid, band.value, color=COLOURS[0], linewidth=1.5, label="Fitted", zorder=3)
    if np.isfinite(band.lower).any() and np.isfinite(band.upper).any():
        axes.fill_between(grid, band.lower, band.upper, color=COLOURS[0], alpha=0.18, linewidth=0, label=name)


def _limit_hazard(axes: "Axes", hazard: Band) -> None:
    """A hazard can have a pole at either end of the support, which would flatten all the rest."""
    highest = np.fmax(hazard.value, np.where(np.isfinite(hazard.upper), hazard.upper, np.nan))
    highest = highest[np.isfinite(highest)]
    if highest.size and (top := min(1.05 * highest.max(), 2 * np.quantile(highest, 0.85))) > 0:
        axes.set_ylim(0, top)


def _empirical(check: "Axes", reliability: "Axes", curves: FitCurves, time: str) -> None:
    times, survival = kaplan_meier(curves.times, curves.failures, curves.censored)
    kept = _thinned(len(times))
    x, y = np.r_[min(curves.grid[0], times[0]), times[kept]], np.r_[1, survival[kept]]
    withdrawn = curves.times[curves.censored > 0]
    name = "Kaplan–Meier" if withdrawn.size else "Empirical"
    check.plot(curves.grid, 1 - curves.reliability.value, color=COLOURS[0], linewidth=1.5, label="Fitted", zorder=3)
    check.step(x, 1 - y, where="post", color=INK, linewidth=0.9, label=name)
    reliability.step(x, y, where="post", color=INK, linewidth=0.9, label=name)
    if withdrawn.size:
        marks = withdrawn[_thinned(withdrawn.size)]
        heights = survival[np.searchsorted(times, marks)]
        for axes, values in ((check, 1 - heights), (reliability, heights)):
            axes.plot(marks, values, "|", color=COLOURS[1], markersize=7, label="Censored", zorder=4)
    check.set_ylim(-0.02, 1.02)
    dress(check, "Distribution function", time, "F(t)")


def _records(axes: "Axes", curves: FitCurves, time: str) -> None:
    """On this scale records are the arrivals of a unit Poisson process, so the i-th is expected at i."""
    lower = curves.records == "lower"
    with np.errstate(divide="ignore", invalid="ignore"):
        fitted = -np.log1p(-curves.reliability.value) if lower else -np.log(curves.reliability.value)
    kept = _thinned(len(curves.times))
    axes.plot(curves.grid, fitted, color=COLOURS[0], linewidth=1.5, label="Fitted")
    axes.plot(curves.times[kept], kept + 1, "o", color=INK, markersize=3.5, label="Record i, expected at i")
    axes.set_ylim(0, 1.4 * len(curves.times) + 1)
    if lower and 0 < 30 * curves.times.min() < curves.times.max():
        axes.set_xscale("log", nonpositive="mask")
    dress(axes, f"Cumulative {'reversed ' if lower else ''}hazard", time, "−log F(t)" if lower else "−log R(t)")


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
