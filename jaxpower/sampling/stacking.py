"""Rows of life data as a stack of samples of one row, each with its own settings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxpower.distributions.several.settings import (
    Settings,
    label_key,
    labels_of,
)
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.runtime.padding import pad_front, padded_length
from jaxpower.sampling.observations import offsets_from, tallies, watch
from jaxpower.sampling.parts import Part
from jaxpower.sampling.rows import LifeData
from jaxpower.sampling.sample import Causes, Entries, Sample, Spans


def stack_of_rows(
    data: LifeData, settings: Settings, modes: Sequence[str], group: int | None, shortest: int | None
) -> Part:
    """A sample for each row, and another for each chance of being seen that has an upper end."""
    (counts, is_censored, removed), (entry, cutoff) = tallies(data), watch(data)
    lower, unit = data.times if data.lower is None else data.lower, data.times.max()
    is_span, cut = (lower < data.times) & ~is_censored, np.flatnonzero(cutoff < np.inf)
    rows = np.append(np.arange(len(counts)), cut)
    length = shortest and padded_length(len(rows), shortest)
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
