"""The maximum product of spacings (Cheng and Amin, "Estimating parameters in continuous univariate distributions with
a shifted origin")."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.maximum.maximiser import Maximiser
from jaxpower.inference.maximum.objective import Objective
from jaxpower.inference.maximum.summed import ranked_samples
from jaxpower.inference.targets.base import Target
from jaxpower.numerics.arrays import Array, epsilon
from jaxpower.numerics.elementary import log1mexp
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.sums import weighted_sum
from jaxpower.sampling.likelihood import censored_factor
from jaxpower.sampling.ranks import Ranks
from jaxpower.sampling.sample import Sample


class _Spacings(Objective):
    """Σ log(u(i) − u(i − 1)), from u(0) = 0 to u(n + 1) = 1, and log R for each unit that is censored."""

    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model, sample)
        self.offsets, count, before = Ranks.of(sample)
        self.earlier = jnp.append(self.offsets[:1], self.offsets[:-1])
        # Rounding would swamp a spacing this narrow, which is the density times a constant.
        narrow = 3 * epsilon(count) ** 0.5 * jnp.minimum(sample.log_moments()[1], 1)
        self.spaced = jnp.where((before > 0) & (self.offsets - self.earlier > narrow), jnp.minimum(count, 1), 0)
        self.tied = count - self.spaced - ((before == 0) & (count > 0))

    def criterion(self, distribution: Distribution, chunk: int) -> Array:
        sample = self.sample
        unit, items = sample.times.unit, 1 if sample.group is None else sample.group

        def log_sf(offset: Array) -> Array:
            """Of what is observed: the first failure among the items of a group."""
            return items * distribution.log_sf_at(Magnitude(unit, offset))

        def log_spacing(row: tuple[Array, Array, Array]) -> Array:
            start, end = log_sf(row[0]), log_sf(row[1])
            return start + log1mexp(jnp.where(row[2] > 0, end - start, -1))

        def log_pdf(offset: Array) -> Array:
            density = distribution.log_pdf_at(Magnitude(unit, offset))
            return density if sample.group is None else density + log_sf(offset) * (1 - 1 / items)

        total = log1mexp(log_sf(self.offsets[0])) + log_sf(self.offsets[-1])
        total += weighted_sum(log_spacing, (self.earlier, self.offsets, self.spaced), self.spaced, chunk)
        total += weighted_sum(log_pdf, self.offsets, self.tied, chunk)
        if sample.censored is not None:
            total += censored_factor(sample).total(distribution.log_sf, chunk)
        return total


class MPS(Maximiser):
    """The maximum product of spacings: it maximises Σ log(F(x(i)) − F(x(i − 1))).

    The density stands in for a spacing between ties. Wald's intervals come from the criterion's curvature.

    >>> from jaxpower import Power
    >>> [round(float(x), 3) for x in MPS()(Power, Sample.of([0.5, 1.0, 1.5])).estimate]
    [1.0, 2.0]
    """

    objective: ClassVar[type[Objective]] = _Spacings
    interval_kinds: ClassVar[tuple[str, ...]] = (*Maximiser.interval_kinds, "wald", "plain_wald")

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        samples = ranked_samples(self.name, model, sample)
        if any(each.facts.records or each.spans is not None or each.entries is not None for each in samples):
            raise InputError(
                "mps takes the spacings between timed failures, in a sample that is complete or right-censored. "
                "For records, intervals or truncation, use mle."
            )
        super().check(model, sample, targets)
