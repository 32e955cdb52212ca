"""The information of a test that has no formula for it."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.random import Stream, key_words
from jaxpower.planning.lives import UnitsOnTest
from jaxpower.runtime.activity import doing
from jaxpower.runtime.builds import Build
from jaxpower.runtime.padding import padded_length
from jaxpower.runtime.programs import Program
from jaxpower.sampling.schemes.at import sum_of
from jaxpower.sampling.schemes.base import PlannedScheme, Scheme, is_planned, simulated, source_of

BATCHES = 20
_MOST_IN_A_BATCH = 1_000
_ROWS_IN_A_BATCH = 500_000


class Simulated(NamedTuple):
    """Each has a row for each simulated test."""

    information: Array  # observed, at the planning values
    failures: Array
    duration: Array


def _tests(lives: UnitsOnTest, source: Any, key: Array, replications: Array) -> Simulated:
    def one(replication: Array) -> Simulated:
        sample = simulated(source, Stream((key[0], key[1]), replication), lives.population())
        if sample.facts.records:
            raise InputError("plan judges tests of units, and records are none. Judge records by a study.")
        likelihood = likelihood_of(lives.model, sample)
        curvature = jax.jacfwd(jax.jacfwd(lambda values: -likelihood(lives.population(values))))(lives.values)
        return Simulated(curvature, jnp.asarray(sample.failure_count), sample.duration)

    return jax.vmap(one)(replications)


def simulate(lives: UnitsOnTest, scheme: Scheme, seed: str) -> Simulated:
    """Every scheme gets the same random numbers, which sharpens their comparison."""
    scheme = sum_of([(scheme, lives.settings)])
    rows = scheme.rows if isinstance(scheme, PlannedScheme) else max(scheme.size, 1)
    if rows > limits.PLANNED_UNITS:
        raise InputError(
            f"{str(scheme)[:80]} must be simulated, and has over {limits.PLANNED_UNITS:,} times. Shorten it."
        )
    length = padded_length(rows)
    source, size = source_of(scheme, length if is_planned(scheme) else None), _ROWS_IN_A_BATCH // length
    program = Program(_tests, build=Build.OPTIMISED, about="the simulation")
    batches = np.arange(BATCHES * min(size, _MOST_IN_A_BATCH), dtype=np.uint32).reshape(BATCHES, -1)
    with doing(f"simulating {batches.size:,} tests"):
        found = [program(lives, source, key_words(f"plan {seed}"), batch) for batch in batches]
        return jax.tree.map(lambda *parts: np.concatenate(parts), *found)
