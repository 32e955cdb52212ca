"""Patel and Patel's predictors, which take the wait after the last failure, at time x, for a new power variable.

They are targets for `jp.fit` and `jp.run_study`.
"""

import jax
import jax.numpy as jnp

import jaxpower as jp


class Shifted(jp.Prediction):
    """x, plus the least of `among` power variables, given that it is below 1 − x."""

    among: int

    def canonical(self) -> str:
        return self.name

    def _least_below(self, distribution: jp.Distribution, wait: jax.Array) -> jax.Array:
        return -jnp.expm1(self.among * distribution.log_sf(wait))

    def quantile(self, distribution: jp.Distribution, sample: jp.Sample, p: jax.Array) -> jax.Array:
        last = sample.last.value
        chance = p * self._least_below(distribution, 1 - last)
        return last + distribution.quantile(-jnp.expm1(jnp.log1p(-chance) / self.among))

    def cdf(self, distribution: jp.Distribution, sample: jp.Sample, y: jax.Array) -> jax.Array:
        last = sample.last.value
        return self._least_below(distribution, jnp.minimum(y, 1) - last) / self._least_below(distribution, 1 - last)


class ShiftedSurvivor(Shifted):
    """Section 4. With one variable, the wait is a power variable on (0, 1 − x)."""

    among: int = 1

    def actual(self) -> jp.Prediction:
        return jp.Survivor()


class ShiftedNextFailure(Shifted):
    """Section 5 for s = r + 1, where `among` is n − r."""

    r: int

    def actual(self) -> jp.Prediction:
        return jp.Failure(self.r + 1)


class End(jp.Loss):
    """The loss whose Bayes estimate is the p-quantile. Its `mean` in a study is an interval's average end."""

    p: float

    def __call__(self, d: jax.Array, g: jax.Array) -> jax.Array:
        return (g - d) * (self.p - (g < d))

    def needs(self) -> list[jp.Percentile]:
        return [jp.Percentile(self.p)]
