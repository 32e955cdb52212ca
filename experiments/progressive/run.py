"""The study that most papers of the field run: the MLE against Bayes, over nine progressive schemes."""

from experiments.common import Count, Run


def reproduce(run: Run) -> list[Count]:
    result = run.study("study.toml")
    run.write_tables(result, "mean", "mse", "coverage", "length")
    result.plot("mse", path=run.out / "mse.png")
    return []
