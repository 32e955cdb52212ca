"""What a kernel would cost if it did nothing but its random draws, exponentials and logarithms."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from bench.timing import Pace, long_enough, marginal_costs
from jaxpower.numerics.elementary import log
from jaxpower.numerics.random import Stream, key_words
from jaxpower.runtime.builds import Build
from jaxpower.runtime.hardware import Hardware
from jaxpower.runtime.programs import Program


class Operations(NamedTuple):
    draws: float
    exponentials: float
    logarithms: float


# Operations on each replication in one pass, which spreads the loop's own cost.
_DEPTH = 8

# In one replication. A tabulated estimate or interval end takes one exponential.
COUNTS = {
    # A spacing for each record; 2 priors × 3 targets × (3 losses + 2 ends).
    "records": Operations(20, 30, 20),
    # A spacing for each failure, and its log cdf from its log survival; 4 priors × 2 targets × (1 loss + 2 ends).
    "type2": Operations(10, 10 + 24, 10 + 10),
    # The sample, then a gamma and an exponential variate in each step, and the scale in each kept one.
    "gibbs": Operations(25 + 2000, 900, 25 + 1000),
    # The sample, then a nominal five Newton passes over it.
    "weighted": Operations(100, 500, 100),
}


def unit_costs(hardware: Hardware, pace: Pace) -> Operations:
    """Seconds for one of each, as the kernels compute them, if every lane did as well as one does alone."""
    width, dtype = hardware.fitting(_DEPTH, 1 << 20), hardware.dtype
    places, rows = np.arange(width, dtype=np.uint32), np.arange(_DEPTH, dtype=np.uint32)[:, None]
    points = np.linspace(0.5, 2, width, dtype=dtype)

    def looped(operation: Callable[[jax.Array], jax.Array]) -> Callable[[int], jax.Array]:
        def add(step: jax.Array, total: jax.Array) -> jax.Array:
            return total + operation(step.astype(np.uint32) * _DEPTH + rows).sum(0)

        program = Program(lambda count: jax.lax.fori_loop(0, count, add, points), build=Build.TUNED)
        program(1)
        return lambda count: program(count).block_until_ready()

    with hardware.working():
        runs = {
            "draws": looped(lambda i: Stream(tuple(key_words("floor")), places).uniform_at(i, dtype)),
            "exponentials": looped(lambda i: jnp.exp(points - 1e-9 * i.astype(dtype))),
            "logarithms": looped(lambda i: log(points + 1e-9 * i.astype(dtype))),
        }
        timings = marginal_costs(runs, {name: long_enough(run, 16, pace) for name, run in runs.items()}, pace)
    return Operations(
        **{name: timing.each / (width * _DEPTH) / len(hardware.lanes) for name, timing in timings.items()}
    )
