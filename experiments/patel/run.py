"""Patel and Patel: double priors and prediction for the power function distribution under Type-II censoring."""

import dataclasses
import functools

import jaxpower as jp
from experiments.common import COMPARED, MEASURED, Count, Row, Run, compared, flat, only, panels, pivot, size_of, where
from experiments.common import table as plain_table
from experiments.patel.predictors import End, ShiftedNextFailure, ShiftedSurvivor

UNITS, FAILURES = 20, (10, 15)
# Each replication of the shifted predictors is integrated in full. The paper has as many.
SHIFTED_REPLICATIONS = 1_000
COLUMNS = {
    ("squared", "mean"): "estimate",
    ("squared", "mse"): "MSE",
    ("end(0.025)", "mean"): "lower end",
    ("end(0.975)", "mean"): "upper end",
}
SYMBOLS = {"shape": "θ", "reliability(0.6)": "R(0.6)", "shifted_survivor": "Z*", "shifted_next_failure": "X(r+1)"}


def with_ends(study: jp.Study) -> jp.Study:
    """For the parameter and the reliability, with the mean of each end of their intervals."""
    losses = ["squared", End(0.025), End(0.975)]
    estimators = {name: {**settings, "loss": losses} for name, settings in study.estimators.items()}
    return dataclasses.replace(study, estimators=estimators, targets=["shape", "reliability(0.6)"])


def shifted(study: jp.Study, r: int) -> jp.Study:
    """The same tests, with the paper's own predictors for targets."""
    targets = [ShiftedSurvivor(), ShiftedNextFailure(UNITS - r, r)]
    return dataclasses.replace(with_ends(study), targets=targets, replications=SHIFTED_REPLICATIONS)


def conditional(study: jp.Study) -> jp.Study:
    return dataclasses.replace(study, targets=study.targets[2:])


def write_printed(run: Run, number: int, results: dict[int, jp.StudyResult], *after: str) -> list[Count]:
    rows = [
        {**row, "column": COLUMNS[row["loss"], row["measure"]]}
        for r, result in results.items()
        for row in run.against(f"table{number}.csv", result, r=r)
    ]
    blocks, counts = [], []
    for target in (target for target in SYMBOLS if where(rows, target=target)):
        own = [row for column in COLUMNS.values() for row in where(rows, target=target, column=column)]
        cell = functools.partial(compared, places=5)
        blocks += [f"## {SYMBOLS[target]}", pivot(own, ["r", "estimator"], "{column}", cell)]
        counts += [Count.of(f"Table {number}, {SYMBOLS[target]}, r = {r}", where(own, r=r)) for r in results]
    run.write(f"table{number}.md", f"Table {number}", f"{size_of(results[FAILURES[0]])} {COMPARED}", *blocks, *after)
    return counts


def clues(rows: list[Row]) -> list[str]:
    """Two quantities that Table 2 can be read against."""
    truth = jp.Power(shape=0.5, scale=1.0)
    spreads = where(rows, target=("shifted_survivor", "shifted_next_failure"), loss="squared", measure="sd")
    return [
        "## The variance of each predictor over the replications",
        pivot(spreads, ["r", "estimator"], "{target}", lambda row: f"{row['value'] ** 2:.5f}"),
        "## The mean of the last observed failure time",
        plain_table(["r", "mean"], [(r, f"{truth.order_statistic(r, UNITS).mean():.5f}") for r in FAILURES]),
    ]


def draw_coverage(run: Run, rows: list[Row]) -> None:
    figure, axes = panels(
        *((title, "c", "Coverage of the 95% interval") for title in ("A survivor", "The next failure"))
    )
    for r in FAILURES:
        pairs = ("shifted_survivor", "survivor"), ("shifted_next_failure", f"failure({r + 1})")
        for panel, pair in zip(axes, pairs, strict=True):
            for target, kind, marker in zip(pair, ("shifted", "conditional"), "so", strict=True):
                own = where(rows, r=r, target=target, loss="squared", measure="coverage")
                values = [only(own, estimator=f"c{c}")["value"] for c in range(4)]
                panel.plot(range(4), values, marker=marker, markersize=4, label=f"{kind}, r = {r}")
    for panel in axes:
        panel.axhline(0.95, color="grey", linewidth=0.8, zorder=1)
        panel.set(xticks=range(4), ylim=(0.8, 1))
    axes[0].legend(frameon=False, fontsize=8, loc="lower left")
    run.save("coverage.png", figure)


def reproduce(run: Run) -> list[Count]:
    studies = {r: run.load(f"r{r}.toml") for r in FAILURES}
    both = dataclasses.replace(studies[FAILURES[0]], scheme=[jp.Type2(UNITS, r) for r in FAILURES])
    estimated = run.study(with_ends(both))
    ours = [run.study(conditional(study)) for study in studies.values()]
    predicted = {r: run.study(shifted(study, r)) for r, study in studies.items()}
    rows = [row for result in (*predicted.values(), estimated, *ours) for row in flat(result)]
    counts = write_printed(run, 1, dict.fromkeys(FAILURES, estimated)) + write_printed(run, 2, predicted, *clues(rows))
    shown = where(rows, loss="squared", measure=("mean", "bias", "mse", "coverage", "length"))
    groups = {
        "A survivor": ("shifted_survivor", "survivor"),
        "The next failure": ("shifted_next_failure", *(f"failure({r + 1})" for r in FAILURES)),
        "The parameter and the reliability": ("shape", "reliability(0.6)"),
    }
    blocks = []
    for title, targets in groups.items():
        own = sorted(where(shown, target=targets), key=lambda row: (row["r"], row["estimator"]))
        blocks += [f"## {title}", pivot(own, ["r", "estimator", "target"], "{measure}")]
    about = (
        f"The shifted predictors have {run.size(SHIFTED_REPLICATIONS):,}. "
        "Every predictor is judged against the future value that the true model draws."
    )
    title = "The shifted predictors beside the conditional ones"
    run.write("predictors.md", title, f"{size_of(estimated)} {about} {MEASURED}", *blocks)
    draw_coverage(run, rows)
    return counts
