"""The first try at the maximum. Whatever it is unsure of is not converged, and goes on to the careful search."""

from __future__ import annotations

import functools

import jax
import jax.numpy as jnp

from jaxpower.distributions.model import Model
from jaxpower.inference.maximum.objective import Objective
from jaxpower.numerics import cpu, newton
from jaxpower.numerics.arrays import Array, select
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.newton import Expansion, Maximum, Vector
from jaxpower.numerics.sparse import where_needed
from jaxpower.sampling.parts import for_each_sample
from jaxpower.sampling.sample import Sample

_CLIMBS = 4
_LONG_SAMPLE = 20_000
_STEPS_FOR_ALL = 3
_STEPS_FOR_THE_REST = 20
_STEPS_TO_LOSE = 100


def _climb(objective: Objective, start: Vector | Expansion, steps: int) -> Maximum:
    return newton.maximise(
        objective.height,
        start,
        objective.box,
        iterations=steps,
        tolerance=1e-8,
        blind=True,
        flatness=objective.flatness,
    )


def _go_on(kind: type[Objective], arguments: tuple[Model, Sample, Vector]) -> Maximum:
    model, sample, point = arguments
    return _climb(kind(model, sample), point, _STEPS_FOR_THE_REST)


def _scout(objective: Objective, guesses: Vector, index: int) -> tuple[Expansion, Array]:
    """The guess that seems nearest a peak, and which way each would move along one coordinate."""
    expand = functools.partial(newton.expand_blindly, objective.height)

    def visit(best: tuple[Expansion, Array], guess: Vector) -> tuple[tuple[Expansion, Array], Array]:
        here = expand(guess)
        move, _ = newton.solve(here.curvature, here.gradient, (jnp.zeros((), bool),) * len(guess))
        step = newton.newton_step(here, objective.box)
        distance = newton.largest(step.move) + jnp.where(step.concave, 0, 1)
        return select(distance < best[1], (here, distance), best), move[index]

    blank = jax.eval_shape(expand, tuple(column[0] for column in guesses))
    nothing = jax.tree.map(lambda x: jnp.full(x.shape, jnp.inf, x.dtype), blank)
    (start, _), moves = jax.lax.scan(visit, (nothing, nothing.value), guesses)
    return start, moves


def _climb_once(objective: Objective) -> Maximum:
    """From the best guess. If the family may have two peaks, every guess must slope toward the one found."""
    along = objective.peaks
    if along == "one":
        return _climb(objective, tuple(column[0] for column in objective.best_guesses(1)), _STEPS_FOR_THE_REST)
    index, guesses = objective.model.free.index(along), objective.guesses()
    start, moves = _scout(objective, guesses, index)
    found = _climb(objective, start, _STEPS_FOR_ALL)
    go_on = functools.partial(_go_on, type(objective))
    found = where_needed(~found.converged, go_on, (objective.model, objective.sample, found.point), found)
    gaps = found.point[index] - guesses[index]
    return found._replace(converged=found.converged & jnp.all((moves * gaps >= 0) | (jnp.abs(gaps) < 0.05)))


def _in_single_precision(x: Array) -> Array:
    return x.astype(jnp.float32) if getattr(x, "dtype", None) == jnp.float64 else x


def _with_stored_times(sample: Sample) -> Sample:
    return sample.having(times=Magnitude(sample.times.unit, cpu.stored(sample.times.offset)))


def climb_quickly(objective: Objective) -> Maximum:
    """Single precision is three times cheaper, and gets near enough for one step in full precision to finish."""
    objective = type(objective)(objective.model, for_each_sample(_with_stored_times, objective.sample))
    found = _climb_once(type(objective)(*jax.tree.map(_in_single_precision, (objective.model, objective.sample))))
    if objective.sample.dtype == jnp.float64:
        start = objective.box.clip([z.astype(jnp.float64) for z in found.point])
        finished = _climb(objective, newton.expand_blindly(objective.height, start), 0)
        found = finished._replace(converged=finished.converged & found.converged)
    return found._replace(drifting=jnp.zeros((), bool))


def climb_briefly(objective: Objective, steps: Array | int, for_a_fit: bool = False) -> Maximum:
    """From the best guess, or from several if the family may have several peaks. None may be left that could win."""

    def climb(start: Vector) -> tuple[Maximum, Array]:
        found = newton.maximise(
            objective.height, start, objective.box, iterations=steps, polish=for_a_fit, flatness=objective.flatness
        )
        return found, objective.is_on_a_spike(found)

    is_cheap = for_a_fit and objective.sample.length <= _LONG_SAMPLE
    count = 1 if objective.peaks == "one" and not is_cheap else objective.starts_needed(_CLIMBS)
    climbs, on_a_spike = jax.lax.map(climb, objective.best_guesses(count))
    heights = jnp.where(climbs.converged, climbs.value, -jnp.inf)
    found = jax.tree.map(lambda x: x[jnp.argmax(heights)], climbs)
    # A climb that had many steps and is still far below has lost its way.
    is_beaten = (steps >= _STEPS_TO_LOSE) & (climbs.value < found.value - jnp.where(climbs.drifting, 1e-3, 2))
    converged = found.converged & (climbs.converged | is_beaten | on_a_spike).all()
    for point in objective.guesses_at_limits():
        converged = converged & ~(objective.height(point) > found.value - 0.1)
    return found._replace(converged=converged, drifting=jnp.zeros((), bool))
