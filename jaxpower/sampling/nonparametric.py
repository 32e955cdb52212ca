"""The distribution that life data suggest with no model: Kaplan and Meier's estimate, or Turnbull's. All in NumPy."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from jaxpower.sampling.observations import BoundedLives

# Turnbull's iteration sweeps every distinct row, so the times of a large sample are rounded to fewer.
_MANY_ROWS = 2000
_KNOTS = 400
_SWEEPS = 20_000
_ROW_SWEEPS = 200_000_000
_TOLERANCE = 1e-9
# The iteration only approaches a mass of zero.
_LEAST_FAILURES = 0.01


class ReliabilitySteps(NamedTuple):
    """The reliability falls from `before` to `after` somewhere in each (lower, upper], or just at it if they are equal.

    It is conditional on a life within (start, end], since truncated data say nothing of the rest.
    """

    method: str
    lower: np.ndarray
    upper: np.ndarray
    before: np.ndarray
    after: np.ndarray
    start: float
    end: float
    left_out: int  # units whose watch does not overlap the others'


def estimate_steps(lives: BoundedLives) -> ReliabilitySteps:
    lives = lives._replace(lower=np.maximum(lives.lower, lives.entry), upper=np.minimum(lives.upper, lives.cutoff))
    units = lives.counts.sum()
    lives = _largest_overlapping(lives, lives.entry, lives.lower)
    lives = _largest_overlapping(lives, -lives.cutoff, -lives.upper)
    timed = np.isinf(lives.cutoff).all() and ((lives.lower == lives.upper) | np.isinf(lives.upper)).all()
    lower, upper, before, after = _kaplan_meier(lives) if timed else _turnbull(lives)
    start, end, left_out = float(lives.entry.min()), float(lives.cutoff.max()), int(units - lives.counts.sum())
    return ReliabilitySteps("Kaplan–Meier" if timed else "Turnbull", lower, upper, before, after, start, end, left_out)


def spread_ranks(count: int, most: int) -> np.ndarray:
    """At most so many of `count` ranks: half evenly spaced, and half crowding to the tails, which paper stretches."""
    if count <= most:
        return np.arange(count)
    tail = np.geomspace(1, count / 2, most // 4)
    return np.unique(np.r_[np.linspace(0, count - 1, most // 2), tail - 1, count - tail].round().astype(int))


def _largest_overlapping(lives: BoundedLives, begins: np.ndarray, ends: np.ndarray) -> BoundedLives:
    """Nothing ties the estimate across an age with no unit at risk, so keep the stretch with the most failures."""
    if begins.min() == begins.max():
        return lives
    order = np.argsort(begins)
    begins, reached = begins[order], np.maximum.accumulate(ends[order])
    stretch = np.r_[0, np.cumsum((begins[1:] > begins[:-1]) & (begins[1:] >= reached[:-1]))]
    failures = np.bincount(stretch, (lives.counts * np.isfinite(lives.upper))[order])
    return BoundedLives(*(column[order[stretch == failures.argmax()]] for column in lives))


def _total_from(keys: np.ndarray, counts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """For each time, the total count of the keys at or after it."""
    order = np.argsort(keys)
    return _tails(counts[order])[np.searchsorted(keys[order], times)]


def _tails(values: np.ndarray) -> np.ndarray:
    """The sum from each place on, and then 0."""
    return np.r_[np.cumsum(values[::-1])[::-1], 0]


def _kaplan_meier(lives: BoundedLives) -> tuple[np.ndarray, ...]:
    """R = Π (1 − failed/at risk). A unit is at risk after its entry, and at the time that it is withdrawn."""
    exact = lives.lower == lives.upper
    times, place = np.unique(lives.lower[exact], return_inverse=True)
    failed = np.bincount(place, lives.counts[exact])
    at_risk = _total_from(lives.lower, lives.counts, times) - _total_from(lives.entry, lives.counts, times)
    reliability = np.cumprod(np.r_[1, 1 - failed / np.maximum(at_risk, failed)])
    return times, times, reliability[:-1], reliability[1:]


def _turnbull(lives: BoundedLives) -> tuple[np.ndarray, ...]:
    knots, (lower, upper, entry, cutoff) = _places(lives)
    # Mass can lie only between a left end and a right end with no end between them. Truncation's ends swap roles.
    lefts, rights = np.union1d(lower, cutoff), np.union1d(upper, entry)
    ends = np.union1d(lefts, rights)
    innermost = np.isin(ends[:-1], lefts) & np.isin(ends[1:], rights)
    starts, stops = ends[:-1][innermost], ends[1:][innermost]

    def cells(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, ...]:
        """The distinct runs of cells that these ranges cover, and the units in each."""
        keys = np.searchsorted(starts, low) * (len(starts) + 1) + np.searchsorted(stops, high, "right")
        distinct, place = np.unique(keys, return_inverse=True)
        return *np.divmod(distinct, len(starts) + 1), np.bincount(place, lives.counts)

    reliability, failures = _self_consistent(len(starts), cells(lower, upper), cells(entry, cutoff))
    low, high = knots[(starts + 1) // 2], knots[stops // 2]
    kept = (failures >= _LEAST_FAILURES) & np.isfinite(high)
    return low[kept], high[kept], reliability[:-1][kept], reliability[1:][kept]


def _places(lives: BoundedLives) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """The distinct times, and the place of each row's four ends: 2i at the i-th time, and 2i − 1 just before it."""
    knots = np.unique(np.concatenate([[0, np.inf], *lives[:4]]))
    if len(lives.counts) <= _MANY_ROWS or len(knots) <= _KNOTS:
        lower, upper, entry, cutoff = (2 * np.searchsorted(knots, end) for end in lives[:4])
        return knots, (lower - (lower == upper), upper, np.minimum(entry, upper - 1), cutoff)
    inner = knots[1:-1][spread_ranks(len(knots) - 2, _KNOTS)]
    knots, borders = np.r_[0, inner, np.inf], np.r_[0, (inner[1:] + inner[:-1]) / 2, np.finfo(float).max]
    lower, upper, entry, cutoff = (np.searchsorted(borders, end) for end in lives[:4])
    # A life that rounds to a point goes in the gap between knots that holds it.
    narrow, gap = lower == upper, np.searchsorted(knots, lives.lower / 2 + lives.upper / 2)
    lower, upper = np.where(narrow, gap - 1, lower), np.where(narrow, gap, upper)
    # Watch is rounded outwards, as that life is.
    entry = np.where(narrow, np.minimum(entry, lower), entry)
    return knots, (2 * lower, 2 * upper, 2 * entry, 2 * np.maximum(cutoff, upper))


def _self_consistent(
    size: int, lives: tuple[np.ndarray, ...], truncations: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The reliability at the cells' edges, and the failures expected in each. Every sweep raises the likelihood."""

    def rates(reliability: np.ndarray, first: np.ndarray, stop: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """For each cell, the sum of count/probability over the runs that cover it."""
        each = counts / np.maximum(reliability[first] - reliability[stop], 1e-200)
        return np.cumsum(np.bincount(first, each, size + 1) - np.bincount(stop, each, size + 1))[:-1]

    def sweep(mass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Each life is shared among its cells by their mass. A cell that few could be seen in counts for more.
        reliability = _tails(mass)
        failures = mass * np.maximum(rates(reliability, *lives), 0)
        mass = failures / np.maximum(rates(reliability, *truncations), 1)
        return mass / mass.sum(), failures

    mass = np.full(size, 1 / size)
    for _ in range(min(_SWEEPS, _ROW_SWEEPS // (len(lives[0]) + len(truncations[0])))):
        previous, (mass, failures) = mass, sweep(mass)
        if np.abs(mass - previous).max() < _TOLERANCE:
            break
    return _tails(mass), failures
