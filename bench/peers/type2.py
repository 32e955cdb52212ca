"""The four posteriors differ by powers of the shape, so they share one even grid in its logarithm.

Means come from the trapezoid rule. Interval ends come from its running sum, corrected and interpolated, and are good
to about four digits.
"""

import math
from typing import Any

import numpy as np

from bench.peers.running import blocks, native

UNITS, FAILURES, SHAPE, LOG_TIME = 20, 10, 0.5, math.log(0.6)
SURVIVORS, RELIABILITY = UNITS - FAILURES, 1 - 0.6**SHAPE
POINTS = 40
LOGS = np.linspace(-2.1, 1.25, POINTS)
STEP, RATIOS = LOGS[1] - LOGS[0], np.exp(LOGS)
POWERS = RATIOS ** (FAILURES + 3 - np.arange(4))[:, None]
# The integral up to each point, in steps, with the first Euler–Maclaurin term.
RUNNING = np.tri(POINTS) - np.eye(POINTS) / 2 - (np.eye(POINTS, k=1) - np.eye(POINTS, k=-1)) / 24


def _centre(rate: Any, last: Any) -> Any:
    """Near the mode of a posterior midway between the four."""
    shape = 18 / rate
    for _ in range(2):
        shape = (FAILURES + 1.5 + SURVIVORS * shape * last / np.expm1(shape * last)) / rate
    return shape


def _crossing(goal: Any, rise: Any, slope: Any, next_slope: Any) -> Any:
    """Where in a step the cubic with this rise and these end slopes has risen by `goal`."""
    square, cube = 3 * rise - 2 * slope - next_slope, slope + next_slope - 2 * rise
    t = goal / rise
    for _ in range(2):
        t = t - (t * (slope + t * (square + t * cube)) - goal) / (slope + t * (2 * square + 3 * t * cube))
    return t


def with_numpy(rng: np.random.Generator, count: int) -> np.ndarray:
    sums = np.zeros((4, 2, 4))
    spacings = np.tri(FAILURES) / (UNITS - np.arange(FAILURES))
    for size in blocks(count, 1024):
        depths = np.log(1 - np.exp(-spacings @ rng.standard_exponential((FAILURES, size)))) / -SHAPE
        rate, last, columns = 2 + depths.sum(0), depths[-1], np.arange(size)
        centre = _centre(rate, last)
        shapes = RATIOS[:, None] * centre
        shared = np.exp(SURVIVORS * np.log(1 - np.exp(shapes * -last)) - shapes * rate)
        masses = POWERS @ shared
        means = (POWERS * RATIOS) @ shared * centre / masses, 1 - POWERS @ (shared * np.exp(LOG_TIME * shapes)) / masses
        for prior, powers in enumerate(POWERS):
            running, goals = (RUNNING * powers) @ shared, np.array([[0.025], [0.975]]) * masses[prior]
            left = (running < goals[:, None]).sum(1, dtype=np.int8) - 1
            below, above = running[left, columns], running[left + 1, columns]
            slopes = (powers[point] * shared[point, columns] for point in (left, left + 1))
            ends = centre * np.exp(LOGS[left] + STEP * _crossing(goals - below, above - below, *slopes))
            covered = np.count_nonzero((ends[0] < SHAPE) & (ends[1] > SHAPE))
            for target, (truth, mapped) in enumerate(((SHAPE, ends), (RELIABILITY, -np.exp(LOG_TIME * ends)))):
                mean = means[target][prior]
                sums[prior, target] += mean.sum(), ((mean - truth) ** 2).sum(), covered, (mapped[1] - mapped[0]).sum()
    return sums


_native_centre, _native_crossing = native(_centre), native(_crossing)


@native
def _ratio_at(density: np.ndarray, goal: float) -> float:
    total, below = density[0], 0.0
    for point in range(1, POINTS - 1):
        above = total + density[point] / 2 - (density[point + 1] - density[point - 1]) / 24
        if above >= goal:
            t = _native_crossing(goal - below, above - below, density[point - 1], density[point])
            return math.exp(LOGS[point - 1] + STEP * t)
        total, below = total + density[point], above
    return RATIOS[-1]


@native
def with_numba(rng: np.random.Generator, count: int) -> np.ndarray:
    sums = np.zeros((4, 2, 4))
    shared, cdfs, density = np.empty(POINTS), np.empty(POINTS), np.empty(POINTS)
    for _ in range(count):
        hazard, rate, last = 0.0, 2.0, 0.0
        for failure in range(FAILURES):
            hazard += rng.standard_exponential() / (UNITS - failure)
            last = math.log(1 - math.exp(-hazard)) / -SHAPE
            rate += last
        centre = _native_centre(rate, last)
        for point in range(POINTS):
            shape = centre * RATIOS[point]
            shared[point] = math.exp(-shape * rate) * (1 - math.exp(-shape * last)) ** SURVIVORS
            cdfs[point] = math.exp(LOG_TIME * shape)
        for prior in range(4):
            mass = ratio = cdf = 0.0
            for point in range(POINTS):
                density[point] = value = shared[point] * POWERS[prior, point]
                mass += value
                ratio += value * RATIOS[point]
                cdf += value * cdfs[point]
            low, high = centre * _ratio_at(density, 0.025 * mass), centre * _ratio_at(density, 0.975 * mass)
            means = centre * ratio / mass, 1 - cdf / mass
            lengths = high - low, math.exp(LOG_TIME * low) - math.exp(LOG_TIME * high)
            for target, truth in enumerate((SHAPE, RELIABILITY)):
                sums[prior, target, 0] += means[target]
                sums[prior, target, 1] += (means[target] - truth) ** 2
                sums[prior, target, 2] += low < SHAPE < high
                sums[prior, target, 3] += lengths[target]
    return sums
