"""The likelihood of a sample: a weighted sum of logs of the density, the tails and the chances of spans."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.numerics.arrays import Array, is_constant
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log1mexp
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.sums import CHUNK, weighted_sum
from jaxpower.sampling.checking import check_is_sample
from jaxpower.sampling.sample import Sample


class Factor(NamedTuple):
    """One function of the distribution, at some times, each to a power (1 if `weights` is `None`)."""

    function: str  # pdf, hazard, reversed_hazard, cdf or sf
    times: Magnitude
    weights: Array | None

    def total(self, term: Callable[[Magnitude], Array], chunk: int = CHUNK) -> Array:
        """The weighted sum of a term over the times."""
        unit, offsets = self.times
        return weighted_sum(lambda offset: term(Magnitude(unit, offset)), offsets, self.weights, chunk)


def _tail(function: str, times: Magnitude, weights: Array) -> Factor:
    # A time with no weight may sit on the end of the support, where its gradient would be NaN.
    return Factor(function, Magnitude(times.unit, jnp.where(weights != 0, times.offset, times.offset - 1e-3)), weights)


def _factors_of_records(sample: Sample) -> list[Factor]:
    """Every record but the last enters by a hazard, which spares the cancellation of f against F or S."""
    hazard, tail = ("reversed_hazard", "cdf") if sample.facts.descends else ("hazard", "sf")
    earlier = Factor(hazard, sample.times.pick(slice(-1)), None if sample.failures is None else sample.failures[:-1])
    found = [earlier, Factor("pdf", sample.last, None)]
    return found if sample.group is None else [*found, Factor(tail, sample.last, sample.group - 1)]


def censored_factor(sample: Sample) -> Factor:
    """Of the units that were censored on the right, for a sample that has some."""
    weights = jnp.asarray(sample.censored, sample.dtype) * (1 if sample.group is None else sample.group)
    if len(weights) == 1:
        return _tail("sf", sample.last, weights[0])
    return _tail("sf", sample.times.pick(slice(-len(weights), None)), weights)


def factors(sample: Sample) -> list[Factor]:
    """All of the likelihood but its spans."""
    if sample.facts.records:
        return _factors_of_records(sample)
    found, group = [Factor("pdf", sample.times, sample.failures)], sample.group
    if group is not None:
        failures = jnp.ones_like(sample.times.offset) if sample.failures is None else sample.failures
        found.append(_tail("sf", sample.times, (group - 1) * failures))
    if sample.censored is not None:
        found.append(censored_factor(sample))
    if sample.entries is not None:
        found.append(_tail("sf", Magnitude(sample.times.unit, sample.entries.ages), -sample.entries.counts))
    return found


def log_chance_between(distribution: Distribution, unit: Array, ends: tuple[Array, Array]) -> Array:
    """log P(lower < X ≤ upper), from the nearer tail. The ends are offsets from `unit`, and one may be infinite."""
    from_zero, endless = ends[0] == -jnp.inf, ends[1] == jnp.inf
    lower = Magnitude(unit, jnp.where(from_zero, ends[1], ends[0]))
    upper = Magnitude(unit, jnp.where(endless, ends[0], ends[1]))
    before, by_end = distribution.log_cdf(lower), distribution.log_cdf(upper)
    from_start, after = distribution.log_sf(lower), distribution.log_sf(upper)
    early = from_zero | (~endless & (by_end < from_start))
    whole, excluded = jnp.where(early, by_end, from_start), jnp.where(early, before, after)
    is_all = from_zero | endless | (excluded == -jnp.inf)
    return whole + jnp.where(is_all, 0, log1mexp(jnp.where(is_all, -1, excluded - whole)))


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

    starts_late = not is_constant(distribution.extent().lower, 0)

    def total_of(factor: Factor) -> Array:
        # A unit may be withdrawn before the support begins, where the formulas and their gradients are NaN.
        if starts_late and factor.function == "sf":
            return factor.total(distribution.log_sf, chunk)
        if starts_late and factor.weights is not None and sample.censored is not None:
            unit, offset = factor.times
            factor = factor._replace(times=Magnitude(unit, jnp.where(factor.weights != 0, offset, 1e-3)))
        return factor.total(getattr(distribution, f"log_{factor.function}_at"), chunk)

    total = sum(map(total_of, factors(sample)))
    if sample.spans is None:
        return total
    lower, upper, counts = sample.spans
    chance = functools.partial(log_chance_between, distribution, sample.times.unit)
    return total + weighted_sum(chance, (lower, upper), counts, chunk)


def log_likelihood(distribution: Distribution, sample: Sample) -> Array:
    """The log-likelihood, with no combinatorial constant. It is −inf if the sample lies outside the support."""
    check_is_sample(sample)
    return jnp.where(fits_within(sample, distribution.extent()), inside_log_likelihood(distribution, sample), -jnp.inf)
