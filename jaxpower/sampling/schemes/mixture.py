"""A progressive test, as a mixture of the order statistics of all its units.

Let the withdrawn units go on failing unseen. With `alive` units left in all, the next to fail is one of the γ on test
with chance γ/alive, whatever the distribution. That recursion has only positive terms, where the textbook's sum
alternates, and cancels.
"""

import jax
import jax.numpy as jnp
from jax.scipy import special

from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import log1mexp


def means_by_rank(units: int, at_risk: Array, values: Array) -> Array:
    """For each count from 0 to `units` − 1 of all that have failed, the mean of a value that each stage has.

    `at_risk` has the stages along its first axis, and `values` along its second. A finished test has the value 0.
    """

    def fail_one(chances: jax.Array, alive: jax.Array) -> tuple[jax.Array, Array]:
        seen, unseen = chances * at_risk / alive, chances * jnp.maximum(alive - at_risk, 0) / alive
        return unseen + jnp.concatenate([jnp.zeros_like(seen[:1]), seen[:-1]]), (values * chances).sum(1)

    start = jnp.zeros_like(at_risk).at[0].set(1)
    return jax.lax.scan(fail_one, start, jnp.arange(units, 0, -1, dtype=at_risk.dtype))[1]


def log_chances_by_rank(units: int, level: Array) -> Array:
    """Along a new last axis, that 0 to `units` − 1 have failed when the cumulative hazard reaches `level`."""
    failed, level = jnp.arange(units, dtype=level.dtype), level[..., None]
    ways = special.gammaln(units + 1.0) - special.gammaln(failed + 1) - special.gammaln(units - failed + 1)
    return ways + jnp.where(failed > 0, failed * log1mexp(-level), 0) - (units - failed) * level
