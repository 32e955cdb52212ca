"""Start-up times, peak memory and the float32 gap, from whole commands. It takes about five minutes, on Linux."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import jaxpower
from bench.markdown import table

_WORKLOADS = Path(__file__).with_name("workloads")
_RELIEF = Path(jaxpower.__file__).with_name("data") / "relief_times.csv"
_FLOAT32_RUNS = {"records": 10_000_000, "type2": 10_000_000, "gibbs": 1_000_000, "weighted": 1_000_000}


class Ran(NamedTuple):
    seconds: float
    megabytes: float
    printed: str


def run(*arguments: object) -> Ran:
    began, command = time.perf_counter(), [sys.executable, "-m", "jaxpower", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(command)}")
    return Ran(time.perf_counter() - began, usage.ru_maxrss / 1024, printed)


def _commands(folder: Path) -> Iterator[tuple[str, Ran]]:
    yield "`--help`", min(run("--help") for _ in range(3))
    yield "`demo`, first run", run("demo")
    fits = {
        "Chen MLE": "--model chen",
        "Type-II Bayes": "--model power --fix scale=2 --scheme type2(n=30) --prior shape=jeffreys --target mean",
        "two-parameter Chen Bayes": "--model chen --prior rate=gamma(1,1) --prior shape=gamma(1,1)",
    }
    for name, options in fits.items():
        yield f"`fit` of 20 times, {name}, first run", run("fit", _RELIEF, *options.split())
        yield "The same again", min(run("fit", _RELIEF, *options.split()) for _ in range(2))
    np.savetxt(folder / "long.csv", np.random.default_rng(0).weibull(2, 1_000_000), header="time", comments="")
    yield "`fit` of a million rows, Chen MLE", run("fit", folder / "long.csv", "--model", "chen")
    for count in (1_000_000, 30_000_000):
        options = "--replications", count, "--no-cache", "--out", folder / str(count)
        yield f"records, {count:,} replications, no cache", run("study", _WORKLOADS / "records.toml", *options)
    for n in (1_000, 10_000):
        (folder / "long.toml").write_text((_WORKLOADS / "weighted.toml").read_text().replace("n=100", f"n={n}"))
        yield (
            f"weighted at n = {n:,}, 10,000 replications",
            run("study", folder / "long.toml", "--replications", 10_000),
        )


def _float32_row(name: str, count: int) -> list[str]:
    options = _WORKLOADS / f"{name}.toml", "--replications", count, "--format", "json", "--precision"
    runs = [run("study", *options, precision) for precision in ("float32", "float64")]
    pairs = zip(*(json.loads(each.printed)["rows"] for each in runs), strict=True)
    gap = max(abs(single["value"] - double["value"]) / double["mcse"] for single, double in pairs)
    return [name, f"{count:,}", f"{gap:.3f}", f"{runs[1].megabytes:.0f}"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_CACHE_HOME"] = folder
        rows = [[name, f"{ran.seconds:.2f}", f"{ran.megabytes:.0f}"] for name, ran in _commands(Path(folder))]
        print(table(["Command", "Seconds", "Peak MB"], rows), end="\n\n", flush=True)
        header = ["Workload", "Replications", "Largest float32 gap, in MCSE", "Peak MB in float64"]
        print(table(header, [_float32_row(*each) for each in _FLOAT32_RUNS.items()]))


if __name__ == "__main__":
    main()
