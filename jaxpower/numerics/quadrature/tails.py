"""The one rule that decides whether an integral exists: does its integrand still decay at the farthest probes?"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.numerics.arrays import Array, Number, epsilon
from jaxpower.numerics.quadrature.rules import rounding


class TailVerdicts(NamedTuple):
    """For the left and the right tail of each term, what happens beyond the farthest probe that could be evaluated."""

    diverges: Array
    log_mass: Array  # of the rest, were it to go on decaying at the same rate
    sign: Array  # of the term there
    complete: Array  # no probe overflowed, so that mass can be trusted
    contested: Array  # the term grows about as fast as the density falls


def examine_ends(u: Array, density: Array, log_terms: Array, signs: Array | None = None) -> TailVerdicts:
    """Of nodes that run along the whole line."""

    def outward(x: Array) -> Array:
        return jnp.stack([x[..., ::-1], x])

    distance = jnp.stack([-u[::-1], u])[:, None]
    return examine_tails(distance, outward(density[None]), outward(log_terms), 1.0 if signs is None else outward(signs))


def examine_tails(distance: Array, density: Array, log_terms: Array, signs: Number = 1.0) -> TailVerdicts:
    """Arrays are tails by terms by probes, which run outward. The first term is the density's own."""
    total, noise = density + log_terms, rounding(density, log_terms)
    step, step_noise, spacing = jnp.diff(total), noise[..., 1:] + noise[..., :-1], jnp.diff(distance)
    apart = spacing > 1e-4
    usable = jnp.isfinite(step) & apart & ((step_noise < 0.05) | (jnp.abs(step) > step_noise))
    place = jnp.arange(step.shape[-1])
    last = jnp.max(jnp.where(usable, place, -1), -1, keepdims=True)
    is_last = place == last

    def at_last(values: Array) -> Array:
        return jnp.sum(jnp.where(is_last, values, 0), -1)

    growth, fall = at_last(jnp.diff(log_terms)), -at_last(step)
    is_density = np.arange(log_terms.shape[1]) == 0
    found = last[..., 0] >= 0
    # A flat density is a sum of large parts that cancel, so its own size understates its rounding.
    flat = at_last(step_noise + epsilon(density) ** 0.5 * spacing)
    diverges = found & (fall <= flat) & (is_density | (growth > 0))
    beyond = (place > last) & apart
    vanishes = jnp.any(beyond & (log_terms[..., 1:] == -jnp.inf), -1)
    log_mass = at_last(total[..., 1:]) - jnp.log(fall / at_last(spacing))
    return TailVerdicts(
        diverges,
        jnp.where(found & ~vanishes & (fall > 0), log_mass, -jnp.inf),
        at_last(jnp.broadcast_to(signs, total.shape)[..., 1:]),
        ~jnp.any(beyond & ~jnp.isfinite(step), -1) | vanishes,
        growth > 0.1 * (fall + growth),
    )
