"""The figures of a study."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxpower.display.plots.axis import SweptAxis, choose_axis
from jaxpower.display.plots.style import (
    COLOURS,
    DASHES,
    INK,
    MARKERS,
    PANEL_HEIGHT,
    PANEL_WIDTH,
    SMALL,
    dress,
    label,
    new_figure,
)
from jaxpower.display.tables.conditions import Condition, Series, condition_of, series_names, series_of
from jaxpower.display.tables.measures import measure_name
from jaxpower.display.tables.performance import distinct_series
from jaxpower.display.tables.shared import percent
from jaxpower.display.tables.study import only_measures
from jaxpower.errors import unknown
from jaxpower.io.documents import StudyDocument, StudyRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Keys = dict[str, Any]  # the entries of a legend, each an artist and its name
Panel = tuple[str, str]  # a target, and the title of a panel of the axis

_PANELS = 16
_SERIES = 24
_POINTS = 200
_TICKS = 12


def plot_study(document: StudyDocument, measure: str = "mse", target: str | None = None) -> "Figure":
    """A measure with bars of two MCSEs, in a panel for each target and true value."""
    plot = StudyPlot(document, measure, target)
    shown = plot.panels[:_PANELS]
    per_target = len(plot.axis.panels) if plot.axis else 1
    columns = per_target if 2 <= per_target <= 4 else 2 if len(shown) == 4 else 4 if len(shown) > 9 else 3
    return plot.figure(shown, min(columns, len(shown)), plot.omitted(len(shown)))


class StudyPlot:
    """One measure of a study, sorted into panels and series."""

    def __init__(self, document: StudyDocument, measure: str, target: str | None = None) -> None:
        rows = only_measures(document, [measure])["rows"]
        targets = list(dict.fromkeys(row["target"] for row in rows))
        if target is not None:
            target = "".join(target.split())
            if target not in targets:
                raise unknown("target", target, targets)
            targets = [target]
        self.measure = measure
        self.level = document["study"]["level"]
        self.found: dict[tuple[str, Condition], dict[Series, StudyRow]] = defaultdict(dict)
        for row in rows:
            self.found[row["target"], condition_of(row)][series_of(row)] = row
        self.only = condition_of(rows[0])
        self.axis = choose_axis(document["conditions"]) if len(set(map(condition_of, rows))) > 1 else None
        self.panels = [(own, title) for own in targets for title in (self.axis.panels if self.axis else [""])]
        everyone = list(dict.fromkeys(map(series_of, document["rows"])))
        self.series = distinct_series(everyone, list(self.found.values()), measure)
        self.names = series_names(self.series[:_SERIES])
        self.looks = _looks(everyone)

    def omitted(self, panels: int) -> str:
        """What a figure of the first `panels` panels leaves out."""
        counts = {"panels": (panels, len(self.panels)), "estimators": (_SERIES, len(self.series))}
        parts = [f"the first {shown} of {total:,} {name}" for name, (shown, total) in counts.items() if shown < total]
        if self.axis and max(map(len, self.axis.panels.values())) > _POINTS:
            parts.append(f"at most {_POINTS} evenly spaced conditions a line")
        return f"Showing {' and '.join(parts)}." if parts else ""

    def figure(self, panels: list[Panel], columns: int, caption: str = "", keys: Keys | None = None) -> "Figure":
        """With its legend, unless `keys` is given to gather what a shared one needs."""
        rows = -(-len(panels) // columns)
        width = max(PANEL_WIDTH * columns, 4.2)
        across, has_legend = _entries_across(self.names.values(), width), keys is None
        if self.axis:
            height = PANEL_HEIGHT * rows + 0.19 * (len(self.names) // across + 2) * has_legend
        else:
            height = (1.1 + 0.24 * len(self.names)) * rows + 0.2
        figure = new_figure(width, height)
        keys = {} if keys is None else keys
        for index, (target, title) in enumerate(panels):
            axes = figure.add_subplot(rows, columns, index + 1)
            if self.axis:
                keys |= self._lines(axes, self.axis, target, title)
            else:
                self._dots(axes, target, named=index % columns == 0)
            keys |= self._references(axes)
        if keys and has_legend:
            _legend(figure, keys, across, "outside lower center")
        if caption:
            figure.suptitle(caption, fontsize=SMALL)
        return figure

    @property
    def _quantity(self) -> str:
        return f"{measure_name(self.measure)} ± 2 MCSE"

    def _values(self, target: str, conditions: list[Condition], series: Series) -> tuple[np.ndarray, ...]:
        rows = [self.found[target, condition].get(series) for condition in conditions]
        values = np.array([row["value"] if row else None for row in rows], dtype=float)
        errors = np.array([row["mcse"] if row else None for row in rows], dtype=float)
        return values, 2 * errors, np.array([bool(row and row["warning"]) for row in rows])

    def _references(self, axes: "Axes") -> dict[str, Any]:
        line = axes.axhline if self.axis else axes.axvline
        keys: dict[str, Any] = {}
        if self.measure == "bias":
            line(0, color=INK, linewidth=0.7, zorder=1)
        if self.measure == "coverage":
            nominal = line(self.level, color=INK, linewidth=0.9, linestyle="--", zorder=1)
            keys["nominal"] = nominal, f"Nominal {percent(self.level)}"
        for ring in axes.findobj(lambda artist: artist.get_gid() == "warned"):
            keys["warned"] = ring, "Unreliable; see table"
        return keys

    def _lines(self, axes: "Axes", axis: SweptAxis, target: str, title: str) -> dict[str, Any]:
        places = axis.panels[title]
        conditions = sorted(places, key=places.__getitem__)
        conditions = conditions[:: -(-len(conditions) // _POINTS)]
        x = np.array([places[condition] for condition in conditions], dtype=float)
        logarithmic = not axis.ticks and 0 < 20 * x[0] <= x[-1]
        # A gap after each run of conditions lifts the pen.
        gaps = np.cumsum([len(list(run)) for _, run in groupby(conditions, axis.runs.get)])[:-1]
        keys, drawn = {}, []
        for index, (series, name) in enumerate(self.names.items()):
            values, errors, warned = self._values(target, conditions, series)
            # Series stand slightly apart, so that one bar does not hide another.
            shift = (index - (len(self.names) - 1) / 2) * min(0.006, 0.04 / len(self.names))
            span = max(x[-1] - x[0], 12) if axis.ticks else x[-1] - x[0]
            own = x * (x[-1] / x[0]) ** shift if logarithmic else x + shift * span
            look: dict[str, Any] = self.looks[series] | ({"marker": ""} if len(x) > 40 else {})
            (line,) = axes.plot(np.insert(own, gaps, np.nan), np.insert(values, gaps, np.nan), linewidth=1, **look)
            axes.vlines(own, values - errors, values + errors, color=look["color"], linewidth=0.9)
            _ring(axes, own[warned], values[warned])
            keys[repr(series)] = line, name
            drawn.append(values)
        if logarithmic:
            axes.set_xscale("log")
        if axis.ticks or len(x) <= 8:
            _ticks(axes, x, axis.ticks, logarithmic)
        if self._spans_decades(np.concatenate(drawn)):
            axes.set_yscale("log")
            axes.tick_params(axis="y", which="minor", left=False)
        dress(axes, f"{target}; {title}" if title else target, axis.name, self._quantity)
        return keys

    def _dots(self, axes: "Axes", target: str, named: bool) -> None:
        """With one condition, the estimators themselves are the axis."""
        drawn = []
        for place, series in enumerate(self.names):
            values, errors, warned = self._values(target, [self.only], series)
            look = self.looks[series]
            axes.plot(values, [place], look["marker"], color=look["color"], markersize=5)
            axes.hlines([place], values - errors, values + errors, color=look["color"], linewidth=1)
            _ring(axes, values[warned], np.array([place])[warned])
            drawn.append(values)
        axes.set_yticks(range(len(self.names)), [label(name, 26, 2) if named else "" for name in self.names.values()])
        axes.set_ylim(len(self.names) - 0.5, -0.5)
        axes.locator_params(axis="x", nbins=4)
        axes.ticklabel_format(axis="x", useOffset=False)
        if self._spans_decades(np.concatenate(drawn)):
            axes.set_xscale("log")
        dress(axes, target, self._quantity, "")

    def _spans_decades(self, values: np.ndarray) -> bool:
        values = values[np.isfinite(values)]
        return self.measure not in ("bias", "coverage") and values.size > 0 and 0 < 30 * values.min() < values.max()


def _entries_across(names: Iterable[str], width: float) -> int:
    longest = min(max(map(len, names)), 28)
    return max(int(width / (0.6 + 0.065 * max(longest, 12))), 1)


def _legend(figure: "Figure", keys: Keys, across: int, place: Any) -> None:
    figure.legend(
        [handle for handle, _ in keys.values()],
        [label(text, 28) for _, text in keys.values()],
        loc=place,
        ncols=-(-len(keys) // -(-len(keys) // across)),
        fontsize=SMALL,
        frameon=False,
        columnspacing=1.4,
    )


def legend_alone(keys: Keys, width: float = 7.0) -> "Figure":
    names = [text for _, text in keys.values()]
    across, lines = _entries_across(names, width), max(label(name, 28).count("\n") + 1 for name in names)
    figure = new_figure(width, (0.06 + 0.13 * lines) * -(-len(keys) // across) + 0.15)
    _legend(figure, keys, across, "center left")
    return figure


def _looks(series: list[Series]) -> dict[Series, dict[str, Any]]:
    """A colour for each estimator and a dash for each loss, with markers that tell them apart in grey too."""
    names = list(dict.fromkeys(name for name, _ in series))
    looks = {}
    for index, (name, loss) in enumerate(series):
        within = [other for own, other in series if own == name].index(loss)
        looks[name, loss] = {
            "color": COLOURS[(index if len(names) == 1 else names.index(name)) % len(COLOURS)],
            "linestyle": DASHES[within % len(DASHES)],
            "marker": MARKERS[index % len(MARKERS)],
            "markersize": 3.5,
        }
    return looks


def _ring(axes: "Axes", x: np.ndarray, y: np.ndarray) -> None:
    if x.size:
        axes.plot(x, y, "o", markersize=9, markerfacecolor="none", color=INK, markeredgewidth=0.7, gid="warned")


def _ticks(axes: "Axes", x: np.ndarray, names: list[str], logarithmic: bool) -> None:
    """Ticks at the conditions themselves, where they have room."""
    if names:
        x = x[:: -(-len(x) // _TICKS)]
        texts = [label(names[int(place)], 26, 1) for place in x]
        crowded = len(texts) * (max(map(len, texts)) + 1) > 42
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axes.set_xticks(x, texts, **slant)
        axes.margins(x=0.08)
        return
    seen = np.log(x) if logarithmic else x
    if np.diff(seen).min() >= 0.08 * np.ptp(seen):
        axes.set_xticks(x, [f"{place:g}" for place in x])
        axes.set_xticks([], minor=True)
