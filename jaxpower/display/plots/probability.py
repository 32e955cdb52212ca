"""The panel that sets a fit against its data: a probability plot, a P-P plot, or the cumulative hazard of records."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxpower.display.plots.heading import with_limits
from jaxpower.display.plots.papers import PAPERS, Paper
from jaxpower.display.plots.style import COLOURS, INK, MARKERS, SMALL, draw_band, dress, label
from jaxpower.display.tables.numbers import exact
from jaxpower.io.documents import Band, FitCurves, MarkedLife, PlottedPoints, RecordValues

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Scale = Callable[[np.ndarray], np.ndarray]
# In the order of preference, where not all have room.
_PERCENTS = (10, 50, 90, 1, 99, 0.1, 99.9, 0.01, 99.99, 1e-3, 1e-4, 1e-5, 1e-6, 5, 20, 70, 30, 2, 95, 80, 40, 60, 3)
_SMALL_PERCENTS = tuple(digit * 10.0**-power for digit in (5, 2) for power in range(1, 7))
# A band that reaches 0 or 1 runs off the paper, and does not vanish.
_EDGE = 1e-15


def draw_check(axes: "Axes", curves: FitCurves, time: str, band: str, title: str = "", ticks: int = 18) -> None:
    """With at most so many `ticks` up the side. A `title` goes above the name of the plot."""
    if isinstance(curves.data, RecordValues):
        names = _records(axes, curves, curves.data, time, band)
    elif curves.family in PAPERS:
        names = _on_paper(axes, PAPERS[curves.family], curves, curves.data, time, band, ticks)
    else:
        names = _p_p(axes, curves, curves.data, band)
    dress(axes, title or names[0], *names[1:])
    remark_under(axes, curves.data.remark if isinstance(curves.data, PlottedPoints) else "", 28 if title else 60)


def _failed(reliability: Band, scale: _Scale) -> Band:
    return Band(*(scale(1 - curve) for curve in (reliability.value, reliability.upper, reliability.lower)))


def _on_paper(
    axes: "Axes", paper: Paper, curves: FitCurves, points: PlottedPoints, time: str, band: str, ticks: int
) -> tuple[str, str, str]:
    def height(failed: np.ndarray) -> np.ndarray:
        return paper.height(np.clip(failed, _EDGE, 1 - _EDGE))

    draw_band(axes, curves.grid, _failed(curves.reliability, height), curves.line, band)
    _dots(axes, points.times, height(points.positions), points.method)
    _mark_lives(axes, curves.lives, lambda times: times, height)

    times, shares = _extent(curves, points)
    if paper.log_time:
        log_axis(axes, "x", max(times.min() / 1.3, min(curves.grid[0], times.min() / 1.05)), times.max() * 1.1)
    else:
        axes.set_xlim(0, times.max() * 1.1)
    low, high = height(np.array([shares.min(), shares.max()]))
    margin = max(0.1 * (high - low), 0.3 if paper.log_time else 0)
    floor, ceiling = height(np.array([0.0, 1.0]))
    axes.set_ylim(max(low - margin, floor), min(high + margin, ceiling))
    percent_ticks(axes, height, ticks)
    return f"{paper.name} probability plot", time, f"% failed, {paper.name} paper"


def _extent(curves: FitCurves, points: PlottedPoints) -> tuple[np.ndarray, np.ndarray]:
    """The times and the fractions failed that must be in view: the points, the B-lives, and the line beside them."""
    shown = np.isfinite(points.positions)
    ends = [time for life in curves.lives for time in (life.estimate, life.lower, life.upper) if time]
    data = np.r_[points.times[shown], points.withdrawn.max(initial=0)]
    data = data[data > 0] if shown.any() else curves.grid
    line = np.interp([data.min(), data.max()], curves.grid, 1 - curves.reliability.value)
    shares = np.r_[points.positions[shown], [life.share for life in curves.lives]]
    # A line that misses the points by far may leave the paper.
    if shares.size and shown.any():
        line = np.clip(line, shares.min() / 10, 1 - (1 - shares.max()) / 10)
    shares = np.r_[shares, line[(line > 0) & (line < 1)]]
    times = np.r_[data, np.clip(ends, curves.grid[0], curves.grid[-1] / 1.1)]
    return times, shares if shares.size else np.array([0.01, 0.99])


def log_axis(axes: "Axes", which: Any, first: float, last: float) -> None:
    """`which` is "x" or "y"."""
    from matplotlib import ticker

    axes.set(**{f"{which}scale": "log", f"{which}lim": (first, last)})
    axis, decades = axes.xaxis if which == "x" else axes.yaxis, np.log10(last / first)
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.3 else (1,), numticks=7))
    if (first > 1e-4 and last < 1e6) or decades < 2.3:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(ticker.NullFormatter())
    axes.grid(which="minor", axis=which, color="#f3f3f3", linewidth=0.5)


def percent_ticks(axes: "Axes", height: _Scale, most: int) -> None:
    low, high = axes.get_ylim()
    chosen: dict[float, float] = {}
    for percent in (*_PERCENTS, *_SMALL_PERCENTS):
        place = float(height(np.array(percent / 100)))
        if low <= place <= high and all(abs(place - other) > (high - low) / most for other in chosen):
            chosen[place] = percent
    axes.set_yticks(list(chosen), [f"{percent:g}" for percent in chosen.values()])


def _p_p(axes: "Axes", curves: FitCurves, points: PlottedPoints, band: str) -> tuple[str, str, str]:
    failed = _failed(curves.reliability, lambda share: 100 * share)

    def fitted(times: np.ndarray) -> np.ndarray:
        return np.interp(times, curves.grid, failed.value)

    draw_band(axes, failed.value, failed, curves.line, band)
    _dots(axes, fitted(points.times), 100 * points.positions, points.method)
    _mark_lives(axes, curves.lives, fitted, lambda share: 100 * share)
    shown = np.r_[fitted(points.times), 100 * points.positions, [100 * life.share for life in curves.lives]]
    shown = shown if points.times.size else np.r_[shown, failed.value]
    top = min(1.15 * np.max(shown, where=np.isfinite(shown), initial=0), 100) or 100
    axes.set(xlim=(-0.02 * top, 1.02 * top), ylim=(-0.02 * top, 1.02 * top))
    return "P–P plot", "% failed, by the model", "% failed, by the data"


def _dots(axes: "Axes", x: np.ndarray, y: np.ndarray, name: str) -> None:
    if np.isfinite(y).any():
        axes.plot(x, y, "o", color=INK, markersize=3.5 if len(x) < 100 else 2, markeredgewidth=0, label=name, zorder=4)


def _mark_lives(axes: "Axes", lives: Sequence[MarkedLife], across: _Scale, height: _Scale) -> None:
    for index, life in enumerate(lives):
        times = np.array([life.lower, life.estimate, life.upper], dtype=float)
        if np.isnan(times).all():
            continue
        x, y, colour = across(times), np.full(3, height(np.array(life.share))), COLOURS[1 + index % (len(COLOURS) - 1)]
        known = np.isfinite(times)
        (shown,) = axes.plot(x[known], y[known], "|-", color=colour, linewidth=1.3, markersize=7, zorder=5)
        if life.estimate is not None:
            (shown,) = axes.plot(x[1], y[1], MARKERS[(3 + index) % len(MARKERS)], color=colour, markersize=5, zorder=6)
        shown.set_label(label(_said(life), 60))


def _said(life: MarkedLife) -> str:
    return f"B{exact(100 * life.share)} life {with_limits(life.estimate, life.lower, life.upper)}"


def _records(axes: "Axes", curves: FitCurves, records: RecordValues, time: str, band: str) -> tuple[str, str, str]:
    """On this scale k-records are the arrivals of a Poisson process of rate k, so the i-th is expected at i/k."""
    lower, count = records.kind == "lower", len(records.times)

    def cumulative(failed: np.ndarray) -> np.ndarray:
        return -np.log(np.maximum(failed if lower else 1 - failed, _EDGE))

    draw_band(axes, curves.grid, _failed(curves.reliability, cumulative), curves.line, band)
    expected = "i" if records.k == 1 else f"i/{records.k}"
    _dots(axes, records.times, np.arange(1, count + 1) / records.k, f"Record i, expected at {expected}")
    axes.set_ylim(0, (1.4 * count + 1) / records.k)
    if lower and 0 < 30 * records.times.min() < records.times.max():
        axes.set_xscale("log", nonpositive="mask")
    return f"Cumulative {'reversed ' if lower else ''}hazard", time, "−log F(t)" if lower else "−log R(t)"


def remark_under(axes: "Axes", remark: str, width: int) -> None:
    """What the points owe to the model, in the corner that a rising line leaves empty."""
    if remark:
        text = label(remark, width, 5)
        axes.text(0.99, 0.02, text, transform=axes.transAxes, ha="right", va="bottom", fontsize=SMALL - 1, color=INK)
