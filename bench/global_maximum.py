"""How often the weighted power MLE reaches the global maximum, in `jp.MLE` and in a study."""

import argparse
import csv
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import jax
import numpy as np

import jaxpower as jp
from bench import profile_grid
from bench.markdown import table
from jaxpower.language.studies import resolve
from jaxpower.runtime.hardware import cores
from jaxpower.study.simulating import ConditionArguments, replicate

SHAPES, WEIGHTS = (0.05, 0.5, 2, 50), (0, 0.3, 0.7, 0.99, 1)
TOLERANCE = 1e-6


def _samples(study: jp.Study) -> jp.Sample:
    """The study's own samples, in the order of its saved estimates."""
    design = resolve(study)
    batch = jax.jit(jax.vmap(lambda setting, index: replicate(setting, index).sample, (None, 0)))
    indices = np.arange(design.replications, dtype=np.uint32)
    parts = [batch(ConditionArguments.of(design, condition, None), indices) for condition in design.conditions]
    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *parts)


def _by_study(study: jp.Study) -> np.ndarray:
    with tempfile.TemporaryDirectory() as folder:
        jp.run_study(study, out=folder, precision="float64", save_estimates=True, progress=False)
        with Path(folder, "estimates.csv").open(newline="") as file:
            return np.array([row["estimate"].replace("NA", "nan") for row in csv.DictReader(file)], float).reshape(
                -1, 2
            )


def _by_estimator(samples: jp.Sample) -> np.ndarray:
    return np.asarray(jax.lax.map(lambda sample: jp.MLE(interval="none")(jp.WeightedPower, sample).estimate, samples))


def _rows(n: int, each: int) -> Iterator[tuple[str, ...]]:
    print(f"n = {n}", file=sys.stderr, flush=True)
    study = jp.Study(
        model="weighted_power",
        truth={"shape": SHAPES, "weight": WEIGHTS},
        scheme=jp.Complete(n),
        estimators={"mle": jp.MLE(interval="none")},
        replications=each,
    )
    samples = _samples(study)
    logs = np.asarray(jax.vmap(lambda sample: sample.times.log)(samples))
    with ThreadPoolExecutor(cores()) as pool:
        greatest, peaks = np.transpose(list(pool.map(profile_grid.maximum, logs)))
    for name, (shape, weight) in {"`jp.MLE`": _by_estimator(samples).T, "study": _by_study(study).T}.items():
        short = greatest - profile_grid.log_likelihood(logs, shape, weight**shape)
        counts = len(logs), (peaks > 1).sum(), np.isnan(short).sum(), (short > TOLERANCE).sum()
        share = f"{np.mean(np.abs(short) <= TOLERANCE):.2%}"
        extremes = f"{np.nanmax(short):.1e}", f"{-np.nanmin(short):.1e}"
        yield name, str(n), *(f"{count:,}" for count in counts), share, *extremes


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.global_maximum", description=__doc__)
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name("results"), help="for the table")
    parser.add_argument("--quick", action="store_true", help="1,000 samples of n = 10 only")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    jax.config.update("jax_enable_x64", True)
    sizes, count = ((10,), 1_000) if options.quick else ((10, 20, 100), 10_000)
    rows = [row for n in sizes for row in _rows(n, count // (len(SHAPES) * len(WEIGHTS)))]
    header = "Fit", "n", "Samples", "Several peaks", "No estimate", "Short", "Within", "Most short", "Most above"
    text = (
        "# The weighted power MLE against a profile grid\n\n"
        f"The samples are spread evenly over the shapes {SHAPES} and the weights {WEIGHTS}. A fit is within if its "
        f"log-likelihood is at most {TOLERANCE:g} from the grid's maximum. The last two columns are the extreme "
        f"differences; a fit above the grid shows the grid's own error.\n\n{table(header, rows)}\n"
    )
    (options.out / "global_maximum.md").write_text(text, encoding="utf-8")
    print(text, end="")


if __name__ == "__main__":
    main()
