"""Whether a posterior and its moments exist. Draws give a number either way, so the tails are probed along rays.

Rays leave the peak along each variable and each diagonal of two. They also run beside each variable, with another
moved aside, since one parameter sets how heavy another's tail is: a Weibull scale has no mean at a small shape.
All the coefficients of a link spread as that shape falls, so they also move as one.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.draws.space import Peaks, Space
from jaxpower.inference.losses.summaries import Summary
from jaxpower.numerics.arrays import Array, epsilon, log_range
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature.rules import DEPTH_OF_TRUST, rounding

_NEARER = (1.5, 4.0, 12.0, 30.0)
_CLEAR_EXCESS = 10.0
_PLAIN_DEPTH = 40.0
_AT_A_TIME = 2048


class Tails(NamedTuple):
    is_improper: Array
    is_slow: Array  # the density levels off somewhere, at a height that may matter
    infinite: Array  # summaries by targets
    centre: Real  # the targets at the peak, in a column


def _rays(size: int, lines: list[list[int]], with_near: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each ray's direction, and its step aside if that is a near one, and if it is a far one."""
    ways, none = np.r_[np.eye(size), -np.eye(size)], np.zeros(size)
    pairs = [(a, b) for a, b in itertools.combinations(ways, 2) if a @ b == 0]
    aside = [*pairs, *((b, a) for a, b in pairs)]
    rays = [(a, none, none) for a in (*ways, *map(sum, pairs))]
    together = [sign * ways[line].sum(0) for line in lines if len(line) > 1 for sign in (1, -1)]
    rays += [(a + b, none, none) for a in together for b in ways if a @ b == 0]
    rays += [(a, none, b) for a, b in aside] + [(a, b, none) for a, b in aside] * with_near
    directions, near, far = np.array(rays).transpose(1, 2, 0)[..., None]
    return directions, near, far


def _diverges(distances: np.ndarray, depth: Array, growth: Array) -> Array:
    """Whether the integrand has not begun to fall where some ray ends or overflows. Arrays end in rays by probes."""
    total, noise = depth + growth, rounding(depth, growth)
    trust = -DEPTH_OF_TRUST * log_range(depth) / 600
    rise, blur = jnp.diff(total), noise[..., 1:] + noise[..., :-1]
    known = jnp.isfinite(rise) & ((blur < 0.05) | (jnp.abs(rise) > blur))
    vanishes = total[..., 1:] == -jnp.inf
    steps = np.arange(len(distances) - 1)
    is_last = steps == jnp.where(known | vanishes, steps, -1).max(-1, keepdims=True)
    level = rise > -jnp.minimum(blur, 0.05) - epsilon(depth) ** 0.5 * np.diff(distances)
    # A rise that an overflow cuts short proves nothing until it is well above the peak.
    least = np.where(steps == steps[-1], trust, _CLEAR_EXCESS).astype(depth.dtype)
    rising = is_last & known & level & (total[..., 1:] > least)
    return rising.any((-2, -1)) | ((growth == jnp.inf) & (depth > trust / 10)).any((-2, -1))


def examine(space: Space, peaks: Peaks, summaries: Sequence[Summary], thorough: bool) -> Tails:
    directions, near, far = (x.astype(space.dtype) for x in _rays(space.size, space.coordinates.lines, thorough))
    distances = np.array([*_NEARER, space.coordinates.reach / 2], space.dtype)
    peak, widths = peaks.laws.centres[0], jnp.linalg.norm(peaks.laws.roots[0], axis=1)
    # The more data there are, the smaller a shape must be before its tail is heavy.
    aside = 2.5 * near + (5 - 2 * jnp.log(jnp.clip(widths, 1e-4, 1)))[:, None, None] * far
    moves = (aside + directions * distances).reshape(space.size, -1)
    # A link's coefficient goes out as a positive parameter does, by orders of magnitude.
    is_linear = np.isin(np.arange(space.size), [i for i, each in enumerate(space.coordinates) if each.kind == "linear"])
    log_volume = jnp.where(is_linear[:, None], jnp.logaddexp(moves, -moves) - np.log(2), 0).sum(0)
    moves = jnp.where(is_linear[:, None], jnp.sinh(moves), moves)
    count = moves.shape[1] + 1
    batches = -(-count // _AT_A_TIME)
    points = peak[:, None] + jnp.pad(moves, ((0, 0), (1, -count % batches)))

    def at(points: Array) -> tuple[Array, Real]:
        values = space.values(points)
        return space.log_densities(points), values._replace(sign=jnp.broadcast_to(values.sign, values.log.shape))

    found = jax.lax.map(at, jnp.moveaxis(points.reshape(space.size, batches, -1), 1, 0))
    found = jax.tree.map(lambda x: jnp.moveaxis(x, 0, -2).reshape(*x.shape[1:-1], -1)[..., :count], found)
    density, values = jax.lax.stop_gradient(found)
    centre = Real(*(x[:, :1] for x in values))

    def from_peak(x: Array) -> Array:
        return (x[..., 1:] - jnp.nan_to_num(x[..., :1], posinf=0, neginf=0)).reshape(*x.shape[:-1], -1, len(distances))

    depth = from_peak(density) + log_volume.reshape(-1, len(distances)).astype(space.dtype)
    growth = jnp.concatenate([jnp.zeros_like(density)[None], *(each.log_growth(values, centre) for each in summaries)])
    diverges = _diverges(distances, depth, from_peak(growth))
    is_improper = diverges[0] | peaks.is_unattained | jnp.logical_not(space.likelihood.admits_sample)
    is_slow = (depth[:, -2] > -_PLAIN_DEPTH).any()
    return Tails(is_improper, is_slow, diverges[1:].reshape(len(summaries), len(space.targets)), centre)
