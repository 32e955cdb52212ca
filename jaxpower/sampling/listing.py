"""From simulated parts back to rows of life data."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.settings import Labels, Settings, as_label
from jaxpower.sampling.parts import Parts
from jaxpower.sampling.rows import UNKNOWN_MODE, LifeData, Setting
from jaxpower.sampling.sample import Sample


def _one_by_one(sample: Any) -> Iterator[tuple[Settings, Sample]]:
    for part in Parts.of(sample).parts:
        if not part.is_stack:
            yield part
        for place in range(len(part.sample.times.offset) * part.is_stack):
            yield jax.tree.map(lambda x, place=place: x[place], part)


def _rows(settings: Settings, sample: Sample, modes: tuple[str, ...]) -> LifeData:
    times, causes = np.asarray(sample.times.value), sample.causes
    kinds = [
        (times, times, np.ones(len(times)) if sample.failures is None else sample.failures, causes and causes.timed)
    ]
    if sample.spans is not None:
        lower, upper = (float(sample.times.unit) * np.exp(end) for end in sample.spans[:2])
        kinds.append((lower, upper, sample.spans.counts, causes and causes.spans))
    blocks: list[Any] = []
    for lower, upper, counts, by_mode in kinds:
        blocks += [(lower, upper, own, mode) for mode, own in zip(modes, by_mode or (), strict=False)]
        blocks.append((lower, upper, counts - sum(by_mode or ()), UNKNOWN_MODE))
    if sample.censored is not None:
        blocks.append((*[times[-len(sample.censored) :]] * 2, sample.censored, ""))
    lower, upper, counts, labels = (
        np.concatenate(x) for x in zip(*(np.broadcast_arrays(*x) for x in blocks), strict=True)
    )
    columns = {
        column: Setting(
            column,
            np.full(len(upper), as_label(x), object),
            None if isinstance(x, Labels) else np.full(len(upper), float(x)),
        )
        for column, x in settings.items()
    }
    data = LifeData(
        upper,
        labels == "",
        counts.astype(int),
        lower=lower,
        settings=columns,
        modes=labels.astype(object) if modes else None,
    )
    order = np.argsort(upper, kind="stable")
    return data.taking(order[counts[order] > 0])


def rows_of(sample: Any, layout: Layout) -> LifeData:
    """Of a sample on the host, with the settings that all its parts have."""
    return LifeData.joined([_rows(settings, own, layout.modes) for settings, own in _one_by_one(sample)])
