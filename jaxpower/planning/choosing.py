"""Choosing what a scheme leaves out: its removals, or the least size that is precise enough."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxpower import limits
from jaxpower.errors import InputError
from jaxpower.planning.judging import Choice, Judge, Judged
from jaxpower.planning.removals import Removals
from jaxpower.planning.sharing import best_sharings
from jaxpower.sampling.schemes import Complete
from jaxpower.sampling.schemes.at import sum_of, tests_in

_CLOUD = 1500
# Multiples of a chosen size, for its plot.
AROUND = np.geomspace(0.4, 2.5, 11)


def changed(scheme: Any, **numbers: Any) -> Any:
    """A scheme of one test, under the same settings."""
    ((test, settings),) = tests_in(scheme)
    return sum_of([(dataclasses.replace(test, **numbers), settings)])


def best_removals(judge: Judge, asked: Any) -> Choice:
    ((scheme, settings),) = tests_in(asked)
    units, stages = scheme.n, scheme.m
    if units is None or stages is None:
        raise InputError(f"{scheme} needs the units and the failures, as in progressive(n=20,m=8), or the removals.")
    if scheme != type(scheme)(n=units, m=stages, group=scheme.group):
        raise InputError(f"Removals are chosen only for a test with no time limit. Give {scheme} its removals.")
    if units > limits.UNITS_IN_A_SEARCH:
        raise InputError(
            f"Removals are chosen for up to {limits.UNITS_IN_A_SEARCH:,} units. Give whole schemes to rank."
        )
    table, spare = Removals(judge.outlook(settings).curves, units, scheme.group or 1), units - stages

    def information(removed: np.ndarray) -> np.ndarray:
        found = table.information(removed)
        judge.check_regular(found.T)
        return found

    def judged(removed: np.ndarray) -> list[Judged]:
        schemes = [changed(asked, removed=tuple(each)) for each in removed.T]
        return [
            judge.by_information(each, own[None])._replace(failures=stages, duration=duration, no_failure=(0.0,))
            for each, own, duration in zip(schemes, information(removed).T, table.duration(removed), strict=True)
        ]

    def others() -> list[Judged]:
        """The extremes, and plans at random of every degree of evenness."""
        random = np.random.default_rng(0)
        shares = [random.dirichlet(np.full(stages, evenness)) for evenness in np.geomspace(0.1, 2, _CLOUD)]
        return judged(np.unique(np.r_[spare * np.eye(stages, dtype=int), random.multinomial(spare, shares)], axis=0).T)

    most = min(limits.PLANS, limits.PLANNING_STEPS // (units * stages))
    best = best_sharings(spare, stages, lambda removed: judge.criterion(information(removed)), most)
    return Choice(judged(best.sharings), others, best.tried, best.exhaustive)


def least_whole(is_enough: Callable[[int], bool], guess: int, least: int, most: int) -> int | None:
    """The least number from which on `is_enough` holds. A good guess costs two trials."""
    short, enough, step, trial = least - 1, most + 1, 1, min(max(guess, least), most)
    while enough - short > 1:
        if is_enough(trial):
            enough, trial = trial, trial - step
        else:
            short, trial = trial, trial + step
        step *= 4
        if not short < trial < enough:
            trial = (short + enough) // 2
    return enough if enough <= most else None


def least_size(judge: Judge, asked: Any, name: str, share: float) -> Choice:
    """The least n, r or time at which the target's SE is at most this share of its value."""
    ((scheme, settings),) = tests_in(asked)

    def having(size: Any) -> Any:
        return changed(asked, **{name: size})

    @functools.cache
    def excess(size: Any) -> float:
        """The SE, as a multiple of what is allowed."""
        return judge.se(judge.information(having(size))) / (share * abs(judge.value))

    if name == "time":
        to_the_end = sum_of([(Complete(scheme.n), settings)])
        _check_reach(judge, scheme, judge.se(judge.information(to_the_end)) / abs(judge.value), share)
        size: Any = _least_time(excess, judge.outlook(settings).curves.median)
        sizes = size * AROUND
    else:
        least = max(getattr(scheme, "r", None) or 1, getattr(scheme, "at_least", None) or 1)
        most = scheme.n or limits.UNITS
        size = _least_count(judge, scheme, excess, least, most, share)
        sizes = np.unique(np.clip(np.round(size * AROUND), least, most).astype(int))
    return Choice(
        [judge(having(size))], lambda: [judge(having(each)) for each in sizes.tolist()], excess.cache_info().currsize
    )


def _check_reach(judge: Judge, scheme: Any, best: float, share: float) -> None:
    if best == math.inf:
        raise undetermined(scheme)
    if best > share:
        raise InputError(
            f"Under {scheme}, the SE of {judge.target} is at best {best:.3g} of its value. "
            "Allow more units or failures, or a larger --relative-se."
        )


def undetermined(scheme: Any) -> InputError:
    return InputError(
        f"{str(scheme)[:120]} does not determine every free parameter at the planning values. Check the truth and its "
        "unit of time, fix a parameter (--fix NAME=VALUE), or observe at more times or settings."
    )


def _least_time(excess: Callable[[float], float], median: float) -> float:
    from scipy.optimize import brentq

    def shortfall(log_time: float) -> float:
        return 1 - 1 / excess(math.exp(log_time))

    centre = math.log(median)
    side = 1 if shortfall(centre) > 0 else -1
    for step in 2.0 ** np.arange(9):
        if side * shortfall(centre + side * step) <= 0:
            return math.exp(brentq(shortfall, centre, centre + side * step, xtol=1e-10))
    raise InputError("No time gives just that standard error. Choose another --relative-se.")


def _least_count(judge: Judge, scheme: Any, excess: Callable[[int], float], least: int, most: int, share: float) -> int:
    from scipy.optimize import minimize_scalar

    if scheme.n is not None:
        start = most
    elif hasattr(scheme, "r"):
        # Past some number, more units only bring the same failures sooner, and tell less.
        found = minimize_scalar(
            lambda u: min(excess(round(least * math.exp(u))), 1e9),
            bounds=(0, math.log(min(1000, most / least))),
            options={"xatol": 0.05},
        )
        start = most = round(least * math.exp(found.x))
    else:
        start = 100
    if start == most or excess(start) == math.inf:
        _check_reach(judge, scheme, excess(start) * share, share)
    # The variance falls about as 1/n.
    size = least_whole(lambda size: excess(size) <= 1, math.ceil(start * excess(start) ** 2), least, most)
    if size is None:
        raise InputError(f"{scheme} would need over {most:,} units. Test for longer, or allow a larger --relative-se.")
    return size
