"""A density known at quadrature nodes, as a distribution: its cdf, quantiles and averages."""

from typing import NamedTuple

import jax.numpy as jnp
from jax.scipy import special

from jaxpower.numerics import chebyshev
from jaxpower.numerics.arrays import ZERO, Array, apply_matrix, log_range
from jaxpower.numerics.quadrature.bulk import stretch, unstretch
from jaxpower.numerics.quadrature.panels import spread
from jaxpower.numerics.quadrature.rules import Site
from jaxpower.numerics.roots import find_root


class Law(NamedTuple):
    site: Site
    nodes: Array  # panels by order
    density: Array  # normalised, in each panel's own variable on [−1, 1]
    # The mass on either side of all the panels. Under a vague prior it can be most of the whole.
    below: Array
    above: Array

    @property
    def _basis(self) -> chebyshev.Basis:
        return chebyshev.basis(self.nodes.shape[-1])

    @property
    def _covers_bulk_only(self) -> bool:
        return self.site.lower is not None

    @property
    def weights(self) -> Array:
        return self.density * jnp.asarray(self._basis.weights, self.density.dtype)

    def average(self, values: Array) -> tuple[Array, Array]:
        """The mean of bounded values at the nodes, and its absolute error."""
        gauged = apply_matrix(self._basis.gauge, jnp.where(self.density > 0, values, 0) * self.density)
        # An integral is far more accurate than the interpolant whose last coefficients these are.
        mean, error = gauged[:, 0].sum(), jnp.abs(gauged[:, 1:]).sum()
        if self._covers_bulk_only:
            return mean, 0.01 * error
        outside, doubt = self._average_outside(values)
        return mean + outside, 0.3 * error + doubt

    def _average_outside(self, values: Array) -> tuple[Array, Array]:
        """The mass beyond the panels takes the outermost values, which is right as far as they have levelled off."""
        outward = jnp.stack([-self.nodes.ravel(), self.nodes.ravel()])
        masses = jnp.stack([self.below, self.above])

        def farthest(within: float) -> Array:
            known = (self.density.ravel() > 0) & (outward <= within)
            return jnp.where(masses > 0, values.ravel()[jnp.argmax(jnp.where(known, outward, -jnp.inf), 1)], 0)

        ends, nearer = farthest(jnp.inf), farthest(0.9 * log_range(masses))
        return (masses * ends).sum(), (masses * jnp.abs(ends - nearer)).sum()

    def _starts(self) -> Array:
        masses = self.weights.sum(-1)
        return self.below + jnp.cumsum(masses) - masses

    def cdf(self, u: Array) -> Array:
        start: Array
        if self._covers_bulk_only:
            start, density, z = ZERO, self.density[0], unstretch(self.site, u)
        else:
            lower, upper = self.nodes[:, 0], self.nodes[:, -1]
            panel = jnp.maximum(jnp.sum((lower <= u) & (upper > lower)) - 1, 0)
            start, density = self._starts()[panel], self.density[panel]
            z = 2 * (u - lower[panel]) / (upper[panel] - lower[panel]) - 1
        z = jnp.where(jnp.abs(z) <= 1, z, jnp.sign(z))
        return jnp.clip(start + chebyshev.evaluate(apply_matrix(self._basis.antiderivative, density), z), 0, 1)

    def quantile(self, p: Array) -> Array:
        """NaN where p lies beyond the bulk, if the nodes cover only that."""
        p = jnp.asarray(p, self.density.dtype)
        if self._covers_bulk_only:
            guess = unstretch(self.site, self.site.centre + self.site.width * special.ndtri(p))
            u = stretch(self.site, self._invert(self.density[0], p, guess))[0]
            return jnp.where(jnp.minimum(p, 1 - p) < 1e-4, jnp.nan, u)
        starts, lower, upper = self._starts(), self.nodes[:, 0], self.nodes[:, -1]
        panel = jnp.maximum(jnp.sum((starts <= p) & (upper > lower)) - 1, 0)
        z = self._invert(self.density[panel], p - starts[panel], jnp.zeros_like(p))
        u = spread(lower[panel], upper[panel], z)[0]
        return jnp.where(p <= self.below, -log_range(p), jnp.where(p >= 1, log_range(p), u))

    def _invert(self, density: Array, mass: Array, guess: Array) -> Array:
        series = apply_matrix(self._basis.antiderivative, density)
        return find_root(lambda z: chebyshev.evaluate(series, z) - mass, guess, -1.0, 1.0, scale=0.2, tolerance=2e-5)
