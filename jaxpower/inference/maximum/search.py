"""Finding the global maximum of the likelihood."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.maximum.descent import descend
from jaxpower.inference.maximum.objective import Objective
from jaxpower.inference.maximum.profile_walk import walk_from
from jaxpower.inference.maximum.quick import climb_briefly, climb_quickly
from jaxpower.inference.posteriors.build import gamma_likelihood, has_gamma_likelihood
from jaxpower.inference.status import Status, flag
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import NAN, Array, epsilon, select
from jaxpower.numerics.elementary import log
from jaxpower.numerics.implicit import moving_peak
from jaxpower.numerics.newton import Expansion, Maximum, Vector
from jaxpower.sampling.exponent import ExponentLikelihood, is_conjugate
from jaxpower.sampling.sample import Sample

_CLIMBS, _WALKS = 4, 6
_FEW_STEPS, _MANY_STEPS = 12, 100
_POLISHING_STEPS = 12

_SHORT_CLIMB = Rung(Effort.QUICK, steps=_FEW_STEPS)  # a batch takes as long as its slowest member
_LONG_CLIMB = Rung(Effort.QUICK, steps=_MANY_STEPS)  # the same program, for the slow members
_POLISHED_CLIMBS = Rung(Effort.FINE)  # a fit can afford several starts, and wants every digit
_WALKS_ALONG_PROFILES = Rung(Effort.CAREFUL)  # these alone tell a far peak from none
_WALKS_THEN_LBFGS = Rung(Effort.RESCUE)  # for a curvature that misleads Newton's method


class Peak(NamedTuple):
    objective: Objective
    point: Vector
    status: Array
    known: Expansion | None = None  # as the search left it
    escape: Array | None = None  # with no maximum: −1 or 1 for each parameter that runs to its lower or upper limit

    @property
    def on_edge(self) -> Vector:
        return self.objective.box.touched_by(self.point)

    def expansion(self) -> Expansion:
        return self.known or newton.expand_at_once(self.objective.height, self.point)


def _any(flags: list[Array]) -> Array:
    return functools.reduce(jnp.logical_or, flags, jnp.bool(0))


def _is_out_of_range(objective: Objective, point: Vector) -> Array:
    edges = zip(objective.coordinates, objective.box.touched_by(point), strict=True)
    return _any([hit for each, hit in edges if each.is_open])


def is_always_on_edge(model: Model, sample: Sample) -> bool:
    """Whether a free scale's estimate is the largest time or, for Pareto's law, the first failure."""
    exponent = model.family.exponent
    return exponent is not None and exponent.scale in model.free and is_conjugate(model, sample)


def has_closed_form(model: Model, sample: Sample) -> bool:
    return has_gamma_likelihood(model, sample) or is_always_on_edge(model, sample)


def _often_has_no_peak(model: Model) -> bool:
    return bool(model.family.limiting_laws) or model.family.support[0] in model.free


def search_ladder(model: Model, sample: Sample, in_study: bool) -> tuple[Rung, ...]:
    return (_WALKS_ALONG_PROFILES,) if has_closed_form(model, sample) else climbing_ladder(model, in_study)


def climbing_ladder(model: Model, in_study: bool) -> tuple[Rung, ...]:
    if in_study:
        return _SHORT_CLIMB, _LONG_CLIMB, _WALKS_ALONG_PROFILES, _WALKS_THEN_LBFGS
    # Climbs cannot prove that there is no peak, so their program would often be compiled for nothing.
    climbs = [] if _often_has_no_peak(model) else [_POLISHED_CLIMBS]
    return *climbs, _WALKS_ALONG_PROFILES, _WALKS_THEN_LBFGS


def _closed_form(objective: Objective) -> Maximum:
    model, sample = objective.model, objective.sample
    point: list[Array] = [jnp.zeros((), sample.dtype)] * len(model.free)
    if model.free_exponent:
        only = has_gamma_likelihood(model, sample)
        likelihood = (
            gamma_likelihood(model, sample) if only else ExponentLikelihood.of(objective.at(tuple(point)), sample)
        )
        point[model.free.index(model.free_exponent)] = log(likelihood.count / likelihood.exposure)
    exists = jnp.isfinite(sum(point)) & ~_is_out_of_range(objective, tuple(point))
    return Maximum(tuple(point), NAN, exists, ~exists)


def _walk_from_each(objective: Objective, starts: Vector) -> tuple[Maximum, Array]:
    """The highest ending, and the way that it runs off if it is no peak."""
    home = tuple(jnp.mean(column) for column in starts)
    for point in objective.guesses_at_limits():
        starts = tuple(map(jnp.append, starts, point))
    endings = jax.lax.map(functools.partial(walk_from, objective, home), starts)
    climbs = endings.found
    # A walk that stalled beside the peak, or beside the limit, must not displace one that reached it.
    margin = objective.flatness + 16 * epsilon(starts) * jnp.abs(climbs.value)
    heights = climbs.value + jnp.where(climbs.converged, margin, jnp.where(climbs.drifting, 0, -1e-7 - margin))
    # An unbounded likelihood says nothing for a spike at the data, so any other ending is preferred.
    heights = jnp.where(endings.is_spike, -1e30, jnp.where(jnp.isnan(heights), -jnp.inf, heights))
    best = jax.tree.map(lambda x: x[jnp.argmax(heights)], endings)
    return best.found, best.escape


def _rescued(objective: Objective, found: Maximum, start: Vector) -> Maximum:
    """L-BFGS, where Newton's method failed. A few Newton steps then settle on an edge, and test for convergence."""
    failed = ~found.converged & ~found.drifting
    near, steps = descend(objective, start, "lbfgs", failed), jnp.where(failed, _POLISHING_STEPS, 0)
    second = newton.maximise(
        objective.height, near, objective.box, iterations=steps, polish=True, flatness=objective.flatness
    )
    return select(second.converged & ~(second.value < found.value - 1e-7), second, found)


def _search(objective: Objective, effort: Effort, optimizer: Any, steps: Array | int) -> tuple[Maximum, Array | None]:
    """Only a careful search can say that there is no peak, and which way the likelihood rises for ever."""
    if optimizer != "newton":
        guesses = objective.best_guesses(objective.starts_needed(_CLIMBS))
        starts = jax.lax.map(lambda start: descend(objective, start, optimizer, True), guesses)
        return _walk_from_each(objective, starts)
    if effort == Effort.TUNED and objective.peaks != "all":
        return climb_quickly(objective), None
    if effort <= Effort.QUICK:
        return climb_briefly(objective, steps), None
    if effort < Effort.CAREFUL:
        return climb_briefly(objective, _MANY_STEPS, for_a_fit=True), None
    starts = objective.best_guesses(objective.starts_needed(_WALKS))
    found, escape = _walk_from_each(objective, starts)
    return _rescued(
        objective, found, tuple(column[0] for column in starts)
    ) if effort == Effort.RESCUE else found, escape


def find_peak(
    model: Model,
    sample: Sample,
    effort: Effort,
    optimizer: Any = "newton",
    differentiable: bool = False,
    steps: Array | int = _MANY_STEPS,
) -> Peak:
    objective = Objective(model.working_form(), sample)
    if has_closed_form(model, sample):
        return _judged(objective, _closed_form(objective), is_expanded=False)
    return peak_of(objective, effort, optimizer, differentiable, steps)


def peak_of(
    objective: Objective,
    effort: Effort,
    optimizer: Any = "newton",
    differentiable: bool = False,
    steps: Array | int = _MANY_STEPS,
) -> Peak:
    """The search and its verdict, for any objective. A subclass of `Objective` may climb another criterion."""
    found, escape = _search(objective, effort, optimizer, steps)
    if escape is None:
        found = found._replace(converged=found.converged & ~_is_out_of_range(objective, found.point))
        escape = np.zeros(len(found.point), objective.sample.dtype)
    else:
        escape = escape * np.array([coordinate.direction for coordinate in objective.coordinates], escape.dtype)
    if differentiable:
        point = moving_peak(objective.height, objective.box, found.point)
        found = found._replace(point=select(found.converged, point, found.point))
    return _judged(objective, found, is_expanded=not differentiable and effort > Effort.TUNED)._replace(escape=escape)


def _judged(objective: Objective, found: Maximum, is_expanded: bool) -> Peak:
    edges = zip(objective.coordinates, objective.box.touched_by(found.point), strict=True)
    on_edge = _any([hit for each, hit in edges if not each.is_open])
    status = jnp.maximum(flag(on_edge, Status.BOUNDARY), flag(~found.converged, Status.NOT_CONVERGED))
    known = Expansion(found.point, found.value, (), found.curvature) if is_expanded else None
    return Peak(
        objective,
        found.point,
        jnp.maximum(status, flag(found.drifting | objective.is_hopeless(), Status.NO_ESTIMATE)),
        known,
    )
