"""One workload: compile, check that the peers agree with jaxpower, and only then time them all."""

import sys
from typing import NamedTuple

from bench import agreement
from bench.peers import Peer
from bench.product import WarmStudy
from bench.timing import Pace, Timing, long_enough, marginal_costs, seconds

PRODUCT = "jaxpower"
TUNED = ("NumPy", "Numba")
_LEAST_CHECKED = 100


class Entry(NamedTuple):
    timing: Timing
    first_call: float  # seconds for a few replications, compilation included
    checked: int = 0  # replications set against jaxpower's
    gap: float = 0.0


def contest(label: str, study: WarmStudy, peers: dict[str, Peer], least: int, pace: Pace) -> dict[str, Entry]:
    """`least` replications of the study should take a moment, and a hundred times that be a fair check of a peer."""
    print(f"{label}: {', '.join([PRODUCT, *peers])}", file=sys.stderr, flush=True)
    runs = {PRODUCT: study, **peers}
    starts = {name: least if name in (PRODUCT, *TUNED) else 4 for name in runs}
    first_calls = {name: seconds(run, starts[name]) for name, run in runs.items()}
    checks = {}
    if peers:
        rows = study(max(100 * least, 2000))
        for name, peer in peers.items():
            count = max(_LEAST_CHECKED, round(50 * starts[name] * min(pace.seconds, 1)))
            checks[name] = count, agreement.check(f"{label} in {name}", rows, peer(count), count)
    curves = {name: long_enough(run, starts[name], pace) for name, run in runs.items()}
    timings = marginal_costs(runs, curves, pace)
    return {name: Entry(timings[name], first_calls[name], *checks.get(name, ())) for name in runs}
