"""Regenerate the tables and figures of the papers, and count the printed cells that agree."""

import argparse
import functools
import importlib
import multiprocessing
import sys
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import jax

import jaxpower as jp
from experiments.common import Run
from jaxpower.cli.startup import start_jax

STUDIES = ("adaptive", "own_paper", "progressive", "strength")
# The slowest first, so that the two processes end together.
FOLDERS = ("patel", "liu", "adaptive", "own_paper", "strength", "mudasir", "sana", "progressive", "saksena")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m experiments", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(FOLDERS)}; by default all")
    parser.add_argument("--replications", type=int, metavar="N", help="at most N a condition; needs --out")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write to DIR/PAPER, not experiments/PAPER/results")
    options = parser.parse_args(arguments)
    if unknown := [paper for paper in options.papers if paper not in FOLDERS]:
        parser.error(f"there is no paper named {unknown[0]!r}. Choose from: {', '.join(FOLDERS)}.")
    if options.replications is not None and options.replications < 100:
        parser.error("give at least 100 replications, since the Monte Carlo errors decide what agrees.")
    if options.replications is not None and options.out is None:
        parser.error("a smaller run would overwrite the full-size results. Give --out DIR too.")
    return options


def reproduce(paper: str, out: Path | None, replications: int | None) -> bool:
    """Whether the paper's results were written."""
    began, source = time.perf_counter(), Path(__file__).parent / paper
    run = Run(source, out / paper if out else source / "results", replications)
    try:
        run.out.mkdir(parents=True, exist_ok=True)
        with jax.enable_x64():
            counts = importlib.import_module(f"experiments.{paper}.run").reproduce(run)
        if counts:
            run.write_agreement(counts)
    except (jp.InputError, OSError) as error:
        print(f"{paper}: {error}", file=sys.stderr)
        return False
    for count in counts:
        print(f"{paper}: {count.agree} of {count.cells} agree: {count.what}", flush=True)
    print(f"{paper}: wrote {run.out} in {time.perf_counter() - began:.0f} s", file=sys.stderr)
    return True


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    papers = list(dict.fromkeys(options.papers or FOLDERS))
    work = functools.partial(reproduce, out=options.out, replications=options.replications)
    if len(papers) == 1 or jax.default_backend() != "cpu":
        return 0 if all(list(map(work, papers))) else 2
    # Much of the time goes on compiling, which keeps only one core busy.
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), start_jax, (False,)) as pool:
        return 0 if all(list(pool.map(work, papers))) else 2
