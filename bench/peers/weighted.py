"""Newton's method in the shape and p = weight^shape, with derivatives worked by hand.

It starts near the truth and climbs once, so it takes the nearest peak, which need not be the highest.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize

from bench.peers.running import blocks, native

SHAPE, WEIGHT = 2.0, 0.95
P, START, TOLERANCE, MOST_STEPS = WEIGHT**SHAPE, 0.85, 1e-7, 60
# The mean of −shape·log x when p is START.
DEPTH = (2 - START / 2) / (2 - START)


def _log_time(u: Any) -> Any:
    return np.log((2 - P) * u / (1 + np.sqrt(1 - P * (2 - P) * u))) / SHAPE


def _step(n: int, total: Any, shape: Any, p: Any, q: Any, ql: Any, qq: Any, qql: Any, wll: Any) -> tuple[Any, Any]:
    """The next point. With y = x^shape, q = y/(1 − py), w = q + pq² and l = log x, the rest are sums of products."""
    slope, curve, cross = n / shape + total - p * ql, n / shape**2 + p * wll, ql + p * qql
    # Along the ridge on which the shape is at its best. Where that is not concave, the step is the longest allowed.
    ridge_slope = n / (2 - p) - q - cross * slope / curve
    ridge_curve = np.maximum(qq - n / (2 - p) ** 2 - cross**2 / curve, 1e-9)
    moved = np.minimum(np.maximum(p + ridge_slope / ridge_curve, np.maximum(p - 0.2, 0.0)), np.minimum(p + 0.1, 1.0))
    return shape + (slope - cross * (moved - p)) / curve, moved


def _tally(shape: np.ndarray, p: np.ndarray) -> np.ndarray:
    pairs = (shape, SHAPE), (p ** (1 / shape), WEIGHT)
    return np.array([[found.sum(), ((found - truth) ** 2).sum()] for found, truth in pairs])


def with_numpy(rng: np.random.Generator, count: int, n: int = 100) -> np.ndarray:
    sums = np.zeros((2, 2))
    for size in blocks(count, max(1, 32_000 // n)):
        logs = _log_time(rng.random((size, n)))
        total, active = logs.sum(1), np.arange(size)
        shapes, ps = -n * DEPTH / total, np.full(size, START)
        for _ in range(MOST_STEPS):
            shape, p = shapes[active], ps[active]
            q = 1 / (np.exp(logs * -shape[:, None]) - p[:, None])
            ql = q * logs
            wll = np.vecdot(ql, logs) + p * np.vecdot(ql, ql)
            found = _step(n, total[active], shape, p, q.sum(1), ql.sum(1), np.vecdot(q, q), np.vecdot(q, ql), wll)
            shapes[active], ps[active] = found
            moving = np.abs(found[0] - shape) + np.abs(found[1] - p) > TOLERANCE
            if not moving.any():
                break
            if not moving.all():
                active, logs = active[moving], logs[moving]
        sums += _tally(shapes, ps)
    return sums


_native_step = native(_step)


@native
def _climb(samples: np.ndarray) -> np.ndarray:
    found, n = np.empty((2, len(samples))), samples.shape[1]
    powers = np.empty(n)
    for place, logs in enumerate(samples):
        total = logs.sum()
        shape, p = -n * DEPTH / total, START
        for _ in range(MOST_STEPS):
            # Apart, so that the loop of sums is vectorised.
            for unit in range(n):
                powers[unit] = math.exp(-shape * logs[unit])
            q = ql = qq = qql = wll = 0.0
            for unit in range(n):
                own = 1 / (powers[unit] - p)
                scaled = own * logs[unit]
                q += own
                ql += scaled
                qq += own * own
                qql += own * scaled
                wll += scaled * (logs[unit] + p * scaled)
            before = shape, p
            shape, p = _native_step(n, total, shape, p, q, ql, qq, qql, wll)
            if abs(shape - before[0]) + abs(p - before[1]) <= TOLERANCE:
                break
        found[0, place], found[1, place] = shape, p
    return found


def with_numba(rng: np.random.Generator, count: int, n: int = 100) -> np.ndarray:
    # NumPy simulates, since its logarithm is vectorised and Numba's is not.
    sizes = blocks(count, max(1, 32_000 // n))
    return np.sum([_tally(*_climb(_log_time(rng.random((size, n))))) for size in sizes], 0)


def with_scipy(rng: np.random.Generator, count: int, n: int = 100) -> np.ndarray:
    def cost(point: np.ndarray, logs: np.ndarray) -> float:
        shape, p = point
        return -(n * math.log(shape / (2 - p)) + shape * logs.sum() + np.log1p(-p * np.exp(shape * logs)).sum())

    def fit(logs: np.ndarray) -> np.ndarray:
        start = -n * DEPTH / logs.sum(), START
        return optimize.minimize(cost, start, (logs,), "L-BFGS-B", bounds=[(0.01, None), (0, 1)]).x

    return _tally(*np.transpose([fit(_log_time(rng.random(n))) for _ in range(count)]))
