"""Losses. Each is its formula and its Bayes rule. g is the target, and d the estimate."""

from collections.abc import Sequence
from typing import Any, ClassVar

import jax.numpy as jnp

from jaxpower.errors import InputError
from jaxpower.inference.losses.summaries import ExponentialMean, Percentile, PowerMean, Summary
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import expm1, log
from jaxpower.numerics.term import Term


class Loss(Term):
    """The cost of estimating the target g by d.

    A subclass gives the formula, the posterior summaries that its rule needs, and the rule if there are several.

    >>> class Pinball(Loss):
    ...     p: float
    ...     def __call__(self, d, g):
    ...         return (g - d) * (self.p - (g < d))
    ...     def needs(self):
    ...         return [Percentile(self.p)]
    """

    needs_positive_target: ClassVar[bool] = False
    needs_mle: ClassVar[bool] = False  # whether it leans towards the target's MLE, which is then its `anchor`

    def __call__(self, d: Array, g: Array) -> Array:
        raise InputError(
            f"The loss {type(self).__name__} has no formula, and a study needs that for the risk. Write "
            "`def __call__(self, d, g)`, where d is the estimate and g the target."
        )

    def needs(self) -> list[Summary]:
        """The posterior summaries that the Bayes rule is made of."""
        raise InputError(
            f"The loss {type(self).__name__} does not say what its Bayes rule is made of. Write `def needs(self)`, "
            "returning a list such as [PowerMean(1.0)] for the posterior mean or [Percentile(0.5)] for the median."
        )

    def rule(self, *values: Array) -> Array:
        """The Bayes estimate, from the values of those summaries. By default it is the first."""
        return values[0]

    def rule_about(self, anchor: Any, values: Sequence[Array]) -> Array:
        return self.rule(*values)

    def cost_about(self, anchor: Any, d: Array, g: Array) -> Array:
        return self(d, g)

    def unbalanced(self) -> "Loss":
        """Without any pull towards the MLE."""
        return self


def _exp_less_linear(x: Array) -> Array:
    """e^x − 1 − x."""
    series = x * x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720))))
    return jnp.where(jnp.abs(x) < 0.01, series, expm1(x) - x)


class Squared(Loss):
    """Squared error, (d − g)², for an estimate d of the target g.

    The rule is the posterior mean.

    >>> round(float(Squared()(3.0, 1.0)), 4)
    4.0
    """

    def __call__(self, d: Array, g: Array) -> Array:
        return (d - g) ** 2

    def needs(self) -> list[Summary]:
        return [PowerMean(1.0)]


class Absolute(Loss):
    """Absolute error, |d − g|, for an estimate d of the target g.

    The rule is the posterior median.

    >>> round(float(Absolute()(1.0, 3.0)), 4)
    2.0
    """

    def __call__(self, d: Array, g: Array) -> Array:
        return jnp.abs(d - g)

    def needs(self) -> list[Summary]:
        return [Percentile(0.5)]


class Entropy(Loss):
    """The general entropy loss, (d/g)^c − c log(d/g) − 1, for an estimate d of the target g.

    The rule is (E g^−c)^(−1/c). A positive c makes an overestimate the costlier.

    >>> round(float(Entropy(c=1)(2.0, 1.0)), 4)
    0.3069
    """

    c: float
    needs_positive_target: ClassVar[bool] = True

    def validate(self) -> None:
        self.require(self.c, lambda c: abs(c) >= 1e-6, "c must be a number at least 1e-6 from zero")

    def __call__(self, d: Array, g: Array) -> Array:
        return _exp_less_linear(self.c * log(d / g))

    def needs(self) -> list[Summary]:
        return [PowerMean(-self.c)]


class Linex(Loss):
    """The linear-exponential loss, e^(k(d − g)) − k(d − g) − 1, for an estimate d of the target g.

    The rule is −log(E e^(−kg))/k. A positive k makes an overestimate the costlier.

    >>> round(float(Linex(k=1)(2.0, 1.0)), 4)
    0.7183
    """

    k: float

    def validate(self) -> None:
        self.require(self.k, lambda k: abs(k) > 1e-100, "k must be a number other than zero")

    def __call__(self, d: Array, g: Array) -> Array:
        return _exp_less_linear(self.k * (d - g))

    def needs(self) -> list[Summary]:
        return [ExponentialMean(-self.k)]


class Precautionary(Loss):
    """The precautionary loss, (d − g)²/d, for an estimate d of the target g.

    The rule is √(E g²).

    >>> round(float(Precautionary()(4.0, 1.0)), 4)
    2.25
    """

    needs_positive_target: ClassVar[bool] = True

    def __call__(self, d: Array, g: Array) -> Array:
        return (d - g) ** 2 / d

    def needs(self) -> list[Summary]:
        return [PowerMean(2.0)]


class Weighted(Loss):
    """Weighted squared error, (d − g)²/g, for an estimate d of the target g.

    The rule is 1/E(1/g).

    >>> round(float(Weighted()(4.0, 2.0)), 4)
    2.0
    """

    needs_positive_target: ClassVar[bool] = True

    def __call__(self, d: Array, g: Array) -> Array:
        return (d - g) ** 2 / g

    def needs(self) -> list[Summary]:
        return [PowerMean(-1.0)]


class Degroot(Loss):
    """DeGroot's loss, ((g − d)/d)², for an estimate d of the target g.

    The rule is E g²/E g.

    >>> round(float(Degroot()(4.0, 1.0)), 4)
    0.5625
    """

    needs_positive_target: ClassVar[bool] = True

    def __call__(self, d: Array, g: Array) -> Array:
        return ((g - d) / d) ** 2

    def needs(self) -> list[Summary]:
        return [PowerMean(2.0), PowerMean(1.0)]

    def rule(self, *values: Array) -> Array:
        root_mean_square, mean = values
        return root_mean_square * (root_mean_square / mean)
