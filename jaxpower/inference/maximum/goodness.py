"""Distances between a fitted cdf and the empirical one, over the range that was observed."""

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.sample import Sample


def distances(distribution: Distribution, sample: Sample) -> tuple[Array, Array]:
    """The Kolmogorov–Smirnov and Anderson–Darling statistics.

    A fitted end of the support may sit on the largest time, which would make the second infinite in every sample.
    Such times are left out of it: given the largest, the others are a sample of the rest.
    """
    offset = sample.times.offset
    failures = jnp.ones_like(offset) if sample.failures is None else sample.failures
    if not (sample.facts.fixed_count and sample.facts.ends_at_last):
        order = jnp.argsort(offset)
        offset, failures = offset[order], failures[order]
    times = Magnitude(sample.times.unit, offset)
    log_cdf, log_sf = distribution.log_cdf(times), distribution.log_sf(times)
    cdf, seen = jnp.exp(log_cdf), jnp.cumsum(failures)
    ks = jnp.maximum(seen / sample.size - cdf, cdf - (seen - failures) / sample.size).max()

    inside = jnp.isfinite(log_cdf) & jnp.isfinite(log_sf)
    size = sample.size - jnp.where(inside, 0, failures).sum()
    share = jnp.cumsum(jnp.where(inside, failures, 0)) / size
    before = share - jnp.where(inside, failures, 0) / size
    # The integral of (share − u)²/(u(1 − u)) over each step, summed by parts, and then up to where the test stopped.
    steps = (before**2 - share**2) * log_cdf + ((1 - share) ** 2 - (1 - before) ** 2) * log_sf
    last = share[-1]
    end = jnp.where(last > 1 - 0.5 / size, -1, last**2 * log_cdf[-1] - (1 - last) ** 2 * log_sf[-1] - cdf[-1])
    return ks, size * (jnp.where(inside, steps, 0).sum() + end)
