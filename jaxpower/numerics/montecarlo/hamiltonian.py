"""Hamiltonian Monte Carlo. The chains move in step, and share the step size and the metric that burn-in finds."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from jaxpower.numerics.arrays import Array, select, traced_once
from jaxpower.numerics.montecarlo.mixture import cholesky, einsum
from jaxpower.numerics.random import Stream

_ACCEPTANCE = 0.85
# A normal law forgets its start in a quarter of a turn, which takes the time π/2.
_DURATION, _MOST_LEAPS = 1.7, 48
# The shares of burn-in after which the metric becomes the covariance of the latest states.
_WINDOWS = (0.2, 0.45, 0.8)


class _State(NamedTuple):
    """Chains lie along the first axis."""

    point: Array
    height: Array
    gradient: Array


class _Tuning(NamedTuple):
    log_step: Array
    centre: Array
    root: Array  # of the covariance
    moments: Array  # the sum of the outer products of (1, point − centre) in this window

    def refitted(self) -> _Tuning:
        count, old = self.moments[0, 0], einsum("ij,kj->ik", self.root, self.root)
        move = self.moments[0, 1:] / count
        new = self.moments[1:, 1:] / count - move[:, None] * move
        root = cholesky(old + (new - old) * count / (count + 5 * len(old)))[0]
        return _Tuning(self.log_step, self.centre + move, root, jnp.zeros_like(self.moments))


def sample(
    log_density: Callable[[Array], Array], starts: Array, root: Array, stream: Stream, burn_in: int, draws: int
) -> tuple[Array, Array]:
    """Draws by chains by variables, and the share of moves accepted. `root` is that of a guess at the covariance."""
    (chains, size), dtype = starts.shape, starts.dtype
    refits = np.isin(np.arange(burn_in + draws), [int(share * burn_in) for share in _WINDOWS] * (burn_in >= 20))

    def leap(state: _State, momentum: Array, step: Array, root: Array) -> tuple[_State, Array]:
        momentum = momentum + step / 2 * einsum("ci,ij->cj", state.gradient, root)
        point = state.point + step * einsum("ij,cj->ci", root, momentum)
        height, gradient = jax.vmap(jax.value_and_grad(log_density))(point)
        # Any function of the point would leave the chain's law as it is.
        gradient = jnp.where(jnp.isfinite(gradient), gradient, 0)
        return _State(point, height, gradient), momentum + step / 2 * einsum("ci,ij->cj", gradient, root)

    def move(state: _State, tuning: _Tuning, index: Array) -> tuple[_State, Array]:
        places = np.arange(chains * (size + 2), dtype=np.uint32).reshape(chains, -1)
        uniforms = stream.branch(index).uniform_at(places, dtype)
        momentum, longest = special.ndtri(uniforms[:, 2:]), jnp.exp(tuning.log_step)
        # Steps of many lengths keep a chain out of cycles, and let it into narrow places.
        step = jnp.where(index == 0, 0, longest * (1.2 - jnp.square(uniforms[:, :1])))
        leaps = jnp.clip(jnp.ceil(_DURATION / longest), 1, _MOST_LEAPS).astype(jnp.int32)
        there, final = jax.lax.fori_loop(
            0, leaps, lambda _, now: traced_once(lambda: leap(now[0], now[1], step, tuning.root)), (state, momentum)
        )
        gain = there.height - state.height + (jnp.square(momentum) - jnp.square(final)).sum(1) / 2
        chance = jnp.where(there.height < jnp.inf, jnp.nan_to_num(jnp.exp(jnp.minimum(gain, 0))), 0)
        return jax.vmap(select)(uniforms[:, 1] < chance, there, state), chance.mean()

    def tuned(tuning: _Tuning, point: Array, chance: Array, index: Array, refit: Array) -> _Tuning:
        gaps = jnp.pad(point - tuning.centre, ((0, 0), (1, 0)), constant_values=1)
        log_step = tuning.log_step + (chance - _ACCEPTANCE) * 2 * (index.astype(dtype) + 4) ** -0.5
        tuning = tuning._replace(log_step=log_step, moments=tuning.moments + einsum("ci,cj->ij", gaps, gaps))
        return jax.lax.cond(refit, _Tuning.refitted, lambda same: same, tuning)

    def advance(carried: tuple[_State, _Tuning], now: tuple[Array, Array]) -> tuple[tuple[_State, _Tuning], Any]:
        state, chance = move(*carried, now[0])
        tuning = jax.lax.cond(
            now[0] < burn_in, lambda old: tuned(old, state.point, chance, *now), lambda old: old, carried[1]
        )
        return (state, tuning), (state.point, chance)

    # The first move has steps of no length, and finds the heights and gradients at the starts.
    state = _State(starts, jnp.full(chains, -jnp.inf, dtype), jnp.zeros_like(starts))
    tuning = _Tuning(
        jnp.asarray(-0.25 * np.log(4 * size), dtype), starts.mean(0), root, jnp.zeros((size + 1,) * 2, dtype)
    )
    points, chances = jax.lax.scan(advance, (state, tuning), (jnp.arange(len(refits), dtype=jnp.uint32), refits))[1]
    return points[burn_in:], chances[burn_in:].mean()
