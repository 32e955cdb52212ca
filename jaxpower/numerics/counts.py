"""The law of a sum of independent binomial counts, from its characteristic function, for any number of trials.

On the half-integers within ±P, sign(x) = (2/P) Σ sin(ωx)/sin(ω/2), over ω = π/P, 3π/P, … up to π. With P some ten
standard deviations, the characteristic function has died out within a few of those frequencies.
"""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.numerics.arrays import Array

FREQUENCIES = 16


class Count(NamedTuple):
    """Its fields may have any leading axes. The last two have a further one, of frequencies."""

    mean: Array
    reach: Array  # P/2: all but 1e-6 of the chance lies this near the mean
    amplitudes: Array
    phases: Array  # about the mean

    @classmethod
    def of(cls, trials: Array, chances: Array) -> Count:
        """From two vectors."""
        reach = jnp.ceil(5 * jnp.sqrt((trials * chances * (1 - chances)).sum()) + 6)
        omega = _frequencies(reach)
        q, sine, versine = chances[:, None], jnp.sin(omega), 2 * jnp.sin(omega / 2) ** 2
        log_size = jnp.log1p(-jnp.minimum(2 * q * (1 - q) * versine, 1 - 1e-7)) / 2
        angle = jnp.arctan2(q * sine, 1 - q * versine) - q * omega
        log_size, angle = ((trials[:, None] * x).sum(0) for x in (log_size, angle))
        amplitudes = jnp.where(np.arange(FREQUENCIES) < reach, jnp.exp(log_size) / (2 * reach * jnp.sin(omega / 2)), 0)
        return cls((trials * chances).sum(), reach, amplitudes, angle)

    def cdf(self, k: Array) -> Array:
        """At a whole number."""
        distance = k + 0.5 - self.mean
        waves = self.amplitudes * jnp.sin(_frequencies(self.reach) * distance[..., None] - self.phases)
        return jnp.where(jnp.abs(distance) < self.reach, 0.5 + waves.sum(-1), distance > 0)


def _frequencies(reach: Array) -> Array:
    return np.pi * (jnp.arange(FREQUENCIES, dtype=reach.dtype) + 0.5) / reach[..., None]
