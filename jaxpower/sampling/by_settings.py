"""Life data whose rows have settings or modes of failure, and the parts that they make."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, ClassVar

import jax
import numpy as np

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.settings import (
    Labels,
    Settings,
    label_key,
    labels_of,
    place_among,
)
from jaxpower.errors import InputError
from jaxpower.runtime.padding import SHORTEST
from jaxpower.sampling.identifying import check_failures
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.observing import observe
from jaxpower.sampling.parts import Part, Parts
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.schemes.at import At, Independent, SeveralTests
from jaxpower.sampling.schemes.base import Scheme
from jaxpower.sampling.stacking import stack_of_rows

_MOST_APART = 30


def settings_of(data: LifeData, layout: Layout) -> Settings:
    """An array for each column. Labels are in the model's order, so that other data need no other program."""
    settings: Settings = {}
    for column, own in data.settings.items():
        if column in layout.levels:
            places = place_among({column: labels_of(own.texts)}, column, layout.levels[column])
            settings[column] = Labels(layout.levels[column], np.broadcast_to(places, len(own.texts)).astype(float))
        else:
            settings[column] = labels_of(own.texts) if own.numbers is None else own.numbers
    return settings


def cells_of(settings: Settings, rows: int) -> np.ndarray:
    """The rows that share all their settings get one number, from 0 up."""
    cells = np.zeros(rows, np.int64)
    for column in jax.tree.leaves(settings):
        cells = np.unique(cells * rows + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
    return cells


def in_row(settings: Settings, row: int) -> Settings:
    return {
        column: Labels((x.names[int(x.codes[row])],)) if isinstance(x, Labels) else float(x[row])
        for column, x in settings.items()
    }


@dataclasses.dataclass(frozen=True)
class SeveralObservations(Observations):
    """Its own fields are those of all the rows pooled. `data` has a row for each unit that a scheme implies, too."""

    layout: Layout = None  # type: ignore[assignment]
    is_apart: bool = False  # whether the sample is the `tests`, and not a stack of rows

    is_one_sample: ClassVar[bool] = False

    @property
    def settings(self) -> Settings:
        return settings_of(self.data, self.layout)

    def by_group(self) -> list[LifeData]:
        if not self.layout.group:
            return [self.data]
        codes = self.settings[self.layout.group].codes
        return [self.data.taking(np.flatnonzero(codes == place)) for place in range(len(self.layout.groups))]

    def by_setting(self, most: int = limits.TESTS) -> list[tuple[Settings, LifeData]]:
        settings = self.settings
        cells = cells_of(settings, len(self.data.times))
        if cells.max() >= most:
            raise InputError(
                f"The rows have {cells.max() + 1:,} different settings, and this takes each as a test of its own, "
                f"up to {most:,}. Use mle with wald or profile, or bayes, and name no scheme."
            )
        members = [np.flatnonzero(cells == cell) for cell in range(cells.max() + 1)]
        return [(in_row(settings, rows[0]), self.data.taking(rows)) for rows in members]

    def at_each_setting(self) -> list[tuple[Settings, Observations]]:
        return list(self.tests) or [
            (settings, dataclasses.replace(Observations.of(data), group=self.group))
            for settings, data in self.by_setting()
        ]

    def one_failure_a_row(self) -> SeveralObservations:
        """A part for each setting, as in a study. Many settings, or modes, leave one stack of rows."""
        if cells_of(self.settings, len(self.data.times)).max() >= limits.TESTS:
            return self
        apart = self.kept_apart()
        return dataclasses.replace(apart, tests=tuple((own, test.one_failure_a_row()) for own, test in apart.tests))

    def kept_apart(self) -> SeveralObservations:
        if self.layout.modes:
            return self
        tests = self.tests or [(own, observe(data).repeatable()) for own, data in self.by_setting(_MOST_APART)]
        return dataclasses.replace(self, tests=tuple(tests), is_apart=True)

    def repeatable(self) -> SeveralObservations:
        if self.scheme is not None:
            return self
        tests = [(own, observe(data).repeatable().scheme) for own, data in self.by_setting()]
        if any(scheme is None for _, scheme in tests):
            return self
        scheme = sum_of(tests)
        return dataclasses.replace(
            self, scheme=scheme, notes=(f"The bootstrap treats the data as {str(scheme)[:300]}.",)
        )

    def sample(self, shortest: int | None = SHORTEST) -> Any:
        layout = self.layout
        if self.is_apart:
            return Parts(tuple(Part(settings, own.sample(shortest)) for settings, own in self.tests))
        if len(layout.families) == 1 or not layout.group:
            return Parts((stack_of_rows(self.data, self.settings, layout.modes, self.group, shortest),))
        # Groups of different families cannot share a formula.
        parts = []
        for label, data in zip(layout.groups, self.by_group(), strict=True):
            settings = settings_of(data, layout) | {layout.group: Labels((label,), np.zeros(len(data.times)))}
            parts += [stack_of_rows(data, settings, layout.modes, self.group, shortest)] if len(data.times) else []
        return Parts(tuple(parts))

    def check_identifiable(self, model: Model) -> None:
        if self.failure_count or len(model.free) > 1:
            check_failures(model, self.settings, self.data)
        else:
            super().check_identifiable(model)

    def check_support(self, model: Model) -> None:
        bounded = [life for life in model.layout.lives if life.family.support != (0.0, np.inf)]
        if not bounded or len(self.layout.groups) != len(model.layout.groups):
            return
        groups = self.by_group()
        for life in bounded:
            data = groups[life.group]
            if self.layout.modes:
                is_other = np.array([label_key(x) != label_key(self.layout.modes[life.mode]) for x in data.modes])  # type: ignore[union-attr]
                data = dataclasses.replace(data, censored=is_other)
            known = {own: model.fixed[str(name)] for own, name in life.sources.items() if name in model.fixed}
            Observations.of(data).check_support(Model.tree_unflatten(life.family, (known,)))


def sum_of(tests: Sequence[tuple[Settings, Any]]) -> Scheme:
    if not tests[0][0] and not isinstance(tests[0][1], SeveralTests):
        return tests[0][1]
    return Independent(tuple(At(scheme, settings) if settings else scheme for settings, scheme in tests))
