"""Hyperpriors: laws for a gamma prior's own parameters."""

from __future__ import annotations

from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.priors.kernel import Kernel
from jaxpower.numerics import chebyshev
from jaxpower.numerics.arrays import Array, Number, apply_matrix, product
from jaxpower.numerics.elementary import expm1, log, log1p, softplus
from jaxpower.numerics.incomplete import gamma_log_tails
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.term import Term

BETA_ORDER = 80


class Hyperprior(Term):
    """A law for a gamma prior's own parameters: its shape is Beta(s, g), and its rate lies in (0, k)."""

    s: float
    g: float
    k: float

    tilt: ClassVar[int]  # the rate's density is (1 + tilt·(2b/k − 1))/k

    def validate(self) -> None:
        for name, value in self.arguments().items():
            self.require(value, lambda x: x > 0, f"{name} must be a positive number")

    def kernel(self) -> Kernel:
        """Of the gamma priors' average, which is hierarchical Bayes's prior."""
        return Kernel(0.0, positive=True, log_factor=self._log_average)

    def _log_average(self, x: Magnitude) -> Array:
        """The density of log x. With y = kx, it is a·P(a + 1, y)/y for a uniform rate, and 2a(a + 1)·P(a + 2, y)/y²
        for an increasing one. P is the regularised incomplete gamma function."""
        u = jnp.asarray(x.log + jnp.log(self.k))[..., None]
        a, (weights, _) = beta_nodes(self.s, self.g, u, BETA_ORDER // 2)
        second = gamma_log_tails(a + 2, u)[0]
        first = jnp.logaddexp(second, (a + 1) * u - jnp.exp(jnp.minimum(u, 30)) - jax.lax.lgamma(a + 2))
        tilted = 1 + self.tilt * (2 * (a + 1) * jnp.exp(second - first - u) - 1) if self.tilt < 1 else 2 * (a + 1)
        heights = first - u if self.tilt < 1 else second - 2 * u
        return jax.nn.logsumexp(heights + jnp.log(weights * a * tilted + jnp.finfo(u.dtype).tiny), -1)


class HyperUniform(Hyperprior):
    """For E-Bayes: the prior is gamma(a, b), where a is Beta(s, g) and b has density 1/k on (0, k)."""

    tilt: ClassVar[int] = 0


class HyperDecreasing(Hyperprior):
    """For E-Bayes: the prior is gamma(a, b), where a is Beta(s, g) and b has density 2(k − b)/k² on (0, k)."""

    tilt: ClassVar[int] = -1


class HyperIncreasing(Hyperprior):
    """For E-Bayes: the prior is gamma(a, b), where a is Beta(s, g) and b has density 2b/k² on (0, k)."""

    tilt: ClassVar[int] = 1


class HyperNodes(NamedTuple):
    points: Array
    gauge: Array  # the first row averages values at the points, and the others measure the error of that


def beta_nodes(s: Number, g: Number, like: Array, order: int) -> HyperNodes:
    """The trapezoid rule for Beta(s, g), even in the arc sine of the logit. No power of either end troubles it."""
    width = jnp.minimum(jnp.sqrt(1 / s + 1 / g), 1.5)
    reach = jnp.arcsinh(36 / (jnp.minimum(s, g) * width) + 9)
    t = reach * jnp.asarray(np.linspace(-1, 0.99, order), like.dtype)
    logit = (log(s / g) + width * jnp.sinh(t)).astype(like.dtype)
    weights = jax.nn.softmax(jnp.log(jnp.cosh(t)) - s * softplus(-logit) - g * softplus(logit)).astype(like.dtype)
    return HyperNodes(
        jax.nn.sigmoid(logit), jnp.stack([weights, 0.1 * weights * np.resize([1, -1], order).astype(like.dtype)])
    )


def few_beta_nodes(s: Array, g: Array, like: Array, least: float, order: int = 12) -> HyperNodes:
    """For a function that is smooth up to both ends: the mean of its interpolant at Chebyshev nodes."""
    fine, basis = beta_nodes(s, g, like, BETA_ORDER), chebyshev.basis(order)
    x = 2 * (fine.points - least) / (1 - least) - 1
    weights = apply_matrix(
        (chebyshev.to_products(order) @ basis.series).T, product(chebyshev.products(x, order), fine.gauge[0])
    )
    points = least + (1 - least) * (basis.nodes + 1) / 2
    return HyperNodes(jnp.asarray(points, like.dtype), jnp.stack([weights, jnp.asarray(basis.series[-1], like.dtype)]))


def rate_nodes(hyper: Hyperprior, exposure: Array, order: int) -> HyperNodes:
    """Chebyshev nodes in log(exposure + rate), in which every estimate is smooth."""
    basis, span = chebyshev.basis(order), log1p(hyper.k / exposure)
    points = exposure * expm1(span * jnp.asarray((basis.nodes + 1) / 2, span.dtype))
    density = (1 + hyper.tilt * (2 * points / hyper.k - 1)) / hyper.k * (exposure + points) * span / 2
    return HyperNodes(points, jnp.asarray(basis.gauge * [[1], [0.1], [0.1]], span.dtype) * density)
