"""The likelihood of a model's free parameters. A method asks this, and never how many samples there are."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.declarations import Outline
from jaxpower.distributions.model import Model
from jaxpower.inference.likelihood.units import Unit
from jaxpower.inference.likelihood.whitening import Whitening
from jaxpower.inference.priors import Kernel
from jaxpower.numerics.arrays import Array, is_constant
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log_ratio
from jaxpower.numerics.magnitude import Magnitude, plain
from jaxpower.numerics.sums import CHUNK
from jaxpower.sampling.likelihood import fits_within, inside_log_likelihood, log_likelihood
from jaxpower.sampling.sample import Sample

FLAT = Kernel()


def family_guesses(
    family: type[Distribution], names: Iterable[str], mean_log: Array, sd_log: Array, dtype: Any
) -> dict[str, Any]:
    guesses, columns = family.guesses(mean_log, sd_log), {}
    for name in names:
        # A grid of guesses repeats a few values, and each is traced once.
        distinct = {id(guess[name]): guess[name] for guess in guesses}
        places = np.array([list(distinct).index(id(guess[name])) for guess in guesses])
        positive = family.parameters[name].axis.is_positive
        values = [Magnitude.of(x).log if positive else plain(x) for x in distinct.values()]
        column = jnp.hstack([jnp.asarray(x, dtype) for x in values])
        column = column if len(distinct) == len(guesses) else column[places]
        columns[name] = Magnitude.from_log(column) if positive else column
    return columns


class Likelihood:
    """Of one sample from one distribution."""

    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample = model, sample

    def __call__(self, distribution: Distribution, chunk: int = CHUNK) -> Array:
        """Its logarithm, at parameters that lie on their `axis`. The sample is summed in pieces of `chunk` rows."""
        return inside_log_likelihood(distribution, self.sample, chunk)

    def anywhere(self, distribution: Distribution) -> Array:
        """The same at any parameters. It is −inf where the sample lies outside the support."""
        return log_likelihood(distribution, self.sample)

    def end_of_support(self, name: str) -> Literal["start", "end", ""]:
        """Which end this parameter is, if either."""
        start, end = self.model.family.support
        return "start" if name == start else "end" if name == end else ""

    def _nearest_time(self, name: str) -> Magnitude:
        """The time that an end of the support may not pass."""
        return self.sample.largest if self.end_of_support(name) == "end" else self.sample.smallest_failure

    def axis(self, name: str, prior: Kernel = FLAT) -> Axis:
        """The values that the declaration, the prior and, for an end of the support, the data allow."""
        lower, upper = prior.restrict(self.model.declared(name).axis)
        if self.end_of_support(name) == "end":
            unit, offset = self._nearest_time(name)
            if not is_constant(lower, 0):
                floor = log_ratio(jnp.where(lower > 0, lower, unit), unit)
                offset = jnp.where(lower > 0, jnp.maximum(offset, floor), offset)
            lower = Magnitude(unit, offset)
        elif self.end_of_support(name) == "start":
            unit, offset = self._nearest_time(name)
            upper = Magnitude(
                unit, offset if is_constant(upper, math.inf) else jnp.minimum(offset, log_ratio(upper, unit))
            )
        return Axis(lower, upper)

    @property
    def admits_sample(self) -> Array:
        """Whether the sample lies within the support at some parameters."""
        return fits_within(self.sample, self.model.known_extent())

    @property
    def lacks_maximum(self) -> Array:
        """Whether the sample plainly leaves it none."""
        sample = self.sample
        lacks = (sample.failure_count < 1) | jnp.logical_not(self.admits_sample)
        if len(self.model.free) > 1:
            lacks = lacks | (sample.smallest_failure.offset >= sample.largest.offset)
        return lacks

    @property
    def log_spread(self) -> Array:
        """The standard deviation of the log failure times."""
        return self.sample.log_moments()[1]

    def unit(self, name: str) -> Unit | None:
        family = self.model.family
        if name == self.model.free_exponent:
            return None
        return Unit.of(family, name, {own: own for own in family.parameters}, lambda: self.sample.log_moments()[0])

    def guesses(self) -> dict[str, Any]:
        """Each free parameter at each of the family's guesses, along one axis. A positive one is a `Magnitude`."""
        moments = jax.lax.stop_gradient(self.sample.log_moments())
        return family_guesses(self.model.family, self.model.free, *moments, self.sample.dtype)

    def whitenings(self, names: Container[str]) -> list[Whitening]:
        """One for each link that has some of these coefficients."""
        return []

    def guesses_at_limits(self) -> list[dict[str, Array]]:
        """Parameters next to each limiting law of the family that a climb from inside might not find."""
        sample, found = self.sample, []
        for limit in self.model.family.limiting_laws:
            if limit.guess and set(limit.escape) <= set(self.model.free):
                share = jnp.asarray(sample.failure_count / sample.size, sample.dtype)
                found.append(
                    limit.guess(Outline(sample.smallest_failure, sample.largest, *sample.log_moments(), share))
                )
        return found
