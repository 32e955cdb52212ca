"""Finding the global maximum of the likelihood."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.distributions.model import Model
from jaxpower.inference.chart import Chart
from jaxpower.inference.effort import Effort, Rung
from jaxpower.inference.maximum.descent import descend
from jaxpower.inference.maximum.quick import climb_briefly, climb_quickly
from jaxpower.inference.posteriors.build import gamma_likelihood, has_gamma_likelihood
from jaxpower.inference.posteriors.scale_family import scale_family_names
from jaxpower.inference.status import Status, flag
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array, select
from jaxpower.numerics.elementary import log
from jaxpower.numerics.newton import Expansion, Maximum, Vector
from jaxpower.sampling.exponent import ExponentLikelihood
from jaxpower.sampling.likelihood import fits_within
from jaxpower.sampling.sample import Sample

_CLIMBS = 4
_FEW_STEPS, _MANY_STEPS = 12, 300
_POLISHING_STEPS = 12


class Peak(NamedTuple):
    chart: Chart
    point: Vector
    status: Array
    known: Expansion | None = None  # as the search left it
    escape: Array | None = None  # with no maximum: −1 or 1 for each parameter that runs to its lower or upper limit

    @property
    def on_edge(self) -> Vector:
        return _on_edge(self.chart, self.point)

    def expansion(self) -> Expansion:
        return self.known or newton.expand_at_once(self.chart.log_likelihood, self.point)


def _on_edge(chart: Chart, point: Vector) -> Vector:
    return tuple((z <= low) | (z >= high) for z, low, high in zip(point, *chart.box, strict=True))


def is_always_on_edge(model: Model, sample: Sample) -> bool:
    """Whether a free scale's estimate is the largest time."""
    names = scale_family_names(model, sample)
    return names is not None and names[1] in model.free


def has_closed_form(model: Model, sample: Sample) -> bool:
    return has_gamma_likelihood(model, sample) or is_always_on_edge(model, sample)


def search_ladder(model: Model, sample: Sample, in_study: bool) -> tuple[Rung, ...]:
    """A batch takes as long as its slowest member, so a study first gives each search few steps."""
    if has_closed_form(model, sample):
        return (Rung(Effort.CAREFUL),)
    short = [Rung(Effort.QUICK, _FEW_STEPS), Rung(Effort.QUICK, _MANY_STEPS)] if in_study else []
    return *short, Rung(Effort.CAREFUL), Rung(Effort.RESCUE)


def _closed_form(chart: Chart) -> Maximum:
    model, sample = chart.model, chart.sample
    point = [jnp.zeros((), sample.dtype)] * len(model.free)
    if model.free_exponent:
        only = has_gamma_likelihood(model, sample)
        likelihood = gamma_likelihood(model, sample) if only else ExponentLikelihood.of(chart.at(tuple(point)), sample)
        point[model.free.index(model.free_exponent)] = log(likelihood.count / likelihood.exposure)
    exists = jnp.isfinite(sum(point))
    return Maximum(tuple(point), jnp.nan, exists, ~exists)


def _climb_from_several(chart: Chart, count: int, steps: Array) -> Maximum:
    def climb(start: Vector) -> Maximum:
        return newton.maximise(chart.log_likelihood, start, chart.box, iterations=steps, polish=True)

    climbs = jax.lax.map(climb, chart.best_guesses(count))
    # A climb that stalled beside the peak must not displace one that reached it.
    heights = climbs.value + jnp.where(climbs.converged, 1e-7 + 1e-12 * jnp.abs(climbs.value), 0)
    best = jnp.argmax(jnp.where(jnp.isnan(heights), -jnp.inf, heights))
    return jax.tree.map(lambda x: x[best], climbs)


def _by_optax(chart: Chart, optimizer: Any, needed: Array, starts: int) -> Maximum:
    """Descend with an Optax optimiser. A few Newton steps then settle on an edge, and test for convergence."""

    def climb(start: Vector) -> Maximum:
        near = descend(chart, start, optimizer, needed)
        return newton.maximise(chart.log_likelihood, near, chart.box, iterations=_POLISHING_STEPS, polish=True)

    climbs = jax.lax.map(climb, chart.best_guesses(starts))
    best = jnp.argmax(jnp.where(jnp.isnan(climbs.value), -jnp.inf, climbs.value) + 1e-7 * climbs.converged)
    return jax.tree.map(lambda x: x[best], climbs)


def _search(chart: Chart, effort: Effort, optimizer: Any, steps: Array) -> Maximum:
    if optimizer != "newton":
        return _by_optax(chart, optimizer, True, _CLIMBS)
    if effort == Effort.TUNED and chart.model.family.peaks != "all":
        return climb_quickly(chart)
    if effort <= Effort.QUICK:
        return climb_briefly(chart, steps)
    found = _climb_from_several(chart, _CLIMBS, _MANY_STEPS)
    if effort < Effort.RESCUE:
        return found
    failed = ~found.converged & ~found.drifting
    second = _by_optax(chart, "lbfgs", failed, 1)
    return select(failed & second.converged & ~(second.value < found.value - 1e-7), second, found)


def _with_implicit_gradient(chart: Chart, point: Vector) -> Vector:
    """A Newton step of length zero, whose derivative is that of the maximum."""
    here = newton.expand(chart.log_likelihood, point)
    move, _ = newton.solve(jax.lax.stop_gradient(here.curvature), here.gradient, _on_edge(chart, point))
    return tuple(z + (step - jax.lax.stop_gradient(step)) for z, step in zip(point, move, strict=True))


def find_peak(
    model: Model,
    sample: Sample,
    effort: Effort,
    optimizer: Any = "newton",
    differentiable: bool = False,
    steps: Array = _MANY_STEPS,
) -> Peak:
    chart = Chart(model.working_form(), sample)
    if has_closed_form(model, sample):
        return _judged(chart, _closed_form(chart), is_expanded=False)
    return peak_of(chart, effort, optimizer, differentiable, steps)


def peak_of(
    chart: Chart, effort: Effort, optimizer: Any = "newton", differentiable: bool = False, steps: Array = _MANY_STEPS
) -> Peak:
    """The search and its verdict, for any chart. A subclass of `Chart` may climb another criterion."""
    found = _search(chart, effort, optimizer, steps)
    if differentiable:
        found = found._replace(point=select(found.converged, _with_implicit_gradient(chart, found.point), found.point))
    return _judged(chart, found, is_expanded=not differentiable and effort > Effort.TUNED)


def _judged(chart: Chart, found: Maximum, is_expanded: bool) -> Peak:
    model, sample = chart.model, chart.sample
    edges = list(zip(chart.coordinates, _on_edge(chart, found.point), strict=True))
    escaped = functools.reduce(jnp.logical_or, [hit for each, hit in edges if each.kind == "open"], found.drifting)
    on_edge = functools.reduce(jnp.logical_or, [hit for each, hit in edges if each.kind != "open"], jnp.bool(0))
    hopeless = (sample.failure_count < 1) | jnp.logical_not(fits_within(sample, model.known_extent()))
    if len(model.free) > 1:
        hopeless = hopeless | (sample.smallest_failure.offset >= sample.largest.offset)
    status = jnp.maximum(flag(on_edge, Status.BOUNDARY), flag(~found.converged, Status.NOT_CONVERGED))
    known = Expansion(found.point, found.value, (), found.curvature) if is_expanded else None
    return Peak(chart, found.point, jnp.maximum(status, flag(escaped | hopeless, Status.NO_ESTIMATE)), known)
