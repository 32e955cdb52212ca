"""Targets that describe a distribution's centre and spread."""

from __future__ import annotations

import math
from typing import ClassVar

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.inference.targets.base import AtTime, Lifetime, Target
from jaxpower.numerics.arrays import float_type
from jaxpower.numerics.elementary import log1mexp
from jaxpower.numerics.magnitude import Chance, Magnitude, Real


class Median(Lifetime):
    """The time by which half have failed."""

    trend: ClassVar[int] = 1

    def real(self, distribution: Distribution) -> Real:
        return Real.of(distribution.invert(Chance.of(jnp.asarray(0.5, float_type(distribution)))))


class Variance(Target):
    """E (X − E X)², which may be infinite."""

    _may_integrate: ClassVar[bool] = True

    def real(self, distribution: Distribution) -> Real:
        return Real.from_log(distribution._log_variance())


class Sd(Target):
    """The standard deviation of the life."""

    _may_integrate: ClassVar[bool] = True

    def real(self, distribution: Distribution) -> Real:
        return Real.from_log(Variance().real(distribution).log / 2)


class Entropy(Target):
    """Shannon's differential entropy, −E log f(X), in nats."""

    bounds: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    _may_integrate: ClassVar[bool] = True

    def real(self, distribution: Distribution) -> Real:
        return Real.of(distribution.entropy())


class ResidualLife(AtTime):
    """The mean life that is left at age t: E(X − t | X > t).

    >>> from jaxpower import families
    >>> round(float(ResidualLife(3.0)(families.Exponential(rate=0.5))), 3)
    2.0
    """

    _may_integrate: ClassVar[bool] = True

    def real(self, distribution: Distribution) -> Real:
        age = Magnitude.of(self.t)
        log_alive = distribution.log_sf(age)
        is_alive = log_alive > -jnp.inf
        left = _LifeLeft.holding({"whole": distribution, "age": age, "log_alive": jnp.where(is_alive, log_alive, 0)})
        return Real.from_log(jnp.where(is_alive, left.log_mean(), -jnp.inf))


class _LifeLeft(Distribution):
    """X − age, given that X > age. Its mean needs only its quantiles."""

    def invert(self, chance: Chance) -> Magnitude:
        end = self.values["whole"].invert(Chance.from_log_sf(self.values["log_alive"] + chance.log_sf))
        gain = jnp.maximum(end.log_over(self.values["age"]), 1e-30)
        return Magnitude(end.unit, end.offset + log1mexp(-gain))
