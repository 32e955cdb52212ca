"""Three intervals for the reliability of a strength under a stress."""

from experiments.common import Count, Run


def reproduce(run: Run) -> list[Count]:
    result = run.study("study.toml")
    run.write_tables(result, "bias", "rmse", "coverage", "length")
    result.plot("coverage", path=run.out / "coverage.png")
    return []
