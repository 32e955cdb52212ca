"""The things about a posterior that Bayes rules are made of.

A summary names the terms to average, and turns their means into its value. Any posterior can then compute all the
summaries of all the losses in one pass, and judge each term's existence by the same rule.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp

from jaxpower.numerics.arrays import Array, is_constant
from jaxpower.numerics.elementary import expm1, log1mexp, log1p
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature import Logged
from jaxpower.numerics.term import Term


class Value(NamedTuple):
    value: Array
    infinite: Array = False
    error: Array = 0.0


class Summary(Term):
    size: ClassVar[int] = 1  # how many terms it has
    needs_centre: ClassVar[bool] = False

    @property
    def is_plain(self) -> bool:
        """Whether its terms are of the target's own size, so that they can be added without logarithms."""
        return False

    def terms(self, target: Real, centre: Real) -> tuple[Real, ...]:
        """`centre` is a typical value of the target."""
        raise NotImplementedError

    def finish(self, means: Sequence[Logged]) -> Value:
        raise NotImplementedError

    def identity(self) -> tuple[Any, ...]:
        """Equal for summaries that are surely the same, even while their arguments are traced."""
        return type(self), *(x if isinstance(x, float) else id(x) for x in self.arguments().values())


def _expm1(x: Array) -> Real:
    return Real(expm1(x), jnp.maximum(x, 0) + log1mexp(-jnp.abs(x)), jnp.sign(x))


class PowerMean(Summary):
    """(E g^order)^(1/order)."""

    order: float

    @property
    def is_plain(self) -> bool:
        return is_constant(self.order, 1)

    def terms(self, target: Real, centre: Real) -> tuple[Real, ...]:
        return (target if self.is_plain else Real.from_log(self.order * target.log),)

    def finish(self, means: Sequence[Logged]) -> Value:
        (mean,) = means
        return Value(mean.value if self.is_plain else jnp.exp(mean.log / self.order), mean.infinite, mean.error)


class ExponentialMean(Summary):
    """log(E exp(rate·g))/rate."""

    rate: float
    size: ClassVar[int] = 2

    def terms(self, target: Real, centre: Real) -> tuple[Real, ...]:
        return Real.from_log(self.rate * target.value), _expm1(self.rate * target.value)

    def finish(self, means: Sequence[Logged]) -> Value:
        whole, excess = means
        small = jnp.abs(whole.log) < 0.1
        log_mean = jnp.where(small, log1p(excess.sign * jnp.exp(jnp.where(small, excess.log, -3))), whole.log)
        return Value(log_mean / self.rate, whole.infinite, jnp.where(small, excess.error, whole.error))


class Expectation(Summary):
    """E function(g), for a function of your own."""

    function: Callable[[Array], Array] = dataclasses.field(metadata={"static": True})

    @property
    def is_plain(self) -> bool:
        return True

    def terms(self, target: Real, centre: Real) -> tuple[Real, ...]:
        return (Real.of(1.0 * self.function(target.value)),)

    def finish(self, means: Sequence[Logged]) -> Value:
        return Value(means[0].value, means[0].infinite, means[0].error)


class StandardDeviation(Summary):
    """Taken about a typical value, so that it survives a target that is 1 − 1e-12 everywhere."""

    size: ClassVar[int] = 2
    needs_centre: ClassVar[bool] = True

    def terms(self, target: Real, centre: Real) -> tuple[Real, ...]:
        if is_constant(target.sign, 1):
            # Off the centre a little, so that no node falls on it exactly, where the gradient would be NaN.
            known = jnp.isfinite(centre.log)
            reference = jnp.where(known, centre.log * (1 + 1e-9), 0)
            ratio = _expm1(target.log - reference)
            gap = Real(
                target.value, jnp.where(known, ratio.log + reference, target.log), jnp.where(known, ratio.sign, 1)
            )
        else:
            gap = Real.of(target.value - centre.value * (1 + 1e-9))
        return Real.from_log(2 * gap.log), gap

    def finish(self, means: Sequence[Logged]) -> Value:
        square, gap = means
        share = jnp.exp(jnp.where(square.log == -jnp.inf, -1, 2 * gap.log - square.log))
        return Value(jnp.exp(square.log / 2) * jnp.sqrt(1 - share), square.infinite, square.error)


class Percentile(Summary):
    """The p-quantile of the target's posterior."""

    p: float
