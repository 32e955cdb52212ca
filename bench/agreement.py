"""Whether a peer computes what the study does."""

from typing import Any

import numpy as np

# Over a hundred values are compared, and squared errors are skewed.
LIMIT = 5.0


def _in_peers_order(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    ordered = []
    for cell in dict.fromkeys((row["estimator"], row["target"]) for row in rows):
        for measure in ("mean", "mse", "coverage", "length"):
            by_loss = [row for row in rows if (row["estimator"], row["target"], row["measure"]) == (*cell, measure)]
            ordered += by_loss if measure in ("mean", "mse") else by_loss[:1]
    return ordered


def check(name: str, rows: list[dict[str, Any]], averages: np.ndarray, count: int) -> float:
    """The largest gap, in standard errors of the two runs. The benchmark stops if it is too large."""
    largest = 0.0
    for row, theirs in zip(_in_peers_order(rows), averages, strict=True):
        gap = abs(theirs - row["value"]) / (row["mcse"] * np.sqrt(1 + row["used"] / count))
        if not gap <= LIMIT:
            raise SystemExit(f"{name} disagrees with jaxpower: it has {theirs} from {count:,} replications, for {row}.")
        largest = max(largest, float(gap))
    return largest
