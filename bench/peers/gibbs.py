"""The chain runs on the sufficient statistics. Its state is the shape and log(scale/floor)."""

import math
from collections.abc import Iterator

import numpy as np

from bench.peers.running import blocks, native

UNITS, BURN_IN, DRAWS = 25, 100, 900
SHAPE, SCALE = 1.0, 2.0
GAMMA_SHAPE, GAMMA_RATE, PARETO_SHAPE = 0.2, 1.0, 8.0


def statistics(rng: np.random.Generator, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The least scale that the data and the prior allow, and the shape's posterior rate there."""
    log_times = math.log(SCALE) - rng.standard_exponential((UNITS, size)) / SHAPE
    log_floor = log_times.max(0, initial=0.0)
    return np.exp(log_floor), GAMMA_RATE + UNITS * log_floor - log_times.sum(0)


def chain(rng: np.random.Generator, rate: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The kept draws of the shape and of scale/floor."""
    lift = np.zeros_like(rate)
    for step in range(-BURN_IN, DRAWS):
        shape = rng.standard_gamma(UNITS + GAMMA_SHAPE, len(rate)) / (rate + UNITS * lift)
        lift = rng.standard_exponential(len(rate)) / (PARETO_SHAPE + UNITS * shape)
        if step >= 0:
            yield shape, np.exp(lift)


def tally(means: np.ndarray) -> np.ndarray:
    """From the two parameters' estimates by replications."""
    return np.stack([means.sum(1), ((means - [[SHAPE], [SCALE]]) ** 2).sum(1)], 1)


def with_numpy(rng: np.random.Generator, count: int) -> np.ndarray:
    sums = np.zeros((2, 2))
    for size in blocks(count, 4096):
        (floor, rate), (shapes, ratios) = statistics(rng, size), np.zeros((2, size))
        for shape, ratio in chain(rng, rate):
            shapes += shape
            ratios += ratio
        sums += tally(np.stack([shapes, floor * ratios]) / DRAWS)
    return sums


@native
def _totals(rng: np.random.Generator, rates: np.ndarray) -> np.ndarray:
    totals = np.empty((2, len(rates)))
    for place, rate in enumerate(rates):
        lift = shapes = ratios = 0.0
        for step in range(-BURN_IN, DRAWS):
            shape = rng.standard_gamma(UNITS + GAMMA_SHAPE) / (rate + UNITS * lift)
            lift = rng.standard_exponential() / (PARETO_SHAPE + UNITS * shape)
            if step >= 0:
                shapes += shape
                ratios += math.exp(lift)
        totals[0, place], totals[1, place] = shapes, ratios
    return totals


def with_numba(rng: np.random.Generator, count: int) -> np.ndarray:
    sums = np.zeros((2, 2))
    for size in blocks(count, 4096):
        floor, rate = statistics(rng, size)
        shapes, ratios = _totals(rng, rate)
        sums += tally(np.stack([shapes, floor * ratios]) / DRAWS)
    return sums
