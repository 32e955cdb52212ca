"""Find a density's bulk, from its mode to where it has died away, and stretch one Clenshaw–Curtis rule over that."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import Array, epsilon, iterate, log_range, select
from jaxpower.numerics.elementary import asinh, log, sinh_cosh
from jaxpower.numerics.quadrature.rules import Rule, Site

# Nodes are even in asinh(distance/(3 widths)), which suits log-gamma densities from shape 1 to the normal limit.
_KNEE = 3.0


def stretch(site: Site, z: Array) -> tuple[Array, Array]:
    """The coordinate at z in [−1, 1], and its derivative."""
    knee, middle, half = _arc(site)
    sinh, cosh = sinh_cosh(middle + half * z)
    return site.centre + knee * sinh, knee * half * cosh


def unstretch(site: Site, u: Array) -> Array:
    knee, middle, half = _arc(site)
    return (jnp.arcsinh((u - site.centre) / knee) - middle) / half


def _arc(site: Site) -> tuple[Array, Array, Array]:
    knee = _KNEE * site.width
    low, high = asinh((site.lower - site.centre) / knee), asinh((site.upper - site.centre) / knee)
    return knee, (high + low) / 2, (high - low) / 2


class _Mode(NamedTuple):
    centre: Array
    width: Array
    stride: Array
    peak: Array
    settled: Array


class _End(NamedTuple):
    """A secant search for the log distance at which the log of the fall reaches its goal."""

    distance: Array
    last_distance: Array
    last_fall: Array
    settled: Array


def survey(log_density: Callable[[Array], Array], start: Array, width: Array, rule: Rule) -> Site:
    """Locate a density from a guess at its mode and width. It needs no derivatives, so it serves nested integrals."""
    reach = log_range(start)
    start = jnp.clip(jnp.nan_to_num(start), -reach / 2, reach / 2)
    width = jnp.clip(jnp.nan_to_num(width, nan=1.0), 1e-6, 1).astype(start.dtype)
    if rule.panels or rule.is_lattice or rule.is_grid:
        return jax.lax.stop_gradient(Site(start, width))

    def at(*points: Array) -> list[Array]:
        values = [log_density(u) for u in points] if rule.cheap else jax.lax.map(log_density, jnp.stack(points))
        return [jnp.where(jnp.isnan(value), -jnp.inf, value) for value in values]

    mode = _find_mode(at, start, width)
    drop = rule.drop if epsilon(start) < 1e-10 else min(rule.drop, 16.0)
    lower, upper = _find_ends(at, mode, drop)
    return Site(mode.centre, mode.width, jnp.maximum(lower, -reach), jnp.minimum(upper, reach))


def _find_mode(at: Callable[..., list[Array]], start: Array, width: Array) -> _Mode:
    def step(mode: _Mode) -> _Mode:
        left, middle, right = at(mode.centre - mode.width / 2, mode.centre, mode.centre + mode.width / 2)
        rise, bend = right - left, 4 * (2 * middle - left - right)
        curved = jnp.isfinite(bend) & (bend > 0)
        newton = jnp.where(curved, mode.width * rise / bend, jnp.where(left >= right, -jnp.inf, jnp.inf))
        bracketed = (middle >= left) & (middle >= right) & (middle > -jnp.inf)
        move = jnp.where(bracketed & ~curved, 0, jnp.clip(newton, -mode.stride, mode.stride))
        scaling = jnp.where(curved, jnp.clip(jax.lax.rsqrt(bend), 0.1, 4), jnp.where(bracketed, 0.25, 1))
        settled = curved & (jnp.abs(move) < 0.5 * mode.width) & (jnp.abs(scaling - 1) < 0.5)
        width = jnp.clip(mode.width * scaling, 1e-6, 8)
        stride = jnp.where(jnp.abs(move) >= mode.stride, 1.5 * mode.stride, jnp.maximum(mode.stride / 2, 1))
        peak = middle + jnp.where(curved, rise * move / (2 * mode.width), 0)
        return _Mode(mode.centre + move, width, stride, peak, settled)

    first = _Mode(start, width, jnp.ones_like(start), jnp.zeros_like(start), jnp.zeros((), bool))
    return iterate(lambda mode: ~mode.settled, step, first, 24)


def _find_ends(at: Callable[..., list[Array]], mode: _Mode, drop: float) -> tuple[Array, Array]:
    goal = log(drop + 1.0)

    def points(ends: tuple[_End, _End]) -> tuple[Array, Array]:
        left, right = (mode.width * jnp.exp(end.distance) for end in ends)
        return mode.centre - left, mode.centre + right

    def improve(end: _End, value: Array) -> _End:
        fall = log(jnp.maximum(mode.peak - value, 1e-3))
        power = jnp.clip((fall - end.last_fall) / (end.distance - end.last_distance), 0.8, 20)
        move = jnp.where(jnp.isfinite(fall), jnp.clip((goal - fall) / power, -1, 1), -0.5)
        distance, known = select(jnp.isfinite(fall), (end.distance, fall), (end.last_distance, end.last_fall))
        return select(end.settled, end, _End(end.distance + move, distance, known, jnp.abs(goal - fall) < 0.15))

    def step(ends: tuple[_End, _End]) -> tuple[_End, _End]:
        left, right = map(improve, ends, at(*points(ends)))
        return left, right

    zero, no = jnp.zeros_like(mode.centre), jnp.zeros((), bool)
    normal = log(2 * drop) / 2
    first = tuple(_End(zero + normal + skew, zero, zero + log(0.5), no) for skew in (0.3, -0.25))
    return points(iterate(lambda ends: ~(ends[0].settled & ends[1].settled), step, first, 8))
