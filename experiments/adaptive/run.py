"""What the usual approximations cost: exact Bayes against Lindley and Tierney-Kadane, and four kinds of interval."""

from experiments.common import Count, Run


def reproduce(run: Run) -> list[Count]:
    result = run.study("study.toml")
    run.write_tables(result, "mean", "mse", "coverage", "length")
    result.plot("coverage", path=run.out / "coverage.png")
    return []
