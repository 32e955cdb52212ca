"""The modes of a sample's failures. Given when a unit failed, each mode has its share of the hazard."""

import itertools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.several.series import Series
from jaxpower.numerics.arrays import Array, Number, is_constant
from jaxpower.numerics.binomial import binomial_draw
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.random import Stream
from jaxpower.sampling.sample import Causes, Sample


def chances_between(unit: Series, time_unit: Number, ends: Sequence[Array]) -> Sequence[Array]:
    """For each mode, the chances of failing by it within some spans. Their ends are offsets from `time_unit`."""
    origin = Magnitude.of(time_unit).log

    def one(lower: Array, upper: Array) -> list[Array]:
        return [unit.incidence(mode, (origin + lower, origin + upper)) for mode in range(len(unit.lives))]

    return (jax.vmap(one) if jnp.ndim(ends[0]) else one)(*ends)


def _draws(rows: int) -> np.ndarray:
    """Counted from the last row, so that padding changes none."""
    return np.arange(rows, dtype=np.uint32)[::-1]


def _of_timed(unit: Series, sample: Sample, stream: Stream) -> tuple[Array, ...]:
    uniform = stream.branch("modes").uniform_at(_draws(len(sample.times.offset)), sample.dtype)
    # A draw past the last of these is a masked mode.
    chances = [(1 - unit.values["masked"]) * jnp.exp(share) for share in unit.log_shares(sample.times)]
    below = [uniform < bound for bound in itertools.accumulate(chances)]
    if is_constant(unit.values["masked"], 0):
        below[-1] = jnp.ones_like(below[-1])
    failures = jnp.asarray(1 if sample.failures is None else sample.failures, sample.dtype)
    return tuple(failures * (own & ~earlier) for own, earlier in zip(below, [np.False_, *below], strict=False))


def _of_spans(unit: Series, sample: Sample, stream: Stream) -> tuple[Array, ...]:
    assert sample.spans is not None
    lower, upper, counts = sample.spans
    chances, left, found = chances_between(unit, sample.times.unit, (lower, upper)), jnp.maximum(counts, 0), []

    def draw(label: str, trials: Array, chance: Array) -> Array:
        uniform = stream.branch(label).uniform_at(_draws(len(counts)), sample.dtype)
        return jax.vmap(binomial_draw)(trials, jnp.broadcast_to(chance, trials.shape), uniform)

    if not is_constant(unit.values["masked"], 0):
        left = left - draw("masked", left, unit.values["masked"])
    for mode, chance in enumerate(chances[:-1]):
        found.append(
            draw(f"mode {mode}", left, jnp.where((left == 0) | (chance == 0), 0, chance / sum(chances[mode:])))
        )
        left = left - found[-1]
    return *found, left


def with_causes(sample: Sample, stream: Stream, unit: Distribution) -> Sample:
    """A simulated sample of the unit's lives, with the mode of each failure drawn if it has modes."""
    if not isinstance(unit, Series) or sample.causes is not None:
        return sample
    spans = None if sample.spans is None else _of_spans(unit, sample, stream)
    return sample.having(causes=Causes(_of_timed(unit, sample, stream), spans))
