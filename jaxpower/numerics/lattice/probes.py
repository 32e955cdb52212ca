"""Whether an integral exists, and how much of it a lattice misses, from a coarse mesh that reaches far beyond it.

Along each axis the probes run outward from the mode on one side, and then on the other. Arrays have all the
probes along their last axis, so the mode comes first.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import ZERO, Array, epsilon, log_range
from jaxpower.numerics.quadrature.rules import DEPTH_OF_TRUST, rounding

# A probe lies so many of the density's widths from the mode, and then so far on in the coordinate itself.
_ALL = ((0, 0), (1, 0), (4, 0), (8, 0), (12, 0.2), (12, 0.9), (12, 2), (12, 4), (12, 10), (12, 30), (12, 300))
_FOR_A_SCREEN = ((0, 0), (1, 0), (5, 0), (12, 0.2), (12, 1.5), (12, 5), (12, 20), (12, 300))
_DEEP = 60.0
_CLEAR_EXCESS = 10.0


class Step(NamedTuple):
    widths: Array
    onward: Array = ZERO


def steps(dtype: np.dtype, few: bool) -> Step:
    widths, onward = np.array(_FOR_A_SCREEN if few else _ALL).T
    onward = np.minimum(onward, log_range(np.zeros((), dtype)) * 0.6)
    return Step(*(np.concatenate([-x, x]).astype(dtype) for x in (widths, onward)))


def spread(values: Array, dimension: int) -> Array:
    """How far a function moves over one width, were it linear."""
    count = round(values.shape[1] ** (1 / dimension))
    strides = count ** np.arange(dimension)
    return jnp.sqrt(sum((values[:, (count // 2 + 1) * each] - values[:, each]) ** 2 for each in strides)) / 2


class Verdict(NamedTuple):
    infinite: Array
    missed: Array  # roughly the share of the integral beyond the lattice; infinite if existence is in doubt


def _from_mode(values: Array) -> Array:
    return values - jnp.nan_to_num(values[..., :1], posinf=0, neginf=0)


def _placing(distances: list[Array]) -> tuple[Array, Array]:
    """Each probe's greatest distance along an axis, and the log of the volume that it stands for."""
    spans = [jnp.abs(each).reshape(-1, *(1,) * (len(distances) - axis - 1)) for axis, each in enumerate(distances)]
    return functools.reduce(jnp.maximum, spans), sum((jnp.log(jnp.maximum(each, 1)) for each in spans), ZERO)


def screen(density: Array, log_terms: list[Array], distances: list[Array], reach: Array) -> Verdict:
    """The usual case, at a fraction of the cost of `examine`: far out, the density falls at least twice as fast as any
    term grows. It proves nothing infinite, and doubts whatever it cannot pass."""
    depth, (farthest, log_volume) = _from_mode(density), _placing(distances)
    is_end = np.tile(_is_end(len(distances[0]) // 2), 2)
    at_an_end = functools.reduce(np.logical_or.outer, [is_end] * len(distances)).ravel()
    # At the last probe a slow tail has had its chance, and an integrand that is still not far down may be flat.
    tempered = jnp.where(
        at_an_end, depth + DEPTH_OF_TRUST * log_range(depth) / 1200, jnp.maximum(depth, (depth - _DEEP) / 2)
    )
    with cpu.hot_loop():
        beyond = cpu.stored(jnp.where(farthest > reach, log_volume, jnp.nan).ravel())
        allowance = cpu.stored(tempered + beyond)
    far = jnp.concatenate([_highest(_from_mode(each) + allowance) for each in log_terms])
    return Verdict(jnp.zeros(len(far), bool), jnp.where((far > 0) | ~jnp.isfinite(density[0]), jnp.inf, jnp.exp(far)))


def examine(density: Array, log_terms: list[Array], distances: list[Array], reach: Array) -> Verdict:
    """For each row of each of `log_terms`, the first of which is zero. `distances` are each axis's, in widths."""
    shape = (-1, *map(len, distances))
    depth, terms = (_from_mode(x).reshape(shape) for x in (density, jnp.concatenate(log_terms)))
    farthest, log_volume = _placing(distances)
    trusted = depth > -DEPTH_OF_TRUST * log_range(depth) / 600
    total, noise = depth + terms, rounding(depth, terms)
    total = jnp.where((total == -jnp.inf) | (noise < 0.05 + 1e-3 * jnp.abs(total)), total, jnp.nan)
    total = jnp.where((total < jnp.inf) | trusted, total, jnp.nan)
    near = _highest(jnp.where(farthest < 5, total, jnp.nan))
    far = _highest(jnp.where(farthest > reach, total + log_volume, jnp.nan))
    unbounded = jnp.full_like(near, -jnp.inf)
    # The last variable's tails are examined at every value of the others, and theirs along its highest points.
    for _ in distances:
        frontier, rising = _frontier(depth, total, trusted, farthest.max())
        far = jnp.maximum(far, _highest(frontier))
        unbounded = jnp.maximum(unbounded, _highest(rising))
        depth, total = (_known_maximum(x) for x in (depth, total))
        trusted = jnp.any(trusted, -1)
    infinite = jnp.isfinite(density[0]) & (near > -jnp.inf) & (unbounded >= near - 1e-3)
    return Verdict(infinite, jnp.where(unbounded > -jnp.inf, jnp.inf, jnp.exp(far - near)))


def _is_end(count: int) -> np.ndarray:
    return np.arange(count) == count - 1


def _highest(values: Array) -> Array:
    return jnp.where(jnp.isnan(values), -jnp.inf, values).reshape(len(values), -1).max(-1)


def _known_maximum(values: Array) -> Array:
    """Along the last axis. It is NaN where nothing is known, and −inf passes for the least finite number."""
    least = jnp.finfo(values.dtype).min
    top = jnp.where(jnp.isnan(values), -jnp.inf, jnp.maximum(values, least)).max(-1)
    return jnp.where(top > least, top, jnp.where(top == least, -jnp.inf, jnp.nan))


def _frontier(depth: Array, total: Array, trusted: Array, span: Array) -> tuple[Array, Array]:
    """The integrand where the last axis's probes end or are about to overflow, and there again if it has not begun to
    fall. Elsewhere both are NaN. A rise that an overflow cuts short proves nothing until it is well above the peak."""
    depth, total, trusted = (x.reshape(*x.shape[:-1], 2, -1) for x in (depth, total, trusted))
    flat = _unnoticed(rounding(depth, total))
    rise, fall = total - _moved(total, 1), _moved(depth, 1) - depth
    is_density = (np.arange(len(total)) == 0).reshape(-1, *(1,) * (total.ndim - 1))
    outgrows = (total > depth) & (rise + fall > 0) & (fall > -_unnoticed(rounding(depth, depth)))
    is_last, is_end = jnp.isnan(_moved(total, -1)), _is_end(total.shape[-1])
    rising = (total == jnp.inf) | (is_last & (rise > -flat) & jnp.where(is_density, trusted, outgrows))
    margin = np.where(is_end, 0, _CLEAR_EXCESS).astype(total.dtype)
    # The vaguer a prior, the farther past the last probe its tail goes on.
    onward = jnp.where(is_end & (rise < 0), jnp.log(span / jnp.clip(-rise, flat, 1)), 0)
    return jnp.where(is_last, total + jnp.fmax(onward, 0), jnp.nan), jnp.where(rising, total - margin, jnp.nan)


def _unnoticed(noise: Array) -> Array:
    """How far a step may fall and pass for level. Where rounding swamps a step, only a far larger rise counts."""
    return jnp.where(noise < 0.05, noise + 10 * epsilon(noise) ** 0.5, -noise * epsilon(noise) ** -0.4)


def _moved(values: Array, outward: int) -> Array:
    """Each probe's neighbour: the one before it if `outward` is 1, and the one after it if −1."""
    padding = [(0, 0, 0)] * (values.ndim - 1) + [(outward, -outward, 0)]
    return jax.lax.pad(values, jnp.asarray(jnp.nan, values.dtype), padding)
