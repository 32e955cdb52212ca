"""The costly methods, and `compare --model all`, as whole commands: `python -m bench.methods`. On Linux."""

import random
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.markdown import table
from bench.waits import row, studied, twice

BOOTSTRAP = """
model = "weibull"
truth = { shape = 1.5, scale = 1 }
scheme = "complete(n=50)"
estimators.mle.interval = "bootstrap_t(999)"
"""
PRIORS = {"shape": "gamma(6,2)", "tail": "gamma(4,2)", "scale": "gamma(8,8)"}
THREE_PARAMETERS = """
model = "burr12"
truth = { shape = 3, tail = 2, scale = 1 }
scheme = "complete(n=30)"
""" + "".join(f'estimators.bayes.prior.{name} = "{prior}"\n' for name, prior in PRIORS.items())


def _rows(folder: Path) -> Iterator[list[str]]:
    files, generator = [folder / "first.csv", folder / "second.csv"], random.Random(0)
    for file in files:
        file.write_text("".join(f"{generator.weibullvariate(1, 2):.4f}\n" for _ in range(50)))
    ranked = twice(*(["compare", file, "--model", "all", "--bootstrap", 0] for file in files))
    yield row("`compare --model all`, 50 values, with no bootstrap", ranked)
    priors = [part for name, prior in PRIORS.items() for part in ("--prior", f"{name}={prior}")]
    fitted = twice(*(["fit", file, "--model", "burr12", *priors] for file in files))
    yield row("`fit`, three-parameter Bayes, 50 values", fitted)
    studies = {"Three-parameter Bayes, n = 30": THREE_PARAMETERS, "Weibull MLE with 999 refits, n = 50": BOOTSTRAP}
    for name, text in studies.items():
        (folder / "study.toml").write_text(text)
        yield row(f"{name}, 1,000 replications", studied(folder / "study.toml", 1_000))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [[*cells[:3], cells[4]] for cells in _rows(Path(folder))]
    print(table(["Command", "First, s", "Again, s", "Peak MB"], rows))


if __name__ == "__main__":
    main()
