"""Points along a density's profiles. A narrow ridge that bends away from the mode passes between a mesh's probes."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array, select
from jaxpower.numerics.montecarlo.mixture import cholesky

# From the mode. A vague prior ends a ridge within about a tenth of its length, and most of a moment may lie just there.
_DISTANCES = np.r_[0.25 * 1.15 ** np.arange(35), 60, 150, 300]
_STEPS = 12
_LEAST_CURVATURE = 0.1
# A profile that has fallen this far, and twice its distance more, is given up.
_OUT_OF_SIGHT = 100.0


def follow(
    height: Callable[[newton.Vector], Array], centre: Array, peak: Array, reach: float
) -> tuple[Array, Array, Array]:
    """Each variable in turn is held ever farther from the mode, at `centre`, and the others settle.

    Gives the points, by variables, their heights, and by Laplace's method the log of the volume that each stands for.
    """
    size, distances = len(centre), np.minimum(_DISTANCES, reach / 2).astype(centre.dtype)

    def along(way: Array) -> tuple[Array, ...]:
        held = way != 0

        def stage(before: tuple[Array, Array], distance: Array) -> tuple[tuple[Array, Array], tuple[Array, ...]]:
            point, is_in_sight = before
            start = jnp.where(held, centre + distance * way, point)
            pinned = newton.Box(*(tuple(jnp.where(held, start, end)) for end in (-reach, reach)))
            steps = jnp.where(is_in_sight, _STEPS, 0)
            found = newton.maximise(height, tuple(start), pinned, iterations=steps, tolerance=1e-2)
            is_in_sight = found.value > peak - _OUT_OF_SIGHT - 2 * distance
            across = jnp.where(held | held[:, None], np.eye(size, dtype=centre.dtype), jnp.asarray(found.curvature))
            log_width = -jnp.log(jnp.diagonal(cholesky(across, _LEAST_CURVATURE)[0])).sum()
            point = select(is_in_sight, jnp.stack(found.point), point)
            return (point, is_in_sight), (point, found.value, jnp.where(is_in_sight, log_width, -jnp.inf))

        first: tuple[Array, Array] = centre, jnp.ones((), bool)
        return jax.lax.scan(stage, first, distances)[1]

    points, heights, log_widths = jax.lax.map(along, np.r_[np.eye(size), -np.eye(size)].astype(centre.dtype))
    log_volumes = log_widths + jnp.log(np.gradient(distances)) + (size - 1) * math.log(2 * math.pi) / 2
    return jax.lax.stop_gradient((points.reshape(-1, size).T, heights.ravel(), log_volumes.ravel()))
