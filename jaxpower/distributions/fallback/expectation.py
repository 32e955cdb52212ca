"""Expectations, by the trapezoid rule in the log cumulative hazard, where every distribution has the same density.

The rule tests its own error and tails: a result is infinite if it diverges, and NaN if it is not resolved. Outside a
traced program, adaptive panels then take over.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.fallback import inversion
from jaxpower.distributions.fallback.mapping import elementwise
from jaxpower.distributions.formulas import Formulas, has_own, without_gradient
from jaxpower.numerics.arrays import ONE, ZERO, Array, Number, concrete, epsilon, float_type, is_constant
from jaxpower.numerics.elementary import expm1, log
from jaxpower.numerics.magnitude import Chance, Magnitude
from jaxpower.numerics.quadrature import Logged, Point, Rule, Site, integrate

# What is averaged, as a factor and the log of another. It takes the distribution, a time and one more number.
Term = Callable[[Formulas, Magnitude, Array], tuple[Array, Array]]

_STEP = 0.125
_PANELS = Rule(order=24, panels=64, tolerance=1e-9)


class _Nodes(NamedTuple):
    chance: Chance
    log_weights: np.ndarray
    depth: np.ndarray  # minus the log of the nearer tail
    middle: int
    last_weighted: int


@functools.cache
def _nodes(first: float, last: float, step: float, probes: tuple[float, ...], dtype: Any) -> _Nodes:
    """The long left tail is compressed. The probes have no weight, and only look for divergence."""
    t = np.arange(first, last, step)
    squeeze = np.exp(-t - 3)
    v = t - squeeze
    log_weights = np.append(v - np.exp(v) + np.log(step * (1 + squeeze)), np.full(len(probes), -np.inf))
    chance = inversion.at_log_hazards(np.append(v, probes), dtype)
    depth = -np.minimum(chance.log_cdf, chance.log_sf)
    return _Nodes(chance, log_weights.astype(dtype), depth, int(depth.argmin()), len(t) - 1)


class _Times(NamedTuple):
    """The quantiles at the nodes."""

    nodes: _Nodes
    x: Magnitude  # with no gradient, and NaN where unknown
    where: Callable[[Array], Magnitude]  # with gradients where asked, and the median elsewhere


def _locate(distribution: Formulas, nodes: _Nodes) -> _Times:
    def or_middle(wanted: Array, column: Array) -> Array:
        return jnp.where(wanted, column, column[nodes.middle])

    if has_own(distribution, "invert") and not getattr(distribution.invert, "searches_tails", False):
        return _Times(
            nodes,
            without_gradient(distribution).invert(nodes.chance),
            lambda wanted: distribution.invert(Chance(*(or_middle(wanted, column) for column in nodes.chance))),
        )
    goal, extent = inversion.level_of(distribution, nodes.chance), distribution.extent()
    # A formula in plain probabilities grows noisy with the depth.
    eps = epsilon(goal)
    tolerance = np.clip(10 * eps * np.exp(np.minimum(nodes.depth, 40)), eps**0.5, max(eps**0.5, 1e-4))
    # It may also underflow far out, and every node would wait for the searches there.
    found = inversion.search(distribution, goal, tolerance, np.where(nodes.depth < 30, 24, 8).astype(np.int32))
    x, log_stretch = without_gradient(extent).locate(found.u)
    # Beside a finite end, a time can be right to rounding though its level is not.
    is_endless = jnp.where(found.u > 0, is_constant(extent.upper, math.inf), is_constant(extent.lower, 0))
    known = found.solved | ~is_endless & (found.high - found.low < 20) & (log_stretch < math.log(eps) / 2)
    return _Times(
        nodes,
        Magnitude(x.unit, jnp.where(known, x.offset, jnp.nan)),
        lambda wanted: extent.point(
            inversion.with_gradient(distribution, or_middle(wanted, goal), or_middle(wanted, found.u))
        ),
    )


class _Reach(NamedTuple):
    usable: Array
    diverges: Array
    log_rest: Array  # roughly, of all that lies beyond the usable nodes


def _examine(sizes: Array, nodes: _Nodes) -> _Reach:
    """`sizes` are the logs of a term's absolute values. It diverges if it grows as fast as a tail's chance falls."""
    place, unknown = np.arange(len(nodes.depth)), ~(sizes < jnp.inf)
    first = jnp.where(unknown & (place <= nodes.middle), place, -1).max() + 1
    last = jnp.where(unknown & (place >= nodes.middle), place, len(place)).min() - 1
    # Each row is an end, the two nodes within it, and the last node that has weight.
    picks = jnp.stack([first + np.array([0, 1, 2, 0]), last - np.array([0, 1, 2, 0])])
    picks = jnp.minimum(picks, np.array([len(place)] * 3 + [nodes.last_weighted]))
    size, depth = sizes[picks], jnp.asarray(nodes.depth)[picks]
    growth, earlier = ((size[:, k] - size[:, k + 1]) / (depth[:, k] - depth[:, k + 1]) for k in (0, 1))
    # Growth that is slowing, as a lognormal's moments do, may yet lose.
    lasting = earlier - growth <= 0.025 * growth * log(depth[:, 0] / depth[:, 2])
    diverges = (growth >= 1 - max(1e-8, 1000 * epsilon(sizes))) & lasting & (depth[:, 0] > 3)
    slack = jnp.where(growth > 0, jnp.maximum(1 - growth, 0), 1)
    log_rest = jnp.maximum(size[:, 0] - depth[:, 0], size[:, 3] - depth[:, 3]) - log(slack)
    has_middle = first + 2 <= last
    usable = (place >= first) & (place <= last)
    return _Reach(usable, diverges.any() & has_middle, jnp.where(has_middle, log_rest.max(), jnp.inf))


def _far_and_wide(distribution: Formulas, step: float = _STEP) -> _Times:
    return _locate(distribution, _nodes(-9.5, 8.0, step, (9.0, 12.0, 20.0, 40.0), float_type(distribution)))


def _by_rule(distribution: Formulas, times: _Times, term: Term, argument: Array) -> Array:
    nodes = times.nodes
    factor, log_size = term(without_gradient(distribution), times.x, without_gradient(argument))
    sizes = jnp.where(jnp.isfinite(times.x.offset), log_size + log(jnp.abs(factor)), jnp.nan)
    reach = _examine(sizes, nodes)
    # The factor is left out of the test, since where it is 0 its slope may not be.
    bounds = jnp.where(reach.usable, jnp.maximum(sizes, log_size) + nodes.log_weights, -jnp.inf)
    top = bounds.max()
    # Only the nodes that matter are differentiated: an overflow at another would make every gradient NaN.
    matters = bounds > top - 40
    factor, log_size = term(distribution, times.where(matters), argument)
    parts = factor * jnp.exp(jnp.where(matters, log_size + nodes.log_weights - top, -jnp.inf))
    whole = jnp.abs(parts).sum()
    # The alternating sum is the change from a rule of twice the step, whose error is far larger than this one's.
    change = jnp.abs((parts * np.resize([1, -1], len(matters)).astype(parts.dtype)).sum())
    floor = 100 * epsilon(parts)
    resolved = (change <= max(1e-6, floor) * whole) & (jnp.exp(reach.log_rest - top) <= max(3e-9, floor) * whole)
    return jnp.where(reach.diverges, jnp.inf, parts.sum() * jnp.where(resolved, jnp.exp(top), jnp.nan))


def _by_panels(term: Term, distribution: Formulas, argument: Array) -> Array:
    def integrand(v: Array) -> Point:
        hazard = jnp.exp(v)
        factor, log_size = term(distribution, distribution.invert(Chance.from_log_sf(-hazard)), argument)
        return Point(Logged(v - hazard), (Logged(log_size + log(jnp.abs(factor)), jnp.sign(factor)),))

    mean = integrate(integrand, Site(jnp.zeros_like(argument), jnp.ones_like(argument)), _PANELS).means
    resolved = mean.error[0] < max(1e-7, 1e4 * epsilon(argument))
    return jnp.where(mean.infinite[0], jnp.inf, jnp.where(resolved, mean.value[0], jnp.nan))


def _rescued(found: Array, distribution: Formulas, term: Term, argument: Callable[[], Array]) -> Array:
    known = concrete(found)
    if known is None or not np.isnan(known).any():
        return found
    return jnp.where(np.isnan(known), elementwise(functools.partial(_by_panels, term), distribution, argument()), found)


def _expect(distribution: Formulas, term: Term, argument: Any, step: float = _STEP) -> Array:
    def one(each: Formulas, argument: Array) -> Array:
        return _by_rule(each, _far_and_wide(each, step), term, argument)

    return _rescued(elementwise(one, distribution, argument), distribution, term, lambda: argument)


def _power(_: Formulas, x: Magnitude, r: Array) -> tuple[Array, Array]:
    return ONE, r * x.log


def _squared_gap(_: Formulas, x: Magnitude, centre: Array) -> tuple[Array, Array]:
    ratio = x.log - log(centre)
    excess = jnp.where(ratio > 0, ratio, 0)
    return jnp.square(expm1(ratio - 2 * excess)), 2 * (log(centre) + excess)


def moment(distribution: Formulas, r: Number) -> Array:
    return _expect(distribution, _power, r)


def mgf(distribution: Formulas, t: Array) -> Array:
    # An exponential turns far more sharply than a power.
    return _expect(distribution, lambda _, x, t: (ONE, t * x.value), t, _STEP / 4)


def entropy(distribution: Formulas) -> Array:
    return _expect(distribution, lambda each, x, zero: (-each.log_pdf_at(x), zero), ZERO)


def variance(distribution: Formulas) -> Array:
    def one(each: Formulas) -> Array:
        times = _far_and_wide(each)
        is_given = has_own(each, "mean") or has_own(each, "moment")
        mean = each.mean() if is_given else _by_rule(each, times, _power, ONE)
        spread = _by_rule(each, times, _squared_gap, jnp.where(mean < jnp.inf, mean, 1))
        return jnp.where(
            (mean == jnp.inf) | (spread == jnp.inf), jnp.inf, spread * jnp.where(mean < jnp.inf, 1, jnp.nan)
        )

    return _rescued(elementwise(one, distribution), distribution, _squared_gap, distribution.mean)


def log_mean(distribution: Formulas) -> Array:
    """On fewer nodes, and with a test of the tails alone, since it is averaged over the far reaches of a posterior."""
    nodes = _nodes(-6.5, 6.2, _STEP, (), float_type(distribution))
    times = _locate(distribution, nodes)
    log_x = times.x.log
    # Times that underflow add nothing, and those that overflow end the sum.
    reach = _examine(jnp.where((np.arange(len(log_x)) < nodes.middle) & jnp.isnan(log_x), -jnp.inf, log_x), nodes)
    matters = reach.usable & jnp.isfinite(log_x)
    total = jax.nn.logsumexp(jnp.where(matters, times.where(matters).log + nodes.log_weights, -jnp.inf))
    # A sum that is still growing where it ends is taken as infinite, so that a posterior mean over it is too.
    growing = matters[nodes.middle] & (reach.log_rest == jnp.inf)
    return jnp.where(reach.diverges | growing, jnp.inf, total * jnp.where(reach.log_rest < total - 12, 1, jnp.nan))
