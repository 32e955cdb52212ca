"""The waits for fits of several samples: `python -m bench.several`. surpyval and R's survreg run too, where installed.

Each of ours is a new process, first with an empty cache and then again.
"""

import importlib.util
import os
import shutil
import subprocess
import tempfile
import time
from importlib import resources
from pathlib import Path

import numpy as np

from bench.commands import python, run

_DATA = resources.files("jaxpower") / "data"
_ROWS, _COLUMNS = 300_000, [f"x{place}" for place in range(8)]
_SURPYVAL = """
import sys, numpy as np, surpyval
data = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1)
surpyval.AFT(surpyval.Weibull).fit(x=data[:, 0], c=1 - data[:, 1].astype(int), Z=data[:, 2:])
"""
_SURVREG = "library(survival); survreg(Surv(hours, failed) ~ ., read.csv(commandArgs(TRUE)[1]))"


def write_long_sheet(path: Path) -> None:
    random = np.random.default_rng(0)
    terms = random.normal(size=(_ROWS, len(_COLUMNS)))
    lives = np.exp(6 + terms @ np.linspace(-0.4, 0.4, len(_COLUMNS))) * random.weibull(1.7, _ROWS)
    ends = random.uniform(100, 1500, _ROWS)
    header = ",".join(["hours", "failed", *_COLUMNS])
    np.savetxt(path, np.c_[np.minimum(lives, ends), lives < ends, terms], "%.7g", ",", header=header, comments="")


def ours(*arguments: object) -> str:
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        first, again = (run("fit", *arguments, "--model", "weibull") for _ in range(2))
    return f"{first.seconds:.1f} | {again.seconds:.1f} | {first.megabytes:.0f}"


def peers(path: object) -> str:
    """Whole processes, on the columns as they stand."""
    seconds = ["", ""]
    if importlib.util.find_spec("surpyval"):
        seconds[0] = f"{python('-c', _SURPYVAL, path).seconds:.1f}"
    if shutil.which("Rscript"):
        began = time.perf_counter()
        subprocess.run(["Rscript", "-e", _SURVREG, str(path)], check=True, capture_output=True)
        seconds[1] = f"{time.perf_counter() - began:.1f}"
    return " | ".join(seconds)


def main() -> None:
    motors, fibres = _DATA / "imotor.csv", _DATA / "carbon_fibre.csv"
    priors = "--prior", "shape=gamma(2,0.5)", "--prior", "scale=gamma(2,0.5)"
    target = "--target", 'stress_strength(strength="10",stress="20")'
    print("| Fit | First | Again | MB | surpyval | survreg |\n|---|--:|--:|--:|--:|--:|")
    print(f"| Motorettes, pooled | {ours(motors, '--column', 'hours')} | | |")
    print(f"| With a link and its test | {ours(motors, '--link', 'scale=arrhenius(celsius)')} | {peers(motors)} |")
    bayes = ours(fibres, "--column", "gpa", "--group", "gauge_mm", *priors, *target)
    print(f"| Stress-strength, by Bayes in four parameters | {bayes} | | |")
    with tempfile.TemporaryDirectory() as folder:
        write_long_sheet(path := Path(folder) / "long.csv")
        long = ours(path, "--column", "hours", "--link", f"scale={'+'.join(_COLUMNS)}")
        print(f"| {_ROWS:,} rows, {len(_COLUMNS)} covariates | {long} | {peers(path)} |")


if __name__ == "__main__":
    main()
