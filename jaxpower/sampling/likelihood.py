"""The likelihood of a sample: a weighted sum of logs of the density, the cdf and the survival function."""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, is_constant
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.sample import RECORD_KINDS, Sample

# Longer samples are summed in pieces, so that memory does not grow with their size times the number of nodes.
CHUNK = 2048


class Factor(NamedTuple):
    """One function of the distribution, at some times, each to a power (1 if `weights` is `None`)."""

    function: str  # pdf, hazard, reversed_hazard, cdf or sf
    times: Magnitude
    weights: Array | None

    def total(self, term: Callable[[Magnitude], Array], chunk: int = CHUNK) -> Array:
        """The weighted sum of a term over the times."""

        def over(offset: Array, weights: Array | None) -> Array:
            values = term(Magnitude(self.times.unit, offset))
            if weights is not None:
                values = jnp.where(weights != 0, weights * values, 0)
            return cpu.total(jnp.broadcast_to(values, offset.shape))

        data = self.times.offset, self.weights
        whole = self.times.offset.size // chunk * chunk
        if whole <= chunk:
            return over(*data)
        pieces = jax.tree.map(lambda x: jnp.asarray(x)[:whole].reshape(-1, chunk), data)
        return jax.lax.map(lambda piece: over(*piece), pieces).sum() + over(*jax.tree.map(lambda x: x[whole:], data))


def factors(sample: Sample) -> list[Factor]:
    """Every record but the last enters by a hazard, which spares the cancellation of f against F or S."""
    if sample.kind in RECORD_KINDS:
        hazard = "reversed_hazard" if sample.kind == "lower_records" else "hazard"
        earlier = Factor(
            hazard, sample.times.pick(slice(-1)), None if sample.failures is None else sample.failures[:-1]
        )
        return [earlier, Factor("pdf", sample.last, None)]
    found = [Factor("pdf", sample.times, sample.failures)]
    if sample.censored is not None:
        weights = jnp.asarray(sample.censored, sample.dtype)
        if len(weights) == 1:
            weights, offset = weights[0], sample.last.offset
        else:
            offset = sample.times.offset[-len(weights) :]
        # A time with no weight may sit on the end of the support, where its gradient would be NaN.
        found.append(
            Factor("sf", Magnitude(sample.times.unit, jnp.where(weights != 0, offset, offset - 1e-3)), weights)
        )
    return found


def fits_within(sample: Sample, extent: Axis) -> Array:
    lower, upper = extent
    inside: Array = True
    if not is_constant(lower, 0):
        inside = inside & (sample.smallest_failure.log_over(Magnitude.of(lower)) >= 0)
    if not is_constant(upper, math.inf):
        inside = inside & (sample.largest.log_over(Magnitude.of(upper)) <= 0)
    return inside


def inside_log_likelihood(distribution: Distribution, sample: Sample, chunk: int = CHUNK) -> Array:
    """For a sample that is known to lie in the support."""

    def function(name: str) -> Callable[[Magnitude], Array]:
        # A unit may be withdrawn before the support begins.
        starts_late = name == "sf" and not is_constant(distribution.extent().lower, 0)
        return distribution.log_sf if starts_late else getattr(distribution, f"log_{name}_at")

    return sum(factor.total(function(factor.function), chunk) for factor in factors(sample))


def log_likelihood(distribution: Distribution, sample: Sample) -> Array:
    """The log-likelihood, with no combinatorial constant. It is −inf if the sample lies outside the support."""
    return jnp.where(fits_within(sample, distribution.extent()), inside_log_likelihood(distribution, sample), -jnp.inf)
