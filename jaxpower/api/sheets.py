"""The sheets of probability paper of a fit to several samples."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import numpy as np

from jaxpower.api.curves import points_of
from jaxpower.api.surface import Surface
from jaxpower.distributions.families import FAMILIES
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.settings import MODE, Labels, Settings, as_label, label_key
from jaxpower.io.documents import Band, MarkedLife, PlottedPoints
from jaxpower.io.several_curves import Curve, Sheet
from jaxpower.sampling.by_settings import cells_of
from jaxpower.sampling.nonparametric import estimate_steps
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import UNKNOWN_MODE, LifeData

# With more curves than this, a sheet cannot be read.
_MOST_LEVELS, _MOST_GROUPS, _MOST_USES, _MOST_BANDS, _MOST_MODES = 12, 30, 4, 3, 5
_SHARES = 48

Cells = Sequence[tuple[Settings, Observations]]
Asked = Sequence[tuple[Settings, Sequence[MarkedLife]]]  # the settings that targets have, and the B-lives there


def name_of(settings: Settings) -> str:
    shown = {column: as_label(x) if isinstance(x, Labels) else f"{float(x):.6g}" for column, x in settings.items()}
    return ", ".join(f"{column}={text}" for column, text in shown.items())


def key_of(settings: Settings) -> frozenset[tuple[str, float | str]]:
    return frozenset((column, label_key(as_label(value))) for column, value in settings.items())


def in_models_terms(settings: Settings, layout: Layout) -> Settings:
    """Those that the model uses, with labels in its own order, so that all of them share a program."""
    found: Settings = {}
    for column, value in settings.items():
        if labels := layout.levels.get(column):
            keys = list(map(label_key, labels))
            found[column] = Labels(labels, np.array(keys.index(label_key(as_label(value))), float))
        elif column == MODE and layout.modes:
            found[column] = Labels((next(x for x in layout.modes if label_key(x) == label_key(as_label(value))),))
        elif column in layout.columns or (layout.steps and column == layout.steps.column):
            found[column] = np.float64(as_label(value))
    return found


def cells_in(observations: Observations, layout: Layout) -> Cells:
    """The sample at each setting, in order. There are none if the settings are too many to tell apart."""
    rows = len(observations.data.times)
    count = cells_of(observations.settings, rows).max() + 1
    is_covariate = observations.settings and layout.links and (count > _MOST_LEVELS or observations.size < 2 * count)
    return [] if is_covariate or count > _MOST_GROUPS else observations.at_each_setting()


def _paper(layout: Layout, mode: int | None = None) -> str:
    """The family, if it is built in and all the lives have it."""
    family, *others = {life.family for life in layout.lives if mode in (None, life.mode)}
    return family.name if not others and FAMILIES.get(family.name) is family else ""


def _shares(units: int, asked: Asked) -> np.ndarray:
    own = [life.share for _, lives in asked for life in lives]
    lowest, highest = min(0.5 / units, 0.01, *own) / 10, max([0.9999, *own])
    hazards = np.geomspace(-np.log1p(-lowest), -np.log1p(-highest), _SHARES)
    return np.unique(np.r_[-np.expm1(-hazards), own])


def _of_mode(data: LifeData, mode: str) -> LifeData:
    """A unit that failed in another way was working in this one, as far as is known."""
    assert data.modes is not None
    labels = [label for label in set(data.modes.tolist()) if label and label_key(label) == label_key(mode)]
    is_other = ~np.isin(data.modes, labels)
    lower = data.times if data.lower is None else data.lower
    times = np.where(is_other, lower, data.times)
    return dataclasses.replace(data, times=times, censored=is_other, cutoff=None).taking(np.flatnonzero(times > 0))


def _points(
    observations: Observations, mode: str | None, shares: np.ndarray, times: np.ndarray
) -> PlottedPoints | None:
    data, known = observations.data, np.isfinite(times)
    if observations.facts.records or not known.any():
        return None
    if mode is not None:
        if data.cutoff is not None and np.isfinite(data.cutoff).any():
            return None
        if not (own := _of_mode(data, mode)).times.size:
            return None
        observations = dataclasses.replace(Observations.of(own), group=observations.group)
    points = points_of(estimate_steps(observations.lives()), observations, times[known], 1 - shares[known])
    if mode is not None and data.modes is not None and (data.modes == UNKNOWN_MODE).any():
        return dataclasses.replace(points, remark="The modes' points leave out failures of unknown mode, so lie low.")
    return points


def sheets_of(surface: Surface, cells: Cells, asked: Asked, units: int) -> list[Sheet]:
    """One sheet; or under both modes and settings, one for the whole unit and one for each mode."""
    layout, shares = surface.model.layout, _shares(units, asked)
    lives: Mapping[object, Sequence[MarkedLife]] = {key_of(settings): own for settings, own in asked}
    changes = layout.steps.times if layout.steps else ()

    def curve(name: str, role: str, settings: Settings, sample: Observations | None, is_banded: bool) -> Curve:
        # Under steps, a target is of a constant stress, which no unit on test had.
        marked = () if sample and changes else lives.get(key_of(settings), ())
        times = surface.lives(in_models_terms(settings, layout), shares, bool(sample), is_banded or bool(marked))
        mode = as_label(settings[MODE]) if layout.modes and MODE in settings else None
        points = _points(sample, mode, shares, times.value) if sample else None
        return Curve(name, role, shares, times, points, marked)

    def uses(modes: Sequence[Settings]) -> list[Curve]:
        tested = set() if changes else {key_of(own | mode) for own, _ in cells for mode in modes}
        wanted = {key_of(mode) for mode in modes}
        new = [own for own, _ in asked if key_of(own) not in tested and key_of(_mode_in(own, layout)) in wanted]
        return [
            curve(f"Asked for: {name_of(own) or 'the first stress'}", "use", own, None, True)
            for own in new[:_MOST_USES]
        ]

    alone: list[Settings] = [{MODE: Labels((mode,))} for mode in layout.modes]
    if layout.modes and len(cells) == 1:
        ((own, sample),) = cells
        curves = [curve(x, "tested", own | mode, sample, False) for x, mode in zip(layout.modes, alone, strict=True)]
        curves += [curve("Whole unit", "whole", own, sample, True), *uses([{}, *alone])]
        return [Sheet(_paper(layout), "", curves, changes)]
    sheets = []
    for place, mode in [(None, {}), *enumerate(alone[:_MOST_MODES])]:
        at_use = uses([mode])
        is_banded = len(cells) <= _MOST_BANDS and (not at_use or len(cells) == 1)
        curves = [curve(name_of(own) or "On test", "tested", own | mode, sample, is_banded) for own, sample in cells]
        subject = name_of(mode) or "whole unit" * bool(alone)
        sheets += [Sheet(_paper(layout, place), subject, curves + at_use, changes)] if curves or at_use else []
    return sheets


def _mode_in(settings: Settings, layout: Layout) -> Settings:
    return {MODE: settings[MODE]} if layout.modes and MODE in settings else {}


def sheet_of_residuals(residuals: Observations) -> Sheet:
    """Cox and Snell's residuals, the fitted cumulative hazards, are unit exponentials if the model holds."""
    shares = _shares(residuals.size, ())
    times, blank = -np.log1p(-shares), np.full(len(shares), np.nan)
    curve = Curve("All rows", "tested", shares, Band(times, blank, blank), _points(residuals, None, shares, times))
    return Sheet("weibull", "", [curve], is_of_residuals=True)
