"""Likelihood-ratio tests of a model of several samples against simpler ones, and of a link against free levels."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from jaxpower.api.estimating import maximum_of, prepare_maximum
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.link import Factor
from jaxpower.errors import InputError
from jaxpower.inference.maximum import nested
from jaxpower.inference.methods.mle import MaximumLikelihood
from jaxpower.inference.status import Status
from jaxpower.io.documents import TestRow
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.chi_square import chi_square_tail
from jaxpower.sampling.by_settings import SeveralObservations, cells_of
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import Setting

_MOST_SETTINGS = 12
_CELL = "setting in the link"


class Rival(NamedTuple):
    """The other model of a test. It has fewer parameters than the fitted one, or for a test of a link more."""

    null: str
    model: Model
    sample: Any


def _like(model: Model, layout: Layout) -> Model | None:
    """With the same fixed values, unless those differ between the lives or leave the two models not nested."""
    fixed: dict[str, Any] = {}
    for name in layout.parameters:
        plain = layout.plain_name(name)
        values = {model.fixed.get(each) for each in model.layout.stands_for(name) or model.layout.stands_for(plain)}
        if len(values) > 1:
            return None
        fixed |= {name: values.pop()} if values - {None} else {}
    kept = set(map(layout.plain_name, fixed))
    is_nested = all(model.layout.plain_name(name) in kept for name in model.fixed)
    return Model.tree_unflatten(layout, (fixed,)) if is_nested else None


def _simpler(layout: Layout) -> Iterator[tuple[str, Layout]]:
    if layout.columns and not set(layout.groups) & set(dict(layout.other_families)):
        yield "pooled", layout._replace(group="", groups=(), links=())
    for name in layout.own_parameters if len(layout.lives) > 1 else ():
        if len({life.family for life in layout.lives if name in life.sources}) == 1:
            yield f"common {name}", layout._replace(common=tuple(sorted({*layout.common, name})))


def _free_levels(model: Model, observations: SeveralObservations) -> Rival | None:
    """The linked parameters are free at each setting."""
    layout, data, linked = model.layout, observations.data, set(dict(model.layout.links))
    by_group = bool(layout.group) and not linked <= set(layout.common)
    if not linked or observations.is_apart or (by_group and (layout.modes or linked & set(layout.common))):
        return None
    columns = {factor.column for factor in layout.factors} | ({layout.group} if by_group else set())
    cells = cells_of({column: x for column, x in observations.settings.items() if column in columns}, len(data.times))
    if cells.max() >= _MOST_SETTINGS:
        return None
    levels = tuple(map(str, range(cells.max() + 1)))
    terms = (), *((Factor(_CELL, "factor", levels=levels, place=place),) for place in range(1, len(levels)))
    common = tuple(sorted({*layout.common, *linked})) if by_group else layout.common
    wider = layout._replace(links=tuple((name, terms) for name, _ in layout.links), common=common)
    fixed = {name: value for name, value in model.fixed.items() if ":" not in name}
    settings = {column: own for column, own in data.settings.items() if column == layout.group}
    data = dataclasses.replace(data, settings=settings | {_CELL: Setting(_CELL, np.array(levels, object)[cells], None)})
    rival, observations = (
        Model.tree_unflatten(wider, (fixed,)),
        dataclasses.replace(observations, data=data, layout=wider),
    )
    try:
        observations.check_identifiable(rival)
    except InputError:
        return None
    return Rival("link", rival, observations.sample())


class Tests:
    """It is false if the model has none."""

    def __init__(self, model: Model, observations: Observations, sample: Any) -> None:
        found: list[Rival | None] = []
        if not observations.is_one_sample:
            found += [
                Rival(null, own, sample) for null, layout in _simpler(model.layout) if (own := _like(model, layout))
            ]
            found.append(_free_levels(model, cast(SeveralObservations, observations)))
        self._rivals = [each for each in found if each and len(each.model.free) not in (0, len(model.free))]
        self._model, self._sample = model, sample
        self._is_regular = bool(self) and nested.is_regular(model, sample)

    def __bool__(self) -> bool:
        return bool(self._rivals)

    def _climbed(self, fitted: Mapping[str, Array]) -> list[float | None]:
        return nested.highest(self._model, fitted, self._sample, [each[1:] for each in self._rivals])

    def prepare(self) -> None:
        """Start compiling."""
        if self._is_regular:
            nested.prepare(self._model, self._sample, [each[1:] for each in self._rivals])
        for each in () if self._is_regular else self._rivals:
            prepare_maximum(each.model, each.sample)

    def against(self, fitted: MaximumLikelihood) -> tuple[list[TestRow], list[str]]:
        """The tests, and notes on those that could not be made."""
        if fitted.status != Status.OK:
            return [], ["There are no likelihood-ratio tests, since they need a maximum inside the parameters' ranges."]
        heights = self._climbed(fitted.distribution.values) if self._is_regular else [None] * len(self._rivals)
        rows, notes = [], []
        for (null, rival, sample), height in zip(self._rivals, heights, strict=True):
            if height is None:
                maximum = maximum_of(rival, sample)
                height = float(maximum.log_likelihood) if maximum.status == Status.OK else math.nan
            df = len(self._model.free) - len(rival.free)
            statistic = math.copysign(2, df) * (float(fitted.log_likelihood) - height)
            if statistic > -1e-6:
                statistic = max(statistic, 0.0)
                rows.append(TestRow(null=null, statistic=statistic, df=abs(df), p=chi_square_tail(statistic, abs(df))))
            else:
                notes.append(f"There is no test of '{null}', since its other model has no regular maximum.")
        return rows, notes
