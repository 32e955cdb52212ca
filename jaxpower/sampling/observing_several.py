"""Which scheme the rows at each setting follow, and the survivors that it implies."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.settings import (
    MODE,
    Labels,
    Settings,
    as_label,
    label_key,
    labels_of,
    place_among,
    spelt,
)
from jaxpower.errors import InputError
from jaxpower.sampling.by_settings import SeveralObservations, in_row, sum_of
from jaxpower.sampling.observations import Observations, tallies
from jaxpower.sampling.observing import observe
from jaxpower.sampling.rows import UNKNOWN_MODE, LifeData
from jaxpower.sampling.schemes.at import SeveralTests, tests_in
from jaxpower.sampling.schemes.base import Scheme
from jaxpower.sampling.schemes.joint import Joint
from jaxpower.sampling.schemes.progressive import Progressive


def _completed(data: LifeData, observed: Observations) -> LifeData:
    """The failures as they are listed, and the censored units as the scheme has them, whether listed or not."""
    counts, is_censored, _ = tallies(data)
    failed, left = np.flatnonzero(~is_censored), observed.censored > 0
    listed = data.taking(np.append(failed, np.zeros(left.sum(), int)))
    times, lower = np.append(data.times[failed], observed.times[left]), None
    if observed.intervals:
        found_by = np.abs(np.log(data.times[failed, None] / observed.intervals.upper)).argmin(1)
        lower = np.append(observed.intervals.lower[found_by], observed.times[left])
    is_censored = np.arange(len(times)) >= len(failed)
    return dataclasses.replace(
        listed,
        times=times,
        censored=is_censored,
        counts=np.append(counts[failed], observed.censored[left]),
        removed=None,
        lower=lower,
        modes=None if listed.modes is None else np.where(is_censored, "", listed.modes),
    )


def _rows_at(data: LifeData, wanted: Settings) -> np.ndarray:
    rows = np.ones(len(data.times), bool)
    for column, value in wanted.items():
        own = labels_of(data.settings[column].texts)
        rows &= np.array([label_key(name) == label_key(as_label(value)) for name in own.names])[own.codes.astype(int)]
    if not rows.any():
        raise InputError(f"The scheme has a test at {spelt(wanted)}, and the data have no row there. Mend one of them.")
    return np.flatnonzero(rows)


def _of_joint(data: LifeData, scheme: Joint) -> list[LifeData]:
    """The survivors that are not listed are those that each group's size leaves."""
    whole, found = observe(data, scheme.scheme), []
    for settings, size in zip(scheme.groups, scheme.sizes, strict=True):
        own = data.taking(_rows_at(data, settings))
        listed = Observations.of(own)
        missing = size - listed.size
        is_withdrawn = isinstance(scheme.scheme, Progressive)
        if missing < 0 or (missing and is_withdrawn) or (is_withdrawn and own.removed is not None):
            raise InputError(
                f"{str(scheme)[:80]} has {size} units at {spelt(settings)}, and the data list {listed.size}. Mend the "
                "sizes, and list each withdrawn unit as a censored row with its own group."
            )
        times, censored = np.append(listed.times, whole.times[-1]), np.append(listed.censored, missing)
        found.append(_completed(own, dataclasses.replace(listed, times=times, censored=censored)))
    return found


def _split_by(whole: SeveralObservations, scheme: Scheme) -> list[tuple[Settings, Any, LifeData]]:
    """A plain scheme holds at each setting."""
    if not isinstance(scheme, SeveralTests):
        return [(settings, scheme, data) for settings, data in whole.by_setting()]
    data, found = whole.data, []
    times_used: Any = sum(np.bincount(_rows_at(data, each), minlength=len(data.times)) for each in scheme.all_settings)
    for row in np.flatnonzero(times_used != 1)[:1]:
        raise InputError(
            f"At {data.where(int(row))}, {'no' if times_used[row] == 0 else 'more than one'} test of the scheme "
            f"has the settings {spelt(in_row(whole.settings, row))}. Give each setting one test."
        )
    for test, settings in tests_in(scheme):
        parts = [settings | each for each in test.groups] if isinstance(test, Joint) else [settings]
        found.append((settings, test, data.taking(np.concatenate([_rows_at(data, each) for each in parts]))))
    return found


def _pooled(data: LifeData, layout: Layout, **fields: Any) -> SeveralObservations:
    whole = Observations.of(data)
    kind = "complete" if whole.kind == "right_censored" and not whole.censored.any() else whole.kind
    fields = vars(whole) | {"kind": kind} | fields
    return SeveralObservations(**fields, layout=layout)


def observe_several(data: LifeData, layout: Layout, scheme: Scheme | None = None) -> Observations:
    """As `observe`. The settings of `data` are keyed as a term spells their columns."""
    if not (data.settings or layout.modes):
        return observe(data, scheme)
    whole = _pooled(data, layout)
    layout.check_settings(whole.settings, also=data.settings)
    if layout.modes:
        named = {mode: None for mode in data.modes.tolist() if mode not in ("", UNKNOWN_MODE)}  # type: ignore[union-attr]
        place_among({MODE: Labels(tuple(named), np.zeros(0))}, MODE, layout.modes)
    if scheme is None:
        return whole
    pieces, tests, apart = [], [], []
    for settings, test, own in _split_by(whole, scheme):
        try:
            if isinstance(test, Joint):
                pieces += _of_joint(own, test)
            else:
                apart.append((settings, observed := observe(own, test)))
                pieces.append(own.taking(observed.rows) if observed.facts.records else _completed(own, observed))
        except InputError as error:
            raise InputError(f"Under {spelt(settings)}: {error}" if settings else error) from None
        tests.append((settings, test if isinstance(test, Joint) else observed.scheme))
    # Records and groups of items have likelihoods that single rows cannot give.
    is_rowwise = not any(each.facts.records for _, each in apart) and len({each.group for _, each in apart}) < 2
    if not is_rowwise and (layout.modes or len(apart) < len(tests)):
        raise InputError(f"{str(scheme)[:80]} cannot be fitted with modes of failure, or beside a joint test.")
    group = apart[0][1].group if apart and is_rowwise else None
    return _pooled(
        LifeData.joined(pieces),
        layout,
        scheme=sum_of(tests),
        group=group,
        tests=tuple(apart) if len(apart) == len(tests) else (),
        is_apart=not is_rowwise,
    )
