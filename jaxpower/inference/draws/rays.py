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
from jaxpower.numerics.arrays import Array, log_range
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature.rules import DEPTH_OF_TRUST, rounding

_NEARER = (1.5, 4.0, 12.0, 30.0)
# For a ray that moves the logarithm of a parameter by e to these powers. Beyond them a likelihood is all rounding.
_ALONG_A_LINK = np.array([0.07, 0.2, 0.45, 0.7, 1.0])
_LEVEL = 1e-4
_CLEAR_EXCESS = 10.0
_PLAIN_DEPTH, _PLAIN_FALL = 40.0, 5.0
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


def _diverges(depth: Array, growth: Array, prior: Array, is_far_aside: Array) -> Array:
    """Whether the integrand has not begun to fall where some ray ends or overflows. Arrays end in rays by probes."""
    trust, change = -DEPTH_OF_TRUST * log_range(depth) / 600, jnp.diff(depth)
    # A density that has fallen out of sight and comes back has lost its digits.
    is_back = (depth[:, 1:-1] < trust / 3) & (change[:, :-1] < 0) & (change[:, 1:] > 0)
    depth = jnp.where(jnp.pad(jnp.cumsum(is_back, 1) > 0, ((0, 0), (2, 0))), jnp.nan, depth)
    total, noise = depth + growth, rounding(depth, growth)
    rise, blur = jnp.diff(total), noise[..., 1:] + noise[..., :-1]
    known = jnp.isfinite(rise) & ((blur < 0.05) | (jnp.abs(rise) > blur))
    vanishes = total[..., 1:] == -jnp.inf
    steps = np.arange(rise.shape[-1])
    is_last = steps == jnp.where(known | vanishes, steps, -1).max(-1, keepdims=True)
    level = rise > -jnp.minimum(blur, 0.05) - _LEVEL
    # Far aside, the likelihood may peak beyond the ray's end. It is bounded, so its rise alone proves nothing.
    level = level & ((jnp.diff(prior + growth) > _PLAIN_FALL) | ~(is_far_aside & (steps == steps[-1])))
    # A rise that an overflow cuts short proves nothing until it is well above the peak.
    least = np.where(steps == steps[-1], trust, _CLEAR_EXCESS).astype(depth.dtype)
    rising = is_last & known & level & (total[..., 1:] > least)
    return rising.any((-2, -1)) | ((growth == jnp.inf) & (depth > trust / 10)).any((-2, -1))


def examine(space: Space, peaks: Peaks, summaries: Sequence[Summary], thorough: bool) -> Tails:
    directions, near, far = (x.astype(space.dtype) for x in _rays(space.size, space.coordinates.lines, thorough))
    is_linear = np.isin(np.arange(space.size), [i for i, each in enumerate(space.coordinates) if each.kind == "linear"])
    along_a_link = -0.58 * np.log(np.finfo(space.dtype).eps) * _ALONG_A_LINK
    distances = np.where(directions[is_linear].any(0), along_a_link, [*_NEARER, space.coordinates.reach / 2]).astype(
        space.dtype
    )
    peak, widths = peaks.laws.centres[0], jnp.linalg.norm(peaks.laws.roots[0], axis=1)
    # The more data there are, the smaller a shape must be before its tail is heavy.
    aside = 2.5 * near + (5 - 2 * jnp.log(jnp.clip(widths, 1e-4, 1)))[:, None, None] * far
    moves = (aside + directions * distances).reshape(space.size, -1)
    # A link's coefficient goes out as a positive parameter does, by orders of magnitude.
    log_volume = jnp.where(is_linear[:, None], jnp.logaddexp(moves, -moves) - np.log(2), 0).sum(0)
    moves = jnp.where(is_linear[:, None], jnp.sinh(moves), moves)
    count = moves.shape[1] + 1
    batches = -(-count // _AT_A_TIME)
    points = peak[:, None] + jnp.pad(moves, ((0, 0), (1, -count % batches)))

    def at(points: Array) -> tuple[Array, Array, Real]:
        values, prior = space.values(points), jax.vmap(space.log_prior)(tuple(points))
        return space.log_densities(points), prior, values._replace(sign=jnp.broadcast_to(values.sign, values.log.shape))

    found = jax.lax.map(at, jnp.moveaxis(points.reshape(space.size, batches, -1), 1, 0))
    found = jax.tree.map(lambda x: jnp.moveaxis(x, 0, -2).reshape(*x.shape[1:-1], -1)[..., :count], found)
    density, prior, values = jax.lax.stop_gradient(found)
    centre = Real(*(x[:, :1] for x in values))

    def from_peak(x: Array) -> Array:
        return (x[..., 1:] - jnp.nan_to_num(x[..., :1], posinf=0, neginf=0)).reshape(*x.shape[:-1], *distances.shape)

    depth, prior = (from_peak(x) + log_volume.reshape(distances.shape).astype(space.dtype) for x in (density, prior))
    growth = jnp.concatenate([jnp.zeros_like(density)[None], *(each.log_growth(values, centre) for each in summaries)])
    diverges = _diverges(depth, from_peak(growth), prior, np.asarray(far.any(0)))
    is_improper = diverges[0] | peaks.is_unattained | jnp.logical_not(space.likelihood.admits_sample)
    is_slow = jnp.any((depth[:, -2] > -_PLAIN_DEPTH) & (depth[:, -2] > depth[:, -3] - _PLAIN_FALL))
    return Tails(is_improper, is_slow, diverges[1:].reshape(len(summaries), len(space.targets)), centre)
