"""Numerical stand-ins for whatever a family has no formula for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics.arrays import Array, epsilon, float_type, is_constant, log_range, slope
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log, log1mexp
from jaxpower.numerics.magnitude import Chance, Magnitude, Real, plain
from jaxpower.numerics.quadrature import Logged, Point, Rule, Site, integrate
from jaxpower.numerics.roots import find_root
from jaxpower.runtime.compiling import hasty_jit

if TYPE_CHECKING:
    from jaxpower.distributions.base import Distribution
    from jaxpower.distributions.declarations import Parameter

_RULE = Rule(order=24, panels=64, tolerance=1e-9, differentiable=True)


def batch_shape(*trees: Any) -> tuple[int, ...]:
    return jnp.broadcast_shapes(*map(jnp.shape, jax.tree.leaves(trees)))


def _elementwise(function: Callable[..., Array], *trees: Any) -> Array:
    """Apply a function of scalar pytrees across their common shape."""
    shape, dtype = batch_shape(*trees), float_type(*trees)
    flat = jax.tree.map(lambda leaf: jnp.broadcast_to(jnp.asarray(leaf, dtype), shape).ravel(), trees)
    return hasty_jit(jax.vmap(function))(*flat).reshape(shape)


def log_derivative(increasing: Callable[[Magnitude], Array], x: Magnitude, distribution: Distribution) -> Array:
    offset = x.offset + jnp.zeros(batch_shape(x, distribution), float_type(x, distribution))
    return log(slope(lambda offset: increasing(Magnitude(x.unit, offset)), offset)[1]) - x.log


def invert(distribution: Distribution, chance: Chance, wanted: Array = True) -> Magnitude:
    """Solve for the log odds, which resolve both tails. Entries that are not `wanted` cost no iterations."""
    extent = distribution.extent()
    goal = jnp.where(wanted, chance.log_cdf - chance.log_sf, 0)
    start = jnp.zeros(batch_shape(goal, distribution), float_type(goal, distribution))

    def excess(u: Array) -> Array:
        x = extent.point(u)
        odds = distribution.log_cdf_at(x) - distribution.log_sf_at(x)
        # The arc sine tames doubly exponential tails, where Newton steps would crawl.
        return jnp.where(wanted, jnp.arcsinh(odds) - jnp.arcsinh(goal), u)

    reach = log_range(start)
    u = find_root(excess, start, -reach, reach, tolerance=1e-10)
    x = extent.point(u)
    overflowed = (u > reach - 1) & is_constant(extent.upper, math.inf)
    underflowed = (u < 1 - reach) & is_constant(extent.lower, 0)
    return Magnitude(x.unit, jnp.where(overflowed, jnp.inf, jnp.where(underflowed, -jnp.inf, x.offset)))


def at_log_hazard(distribution: Distribution, v: Array) -> tuple[Magnitude, Array]:
    """The point whose cumulative hazard is e^v, and the log density of v."""
    hazard = jnp.exp(v)
    return distribution.invert(Chance.from_log_sf(-hazard)), v - hazard


def expect(
    distribution: Distribution, term: Callable[[Distribution, Magnitude, Array], Real], argument: Array
) -> Array:
    """E term(distribution, X, argument): infinite if it diverges, NaN if it cannot be resolved."""

    def one(each: Distribution, argument: Array) -> Array:
        def integrand(v: Array) -> Point:
            x, log_density = at_log_hazard(each, v)
            return Point(Logged(log_density), (Logged.of(term(each, x, argument)),))

        mean = integrate(integrand, Site(jnp.zeros_like(argument), jnp.ones_like(argument)), _RULE).means
        resolved = mean.error[0] < max(1e-7, 1e4 * epsilon(argument))
        return jnp.where(mean.infinite[0], jnp.inf, jnp.where(resolved, mean.value[0], jnp.nan))

    return _elementwise(one, distribution, argument)


def squared_gap(x: Magnitude, centre: Array) -> Real:
    ratio = x.log - log(centre)
    return Real.from_log(2 * (log(centre) + jnp.maximum(ratio, 0) + log1mexp(-jnp.abs(ratio))))


def log_mean(distribution: Distribution) -> Array:
    """The trapezoid rule in the log cumulative hazard, with its long left tail compressed."""
    step = 0.125
    t = np.arange(-6.5, 6.2, step)
    squeeze = np.exp(-t - 3)
    v = jnp.asarray(t - squeeze, float_type(distribution))
    x, log_density = at_log_hazard(distribution, v)
    terms = x.log + log_density + jnp.asarray(np.log(step * (1 + squeeze)), v.dtype)
    known = jnp.isfinite(terms)
    last = jnp.max(jnp.where(known, jnp.arange(len(t)), 1))
    total = jax.nn.logsumexp(jnp.where(known, terms, -jnp.inf))
    unresolved = jnp.where(terms[last] >= terms[last - 1], jnp.inf, jnp.nan)
    return jnp.where(terms[last] < total - 14, total, unresolved)


def limits(formula: Callable[[Magnitude], Array], extent: Axis, dtype: Any, above: float) -> tuple[Array, Array]:
    """The limits of a log density or log hazard at the ends of the support. `above` is its value beyond them."""

    def approach(end: Array, outward: int, overflowed: float) -> Array:
        reach = jnp.asarray(outward * log_range(jnp.zeros((), dtype)), dtype)
        if is_constant(end, 0) or is_constant(end, math.inf):
            value, rise = slope(lambda u: formula(Magnitude(1.0, u)), reach)
            limit = jnp.where(jnp.abs(rise) < 100 * epsilon(reach), value, rise * outward * jnp.inf)
        else:
            end = Magnitude.of(end)
            limit = formula(Magnitude(end.unit, end.offset + jnp.zeros_like(reach)))
        return jax.lax.stop_gradient(jnp.where(jnp.isnan(limit), overflowed, limit))

    return approach(extent.lower, -1, -jnp.inf), approach(extent.upper, 1, above)


def mode(distribution: Distribution) -> Array:
    def one(each: Distribution) -> Array:
        lower, upper = map(plain, each.extent())
        x = at_log_hazard(each, jnp.linspace(-30.0, 3.5, 336, dtype=float_type(each)))[0]
        best = jnp.clip(jnp.argmax(jnp.nan_to_num(each.log_pdf_at(x), nan=-jnp.inf)), 1, len(x.offset) - 2)
        before, after = x.offset[best - 1], x.offset[best + 1]

        def falling(offset: Array) -> Array:
            return -slope(lambda offset: each.log_pdf_at(Magnitude(x.unit, offset)), offset)[1]

        peak = Magnitude(x.unit, find_root(falling, x.offset[best], before, after, scale=after - before))
        height = each.log_pdf_at(peak) - 1e3 * epsilon(x.offset)
        return jnp.where(
            each.log_pdf(lower) >= height, lower, jnp.where(each.log_pdf(upper) >= height, upper, peak.value)
        )

    return _elementwise(one, distribution)


def guesses(parameters: dict[str, Parameter], mean_log: Array, sd_log: Array) -> list[dict[str, Array]]:
    """A grid that tries each parameter as a shape, a scale, a rate and a location."""

    def candidates(axis: Axis) -> list[Array]:
        if axis == Axis():
            logs = [0.0, -log(sd_log), mean_log, -mean_log, log(sd_log), -mean_log / sd_log, -2.0, 2.0]
            return [Magnitude(1.0, each) for each in logs]
        if axis == Axis(-math.inf, math.inf):
            return [0.0, mean_log, jnp.exp(mean_log), -mean_log, 1.0, -1.0]
        return [axis.point(jnp.full_like(mean_log, u)) for u in (0.0, -2.0, 2.0)]

    most = max(2, round(300 ** (1 / len(parameters))))
    choices = [candidates(parameter.axis)[:most] for parameter in parameters.values()]
    return [dict(zip(parameters, values, strict=True)) for values in itertools.product(*choices)]
