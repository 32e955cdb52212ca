"""The cost of one more replication, apart from every fixed cost."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

Run = Callable[[int], Any]


class Pace(NamedTuple):
    seconds: float  # the least by which a long run must outlast a short one
    repeats: int


class Timing(NamedTuple):
    each: float  # seconds a replication
    curve: dict[int, float]  # seconds by replications, once compiled


def seconds(run: Run, count: int) -> float:
    began = time.perf_counter()
    run(count)
    return time.perf_counter() - began


def long_enough(run: Run, least: int, pace: Pace) -> dict[int, float]:
    """Seconds at growing counts, until the work stands out from the fixed cost. `run` must have been called before."""
    curve, count = {least: min(seconds(run, least) for _ in range(2))}, least
    needed = max(pace.seconds, curve[least])
    while (extra := curve[count] - curve[least]) < needed:
        count = round(count * min(8, 1.3 * needed / max(extra, 1e-9)))
        curve[count] = seconds(run, count)
        if curve[count] - curve[least] >= needed:
            # A rare hard sample may have set off a compilation, which a second run does not repeat.
            curve[count] = min(curve[count], seconds(run, count))
    return curve


def marginal_costs(runs: dict[str, Run], curves: dict[str, dict[int, float]], pace: Pace) -> dict[str, Timing]:
    """The slope from the shortest run to the longest, each at its best. The runs take turns, to share any noise."""
    for _ in range(pace.repeats):
        for name, curve in curves.items():
            for count in (min(curve), max(curve)):
                curve[count] = min(curve[count], seconds(runs[name], count))
    return {
        name: Timing((curve[max(curve)] - curve[min(curve)]) / (max(curve) - min(curve)), curve)
        for name, curve in curves.items()
    }
