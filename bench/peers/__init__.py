"""The workloads as people would write them without jaxpower, in float64.

A peer is a function of a count of replications. It simulates every sample in full, and returns averages over them:
for each estimator and target, each loss's estimate, then each loss's squared error, then coverage and length if the
workload has intervals. That is fewer measures than a study keeps, and no peer checks its own error.
"""

import functools
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bench.peers import gibbs, records, type2, weighted
from bench.peers.running import on_every_core, on_one_core

Peer = Callable[[int], np.ndarray]
_MODULES = {"records": records, "type2": type2, "gibbs": gibbs, "weighted": weighted}


def _in_r(workload: str, count: int) -> np.ndarray:
    command = ["Rscript", str(Path(__file__).with_name("loops.R")), workload, str(count)]
    return np.array(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split(), float)


def tuned_peers(workload: str, **sizes: int) -> dict[str, Peer]:
    module = _MODULES[workload]
    return {
        "NumPy": on_one_core(functools.partial(module.with_numpy, **sizes)),
        "Numba": on_every_core(functools.partial(module.with_numba, **sizes)),
    }


def everyday_peers(workload: str) -> dict[str, Peer]:
    peers: dict[str, Peer] = {}
    if workload == "weighted":
        peers["SciPy loop"] = on_one_core(weighted.with_scipy)
    if workload == "gibbs":
        from bench.peers.nuts import Nuts

        nuts = Nuts()
        peers[f"NumPyro, {nuts.draws:,} draws"] = on_every_core(nuts)
    if shutil.which("Rscript"):
        peers["R loop"] = functools.partial(_in_r, workload)
    return peers
