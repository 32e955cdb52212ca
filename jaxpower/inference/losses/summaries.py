"""The things about a posterior that Bayes rules are made of.

A summary names the terms to average, and turns their means into its value. Any posterior can then compute all the
summaries of all the losses in one pass, and judge each term's existence by the same rule.

`terms` are logarithms, which hold anything. On a lattice the target stays `near` its typical value, so terms taken
relative to that are plain numbers, which cost far less.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp

from jaxpower.numerics.arrays import FALSE, ZERO, Array, Number, is_constant
from jaxpower.numerics.elementary import expm1, log, log1mexp, log1p
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature import Logged
from jaxpower.numerics.term import Term


class Value(NamedTuple):
    value: Array
    infinite: Array = FALSE
    error: Array = ZERO


class Summary(Term):
    size: ClassVar[int] = 1  # how many terms it has
    near_size: ClassVar[int] = 1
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

    def near(self, target: Real, centre: Real) -> tuple[Array, ...]:
        raise NotImplementedError

    def from_near(self, means: Sequence[Array], centre: Real) -> Array:
        return means[0]

    def log_growth(self, target: Real, centre: Real) -> Array:
        """The log of the term that decides whether the summary exists."""
        return self.terms(target, centre)[0].log

    def mixed(self, value: Array, point: Array, share: Number) -> Array:
        """What its `value` becomes when a share of the posterior moves to one point."""
        raise NotImplementedError

    def identity(self) -> str:
        """Equal for summaries that are surely the same, even while their arguments are traced."""
        return repr([self.name, *(x if isinstance(x, float) else id(x) for x in self.arguments().values())])


def _expm1(x: Number) -> Real:
    return Real(expm1(x), jnp.maximum(x, 0) + log1mexp(-jnp.abs(x)), jnp.sign(x))


def _log_mixture(x: Array, share: Number) -> Array:
    """log(1 − share + share·e^x)."""
    near = log1p(share * expm1(jnp.clip(x, -1, 1)))
    return jnp.where(jnp.abs(x) < 1, near, jnp.logaddexp(log1p(-share), log(share) + x))


class PowerMean(Summary):
    """A posterior summary of the target g: (E g^order)^(1/order)."""

    order: float

    @property
    def is_plain(self) -> bool:
        return is_constant(self.order, 1)

    def terms(self, target: Real, centre: Real) -> tuple[Real, ...]:
        return (target if self.is_plain else Real.from_log(self.order * target.log),)

    def finish(self, means: Sequence[Logged]) -> Value:
        (mean,) = means
        return Value(mean.value if self.is_plain else jnp.exp(mean.log / self.order), mean.infinite, mean.error)

    def near(self, target: Real, centre: Real) -> tuple[Array, ...]:
        return (target.value if self.is_plain else expm1(self.order * (target.log - centre.log)),)

    def from_near(self, means: Sequence[Array], centre: Real) -> Array:
        return means[0] if self.is_plain else jnp.exp(centre.log + log1p(means[0]) / self.order)

    def mixed(self, value: Array, point: Array, share: Number) -> Array:
        if self.is_plain:
            return value + share * (point - value)
        return value * jnp.exp(_log_mixture(self.order * log(point / value), share) / self.order)


class ExponentialMean(Summary):
    """A posterior summary of the target g: log(E exp(rate·g))/rate."""

    rate: float
    size: ClassVar[int] = 2

    def terms(self, target: Real, centre: Real) -> tuple[Real, ...]:
        return Real.from_log(self.rate * target.value), _expm1(self.rate * target.value)

    def finish(self, means: Sequence[Logged]) -> Value:
        whole, excess = means
        small = jnp.abs(whole.log) < 0.1
        log_mean = jnp.where(small, log1p(excess.sign * jnp.exp(jnp.where(small, excess.log, -3))), whole.log)
        error = jnp.where(small, excess.error, whole.error / jnp.clip(jnp.abs(whole.log), 1, 100))
        return Value(log_mean / self.rate, whole.infinite, error)

    def near(self, target: Real, centre: Real) -> tuple[Array, ...]:
        return (expm1(self.log_growth(target, centre)),)

    def from_near(self, means: Sequence[Array], centre: Real) -> Array:
        return centre.value + log1p(means[0]) / self.rate

    def log_growth(self, target: Real, centre: Real) -> Array:
        return self.rate * (target.value - centre.value)

    def mixed(self, value: Array, point: Array, share: Number) -> Array:
        return value + _log_mixture(self.rate * (point - value), share) / self.rate


class Expectation(Summary):
    """A posterior summary of the target g: E function(g), for a function of your own."""

    function: Callable[[Array], Array] = dataclasses.field(metadata={"static": True})

    @property
    def is_plain(self) -> bool:
        return True

    def terms(self, target: Real, centre: Real) -> tuple[Real, ...]:
        return (Real.of(*self.near(target, centre)),)

    def finish(self, means: Sequence[Logged]) -> Value:
        return Value(means[0].value, means[0].infinite, means[0].error)

    def near(self, target: Real, centre: Real) -> tuple[Array, ...]:
        return (1.0 * jnp.vectorize(self.function)(target.value),)

    def mixed(self, value: Array, point: Array, share: Number) -> Array:
        return value + share * (self.function(point) - value)


class StandardDeviation(Summary):
    """Taken about a typical value, so that it survives a target that is 1 − 1e-12 everywhere."""

    size: ClassVar[int] = 2
    near_size: ClassVar[int] = 2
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
        # A centre that is far from the mean makes the two terms cancel.
        error = (square.error + jnp.where(share > 0, jnp.sqrt(share) * gap.error, 0)) / jnp.abs(1 - share)
        return Value(jnp.exp(square.log / 2) * jnp.sqrt(1 - share), square.infinite, error)

    def near(self, target: Real, centre: Real) -> tuple[Array, ...]:
        ratio = expm1(target.log - centre.log)
        gap = jnp.where(target.sign == centre.sign, ratio, -2 - ratio)
        return gap * gap, gap

    def from_near(self, means: Sequence[Array], centre: Real) -> Array:
        return jnp.exp(centre.log) * jnp.sqrt(means[0] - means[1] ** 2)

    def log_growth(self, target: Real, centre: Real) -> Array:
        return 2 * jnp.maximum(target.log - centre.log, 0)


class Percentile(Summary):
    """The p-quantile of the target's posterior."""

    p: Any
