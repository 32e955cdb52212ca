"""Following a likelihood to its peak, or along a ridge to a limit that it never attains.

Newton's method crawls along a ridge that bends. So when a free climb has not arrived, the walk goes on along the
profile likelihood: each stage moves the least determined coordinate, pins it, and lets the others settle.

Where the profile goes flat to rounding, the walk turns back. If the profile then falls, the flat part is the supremum,
and there is no maximum. If it rises, the walk had only strayed past the peak, and climbs on.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.maximum.objective import Objective
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array, epsilon, iterate, select
from jaxpower.numerics.newton import Box, Maximum, Vector

_STAGES = 150
_FREE_STAGES = 5
_FREE_STEPS, _PINNED_STEPS = 40, 20
_SHORT = 0.02  # a stride that a free climb can finish
_STRIDE_BACK = 2.0
_STAGES_BACK = 15  # then twice as many the other way


class Ending(NamedTuple):
    found: Maximum
    escape: Array  # −1 or 1 for each coordinate that runs off
    is_spike: Array  # it closed in on a time of the sample, where the likelihood is unbounded


class _Profile(NamedTuple):
    """The profile likelihood along the least determined coordinate, to second order."""

    lead: Array  # marks that coordinate
    tangent: Array  # how far each moves for a unit of it
    slope: Array
    variance: Array

    @classmethod
    def at(cls, here: Maximum, held: Vector) -> _Profile:
        size, dtype = len(held), here.value.dtype
        covariance = jnp.stack(newton.solve(here.curvature, tuple(np.eye(size, dtype=dtype)), held)[0])
        lead = jnp.arange(size) == jnp.argmax(jnp.diagonal(covariance))
        column = jnp.where(lead, covariance, 0).sum(1)
        variance = jnp.where(lead, column, 0).sum()
        tangent = column / jnp.where(variance > 0, variance, 1)
        return cls(lead, tangent, (tangent * jnp.stack(here.gradient)).sum(), variance)


class _Walk(NamedTuple):
    here: Maximum
    profile: _Profile
    heading: Array  # the tangent, pointing the way that the next stage goes
    stride: Array
    radius: Array
    pinned: Array  # whether the next stage pins the lead
    free_stages: Array
    flat_stages: Array  # in a row
    overflowed: Array  # some stage met numbers that the model's formula cannot compute
    ended: Array


def _towards(direction: Array, tangent: Array) -> Array:
    return jnp.where((direction * tangent).sum() < 0, -tangent, tangent)


def _stage(objective: Objective, home: Array, walk: _Walk) -> _Walk:
    flatness, (lower, upper) = objective.flatness, _ends(objective)
    start = jnp.clip(jnp.stack(walk.here.point) + walk.stride * walk.heading, lower, upper)
    pin = walk.pinned & walk.profile.lead
    box = Box(*(tuple(jnp.where(pin, start, end)) for end in (lower, upper)))
    steps = jnp.where(walk.pinned, _PINNED_STEPS, _FREE_STEPS)
    there = newton.maximise(objective.height, tuple(start), box, iterations=steps, polish=True, flatness=flatness)

    noise = flatness + 16 * epsilon(start) * jnp.abs(walk.here.value)
    sound = jnp.isfinite(there.value)
    better = sound & ~(there.value < walk.here.value - noise)
    here = select(better, there, walk.here)
    radius = jnp.where(better, jnp.maximum(walk.radius, 2 * walk.stride * there.converged), walk.stride / 4)

    point = jnp.stack(here.point)
    outward = (point >= upper).astype(point.dtype) - (point <= lower)
    is_open = np.array([each.is_open for each in objective.coordinates])
    profile = _Profile.at(here, tuple(~is_open & (outward != 0)))
    uphill = jnp.where(profile.slope < 0, -profile.tangent, profile.tangent)
    wanted = jnp.abs(profile.slope) * profile.variance
    flat = (profile.variance * flatness > 1) & (jnp.abs(profile.slope) < flatness)

    turned_back = walk.flat_stages > 0
    fell = turned_back & (~better | ~flat & ((uphill * walk.heading).sum() < 0))
    onward = jnp.where(walk.flat_stages == _STAGES_BACK, -walk.heading, walk.heading)
    heading = jnp.where(flat, _towards(jnp.where(turned_back, onward, home - point), profile.tangent), uphill)
    out_of_range = ~flat & (is_open & (outward * uphill > 0)).any()
    arrived = better & there.converged & ~walk.pinned & ~flat & ~(is_open & (outward != 0)).any()
    drifting = fell | out_of_range | (walk.flat_stages >= 3 * _STAGES_BACK)
    free_stages = walk.free_stages + ~walk.pinned
    stuck = (radius < 1e-3) | (free_stages >= _FREE_STAGES) | objective.is_by_the_data(here.point) & ~walk.pinned
    return _Walk(
        here._replace(converged=arrived, drifting=drifting),
        profile,
        jnp.where(fell, _towards(-walk.heading, profile.tangent), heading),
        jnp.where(flat, _STRIDE_BACK, jnp.minimum(wanted, radius)),
        radius,
        flat | (wanted > _SHORT) & ~objective.is_by_the_data(here.point),
        free_stages,
        jnp.where(flat, walk.flat_stages + 1, 0),
        walk.overflowed | ~sound,
        arrived | drifting | stuck | ~jnp.isfinite(here.value),
    )


def _ends(objective: Objective) -> list[Array]:
    return [jnp.array(ends, objective.sample.dtype) for ends in objective.box]


def walk_from(objective: Objective, home: Vector, start: Vector) -> Ending:
    """`home` is any point that is well inside, which tells the way back from a plateau."""
    size, dtype = len(start), objective.sample.dtype
    zero, zeros, no, none = np.zeros((), dtype), np.zeros(size, dtype), np.array(False), np.zeros((), np.int32)
    nowhere = Maximum(start, zero - np.inf, no, no, newton.zero_matrix(size, zero), (zero,) * size)
    first = _Walk(nowhere, _Profile(zeros > 0, zeros, zero, zero), zeros, zero, zero + 1, no, none, none, no, no)
    last = iterate(lambda walk: ~walk.ended, functools.partial(_stage, objective, jnp.stack(home)), first, _STAGES)

    here, (_, _, slope, variance) = last.here, last.profile
    # A ridge may outrun the floating type before it goes flat: the formula overflows, or rounding hides the rise.
    is_faint = slope * slope * variance < jnp.minimum(1e4 * objective.flatness, 0.1)
    on_a_ridge = (variance > 1) & last.pinned & (last.overflowed | is_faint | ~last.ended)
    is_spike = ~here.converged & (objective.is_by_the_data(here.point) | objective.is_on_a_spike(here))
    drifting = here.drifting | is_spike | ~here.converged & on_a_ridge
    # A coordinate runs off if it moves with the lead, over the distance to which the lead is known.
    runs = (jnp.abs(last.heading) * jnp.clip(jnp.sqrt(variance), 10, 1e3) > 0.5) & (last.flat_stages < 3 * _STAGES_BACK)
    by_data = np.array([each.is_set_by_data for each in objective.coordinates], dtype)
    escape = jnp.where(is_spike, -by_data, jnp.where(drifting & runs, jnp.sign(last.heading), 0))
    return jax.lax.stop_gradient(Ending(here._replace(drifting=drifting), escape, is_spike))
