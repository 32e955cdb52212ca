"""The trapezoid rule after Takahasi and Mori's double-exponential substitution, and where to centre it.

One set of nodes resolves the bulk and reaches the end of floating point, so it needs no refinement, and the same nodes
decide whether the integral exists.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, apply_matrix, epsilon, iterate, log_range, select, slope
from jaxpower.numerics.elementary import asinh, log, sinh_cosh
from jaxpower.numerics.quadrature.rules import DEPTH_OF_TRUST, Logged, Samples, Site, finite_max, rounding
from jaxpower.numerics.quadrature.tails import examine_ends
from jaxpower.numerics.roots import find_root

# The spacing is even within _KNEE widths of the centre, then grows as the distance, and past e^_SECOND_KNEE faster.
_KNEE, _SECOND_KNEE = 2.5, 2.0
_FOR_THE_OTHER = 0.25  # about a sixth of the nodes
_PILOT_NODES = 48
# A rise that an overflow cuts short proves nothing until it is this far above the bulk.
_CLEAR_EXCESS = 10.0


def spaced(site: Site, count: int) -> tuple[Array, Array]:
    """Nodes from one end of the site to the other, and the log of the length that each stands for."""
    knee = _KNEE * site.width
    low, high = (asinh(asinh((end - site.centre) / knee) / _SECOND_KNEE) for end in (site.lower, site.upper))
    step = (high - low) / (count - 1)
    first, first_slope = sinh_cosh(low + step * np.arange(count, dtype=step.dtype))
    second, second_slope = sinh_cosh(_SECOND_KNEE * first)
    return site.centre + knee * second, log(knee * _SECOND_KNEE * step * first_slope * second_slope)


def spaced_about_two(site: Site, other: Site, count: int) -> tuple[Array, Array]:
    """The same, but some of the nodes gather about a second place."""
    knee = _KNEE * site.width

    def place(t: Array) -> Array:
        offset = site.centre + knee * sinh_cosh(t)[0] - other.centre
        return asinh(t / _SECOND_KNEE) + _FOR_THE_OTHER * jnp.arctan(offset / (3 * other.width))

    ends = asinh((jnp.stack([site.lower, site.upper]) - site.centre) / knee)
    low, high = place(ends)
    step = (high - low) / (count - 1)
    goals = low + step * np.arange(count, dtype=step.dtype)
    t = find_root(lambda t: place(t) - goals, jnp.zeros_like(goals), ends[0] - 1, ends[1] + 1)
    sinh, cosh = sinh_cosh(t)
    return site.centre + knee * sinh, log(knee * cosh * step / slope(place, t)[1])


def whole_line(centre: Array, width: Array) -> Site:
    return Site(centre, width, -log_range(centre), log_range(centre))


class LocalMode(NamedTuple):
    centre: Array
    width: Array
    height: Array
    settled: Array


def find_peak(log_density: Callable[[Array], Array], start: Array, width: Array) -> LocalMode:
    """By parabolas through three points, until the peak is a smooth function of whatever the density depends on."""
    reach, close = log_range(start) / 2, max(1e-4, 10 * epsilon(start) ** 0.5)
    around = np.array([-0.5, 0, 0.5], start.dtype)

    def step(peak: LocalMode) -> LocalMode:
        heights = jax.vmap(log_density)(peak.centre + peak.width * around)
        left, middle, right = jnp.where(jnp.isnan(heights), -jnp.inf, heights)
        bend = 4 * (2 * middle - left - right)
        bracketed = (middle >= left) & (middle >= right) & (middle > -jnp.inf)
        curved = bracketed & (bend > 0) & (bend < jnp.inf)
        # Where all three have underflowed, only a wider look can tell which way to go.
        onward = jnp.where(left == right, 0, jnp.where(left > right, -0.5, 0.5))
        move = jnp.where(curved, (right - left) / bend, jnp.where(bracketed, 0, onward))
        # Beside a cliff the parabola says nothing, and its peak would be a step away from the true one.
        move = jnp.where(curved & (bend > 16) & (jnp.abs(move) > 0.2), 0, move)
        scaling = jnp.where(bracketed, jnp.clip(jax.lax.rsqrt(bend), 0.25, 2), 2)
        # A steep side shrinks the width too far, and a full step would swing to and fro.
        scaling = jnp.where(curved, scaling**0.85, scaling)
        centre = jnp.clip(peak.centre + peak.width * move, -reach, reach)
        settled = curved & (jnp.abs(move) + jnp.abs(scaling - 1) < close)
        return select(peak.settled, peak, LocalMode(centre, jnp.minimum(peak.width * scaling, reach), middle, settled))

    first = LocalMode(jnp.clip(start, -reach, reach), width, jnp.zeros_like(start), jnp.zeros((), bool))
    return iterate(lambda peak: ~peak.settled, step, first, 60)


def along(log_density: Callable[[Array], Array], peak: LocalMode, count: int) -> tuple[Array, Array, Array]:
    """Nodes over the whole line about a peak, the log of the length that each stands for, and the density there."""
    nodes, log_spacing = spaced(whole_line(peak.centre, peak.width), count)
    with cpu.hot_loop():
        nodes, log_spacing = cpu.stored(nodes), cpu.stored(log_spacing)
        return nodes, log_spacing, jax.vmap(log_density)(nodes)


def find_site(log_density: Callable[[Array], Array], start: Array, width: Array, also: Array) -> tuple[Site, Array]:
    """Where a density bends most: about its mode, or at the edge of a plateau. Its log at `also` comes with that."""

    def step(search: tuple[Site, Array, Array]) -> tuple[Site, Array, Array]:
        old = search[0]
        u = spaced(whole_line(old.centre, old.width), _PILOT_NODES)[0]
        heights, others = jnp.split(jax.vmap(log_density)(jnp.append(u, also)), [len(u)])
        heights = jnp.where(jnp.isfinite(heights), heights, -jnp.inf)
        slopes = jnp.diff(jnp.exp(heights - finite_max(heights))) / jnp.diff(u)
        weights = jnp.diff(slopes) ** 2 / (u[2:] - u[:-2])
        centre = jnp.average(u[1:-1], weights=weights)
        width = jnp.sqrt(jnp.average((u[1:-1] - centre) ** 2, weights=weights))
        stays = (jnp.abs(centre - old.centre) < width) & (jnp.abs(log(width / old.width)) < 0.7)
        return Site(centre, width), others.reshape(also.shape), stays | jnp.isnan(width)

    first = Site(start, width), jnp.zeros_like(also), jnp.zeros((), bool)
    site, others, _ = iterate(lambda search: ~search[2], step, first, 12)
    return whole_line(site.centre, site.width), others


def _gauge(count: int) -> np.ndarray:
    """Gives a sum, and its ripple at nearly the highest frequency that the nodes can show, and at half of that."""
    phases = 0.95 * np.pi * np.arange(count) * np.array([[1], [0.5]])
    return np.concatenate([np.ones((1, count)), np.cos(phases), np.sin(phases)])


def integrals(u: Array, log_spacing: Array, samples: Samples) -> Logged:
    """Of the density times each term. An infinite `error` means that existence is undecided."""
    density, terms, _ = samples
    peak = finite_max(jnp.where(jnp.isfinite(density), density, -jnp.inf))
    depth = density - peak
    total = depth + terms.log
    # An integrand too vast to have digits still tells an outer integral how fast it grows.
    is_usable = rounding(density, terms.log) < 0.05 + 1e-3 * jnp.maximum(total, 0)
    total = jnp.where(is_usable, total + log_spacing, -jnp.inf)
    top = finite_max(total, 1)
    size = jnp.exp(total - top)
    top, whole = top[:, 0], jnp.maximum(size.sum(1), 1)
    sums = apply_matrix(_gauge(len(u)), terms.sign * size)
    ripple, slower = jnp.hypot(sums[:, 1:3], sums[:, 3:]).T
    # The error is the ripple at twice the frequency. It falls at least as fast as it did in the octave before.
    error = ripple * jnp.clip(ripple / (slower + epsilon(u)), 0.03, 1)
    error = (error + jnp.where(size > 1e-30, (terms.error + terms.error[0]) * size, 0).sum(1)) / whole

    trusted = depth > -DEPTH_OF_TRUST * log_range(u) / 600
    infinite = jnp.any((terms.infinite & jnp.isfinite(depth)) | ((terms.log == jnp.inf) & trusted), 1)
    undecided = jnp.any(jnp.isnan(terms.log) & (depth > -25), 1)
    usual = jnp.where(depth > -1, total, -jnp.inf).max(1)
    is_clear = jnp.nanmax(depth + terms.log, 1) > usual + _CLEAR_EXCESS
    tails = examine_ends(u, density, terms.log)
    infinite = infinite | jnp.any(tails.diverges & (tails.complete | is_clear), 0)
    error = error + jnp.exp(tails.log_mass - peak - top).sum(0) / whole
    error = jnp.where(undecided | tails.diverges.any(0) | jnp.isnan(error), jnp.inf, error)
    return Logged(peak + top + log(jnp.abs(sums[:, 0])), jnp.sign(sums[:, 0]), infinite, error)
