"""The panels of a fit to several samples."""

from typing import TYPE_CHECKING, Any

import numpy as np

from jaxpower.display.plots.papers import PAPERS
from jaxpower.display.plots.probability import log_axis, percent_ticks, remark_under
from jaxpower.display.plots.style import COLOURS, DASHES, INK, MARKERS, SMALL, dress, label
from jaxpower.display.tables.numbers import exact
from jaxpower.io.several_curves import Curve, LifeAgainstStress, Scatter, SeveralCurves, Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.gridspec import SubplotSpec

_KEY_LINE = 0.16  # inches
_GREY = "#8a8a8a"
_SCALES = {"arrhenius": "Arrhenius scale", "reciprocal": "reciprocal scale", "log": "log scale"}
_HUES = COLOURS[:6]  # black is for the whole unit, and for the line at use


def _panels(curves: SeveralCurves) -> list[Any]:
    return [*curves.sheets, *([curves.residuals] if curves.residuals else []), *curves.stresses]


def rows_for(curves: SeveralCurves) -> int:
    """In panels' heights. Up to two panels are large, and the rest go under them in threes."""
    return 2 + -(-len(_panels(curves)[2:]) // 3)


def draw_several(figure: "Figure", area: "SubplotSpec", curves: SeveralCurves, time: str, band: str) -> None:
    panels, grid = _panels(curves), area.subgridspec(rows_for(curves), 6)
    places = [grid[:2, :]] if len(panels) == 1 else [grid[:2, :3], grid[:2, 3:]]
    places += [grid[2 + i // 3, 2 * (i % 3) : 2 * (i % 3) + 2] for i in range(len(panels) - 2)]
    band, depths = f"{band}, {curves.band}", [0] * rows_for(curves)
    for number, (panel, place) in enumerate(zip(panels, places, strict=True)):
        axes, is_large = figure.add_subplot(place), number < 2
        if isinstance(panel, Sheet):
            draw_sheet(axes, panel, time, band, ticks=18 if is_large else 9)
        elif isinstance(panel, Scatter):
            _draw_residuals(axes, panel, time)
        else:
            _draw_life_against_stress(axes, panel, time, band, width=48 if is_large else 38)
        # The panels of stress have one key between them.
        is_repeat = any(panel is each for each in curves.stresses[1:])
        letters = 130 if len(panels) == 1 else 74 if is_large else 54
        title = "" if curves.line == "Fitted" or number else f"Lines: {curves.line.lower()}"
        row = 0 if is_large else 1 + (number - 2) // 3
        depths[row] = max(depths[row], _key_under(figure, axes, letters, title, is_repeat))
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + _KEY_LINE * sum(depths))


def _key_under(figure: "Figure", axes: "Axes", letters: int, title: str, is_hidden: bool) -> int:
    """Lines at several stresses leave no corner free. Gives the number of its rows."""
    from matplotlib.transforms import offset_copy

    keys = axes.get_legend_handles_labels()[1]
    columns = max(1, letters // (max(len(key.partition("\n")[0]) for key in keys) + 5))
    below = offset_copy(axes.transAxes, figure, y=-26, units="points")
    look: dict[str, Any] = {"fontsize": SMALL - 0.5, "title_fontsize": SMALL, "frameon": False, "columnspacing": 1}
    key = axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=columns, title=title, **look
    )
    key.set_visible(not is_hidden)
    return 0 if is_hidden else -(-len(keys) // columns) + bool(title)


def draw_sheet(axes: "Axes", sheet: Sheet, time: str, band: str, title: str = "", ticks: int = 18) -> None:
    """A family with no paper of its own, or several families, go on Weibull paper."""
    paper = PAPERS[sheet.family] if sheet.family in PAPERS and PAPERS[sheet.family].log_time else PAPERS["weibull"]
    tested = [curve for curve in sheet.curves if curve.role == "tested"]
    others = [curve for curve in sheet.curves if curve.role != "tested"]
    looks = [(_HUES[i % len(_HUES)], MARKERS[i % len(MARKERS)], "-") for i in range(len(tested))]
    looks += [
        (INK, "." if x.role == "whole" else "", DASHES[(i + (others[0].role == "use")) % 4])
        for i, x in enumerate(others)
    ]
    for curve, (colour, marker, dash) in zip(tested + others, looks, strict=True):
        _draw_curve(axes, curve, paper.height, colour, marker, dash)
    if any(np.isfinite(curve.times.lower).any() for curve in sheet.curves):
        axes.fill_between([], [], color=_GREY, alpha=0.3, linewidth=0, label=band)
    if any(life.estimate for curve in sheet.curves for life in curve.lives):
        axes.plot([], [], "D-", color=INK, markerfacecolor="white", markersize=5, label="B-life, with its interval")
    for place, change in enumerate(sheet.changes):
        axes.axvline(change, color=_GREY, linewidth=0.8, linestyle=":", label=None if place else "Step of stress")

    times, shares = _extent(sheet)
    log_axis(axes, "x", times.min() / 1.4, times.max() * 1.4)
    low, high = paper.height(np.array([shares.min(), shares.max()]))
    margin, ceiling = 0.08 * (high - low) + 0.1, float(paper.height(np.array(0.9999)))
    axes.set_ylim(low - margin, min(high + margin, ceiling))
    percent_ticks(axes, paper.height, ticks)
    name = ", ".join(filter(None, [f"{paper.name} probability plot", sheet.subject]))
    if sheet.is_of_residuals:
        name, time = "Residuals of all the rows", "Cox–Snell residual, −log R"
    dress(axes, title or name, time, f"% failed, {paper.name} paper")
    remarks = {curve.points.remark for curve in sheet.curves if curve.points and curve.points.remark}
    if len(remarks) > 1 or (remarks and sheet.is_of_residuals):
        remarks = {"Under truncation, the fit gives the shares that fail unseen."}
    remark_under(axes, "".join(remarks), 28 if title else 45)


def _draw_curve(axes: "Axes", curve: Curve, height: Any, colour: str, marker: str, dash: str) -> None:
    y, points = height(curve.shares), curve.points
    axes.plot(curve.times.value, y, dash, color=colour, linewidth=1.3, zorder=3, gid=curve.name)
    if np.isfinite(curve.times.lower).any():
        axes.fill_betweenx(y, curve.times.lower, curve.times.upper, color=colour, alpha=0.13, linewidth=0)
    has_points = points is not None and np.isfinite(points.positions).any()
    style: dict[str, Any] = {"color": colour, "marker": marker if has_points else "", "markeredgewidth": 0}
    if points is not None and has_points:
        size, positions = 4.5 if len(points.times) < 60 else 3, np.clip(points.positions, 1e-15, 1 - 1e-15)
        axes.plot(points.times, height(positions), linestyle="", markersize=size, zorder=4, alpha=0.8, **style)
    name = curve.name + (" (no failure)" if points is not None and not points.times.size else "")
    axes.plot([], [], linestyle=dash, linewidth=1.3, markersize=4.5, label=label(name, 48, 2), **style)
    for life in curve.lives:
        x = np.array([life.lower, life.estimate, life.upper], float)
        y = np.full(3, height(np.array(life.share)))
        axes.plot(x[np.isfinite(x)], y[np.isfinite(x)], "|-", color=colour, linewidth=1.3, markersize=7, zorder=5)
        axes.plot(x[1], y[1], "D", color=colour, markerfacecolor="white", markersize=5, zorder=6)


def _extent(sheet: Sheet) -> tuple[np.ndarray, np.ndarray]:
    """The times and the fractions failed that must be in view: the points, the B-lives, and some of every line."""
    times, shares = [], []
    for curve in sheet.curves:
        if curve.points is not None:
            shown = np.isfinite(curve.points.positions)
            times += curve.points.times[shown].tolist()
            shares += curve.points.positions[shown].tolist()
        for life in curve.lives:
            # An interval of many decades runs off the plot, and does not flatten it.
            middle = life.estimate or life.lower or life.upper
            times += [np.clip(x, middle / 10, middle * 10) for x in (life.lower, middle, life.upper) if x and middle]
            shares.append(life.share)
    seen = np.clip(shares if len(set(shares)) > 1 else [*shares, 0.01, 0.9], 1e-12, 1 - 1e-12)
    for curve in sheet.curves:
        if curve.points is None or not curve.points.times.size:
            times += np.interp([seen.min(), seen.max()], curve.shares, curve.times.value).tolist()
    known = np.array(times)[np.isfinite(times)]
    return known if known.size else np.ones(1), seen


def _draw_life_against_stress(axes: "Axes", panel: LifeAgainstStress, time: str, band: str, width: int) -> None:
    x = panel.stresses
    for (share, life), colour, dash in zip(panel.lives.items(), _HUES[1::-1] + _HUES[2:], DASHES, strict=False):
        axes.plot(x, life.value, dash, color=colour, linewidth=1.3, label=f"B{exact(100 * share)}", zorder=3)
        axes.fill_between(x, life.lower, life.upper, color=colour, alpha=0.13, linewidth=0)
    if any(np.isfinite(life.lower).any() for life in panel.lives.values()):
        axes.fill_between([], [], color=_GREY, alpha=0.3, linewidth=0, label=band)
    for place, use in enumerate(panel.uses):
        axes.axvline(use, color=INK, linewidth=0.8, linestyle="--", label=None if place else "Asked for")
    lives = np.concatenate([life.value for life in panel.lives.values()])
    if panel.data is not None:
        _scatter(axes, panel.data, ", adjusted" * panel.is_adjusted)
        lives = np.r_[lives, panel.data.y]
    _fit_log_axis(axes, "y", lives, 2.5)
    scale = _SCALES.get(panel.function) if x[0] + panel.zero > 0 else None
    if panel.function == "log" and scale:
        log_axis(axes, "x", x[0], x[-1])
    elif scale:

        def stretched(stress: np.ndarray) -> np.ndarray:
            return -1 / np.maximum(stress + panel.zero, 1e-300)

        axes.set_xscale("function", functions=(stretched, lambda place: -1 / np.minimum(place, -1e-300) - panel.zero))
    axes.set_xlim(x[0], x[-1])
    title = f"Life against {panel.column}" + (f", at {panel.held}" if panel.held else "")
    title = title if len(title) <= 60 else f"Life against {panel.column}, the other settings held"
    dress(axes, title, panel.column + (f", {scale}" if scale else ""), time, width)


def _draw_residuals(axes: "Axes", residuals: Scatter, time: str) -> None:
    _scatter(axes, residuals, "")
    axes.axhline(np.log(2), color=COLOURS[0], linewidth=1.3, label="Median under the model")
    _fit_log_axis(axes, "x", residuals.x, 1.2)
    _fit_log_axis(axes, "y", residuals.y, 1.5)
    dress(axes, "Residuals against the fit", f"Fitted median, {time}", "Cox–Snell residual")


def _fit_log_axis(axes: "Axes", which: str, values: np.ndarray, margin: float) -> None:
    if (known := values[np.isfinite(values) & (values > 1e-200)]).size:
        log_axis(axes, which, known.min() / margin, known.max() * margin)


def _scatter(axes: "Axes", data: Scatter, suffix: str) -> None:
    size = 3.5 if len(data.x) < 150 else 2
    style: dict[str, Any] = {"linestyle": "", "markeredgewidth": 0.6, "zorder": 2.5}
    if (failed := ~data.censored).any():
        axes.plot(
            data.x[failed], data.y[failed], marker="o", markersize=size, color=INK, label=f"Failed{suffix}", **style
        )
    if data.censored.any():
        style |= {"marker": "^", "markersize": size + 1.5, "color": _GREY, "markerfacecolor": "none"}
        axes.plot(data.x[data.censored], data.y[data.censored], label=f"Censored{suffix}", **style)
