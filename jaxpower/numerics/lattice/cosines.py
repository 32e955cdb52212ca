"""Quantiles and shortest intervals of a variable that is known only as weighted values, with no sort.

For the standardised variable z, let θ = π/2 + arctan(z/knee). The density of θ on (0, π) is (1 + 2 Σ cₖ cos kθ)/π,
where cₖ is the mean of cos kθ. Those means are smooth integrals, which a lattice gets right.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import chebyshev, cpu
from jaxpower.numerics.arrays import Array, Number, apply_matrix, epsilon, iterate
from jaxpower.numerics.elementary import log

_KNEE = 5.0
_BLOCK = 8
# Terms that rise this far above earlier ones are the lattice's own echo, and so is all that follows.
_RISE = 30.0
_MOST_STEPS = 24


def _cosine(z: Array) -> Array:
    z = jnp.clip(z, -1e15, 1e15)
    return -z / jnp.sqrt(z * z + _KNEE**2)


def moments(z: Array, weights: Array, order: int) -> Array:
    """The sums that `Series.of` takes, over the last axis."""
    return chebyshev.moments(cpu.stored(_cosine(z)), weights, order)


@functools.cache
def _to_polynomials(order: int) -> np.ndarray:
    """From the cₖ to three polynomials in cos θ, which make the cdf, the density and its slope."""
    k = np.arange(order)
    # The derivative of Tₖ is 2k times the sum of every other Tⱼ below it, with T₀ halved.
    derivative = np.where((k > k[:, None]) & ((k - k[:, None]) % 2 == 1), 2.0 * k, 0) / np.where(k, 1, 2)[:, None]
    density = np.diag(np.where(k, 2, 1) / np.pi)
    parts = derivative @ density / np.maximum(k, 1) ** 2, density, derivative @ density
    return np.concatenate([chebyshev.to_products(order) @ part for part in parts])


class Evaluated(NamedTuple):
    cdf: Array
    density: Array
    log_density_slope: Array


class CosineSeries(NamedTuple):
    """Arrays have an axis for the variables first."""

    polynomials: Array
    cdf_error: Array
    density_error: Array

    @classmethod
    def of(cls, sums: Array, error: Array) -> CosineSeries:
        """The series is cut where its terms are least, since a lattice turns the later ones into noise."""
        order = sums.shape[-1]
        cosines = apply_matrix(chebyshev.to_products(order).T, sums / sums[:, :1])
        blocks = jnp.abs(cosines).reshape(len(sums), -1, _BLOCK).sum(-1) * (2 / np.pi)
        middles = (np.arange(order // _BLOCK, dtype=sums.dtype) + 0.5) * _BLOCK
        so_far = np.tri(len(middles), dtype=bool)
        has_risen = blocks > _RISE * jnp.where(so_far, blocks[:, None], jnp.inf).min(-1)
        blocks = jnp.where((so_far & has_risen[:, None]).any(-1), jnp.inf, blocks)
        least = blocks.min(-1, keepdims=True)
        end = jnp.where(blocks == least, middles, 0).max(-1, keepdims=True)
        kept = jnp.where(np.arange(order, dtype=sums.dtype) < end + _BLOCK / 2, cosines, 0)
        polynomials = apply_matrix(_to_polynomials(order), kept).reshape(len(sums), 3, order)
        return cls(polynomials, least / end + error, least / _KNEE)

    def at(self, z: Array) -> Evaluated:
        cosine, sine = _cosine(z), _KNEE / jnp.sqrt(z * z + _KNEE**2)
        basis = chebyshev.products(cosine, self.polynomials.shape[-1], -1)
        wave, density, slope = jnp.einsum("vpk,vqk->pvq", self.polynomials, basis, precision="highest")
        turn = sine * sine / _KNEE  # dθ/dz
        cdf = 0.5 + jnp.arctan(z / _KNEE) / np.pi + sine * wave
        return Evaluated(cdf, density * turn, -sine * turn * slope / density - 2 * z * turn / _KNEE)


class Quantiles(NamedTuple):
    z: Array
    error: Array  # in z
    slide: Array  # how far both ends may have moved together, which hardly changes the length
    cut_short: Array  # for each end, whether it left too little mass outside to be resolved
    odds: Array


class _Iterate(NamedTuple):
    z: Array
    odds: Array  # the log of the mass left of the shortest interval, over that right of it
    doubt: Array
    slide: Array
    move: Array


def quantiles(
    series: Any,
    p: Array,
    tolerance: Number,
    log_slope: Callable[[Array], tuple[Array, Array]] | None,
    differentiable: bool,
    start: Array | None = None,
    odds: Array | None = None,
) -> Quantiles:
    """Newton's method on the log of the nearer tail, for each variable and each of `p`.

    `series` needs only the `at` and the two errors of a `CosineSeries`, if there is a `start`.

    With `log_slope`, the last two are then moved, keeping the mass between them, until the density of some increasing
    function of z is the same at both. `log_slope` gives the log of that function's slope, and the derivative of that.
    """
    dtype = p.dtype
    side, tail = jnp.where(p < 0.5, 1, -1).astype(dtype), jnp.minimum(p, 1 - p)
    outside = tail[-2:].sum()
    least = jnp.clip(30 * series.cdf_error, 100 * epsilon(p), outside / 20)
    most_odds = log(outside / least)
    is_end = np.arange(len(p)) >= len(p) - 2

    def step(search: _Iterate) -> _Iterate:
        here = series.at(search.z)
        mass = jnp.where(side > 0, here.cdf, 1 - here.cdf)
        sound = (mass > 0) & (here.density > 0)
        log_mass, rate = log(mass), side * here.density / mass
        goal, odds, slide = log(tail), search.odds, search.slide
        if log_slope is not None:
            stretch, stretching = log_slope(search.z)
            # Far out, the log density is nearly linear in the log of the tail's mass.
            fall = (here.log_density_slope - stretching) / rate
            share = jax.nn.sigmoid(side * odds)
            height = log(here.density) - stretch + fall * (log(outside * share) - log_mass)
            gap, stiffness, noise = (
                jnp.where(is_end, x, 0).sum(-1, keepdims=True)
                for x in (side * height, fall * (1 - share), series.density_error / here.density)
            )
            shift = jnp.clip(-gap / jnp.maximum(stiffness, 0.02), -1.5, 1.5)
            odds = jnp.clip(odds + jnp.where(jnp.isnan(shift), 0, shift), -most_odds, most_odds)
            goal = jnp.where(is_end, log(outside * jax.nn.sigmoid(side * odds)), goal)
            at_limit = jnp.abs(odds) >= most_odds
            drift = jnp.where(stiffness > 0, jnp.minimum(noise / stiffness, 4), jnp.inf)
            # At the limit, the other end must lie where the density is falling.
            drift = jnp.where(at_limit, jnp.where((share < 0.5) | (fall > 0), 1, jnp.inf), drift)
            slide = jnp.where(is_end, drift * (1 - share) / jnp.abs(rate), 0)
        move = jnp.where(sound, jnp.clip((goal - log_mass) / rate, -1.5, 1.5), side / 2)
        return _Iterate(search.z + move, odds, jnp.where(sound, series.cdf_error / here.density, jnp.inf), slide, move)

    def unsettled(search: _Iterate) -> Array:
        return jnp.any(search.move**2 > jnp.maximum(tolerance, 100 * epsilon(p)) / 30)

    if start is None:
        start = jnp.broadcast_to(0.53 * log(p / (1 - p)), (len(series.polynomials), len(p)))
    zero = jnp.zeros_like(start)
    first = _Iterate(start, zero[:, :1] if odds is None else odds, zero, zero, zero + 1)
    last = iterate(unsettled, step, first, _MOST_STEPS)
    if differentiable:
        # At the root, a Newton step has the root's first derivative, and two steps have its first three.
        last = jax.lax.scan(lambda search, _: (step(search), None), last, length=2)[0]
    cut_short = is_end & (side * last.odds <= -most_odds) & (log_slope is not None)
    return Quantiles(last.z, last.doubt + 3 * last.move**2, last.slide, cut_short, last.odds)
