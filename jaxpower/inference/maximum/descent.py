"""Climbing the likelihood with an Optax optimiser."""

from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.inference.likelihood.coordinates import Coordinate
from jaxpower.inference.maximum.objective import Objective
from jaxpower.numerics.arrays import Array, epsilon, iterate
from jaxpower.numerics.newton import Vector

_STEPS = 2000


def descend(objective: Objective, start: Vector, optimizer: Any, needed: Array | bool) -> Vector:
    """`optimizer` is "lbfgs" or any Optax optimiser. No step is taken unless it is `needed`."""
    import optax

    solver = optax.with_extra_args_support(optax.lbfgs() if optimizer == "lbfgs" else optimizer)

    # Optax has no bounds, so attainable edges are folded: a sine for two of them, and a square for one.
    def unfold(free: Array) -> Vector:
        point = []
        for x, coordinate, low, high in zip(free, objective.coordinates, *objective.box, strict=True):
            folded = jnp.where(
                jnp.isfinite(high), low + jnp.nan_to_num(high - low, posinf=0) * jnp.sin(x) ** 2, low + x * x
            )
            point.append(x if coordinate.is_open or low == -jnp.inf else folded)
        return objective.box.clip(point)

    def fold(z: Array, coordinate: Coordinate, low: Array, high: Array) -> Array:
        if coordinate.is_open or low == -jnp.inf:
            return z
        share = jnp.clip((z - low) / (high - low), 0.01, 0.99)
        return jnp.where(jnp.isfinite(high), jnp.arcsin(jnp.sqrt(share)), jnp.sqrt(z - low + 1e-4))

    def cost(free: Array) -> Array:
        value = -objective.height(unfold(free)) / jnp.maximum(objective.sample.failure_count, 1)
        return jnp.where(jnp.isnan(value), jnp.inf, value)

    def step(state: tuple[Array, Any, Array]) -> tuple[Array, Any, Array]:
        free, memory, _ = state
        value, gradient = jax.value_and_grad(cost)(free)
        updates, memory = solver.update(gradient, memory, free, value=value, grad=gradient, value_fn=cost)
        moved = optax.apply_updates(free, updates)
        sound = jnp.all(jnp.isfinite(moved))
        return jnp.where(sound, moved, free), memory, sound & (jnp.abs(gradient).max() > 10 * epsilon(free) ** 0.5)

    free = jnp.stack([fold(*each) for each in zip(start, objective.coordinates, *objective.box, strict=True)])
    return unfold(iterate(lambda state: state[2], step, (free, solver.init(free), jnp.asarray(needed)), _STEPS)[0])
