"""The weighted power log-likelihood and its maximum by brute force. It shares no code with jaxpower.

With p = weight^shape held fixed, the log-likelihood is concave in the shape. So only p needs a grid.
"""

import math

import numba
import numpy as np

# Closer together near 0 and 1, where the profile bends most.
_GRID = np.sin(np.linspace(0, np.pi / 2, 201)) ** 2
_ZOOMS, _ZOOM_POINTS = 4, 13


def log_likelihood(logs: np.ndarray, shape: np.ndarray, p: np.ndarray) -> np.ndarray:
    """For samples by log times."""
    shape, p = shape[:, None], p[:, None]
    return (np.log(2 * shape / (2 - p)) + (shape - 1) * logs + np.log(1 - p - p * np.expm1(shape * logs))).sum(1)


@numba.njit
def _profile(logs: np.ndarray, grid: np.ndarray) -> np.ndarray:
    n, total = len(logs), logs.sum()
    heights, shape = np.empty(len(grid)), -n / total
    for place, p in enumerate(grid):
        for _ in range(100):
            slope, curve = n / shape + total, n / shape**2
            for x in logs:
                odds = p / (math.exp(-shape * x) - p)
                slope, curve = slope - odds * x, curve + odds * (1 + odds) * x * x
            shape = max(shape + slope / curve, shape / 2)
            if slope * slope < 1e-7 * curve:
                break
        heights[place] = n * math.log(2 * shape / (2 - p)) + (shape - 1) * total
        for x in logs:
            heights[place] += math.log(1 - p - p * math.expm1(shape * x))
    return heights


@numba.njit
def _zoomed(logs: np.ndarray, grid: np.ndarray, best: int) -> float:
    height = -np.inf
    for _ in range(_ZOOMS):
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], _ZOOM_POINTS)
        heights = _profile(logs, grid)
        best, height = heights.argmax(), max(height, heights.max())
    return height


@numba.njit(nogil=True)
def maximum(logs: np.ndarray) -> tuple[float, int]:
    """The greatest log-likelihood of one sample, and how many peaks its profile has. Each peak is refined."""
    heights, greatest, peaks = _profile(logs, _GRID), -np.inf, 0
    for place in range(len(_GRID)):
        if heights[place] >= heights[max(place - 1, 0) : place + 2].max():
            greatest, peaks = max(greatest, _zoomed(logs, _GRID, place)), peaks + 1
    return greatest, peaks
