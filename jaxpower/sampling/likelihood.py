"""The likelihood of a sample: a weighted sum of logs of the density, the tails and the chances of spans."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.several.population import on_test, under
from jaxpower.distributions.several.series import Series
from jaxpower.numerics.arrays import TRUE, ZERO, Array, is_constant
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log, log1mexp
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.sums import CHUNK, weighted_sum
from jaxpower.sampling.causes import chances_between
from jaxpower.sampling.checking import check_is_sample
from jaxpower.sampling.parts import Parts
from jaxpower.sampling.sample import Causes, Sample


class LikelihoodFactor(NamedTuple):
    """One function of the distribution, at some times, each to a power (1 if `weights` is `None`)."""

    function: str  # pdf, hazard, reversed_hazard, cdf or sf
    times: Magnitude
    weights: Array | None

    def total(self, term: Callable[[Magnitude], Array], chunk: int = CHUNK) -> Array:
        """The weighted sum of a term over the times."""
        unit, offsets = self.times
        return weighted_sum(lambda offset: term(Magnitude(unit, offset)), offsets, self.weights, chunk)


def _tail(function: str, times: Magnitude, weights: Array) -> LikelihoodFactor:
    # A time with no weight may sit on the end of the support, where its gradient would be NaN.
    return LikelihoodFactor(
        function, Magnitude(times.unit, jnp.where(weights != 0, times.offset, times.offset - 1e-3)), weights
    )


def _factors_of_records(sample: Sample) -> list[LikelihoodFactor]:
    """Every record but the last enters by a hazard, which spares the cancellation of f against F or S."""
    hazard, tail = ("reversed_hazard", "cdf") if sample.facts.descends else ("hazard", "sf")
    earlier = LikelihoodFactor(
        hazard, sample.times.pick(slice(-1)), None if sample.failures is None else sample.failures[:-1]
    )
    found = [earlier, LikelihoodFactor("pdf", sample.last, None)]
    return found if sample.group is None else [*found, LikelihoodFactor(tail, sample.last, sample.group - 1)]


def censored_factor(sample: Sample) -> LikelihoodFactor:
    """Of the units that were censored on the right, for a sample that has some."""
    weights = jnp.asarray(sample.censored, sample.dtype) * (1 if sample.group is None else sample.group)
    if len(weights) == 1:
        return _tail("sf", sample.last, weights[0])
    return _tail("sf", sample.times.pick(slice(-len(weights), None)), weights)


def factors(sample: Sample) -> list[LikelihoodFactor]:
    """All of the likelihood but its spans."""
    if sample.facts.records:
        return _factors_of_records(sample)
    found, group = [LikelihoodFactor("pdf", sample.times, sample.failures)], sample.group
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
    inside = TRUE
    if not is_constant(lower, 0):
        inside = inside & (sample.smallest_failure.log_over(Magnitude.of(lower)) >= 0)
    if not is_constant(upper, math.inf):
        inside = inside & (sample.largest.log_over(Magnitude.of(upper)) <= 0)
    return inside


def _log_chance_of_causes(unit: Series, sample: Sample, causes: Causes, chunk: int) -> Array:
    """Given the times of the failures. A masked one could be any, and adds nothing."""

    def counted(counts: Sequence[Array], logs: Sequence[Array]) -> Array:
        return sum((jnp.where(count > 0, count * x, 0) for count, x in zip(counts, logs, strict=True)), ZERO)

    def of_timed(row: tuple[Array, ...]) -> Array:
        return counted(row[1:], unit.log_shares(Magnitude(sample.times.unit, row[0])))

    def of_spans(row: tuple[Array, ...]) -> Array:
        chances = [
            jnp.maximum(x, np.finfo(sample.dtype).tiny ** 0.5)
            for x in chances_between(unit, sample.times.unit, row[:2])
        ]
        return counted(row[2:], [log(chance / sum(chances)) for chance in chances])

    total = weighted_sum(of_timed, (sample.times.offset, *causes.timed), jnp.sign(sum(causes.timed)), chunk)
    if sample.spans is None or causes.spans is None:
        return total
    return total + weighted_sum(of_spans, (*sample.spans[:2], *causes.spans), jnp.sign(sum(causes.spans)), chunk)


def _over_parts(
    of_one: Callable[[Distribution, Sample, int], Array], distribution: Any, sample: Any, chunk: int
) -> Array:
    return Parts.of(sample).total(lambda settings, *own: of_one(on_test(under(distribution, settings)), *own), chunk)


def _inside(distribution: Distribution, sample: Sample, chunk: int) -> Array:
    starts_late = not is_constant(distribution.extent().lower, 0)

    def total_of(factor: LikelihoodFactor) -> Array:
        # A unit may be withdrawn before the support begins, where the formulas and their gradients are NaN.
        if starts_late and factor.function == "sf":
            return factor.total(distribution.log_sf, chunk)
        if starts_late and factor.weights is not None and sample.censored is not None:
            unit, offset = factor.times
            factor = factor._replace(times=Magnitude(unit, jnp.where(factor.weights != 0, offset, 1e-3)))
        return factor.total(getattr(distribution, f"log_{factor.function}_at"), chunk)

    total = sum(map(total_of, factors(sample)), ZERO)
    if sample.causes is not None and isinstance(distribution, Series):
        total = total + _log_chance_of_causes(distribution, sample, sample.causes, chunk)
    if sample.spans is None:
        return total
    lower, upper, counts = sample.spans
    chance = functools.partial(log_chance_between, distribution, sample.times.unit)
    return total + weighted_sum(chance, (lower, upper), counts, chunk)


def _anywhere(distribution: Distribution, sample: Sample, chunk: int) -> Array:
    return jnp.where(fits_within(sample, distribution.extent()), _inside(distribution, sample, chunk), -jnp.inf)


def inside_log_likelihood(distribution: Distribution, sample: Sample | Parts, chunk: int = CHUNK) -> Array:
    """For a sample that is known to lie in the support."""
    return _over_parts(_inside, distribution, sample, chunk)


def log_likelihood(distribution: Distribution, sample: Sample | Parts) -> Array:
    """The log-likelihood, with no combinatorial constant. It is −inf if the sample lies outside the support.

    A failure adds log f, and a unit censored on the right adds log R.

    >>> from jaxpower import Sample, families
    >>> round(float(log_likelihood(families.Exponential(rate=1), Sample.of([1.0, 3.0]))), 4)
    -4.0
    """
    check_is_sample(sample)
    return _over_parts(_anywhere, distribution, sample, CHUNK)
