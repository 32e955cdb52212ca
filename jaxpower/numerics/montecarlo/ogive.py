"""The cdf of weighted draws, for their quantiles and their shortest interval."""

from __future__ import annotations

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.elementary import log

# The ways to divide what an interval leaves out, as the log odds of the lower part.
_DIVISIONS = 1.5 * np.sinh(np.linspace(-2.5, 2.5, 21))


def _logit(p: Array) -> Array:
    return log(jnp.maximum(p, 1e-12) / jnp.maximum(1 - p, 1e-12))


class Ogive:
    """The share of the weight that lies `below` each of some rising `values`, and straight lines between them."""

    def __init__(self, values: Array, below: Array) -> None:
        self.values, self._heights = values, self._height(below)

    @staticmethod
    def of(draws: Array) -> Ogive:
        """Of draws that weigh alike."""
        return Ogive(jnp.sort(draws.ravel()), jnp.linspace(0, 1, draws.size, dtype=draws.dtype))

    def _height(self, p: Array) -> Array:
        return p

    def _segment(self, p: Number) -> tuple[Array, Array, Array, Array]:
        """Where the line that holds p starts, its run and its rise, and how far up it p lies."""
        height = self._height(jnp.asarray(p, self.values.dtype))
        end = jnp.clip(jnp.searchsorted(self._heights, height, "right"), 1, len(self.values) - 1)
        start, rise = self.values[end - 1], self._heights[end] - self._heights[end - 1]
        share = (height - self._heights[end - 1]) / jnp.where(rise > 0, rise, 1)
        return start, self.values[end] - start, rise, jnp.clip(share, 0, 1)

    def quantile(self, p: Number) -> Array:
        start, run, _, share = self._segment(p)
        return start + jnp.where(share > 0, share * run, 0)

    def shortest(self, level: Array, count: Number) -> Array:
        """The probabilities at the ends of the shortest interval, from about `count` draws.

        The shortest of the draws' own intervals is too short, and wanders. So the ends are put where the density,
        averaged over a window, is the same.
        """
        left_out = (1 - level) * jnp.asarray(1 / (1 + np.exp(-_DIVISIONS)), self.values.dtype)
        reach = jnp.minimum(6 * count**-0.2, 1.4) * np.array([-1, 1], self.values.dtype)[:, None, None]
        windows = jax.nn.sigmoid(_logit(jnp.stack([left_out, left_out + level])) + reach)
        lower, upper = (jnp.diff(self.quantile(windows), axis=0) / jnp.diff(windows, axis=0))[0]
        growth = jnp.nan_to_num(upper - lower, nan=0, posinf=1e30, neginf=-1e30)
        # Summed outward from equal tails, since the growth at the far ends may swamp the rest.
        steps, middle = (growth[1:] + growth[:-1]) * jnp.diff(left_out), len(_DIVISIONS) // 2
        outward = np.tri(len(growth), len(steps), -1) - (np.arange(len(steps)) < middle)
        best = jnp.argmin(jnp.where(outward != 0, outward.astype(steps.dtype) * steps, 0).sum(1))
        before = jnp.clip(best - (growth[best] > 0), 0, len(steps) - 1)
        first, second = log(upper / lower)[before + np.arange(2)]
        share = jnp.clip(jnp.nan_to_num(first / (first - second), nan=0.5), 0, 1)
        below = left_out[before] + share * (left_out[before + 1] - left_out[before])
        below = jnp.where((best == 0) & (growth[0] > 0), 0, below)
        below = jnp.where((best == len(steps)) & (growth[-1] < 0), 1 - level, below)
        return jax.lax.stop_gradient(jnp.stack([below, below + level]))


class BinnedOgive(Ogive):
    """Known only at the edges of bins. The lines are straight in the log odds, as tails nearly are."""

    def _height(self, p: Array) -> Array:
        return _logit(p)

    def coarseness(self, p: Array) -> Array:
        """Roughly how far the width of its bin may have moved a quantile."""
        _, run, rise, share = self._segment(p)
        return jnp.where((share > 0) & (share < 1), run * jnp.minimum(rise / 32, 1), 0)
