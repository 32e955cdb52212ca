"""A long sample, made short for sums that are smooth in the times."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.sample import Facts, Sample

_BINS = 160


def pooled(sample: Sample, kinks: Sequence[Array] = ()) -> Sample:
    """The failures in each bin of log time move to two points with their mean and variance, as do the censored units.

    A sum over the rows changes by the cube of a bin's width, if it is smooth but for the ages in `kinks`. Nothing is
    done to a short sample.
    """
    offsets, size = sample.times.offset, _BINS + len(kinks)
    is_plain = offsets.ndim == 1 and sample.spans is None and sample.causes is None
    if offsets.shape[-1] <= 8 * _BINS or sample.censored is None or not is_plain:
        return sample
    # The bins narrow towards the greatest ages, where the hazard is gathered.
    depths = jnp.sqrt(offsets.max() - offsets)
    bins = (depths * ((_BINS - 1) / jnp.maximum(depths.max(), 1e-9))).astype(jnp.int32)
    bins += sum(sample.times.value < age for age in kinks)

    def merged(counts: Array) -> tuple[Array, Array]:
        total = jax.ops.segment_sum(counts, bins, size)
        mean = jax.ops.segment_sum(counts * offsets, bins, size) / jnp.maximum(total, 1)
        variance = jax.ops.segment_sum(counts * (offsets - mean[bins]) ** 2, bins, size) / jnp.maximum(total, 1)
        halves = jnp.stack([jnp.floor(total / 2), jnp.ceil(total / 2)])
        steps = jnp.sqrt(variance * halves[::-1] / jnp.maximum(halves, 1)) * jnp.array([[-1], [1]], offsets.dtype)
        return jnp.where(halves > 0, mean + steps, offsets.max()).ravel(), halves.ravel()

    failures = jnp.ones_like(offsets) * (1 if sample.failures is None else sample.failures)
    censored = jnp.pad(jnp.asarray(sample.censored, offsets.dtype), (len(offsets) - len(sample.censored), 0))
    (failed_at, failures), (censored_at, censored) = merged(failures), merged(censored)
    times = Magnitude(sample.times.unit, jnp.append(failed_at, censored_at))
    return sample.having(times=times, failures=jnp.pad(failures, (0, 2 * size)), censored=censored, facts=Facts())
