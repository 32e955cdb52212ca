"""Life against each stress of a fit to several samples, and its residuals."""

from __future__ import annotations

import dataclasses
import itertools

import jax
import numpy as np

from jaxpower.api.sheets import Asked, in_models_terms, name_of
from jaxpower.api.surface import Surface
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.link import Factor
from jaxpower.distributions.several.settings import MODE, STRESS, Labels, Settings, as_label
from jaxpower.io.several_curves import LifeAgainstStress, Scatter
from jaxpower.sampling.observations import Observations

_SHARES = 0.1, 0.5, 0.9
_STRESSES = 16
_MOST_PANELS = 8
_POINTS = 600


def _row_settings(observations: Observations, layout: Layout, rows: np.ndarray) -> Settings:
    every = observations.settings
    return jax.tree.map(lambda column: column[rows], {column: every[column] for column in layout.columns})


def _shown(rows: np.ndarray) -> np.ndarray:
    return np.sort(np.random.default_rng(0).permutation(rows)[:_POINTS])


def _censored(observations: Observations) -> np.ndarray:
    data = observations.data
    return np.zeros(len(data.times), bool) if data.censored is None else data.censored


def _middles(observations: Observations) -> np.ndarray:
    data = observations.data
    return data.times if data.lower is None else (data.lower + data.times) / 2


def residuals_of(surface: Surface, observations: Observations) -> tuple[Observations, Scatter]:
    """The data with each time turned into its fitted cumulative hazard; and some of those against the median life."""
    data, layout = observations.data, surface.model.layout
    settings = _row_settings(observations, layout, np.arange(len(data.times)))

    def hazards(times: np.ndarray) -> np.ndarray:
        is_open = (times == 0) | (times == np.inf)
        found = -surface.centre("log_sf", settings, np.where(is_open, data.times, times), True)
        return np.where(is_open, times, np.clip(found, 1e-300, 1e300))

    ends = {
        name: hazards(own) for name in ("times", "lower", "entry", "cutoff") if (own := vars(data)[name]) is not None
    }
    residuals = Observations.of(dataclasses.replace(data, settings={}, **ends))  # type: ignore[arg-type]
    rows = _shown(np.arange(len(data.times)))
    medians = surface.centre("quantile", _row_settings(observations, layout, rows), np.full(len(rows), 0.5))
    scatter = Scatter(medians, _middles(residuals)[rows], _censored(observations)[rows])
    return dataclasses.replace(residuals, group=observations.group), scatter


def lives_against_stresses(surface: Surface, observations: Observations, asked: Asked) -> list[LifeAgainstStress]:
    """For each column of numbers, in each group. Other settings are those of the first target, or else typical."""
    layout = surface.model.layout
    every = _row_settings(observations, layout, np.arange(len(observations.data.times)))
    factors = {x.column: x for x in reversed(layout.factors) if not x.levels and x.column not in layout.levels}
    tested = {column: every[column] for column in layout.columns if column in factors}
    if layout.steps and layout.steps.stresses:
        tested[STRESS], factors[STRESS] = np.array(layout.steps.stresses), Factor(STRESS)
    held = {column: _typical(own) for column, own in every.items()}
    held |= {column: x for own, _ in asked[:1] for column, x in own.items() if column != MODE or not layout.modes}
    groups = [{layout.group: Labels((label,))} for label in layout.groups] or [{}]
    panels = []
    for column, group in itertools.islice(itertools.product(tested, groups), _MOST_PANELS):
        others = {name: x for name, x in (held | group).items() if name != column}
        uses = sorted({float(as_label(own[column])) for own, _ in asked if column in own})
        stresses = _spanning(np.r_[tested[column].min(), tested[column].max(), uses], factors[column])
        settings = in_models_terms(others, layout)
        lives = {p: surface.lives(settings | {column: stresses}, np.full(len(stresses), p)) for p in _SHARES}
        data, is_adjusted = (None, False) if column not in every else _moved(surface, observations, every, settings)
        function, zero = factors[column].function, factors[column].zero
        panels.append(
            LifeAgainstStress(column, function, zero, name_of(others), stresses, lives, uses, data, is_adjusted)
        )
    return panels


def _typical(setting: np.ndarray | Labels) -> float | Labels:
    if isinstance(setting, Labels):
        return Labels((setting.names[np.bincount(setting.codes.astype(int)).argmax()],))
    return float(np.quantile(setting, 0.5, method="lower"))


def _spanning(values: np.ndarray, factor: Factor) -> np.ndarray:
    """A little past both ends, and never past the pole of a logarithm or a reciprocal."""
    low, high, spread = values.min(), values.max(), np.linspace(-0.05, 1.05, _STRESSES)
    if factor.function and low + factor.zero > 0:
        return (low + factor.zero) * ((high + factor.zero) / (low + factor.zero)) ** spread - factor.zero
    return low + (high - low) * spread


def _moved(
    surface: Surface, observations: Observations, every: Settings, held: Settings
) -> tuple[Scatter | None, bool]:
    """The group's times, each moved to the time at which as many would have failed under the `held` settings."""
    layout = surface.model.layout
    (column,) = every.keys() - held.keys()
    if observations.tests:
        return None, False
    is_own = (
        every[layout.group].codes == held[layout.group].codes if layout.group else np.ones(len(every[column]), bool)
    )
    rows = _shown(np.flatnonzero(is_own))
    own, times = _row_settings(observations, layout, rows), _middles(observations)[rows]
    wanted = {name: x for name, x in held.items() if name in every}
    differ = jax.tree.map(lambda x, y: bool((x != y).any()), {name: own[name] for name in wanted}, wanted)
    if is_adjusted := any(jax.tree.leaves(differ)) or layout.steps is not None:
        shares = -np.expm1(surface.centre("log_sf", own, times, True))
        times = surface.centre("quantile", held | {column: own[column]}, np.clip(shares, 1e-15, 1 - 1e-15))
    return Scatter(own[column], times, _censored(observations)[rows]), is_adjusted
