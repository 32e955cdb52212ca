"""A long sample, made short by merging times that all but tie."""

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.sample import Facts, Sample

_BINS = 2048


def pooled(sample: Sample) -> Sample:
    """The failures in each narrow bin of log time move to their mean, and so do the censored units.

    A smooth sum over the rows changes by the square of a bin's width. Nothing is done to a short sample.
    """
    offsets = sample.times.offset
    if offsets.shape[-1] <= 4 * _BINS or sample.censored is None or sample.spans is not None:
        return sample
    least = offsets.min()
    bins = ((offsets - least) * ((_BINS - 1) / jnp.maximum(offsets.max() - least, 1e-9))).astype(jnp.int32)

    def merged(weights: Array) -> tuple[Array, Array]:
        total, moment = (jax.ops.segment_sum(x, bins, _BINS) for x in (weights, weights * offsets))
        return jnp.where(total > 0, moment / jnp.where(total > 0, total, 1), offsets.max()), total

    failures = jnp.ones_like(offsets) * (1 if sample.failures is None else sample.failures)
    censored = jnp.pad(jnp.asarray(sample.censored, offsets.dtype), (len(offsets) - len(sample.censored), 0))
    (failed_at, failures), (censored_at, censored) = merged(failures), merged(censored)
    times = Magnitude(sample.times.unit, jnp.append(failed_at, censored_at))
    return sample.having(times=times, failures=jnp.pad(failures, (0, _BINS)), censored=censored, facts=Facts())
