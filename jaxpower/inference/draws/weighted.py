"""Bayes estimates for many parameters, from weighted points, each with a check of its error.

The points fall into groups that could each stand alone, and the jackknife over those gives every number's standard
error. Errors are in posterior standard deviations.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.draws import rays
from jaxpower.inference.draws.cloud import DrawnPosterior
from jaxpower.inference.draws.points import FAINTEST, Points
from jaxpower.inference.draws.space import Space
from jaxpower.inference.draws.sums import WeightedSums
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.losses.base import Loss
from jaxpower.inference.losses.summaries import Summary, Value
from jaxpower.inference.posteriors import intervals
from jaxpower.inference.posteriors.summarise import SPREAD, Needs
from jaxpower.inference.priors import Prior
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.numerics.arrays import Array, Number, epsilon, traced_once
from jaxpower.numerics.magnitude import Real, plain
from jaxpower.numerics.montecarlo.ogive import BinnedOgive

FEWEST_PARAMETERS, MOST_PARAMETERS = 4, 12
_GROUPS = 8
# All the groups, and then all but each in turn.
_JACKKNIFE = np.r_[np.ones((1, _GROUPS)), 1 - np.eye(_GROUPS)]
# The standard error that an estimate may have. An interval's end may have _ENDS times that, and the deviation _SPREAD.
_IN_A_FIT, _IN_A_STUDY, _ENDS, _SPREAD = 0.02 / 5, 0.05 / 2.5, 3.0, 4.0
_LARGEST_SHARE = 0.05  # of a sum, that one point may have
_LONG_SAMPLE = 1024
# Beyond this depth, a standard deviation that is still unsure is withheld, and asks for no more effort.
_DEPTH_FOR_A_SPREAD = 8
_COMPONENTS = 8


def ladder(rows: int, in_study: bool, has_interval: bool) -> tuple[Rung, ...]:
    """One component, then a mixture, and then more components for the summaries. A rung's steps adapt them."""
    if in_study:
        plan = [
            (Effort.QUICK, 2 if has_interval else 1, 1),
            (Effort.QUICK, 4, 2),
            (Effort.QUICK, 16, 4),
            (Effort.QUICK, 64, 8),
        ]
        plan += [(Effort.PROBED, 4, 16), (Effort.CAREFUL, 4, 24)]
    else:
        plan = [(Effort.FINE, 4, 2), (Effort.FINE, 16, 4)] * (rows > _LONG_SAMPLE)
        plan += [(Effort.PROBED, 2, 6), (Effort.PROBED, 8, 16), (Effort.PROBED, 32, 32)]
        plan += [(Effort.CAREFUL, 4, 32), (Effort.CAREFUL, 32, 48)]
    return tuple(Rung(effort, depth, _IN_A_STUDY if in_study else _IN_A_FIT, steps) for effort, depth, steps in plan)


def tile_size(variables: int, effort: Effort) -> int:
    """Of one component."""
    return 512 if effort in (Effort.FINE, Effort.PROBED) or variables > 6 else 256


class _Tally(NamedTuple):
    sums: WeightedSums
    bins: Array  # for each target the weight up to each edge, beyond the last, and where the target is unknown


def _tallies(points: Points, summaries: Sequence[Summary], centre: Real, edges: Array, depth: Array) -> _Tally:
    """Of each group, along a first axis. A group has `depth` tiles, and no point is kept."""
    tiles, count = points.tiles(), edges.shape[1]

    def binned(edges: Array, values: Number, weights: Array) -> Array:
        places = jnp.where(jnp.isnan(values), count + 1, jnp.searchsorted(edges, values))
        return jnp.zeros(count + 2, weights.dtype).at[places].add(weights, mode="promise_in_bounds")

    def added(number: Array, before: _Tally) -> _Tally:
        tile = tiles(number)
        values = points.space.values(tile.points)
        bins = jax.vmap(binned, (0, 0, None))(edges, values.value, jnp.exp(tile.log_weights))
        known = jnp.where(jnp.isnan(values.value), -jnp.inf, tile.log_weights)
        return _Tally(before.sums.plus(WeightedSums.of(summaries, centre, values, known)), before.bins + bins)

    zeros = jnp.zeros((1 + sum(each.size for each in summaries), len(edges)), edges.dtype)
    empty = _Tally(WeightedSums(zeros - jnp.inf, zeros), jnp.zeros((len(edges), count + 2), edges.dtype))

    def of_group(group: Array) -> _Tally:
        return jax.lax.fori_loop(
            0, depth, lambda i, so_far: traced_once(lambda: added(group * depth + i, so_far)), empty
        )

    return jax.lax.map(of_group, jnp.arange(_GROUPS, dtype=jnp.int32))


def _left_out(groups: Array) -> Array:
    return jnp.tensordot(_JACKKNIFE.astype(groups.dtype), groups, 1, precision="highest")


def _standard_error(found: Array) -> Array:
    return jax.lax.stop_gradient(jnp.sqrt((_GROUPS - 1) * jnp.var(found[1:], 0)))


def _averages(
    groups: WeightedSums, summaries: Sequence[Summary], infinite: Array, unseen: WeightedSums | None
) -> dict[str, Value]:
    """How far the `unseen` sums would move each is part of its error."""
    top = groups.top.max(0)
    totals = _left_out(groups.against(top))
    found = jax.vmap(lambda total: WeightedSums(top, total).summaries(summaries))(totals)
    fuller = unseen and jax.lax.stop_gradient(unseen.plus(WeightedSums(top, totals[0])).summaries(summaries))
    values, row = {}, 1
    for summary, is_infinite in zip(summaries, infinite, strict=True):
        value, overflows, _ = found[key := summary.identity()]
        # Where one point makes much of a positive sum, the rest of that sum is still out there.
        is_thin = False if summary.is_plain else (totals[0, row] > 0) & (totals[0, row] * _LARGEST_SHARE < 1)
        error = _standard_error(value) + (jax.lax.stop_gradient(jnp.abs(fuller[key].value - value[0])) if fuller else 0)
        values[key] = Value(value[0], is_infinite | overflows[0], jnp.where(is_thin, jnp.inf, error))
        row += summary.size
    return values


def _quantiles(edges: Array, bins: Array, ends: Array, asked: Array, hpd_level: Array | None, count: Array) -> Value:
    """Of one target, whose range has these `ends`. Those of any highest-density interval come last."""
    below = jnp.cumsum(bins, -1)
    below = _left_out(below[:, : len(edges)]) / _left_out(below[:, -1:])
    # An open end is put as far beyond the edges again as they reach.
    span = (edges[-1] - edges[0]) * np.array([-1, 1], edges.dtype)
    ends = jnp.where(jnp.isfinite(ends), ends, edges[np.array([0, -1])] + span)
    values = jnp.concatenate([ends[:1], edges, ends[1:]])

    def read(below: Array) -> tuple[Array, Array]:
        ogive = BinnedOgive(values, jnp.concatenate([jnp.zeros_like(below[:1]), below, jnp.ones_like(below[:1])]))
        p = asked if hpd_level is None else jnp.append(asked, ogive.shortest(hpd_level, count))
        return ogive.quantile(p), ogive.coarseness(p)

    found, coarseness = jax.vmap(read)(below)
    return Value(found[0], error=jnp.hypot(_standard_error(found), coarseness[0]))


def summarise_points(request: Request, priors: Mapping[str, Prior], losses: Sequence[Loss], interval: str) -> Estimate:
    """Arrays of targets by losses."""
    rung, needs, space = request.rung, Needs(losses, True), Space(request, priors)
    summaries, is_single = list(needs.averaged.values()), rung.effort < Effort.PROBED
    starts = _COMPONENTS if not is_single else 1 if request.model.family.peaks == "one" else 4
    peaks = space.peaks(starts, with_outposts=not is_single)
    tails = rays.examine(space, peaks, summaries, thorough=rung.effort > Effort.QUICK)
    # Fixed points would err alike in every replication of a study.
    stream = request.stream if rung.effort <= Effort.QUICK else None
    points = Points(space, peaks, 1 if is_single else _COMPONENTS, tile_size(space.size, rung.effort), stream)
    points.adapt(rung.steps, summaries if rung.effort >= Effort.CAREFUL else (), tails.centre, ~tails.infinite)

    pilot = space.values(points.pilot()).value
    edges = jnp.sort(jnp.where(jnp.isfinite(pilot), pilot, tails.centre.value))
    tally = _tallies(points, summaries, tails.centre, edges, rung.depth)
    count, unseen = jnp.asarray(_GROUPS * rung.depth * edges.shape[1], space.dtype), None
    if not is_single:
        places, log_weights = points.unseen(peaks, count)
        there = space.values(places)
        unseen = WeightedSums.of(
            summaries, tails.centre, there, jnp.where(jnp.isnan(there.value), -jnp.inf, log_weights)
        )
    values = _averages(tally.sums, summaries, tails.infinite, unseen)
    asked = [0.025, 0.975, *(each.p for each in needs.percentiles.values())]
    asked += intervals.equal_tail(request.level) if interval not in ("none", "hpd") else []
    ranges = jnp.array([[plain(end) for end in each.axis(request.model)] for each in request.targets], space.dtype)
    read = functools.partial(
        _quantiles,
        asked=jnp.array(asked, space.dtype),
        count=count,
        hpd_level=request.level if interval == "hpd" else None,
    )
    quantiles, _, errors = jax.vmap(read, (0, 1, 0))(edges, tally.bins, ranges)
    for place, key in enumerate(needs.percentiles, 2):
        values[key] = Value(quantiles[:, place], jnp.zeros(len(edges), bool), errors[:, place])

    # A deviation that is infinite or unsure gives way to that of a normal law with the same middle.
    spread = values[SPREAD.identity()]
    is_sure = ~spread.infinite & (spread.error < spread.value / 5)
    unit = jnp.where(is_sure, spread.value, (quantiles[:, 1] - quantiles[:, 0]) / 3.92)
    unit = rung.tolerance * unit + 30 * epsilon(unit) * jnp.abs(tails.centre.value[:, 0]) + jnp.finfo(unit.dtype).tiny
    values = {key: each._replace(error=each.error / unit) for key, each in values.items()}
    spread = values[SPREAD.identity()] = spread._replace(error=spread.error / unit / _SPREAD)

    masses = peaks.laws.log_masses
    missed = (tails.is_slow | (masses[1:] > masses[0] - FAINTEST).any()) if is_single else False
    missed |= ~(tally.sums.against(tally.sums.top.max(0))[:, 0, 0].sum() * _LARGEST_SHARE > 1)
    # A target may be unknown at a few points, as where its own integral is unresolved.
    missed |= ~(tally.bins[..., -1].sum(0) <= jnp.where(ranges[:, 1] < jnp.inf, 1e-4, 1e-7) * tally.bins.sum((0, 2)))
    if request.with_se and rung.effort < Effort.CAREFUL:
        missed |= ~spread.infinite & ~(spread.error <= 1) & (rung.depth < _DEPTH_FOR_A_SPREAD)
    ends = jnp.full((len(edges), 2), jnp.nan, space.dtype)
    if interval != "none":
        ends, missed = quantiles[:, -2:], missed | ~(errors[:, -2:].max(1) <= _ENDS * unit)
    status = jnp.maximum(flag(missed, Status.NOT_CONVERGED), flag(tails.is_improper, Status.NO_ESTIMATE))
    return needs.of_targets(
        values, ends, jnp.broadcast_to(status, len(edges)), request.anchors, lambda error: error <= 1
    )


def drawn_posterior(request: Request, priors: Mapping[str, Prior]) -> DrawnPosterior:
    space = Space(request, priors)
    points = Points(space, space.peaks(_COMPONENTS, with_outposts=True), _COMPONENTS, 512)
    points.adapt(12)
    tiles = jax.lax.map(points.tiles(), jnp.arange(2 * _GROUPS))
    return DrawnPosterior(space, jnp.concatenate(tiles.points, 1), tiles.log_weights.ravel())
