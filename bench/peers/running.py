"""From a function that sums over replications to a peer that averages them."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from jaxpower.runtime.hardware import cores

Summing = Callable[[np.random.Generator, int], np.ndarray]

# Threads with NumPy's generators, since their ziggurat samplers beat Numba's own.
native = numba.njit(nogil=True, fastmath=True, error_model="numpy")


def _generator(number: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(number))


def on_one_core(summing: Summing) -> Callable[[int], np.ndarray]:
    return lambda count: summing(_generator(0), count).ravel() / count


def on_every_core(summing: Summing) -> Callable[[int], np.ndarray]:
    def averages(count: int) -> np.ndarray:
        threads = min(cores(), count)
        shares = [(count + thread) // threads for thread in range(threads)]
        with ThreadPoolExecutor(threads) as pool:
            return np.sum(list(pool.map(summing, map(_generator, range(threads)), shares)), 0).ravel() / count

    return averages


def blocks(count: int, size: int) -> Iterator[int]:
    """Sizes that add up to `count`, so that NumPy's arrays stay in the cache."""
    return (min(size, count - start) for start in range(0, count, size))
