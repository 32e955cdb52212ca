"""The likelihood of several samples: the sum over the parts, each under the distribution that its settings give."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Container, Sequence
from typing import Any, Literal

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.distributions.several.layout import Layout, Life
from jaxpower.distributions.several.link import Line
from jaxpower.distributions.several.settings import Settings, place_among
from jaxpower.inference.likelihood import starting
from jaxpower.inference.likelihood.base import Likelihood
from jaxpower.inference.likelihood.units import Unit
from jaxpower.inference.likelihood.whitening import Whitening
from jaxpower.numerics.arrays import TRUE, ZERO, Array, is_constant
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.parts import Parts
from jaxpower.sampling.sample import Sample


class LikelihoodOfParts(Likelihood):
    """Its arrays have an entry for each sample among the parts."""

    def __init__(self, model: Model, sample: Any) -> None:
        super().__init__(model, sample)
        self.layout, self.parts = Layout.of(model.family), Parts.of(sample)

    def each(self, function: Callable[[Sample], Any], mode: int | None = None) -> Any:
        """With a `mode`, the function sees the failures by that mode alone."""
        return self.parts.each(lambda _, sample: function(sample if mode is None else sample.of_mode(mode)))

    def is_among(self, lives: Sequence[Life]) -> Array:
        """Whether each sample is of the group of one of these lives."""
        layout, groups = self.layout, np.array(sorted({life.group for life in lives}))
        if len(groups) >= len(layout.groups):
            return np.ones(self.parts.count, bool)

        def test(settings: Settings, _: Sample) -> Array:
            return jnp.equal(place_among(settings, layout.group, layout.groups), groups).any()

        return self.parts.each(test)

    def failures_of(self, lives: Sequence[Life]) -> Array:
        def by(mode: int) -> Array:
            counts = self.each(lambda sample: sample.failure_count, mode)
            return jnp.where(self.is_among([life for life in lives if life.mode == mode]), counts, 0)

        return sum(map(by, {life.mode for life in lives}), ZERO)

    def terms(self, line: Line) -> Array:
        """The design matrix, with a row for each term."""
        return self.parts.each(lambda settings, _: jnp.array(line.row(settings), self.parts.dtype)).T

    def whitenings(self, names: Container[str]) -> list[Whitening]:
        found = []
        for line in self.layout.lines:
            if any(name in names for name in line.coefficients):
                weights = self.is_among(self.layout.lives_of(line.coefficients[0])).astype(self.parts.dtype)
                found.append(Whitening.of(line, self.terms(line), weights / weights.sum(), names))
        return found

    def end_of_support(self, name: str) -> Literal["start", "end", ""]:
        for life in self.layout.lives:
            start, end = (life.sources.get(each) if isinstance(each, str) else None for each in life.family.support)
            if name in (start, end):
                return "start" if name == start else "end"
        return ""

    def _extreme(self, lives: Sequence[Life], end: str) -> Magnitude:
        """The first failure of any of these lives, or the greatest age that one is known to have reached."""
        found = []
        for mode in {life.mode for life in lives}:
            own = self.each(lambda x: x.largest) if end == "end" else self.each(lambda x: x.smallest_failure, mode)
            is_among = self.is_among([life for life in lives if life.mode == mode])
            found.append((own.unit, jnp.where(is_among, own.offset, -jnp.inf if end == "end" else jnp.inf)))
        units, offsets = (jnp.concatenate(each).astype(self.parts.dtype) for each in zip(*found, strict=True))
        place = (jnp.argmax if end == "end" else jnp.argmin)(Magnitude(units, offsets).log)
        return Magnitude(units[place], offsets[place])

    def _nearest_time(self, name: str) -> Magnitude:
        return self._extreme(self.layout.lives_of(name), self.end_of_support(name))

    @property
    def admits_sample(self) -> Array:
        admits = TRUE
        for life in self.layout.lives:
            start, end = life.known_extent(self.model.fixed)
            if not is_constant(start, 0):
                admits = admits & (self._extreme([life], "start").log_over(Magnitude.of(start)) >= 0)
            if not is_constant(end, math.inf):
                admits = admits & (self._extreme([life], "end").log_over(Magnitude.of(end)) <= 0)
        return admits

    @property
    def lacks_maximum(self) -> Array:
        """As when some parameter has no failure to be estimated from."""
        served = {tuple(life.label for life in lives): lives for lives in map(self.layout.lives_of, self.model.free)}
        lacks = [self.failures_of(lives).sum() < 1 for lives in served.values()]
        lacks += [each.is_singular for each in self.whitenings(self.model.free)]
        return functools.reduce(jnp.logical_or, lacks, jnp.logical_not(self.admits_sample))

    @property
    def log_spread(self) -> Array:
        weights, means, variances = self.each(Sample.failure_moments)
        weights = weights / weights.sum()
        return starting.spread(weights, variances, means - (weights * means).sum())

    def unit(self, name: str) -> Unit | None:
        def log_time() -> Array:
            weights, means, _ = self.each(Sample.failure_moments)
            return (weights * means).sum() / weights.sum()

        life = self.layout.lives_of(name)[0]
        own = next((own for own, source in life.sources.items() if source == name), "")
        return Unit.of(life.family, own, life.sources, log_time)

    def guesses(self) -> dict[str, Array]:
        return starting.guesses(self)

    def guesses_at_limits(self) -> list[dict[str, Array]]:
        return []
