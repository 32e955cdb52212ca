"""The posterior is Gamma(k, rate) with k fixed, so its nodes and quantiles are constants over the rate."""

import math

import numpy as np
from scipy import special

from bench.peers.running import blocks, native

RECORDS, SHAPE, LOG_TIME = 20, 2.0, math.log(0.5)
TRUTHS = np.array([SHAPE, 0.75, 4 / 3])
K, PRIOR_RATE = RECORDS + np.array([0.0, 2.0]), np.array([0.0, 1.0])
NODES, WEIGHTS = np.stack([special.roots_genlaguerre(16, k - 1) for k in K], 1)
WEIGHTS = WEIGHTS / WEIGHTS.sum(1, keepdims=True)
QUANTILES = special.gammaincinv(K[:, None], np.array([0.025, 0.975]))
# The shape's three estimates, times the rate.
CLOSED = np.stack([K, np.sqrt((K - 1) * (K - 2)), np.sqrt(K * (K + 1))], 1)


def _reliability_and_hazard(shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    cdf = np.exp(LOG_TIME * shape)
    alive = 1 - cdf
    return alive, 2 * shape * cdf / alive


def with_numpy(rng: np.random.Generator, count: int) -> np.ndarray:
    sums = np.zeros((2, 3, 8))
    for size in blocks(count, 2048):
        exposure = rng.standard_exponential((RECORDS, size)).sum(0) / SHAPE
        for prior, weights in enumerate(WEIGHTS):
            unit = 1 / (exposure + PRIOR_RATE[prior])
            estimates, ends = [CLOSED[prior, :, None] * unit], QUANTILES[prior, :, None] * unit
            for values in _reliability_and_hazard(NODES[prior, :, None] * unit):
                mean = weights @ values
                values *= values
                estimates.append(np.stack([mean, 1 / np.sqrt(weights @ (1 / values)), np.sqrt(weights @ values)]))
            # The targets are monotone in the shape, so their intervals cover together.
            sums[prior, :, 6] += np.count_nonzero((ends[0] < SHAPE) & (ends[1] > SHAPE))
            for target, mapped in enumerate((ends, *_reliability_and_hazard(ends))):
                errors = estimates[target] - TRUTHS[target]
                sums[prior, target, :3] += estimates[target].sum(1)
                sums[prior, target, 3:6] += np.einsum("ij,ij->i", errors, errors)
                sums[prior, target, 7] += abs(mapped[1].sum() - mapped[0].sum())
    return sums


_at_shape = native(_reliability_and_hazard)


@native
def _tally(sums: np.ndarray, prior: int, target: int, estimates: tuple, covered: bool, length: float) -> None:
    for loss in range(3):
        sums[prior, target, loss] += estimates[loss]
        sums[prior, target, 3 + loss] += (estimates[loss] - TRUTHS[target]) ** 2
    sums[prior, target, 6] += covered
    sums[prior, target, 7] += length


@native
def with_numba(rng: np.random.Generator, count: int) -> np.ndarray:
    sums = np.zeros((2, 3, 8))
    for _ in range(count):
        exposure = 0.0
        for _record in range(RECORDS):
            exposure += rng.standard_exponential()
        for prior in range(2):
            unit = 1 / (exposure / SHAPE + PRIOR_RATE[prior])
            r_mean = r_inverse = r_square = h_mean = h_inverse = h_square = 0.0
            for node in range(16):
                r, h = _at_shape(NODES[prior, node] * unit)
                weight = WEIGHTS[prior, node]
                r_mean += weight * r
                r_inverse += weight / (r * r)
                r_square += weight * r * r
                h_mean += weight * h
                h_inverse += weight / (h * h)
                h_square += weight * h * h
            low, high = QUANTILES[prior, 0] * unit, QUANTILES[prior, 1] * unit
            (r_low, h_high), (r_high, h_low), covered = _at_shape(low), _at_shape(high), low < SHAPE < high
            closed = CLOSED[prior, 0] * unit, CLOSED[prior, 1] * unit, CLOSED[prior, 2] * unit
            _tally(sums, prior, 0, closed, covered, high - low)
            _tally(sums, prior, 1, (r_mean, 1 / math.sqrt(r_inverse), math.sqrt(r_square)), covered, r_high - r_low)
            _tally(sums, prior, 2, (h_mean, 1 / math.sqrt(h_inverse), math.sqrt(h_square)), covered, h_high - h_low)
    return sums
