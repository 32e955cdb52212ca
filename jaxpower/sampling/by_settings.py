"""Life data whose rows have settings or modes of failure, and the parts that they make."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import jax
import numpy as np

from jaxpower import limits
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.settings import MODE, Labels, Settings, as_label, label_key, place_among, spelt
from jaxpower.errors import InputError
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.runtime.padding import pad_front, padded_length
from jaxpower.sampling.observations import Observations, offsets_from, tallies, watch
from jaxpower.sampling.observing import as_stopped_test, observe
from jaxpower.sampling.parts import Part, Parts
from jaxpower.sampling.rows import UNKNOWN_MODE, LifeData
from jaxpower.sampling.sample import Causes, Entries, Sample, Spans
from jaxpower.sampling.schemes.at import At, Independent, SeveralTests
from jaxpower.sampling.schemes.base import Scheme
from jaxpower.sampling.schemes.joint import Joint
from jaxpower.sampling.schemes.progressive import Progressive

_MOST_APART = 30


def labels_of(texts: np.ndarray) -> Labels:
    places: dict[str, int] = {}
    codes = np.array([places.setdefault(text, len(places)) for text in texts.tolist()], float)
    return Labels(tuple(places), codes)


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


def _in_row(settings: Settings, row: int) -> Settings:
    return {
        column: Labels((x.names[int(x.codes[row])],)) if isinstance(x, Labels) else float(x[row])
        for column, x in settings.items()
    }


def _stack(data: LifeData, settings: Settings, modes: Sequence[str], group: int | None, padded: bool) -> Part:
    """A sample for each row, and another for each chance of being seen that has an upper end."""
    (counts, is_censored, removed), (entry, cutoff) = tallies(data), watch(data)
    lower, unit = data.times if data.lower is None else data.lower, data.times.max()
    is_span, cut = (lower < data.times) & ~is_censored, np.flatnonzero(cutoff < np.inf)
    rows = np.append(np.arange(len(counts)), cut)
    length = padded_length(len(rows)) if padded else None
    rows = pad_front(rows, length, 0)

    def weights(own: np.ndarray, of_cut: Any = 0) -> np.ndarray:
        return pad_front(np.append(own, np.broadcast_to(of_cut, len(cut))).astype(float), length)[:, None]

    def offsets(own: np.ndarray, of_cut: np.ndarray) -> np.ndarray:
        return pad_front(offsets_from(np.append(own, of_cut[cut]), unit), length, offsets_from(own[:1], unit)[0])[
            :, None
        ]

    def by_mode(failures: np.ndarray) -> tuple[np.ndarray, ...]:
        keys = labels_of(data.modes)  # type: ignore[arg-type]
        are_own = [np.array([label_key(name) == label_key(mode) for name in keys.names]) for mode in modes]
        return tuple(weights(failures * is_own[keys.codes.astype(int)]) for is_own in are_own)

    timed, spanned, censored = counts * ~(is_censored | is_span), counts * is_span, counts * is_censored + removed
    is_late, spans, entries, causes = (entry > 0) & (cutoff == np.inf), None, None, None
    if is_span.any() or len(cut):
        ends = offsets(np.where(is_span, lower, 0), entry), offsets(data.times, cutoff)
        spans = Spans(*ends, weights(spanned, -(counts + removed)[cut]))
    if is_late.any():
        entries = Entries(
            offsets(np.where(is_late, entry, data.times), data.times), weights((counts + removed) * is_late)
        )
    if modes:
        causes = Causes(by_mode(timed), by_mode(spanned) if is_span.any() else None)
    sample = Sample(
        "right_censored",
        Magnitude(np.full(len(rows), unit), offsets(data.times, data.times)),
        weights(timed),
        weights(censored) if censored.any() else None,
        spans,
        entries,
        np.full(len(rows), float(group)) if group else None,
        causes=causes,
    )
    return Part(jax.tree.map(lambda column: column[rows], settings), sample)


@dataclasses.dataclass(frozen=True)
class SeveralObservations(Observations):
    """Its own fields are those of all the rows pooled. `data` has a row for each unit that a scheme implies, too."""

    layout: Layout = None  # type: ignore[assignment]
    tests: tuple[tuple[Settings, Observations], ...] = ()  # each with its own scheme, if one was given
    is_apart: bool = False  # whether the sample is those, and not a stack of rows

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
        return [(_in_row(settings, rows[0]), self.data.taking(rows)) for rows in members]

    def kept_apart(self) -> SeveralObservations:
        if self.layout.modes:
            return self
        tests = self.tests or [(own, as_stopped_test(observe(data))) for own, data in self.by_setting(_MOST_APART)]
        return dataclasses.replace(self, tests=tuple(tests), is_apart=True)

    def repeatable(self) -> SeveralObservations:
        """Under a scheme that a bootstrap can simulate, if the data imply one at every setting."""
        if self.scheme is not None:
            return self
        tests = [(own, as_stopped_test(observe(data)).scheme) for own, data in self.by_setting()]
        if any(scheme is None for _, scheme in tests):
            return self
        scheme = _sum_of(tests)
        return dataclasses.replace(
            self, scheme=scheme, notes=(f"The bootstrap treats the data as {str(scheme)[:300]}.",)
        )

    def sample(self, padded: bool = True) -> Any:
        layout = self.layout
        if self.is_apart:
            return Parts(tuple(Part(settings, own.sample(padded)) for settings, own in self.tests))
        if len(layout.families) == 1 or not layout.group:
            return Parts((_stack(self.data, self.settings, layout.modes, self.group, padded),))
        # Groups of different families cannot share a formula.
        parts = []
        for label, data in zip(layout.groups, self.by_group(), strict=True):
            settings = settings_of(data, layout) | {layout.group: Labels((label,), np.zeros(len(data.times)))}
            parts += [_stack(data, settings, layout.modes, self.group, padded)] if len(data.times) else []
        return Parts(tuple(parts))

    def check_support(self, model: Model) -> None:
        for life in model.layout.lives if len(self.layout.groups) == len(model.layout.groups) else ():
            sources = {own: name for own, name in life.sources.items() if name in model.fixed}
            if life.family.support != (0.0, np.inf):
                data = self.by_group()[life.group]
                if self.layout.modes:
                    is_other = np.array([label_key(x) != label_key(self.layout.modes[life.mode]) for x in data.modes])  # type: ignore[union-attr]
                    data = dataclasses.replace(data, censored=is_other)
                known = {own: model.fixed[str(name)] for own, name in sources.items()}
                Observations.of(data).check_support(Model.tree_unflatten(life.family, (known,)))


def _sum_of(tests: Sequence[tuple[Settings, Any]]) -> Scheme:
    if not tests[0][0] and not isinstance(tests[0][1], SeveralTests):
        return tests[0][1]
    return Independent(tuple(At(scheme, settings) if settings else scheme for settings, scheme in tests))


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


def _tests_in(scheme: Any, settings: Settings) -> Iterable[tuple[Settings, Any]]:
    if isinstance(scheme, Independent):
        return [each for test in scheme.tests for each in _tests_in(test, settings)]
    return _tests_in(scheme.scheme, settings | scheme.settings) if isinstance(scheme, At) else [(settings, scheme)]


def _split_by(whole: SeveralObservations, scheme: Scheme) -> list[tuple[Settings, Any, LifeData]]:
    """A plain scheme holds at each setting."""
    if not isinstance(scheme, SeveralTests):
        return [(settings, scheme, data) for settings, data in whole.by_setting()]
    data, found = whole.data, []
    times_used: Any = sum(np.bincount(_rows_at(data, each), minlength=len(data.times)) for each in scheme.all_settings)
    for row in np.flatnonzero(times_used != 1)[:1]:
        raise InputError(
            f"At {data.where(int(row))}, {'no' if times_used[row] == 0 else 'more than one'} test of the scheme "
            f"has the settings {spelt(_in_row(whole.settings, row))}. Give each setting one test."
        )
    for settings, test in _tests_in(scheme, {}):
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
        scheme=_sum_of(tests),
        group=group,
        tests=tuple(apart) if len(apart) == len(tests) else (),
        is_apart=not is_rowwise,
    )
