"""The best ways to share out some spare units: among the failures of a progressive test, or the parts of a test."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxpower.runtime.activity import doing

LISTED = 10
_BLOCK = 1 << 16
_STARTS = 3
# Takes sharings as columns, and gives the criterion of each.
Judge = Callable[[np.ndarray], np.ndarray]


class Best(NamedTuple):
    sharings: np.ndarray  # as columns, the best first
    tried: int
    exhaustive: bool


def count_sharings(spare: int, places: int) -> int:
    return math.comb(spare + places - 1, spare)


def numbered_sharings(spare: int, places: int, numbers: np.ndarray) -> np.ndarray:
    """As columns. Number 0 gives all to the last place."""
    # fewer[k, s] counts the ways to give k + 1 places fewer than s units in all.
    fewer = [np.arange(spare + 1)]
    for _ in range(places - 2):
        fewer.append(np.cumsum(fewer[-1]))
    held = np.zeros((places + 1, len(numbers)), np.int64)
    held[places] = spare
    for k in range(places - 1, 0, -1):
        held[k] = np.searchsorted(fewer[k - 1], numbers, "right") - 1
        numbers = numbers - fewer[k - 1][held[k]]
    return np.diff(held, axis=0)


def _ranks(criteria: np.ndarray) -> np.ndarray:
    """Of the best. Criteria that differ only by rounding keep their order."""
    mantissas, exponents = np.frexp(criteria)
    rounded = np.ldexp(np.round(mantissas * 2.0**38), exponents - 38)
    close = np.flatnonzero(rounded <= np.partition(rounded, min(LISTED, len(rounded)) - 1)[:LISTED].max())
    return close[np.argsort(rounded[close], kind="stable")[:LISTED]]


def best_sharings(spare: int, places: int, judge: Judge, most: int) -> Best:
    """Of them all, unless there are more than `most`."""
    count = count_sharings(spare, places)
    if count > most:
        return _searched(spare, places, judge)
    kept, criteria = np.zeros((places, 0), np.int64), np.zeros(0)
    with doing("trying plans") as reword:
        for start in range(0, count, _BLOCK):
            reword(f"trying plans, {start:,} of {count:,}")
            block = numbered_sharings(spare, places, np.arange(start, min(start + _BLOCK, count)))
            kept, criteria = np.c_[kept, block], np.r_[criteria, judge(block)]
            best = _ranks(criteria)
            kept, criteria = kept[:, best], criteria[best]
    return Best(kept, count, True)


def _neighbours(sharing: np.ndarray) -> np.ndarray:
    """As rows: each way to move 1, 2, 4 … or all of one place's units to another."""
    one = np.eye(len(sharing), dtype=np.int64)
    moves = [
        sharing + amount * (one - one[place])
        for place in np.flatnonzero(sharing)
        for amount in {sharing[place], *(2**k for k in range(int(sharing[place]).bit_length()))}
    ]
    return np.concatenate(moves)


def _searched(spare: int, places: int, judge: Judge) -> Best:
    """Descents from the best of the sharings that give all to one place."""
    seen: dict[tuple[int, ...], float] = {}

    def in_order(rows: np.ndarray) -> list[tuple[int, ...]]:
        sharings = list(dict.fromkeys(map(tuple, rows.tolist())))
        if new := [each for each in sharings if each not in seen]:
            seen.update(zip(new, judge(np.array(new).T), strict=True))
        return [sharings[place] for place in _ranks(np.array([seen[each] for each in sharings]))]

    with doing("searching the plans"):
        for here in in_order(spare * np.eye(places, dtype=np.int64)[::-1])[:_STARTS]:
            while (best := in_order(np.r_[[here], _neighbours(np.array(here))])[0]) != here:
                here = best
    return Best(np.array(in_order(np.array(list(seen)))).T, len(seen), False)
