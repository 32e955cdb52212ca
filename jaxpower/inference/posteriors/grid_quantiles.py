"""The quantiles and credible intervals of several targets, from their values on a grid. Arrays have targets first."""

from __future__ import annotations

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.posteriors import intervals
from jaxpower.numerics.arrays import Array, slope
from jaxpower.numerics.elementary import asinh, log, sinh_cosh
from jaxpower.numerics.lattice import cosines
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature import Rule
from jaxpower.numerics.quadrature.smoothing import Smoothed, change_per_cell
from jaxpower.numerics.scales import Scale

# The shortest interval is sought from the best of these log odds of the mass left of it, against that right of it.
_ODDS = np.linspace(-7, 7, 9)


class GridQuantiles:
    """`heights` are the targets on their `scales`. The search is in z, which stretches as the grid does."""

    def __init__(
        self, weights: Array, heights: Array, middle: tuple[Array, Array], scales: Sequence[Scale], rule: Rule
    ) -> None:
        self.scales, self.rule = scales, rule
        self.middle = heights[:, *middle, None]
        self.knee = change_per_cell(heights)[:, *middle, None] * (rule.order / 8)
        self.law = Smoothed.of(weights, asinh((heights - self.middle[..., None]) / self.knee[..., None]))

    def _on_scales(self, method: str, z: Array) -> Array:
        heights = jnp.where(jnp.isinf(z), z, self.middle + self.knee * sinh_cosh(z)[0])
        return jnp.stack([getattr(scale, method)(v) for scale, v in zip(self.scales, heights, strict=True)])

    def _log_slope(self, z: Array) -> tuple[Array, Array]:
        return slope(lambda z: self._on_scales("log_slope", z) + log(sinh_cosh(z)[1]), z)

    def cdf(self, x: Array) -> tuple[Array, Array]:
        """Of the one target, with the absolute error."""
        z = asinh((self.scales[0].coordinate(Real.of(x)) - self.middle) / self.knee)
        chance = self.law.at(z).cdf[0, 0]
        return chance, self.law.errors(z, lambda here: here.cdf - chance)[0, 0] / 20

    def find(self, percentiles: Sequence[Array], interval: str, level: Array) -> tuple[Array, Array]:
        """The percentiles, then the interval's two ends, and the error of each."""
        if interval == "hpd":
            return self._with_shortest(percentiles, level)
        ends = () if interval == "none" else intervals.equal_tail(level)
        p = jnp.stack([jnp.asarray(each, level.dtype) for each in (*percentiles, *ends)])
        z = self._search(p, self.law.rough_quantiles(p)).z
        found = self._on_scales("value", z), self._relative(self.law.errors(z, lambda here: here.cdf - p), z, p)
        return jax.tree.map(lambda x: jnp.pad(x, ((0, 0), (0, 2 - len(ends))), constant_values=jnp.nan), found)

    def _search(self, p: Array, z: Array, odds: Array | None = None) -> cosines.Quantiles:
        log_slope = None if odds is None else self._log_slope
        return cosines.quantiles(self.law, p, self.rule.tolerance / 10, log_slope, False, z, odds)

    def _relative(self, errors: Array, z: Array, p: Array) -> Array:
        missed = errors * jnp.maximum(1, 0.025 / jnp.minimum(p, 1 - p))
        # A vague prior puts some quantiles so far out that they, and all about them, round to a bound.
        is_bound = self._on_scales("value", z - 0.25) == self._on_scales("value", z + 0.25)
        return jnp.where(is_bound & (missed < 1e-2), 0, missed)

    def _with_shortest(self, percentiles: Sequence[Array], level: Array) -> tuple[Array, Array]:
        """It has one density at both ends, or it starts or ends at a bound. All three are found and compared."""
        asked = (*percentiles, level, 1 - level, *intervals.equal_tail(level))
        p, odds = jnp.stack([jnp.asarray(each, level.dtype) for each in asked]), _ODDS.astype(level.dtype)
        below = (1 - level) * jax.nn.sigmoid(odds)
        rough = self.law.rough_quantiles(jnp.concatenate([p[:-2], below, below + level]))
        fixed, scanned = rough[:, : len(p) - 2], rough[:, len(p) - 2 :]
        lengths = jnp.diff(self._on_scales("value", scanned).reshape(len(rough), 2, -1), axis=1)[:, 0]
        best = jnp.argmin(jnp.nan_to_num(lengths, nan=jnp.inf), 1)[:, None]
        start = jnp.take_along_axis(scanned, best + np.array([0, len(odds)]), 1)
        found = self._search(p, jnp.concatenate([fixed, start], 1), jnp.asarray(odds)[best])

        z, below = found.z, (1 - level) * jax.nn.sigmoid(found.odds)
        reached = jnp.concatenate([p[:-2] + 0 * below, below, below + level], 1)
        stretch, stretching = self._log_slope(z)

        def residual(here: cosines.Evaluated) -> Array:
            """The last is how far the interval would slide, as a chance, for its ends to have one density."""
            height, fall = log(here.density) - stretch, (here.log_density_slope - stretching) / here.density
            return jnp.concatenate([here.cdf - reached, jnp.diff(height[..., -2:]) / jnp.diff(fall[..., -2:])], -1)

        values, errors = self._on_scales("value", z), self.law.errors(z, residual)
        inside, length = values[:, -2:], values[:, -1:] - values[:, -2:-1]
        inside_error, errors = errors[:, -3:].max(1, keepdims=True), self._relative(errors[:, :-1], z, reached)

        bounds = self._on_scales("value", jnp.array([-jnp.inf, jnp.inf], z.dtype) + 0 * below)
        from_start, to_end = values[:, -4:-3] - bounds[:, :1], bounds[:, 1:] - values[:, -3:-2]
        is_first = from_start <= to_end
        one_sided = jnp.where(is_first, jnp.c_[bounds[:, 0], values[:, -4]], jnp.c_[values[:, -3], bounds[:, 1]])
        one_sided_error = jnp.where(is_first, errors[:, -4:-3], errors[:, -3:-2])
        gap = jnp.where(is_first, inside[:, :1] - bounds[:, :1], bounds[:, 1:] - inside[:, 1:])
        least = jnp.minimum(from_start, to_end)
        slid_to_bound = (found.odds * jnp.where(is_first, -1, 1) > _ODDS[-1]) & self.rule.accepts(gap / least)
        is_one_sided = slid_to_bound | ((least < length) & (inside_error < 1e-2))
        ends = jnp.where(is_one_sided, one_sided, inside)
        error = jnp.where(is_one_sided, one_sided_error, inside_error)
        return jnp.c_[values[:, :-4], ends], jnp.c_[errors[:, :-4], error, error]
