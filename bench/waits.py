"""What a user waits, from Enter to the table: `python -m bench.waits`. It takes about two minutes, on Linux.

Each command runs on an empty cache, and then again with another seed or other data.
"""

import json
import os
import random
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from bench.commands import WORKLOADS, Ran, python, run
from bench.markdown import table

ROOT = Path(__file__).parents[1]
PAPER = ROOT / "experiments" / "progressive" / "study.toml"
_SCIPY_FIT = "import sys, numpy, scipy.stats; print(scipy.stats.weibull_min.fit(numpy.loadtxt(sys.argv[1]), floc=0))"


def twice(first: Sequence[object], again: Sequence[object]) -> tuple[Ran, Ran]:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        return run(*first, "--format", "json"), run(*again, "--format", "json")


def studied(path: Path, count: int) -> tuple[Ran, Ran]:
    return twice(*(["study", path, "--replications", count, "--seed", seed] for seed in (1, 2)))


def row(name: str, runs: tuple[Ran, Ran], peer: Ran | None = None) -> list[str]:
    seconds = [f"{each.seconds:.1f}" if each else "" for each in (*runs, peer)]
    return [name, *seconds, f"{max(each.megabytes for each in runs):.0f}"]


def _check_peer(rows: list[dict[str, Any]], peer: list[dict[str, list[float]]]) -> None:
    schemes, targets = (list(dict.fromkeys(each[key] for each in rows)) for key in ("scheme", "target"))
    for each in rows:
        name = {"mean": each["loss"] or "mle", "length": each["loss"] and "hpd length"}.get(each["measure"])
        if name:
            theirs = peer[schemes.index(each["scheme"])][name][targets.index(each["target"])]
            if abs(theirs - each["value"]) > 7 * each["mcse"] + 0.02 * theirs * (name == "hpd length"):
                raise SystemExit(f"The NumPy script disagrees with jaxpower: it has {theirs}, for {each}.")


def _studies(folder: Path) -> Iterator[list[str]]:
    for count in (1_000, 10_000):
        runs, peer = studied(PAPER, count), python(ROOT / "bench" / "peers" / "paper.py", count)
        _check_peer(json.loads(runs[0].printed)["rows"], json.loads(peer.printed))
        yield row(f"A paper's study, 9 schemes × {count:,}", runs, peer)
    adaptive = folder / "adaptive.toml"
    adaptive.write_text(PAPER.read_text().replace('])"', '],adapt=0.7)"'))
    yield row("The same, adaptive, 9 schemes × 1,000", studied(adaptive, 1_000))
    for path in sorted(WORKLOADS.glob("*.toml")):
        yield row(f"{path.stem}, 10,000 replications", studied(path, 10_000))


def _fits(folder: Path) -> Iterator[list[str]]:
    files, generator = [folder / "twenty.csv", folder / "more.csv"], random.Random(0)
    for file, size in zip(files, (20, 48), strict=True):
        file.write_text("".join(f"{generator.weibullvariate(1, 2):.4f}\n" for _ in range(size)))
    priors = "--prior", "rate=gamma(2,2)", "--prior", "shape=gamma(3,1)", "--target", "shape", "--target", "B10"
    fits = {"Weibull MLE": ("weibull",), "two-parameter Bayes with an infinite mean": ("chen", *priors)}
    for name, options in fits.items():
        runs = twice(*(["fit", file, "--model", *options] for file in files))
        yield row(f"`fit`, {name}", runs, python("-c", _SCIPY_FIT, files[0]) if "MLE" in name else None)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [*_studies(Path(folder)), *_fits(Path(folder))]
    print(table(["Command", "First, s", "Again, s", "NumPy or SciPy script, s", "Peak MB"], rows))


if __name__ == "__main__":
    main()
