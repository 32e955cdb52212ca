"""Saksena, Tyagi, Kumari and Kumar: Bayes estimates for the power function distribution from lower records."""

from experiments.common import COMPARED, MEASURED, Count, Row, Run, compared, flat, panels, pivot, size_of, where

# The priors that each table may mean. Its CSV file names the first.
READINGS = {1: ("gamma", "tight_gamma"), 2: ("jeffreys", "uniform", "quasi")}


def in_order(rows: list[Row]) -> list[Row]:
    """As the paper has them: by target, with the length last."""
    targets = list(dict.fromkeys(row["target"] for row in rows))
    named = [{**row, "column": row["loss"] if row["measure"] == "risk" else row["measure"]} for row in rows]
    return sorted(named, key=lambda row: (targets.index(row["target"]), row["measure"] != "risk"))


def draw_lengths(run: Run, rows: list[Row], printed: dict[int, list[Row]]) -> None:
    targets = {"shape": "θ", "reliability(0.5)": "R(0.5)", "hazard(0.5)": "h(0.5)"}
    figure, axes = panels(*((name, "Records", "Mean length of the 95% interval") for name in targets.values()))
    for target, panel in zip(targets, axes, strict=True):
        for prior in (*READINGS[1], *READINGS[2]):
            own = where(rows, estimator=prior, target=target, loss="squared", measure="length")
            panel.plot([row["m"] for row in own], [row["value"] for row in own], marker=".", label=prior)
        for number, marker in ((1, "kx"), (2, "k+")):
            own = where(printed[number], target=target, measure="length")
            panel.plot([row["m"] for row in own], [row["published"] for row in own], marker, label=f"Table {number}")
        panel.set(ylim=(0, None), xticks=(20, 30, 50))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    run.save("lengths.png", figure)


def reproduce(run: Run) -> list[Count]:
    result = run.study("study.toml")
    rows, counts, printed = flat(result), [], {}
    priors = {name: settings["prior"] for name, settings in run.load("study.toml").estimators.items()}
    for number, readings in READINGS.items():
        blocks = []
        for prior in readings:
            printed[number] = run.against(f"table{number}.csv", result, read_as=prior)
            counts.append(Count.of(f"Table {number}, read as {priors[prior]}", printed[number]))
            blocks += [f"## {priors[prior]}", pivot(in_order(printed[number]), ["target", "m"], "{column}", compared)]
        title = f"Table {number}: the risk under each loss, and the interval's length"
        run.write(f"table{number}.md", title, f"{size_of(result)} {COMPARED}", *blocks)
    intervals = where(rows, loss="squared", measure="coverage")
    run.write(
        "priors.md",
        "The priors side by side",
        f"{size_of(result)} {MEASURED}",
        "## Risk",
        pivot(in_order(where(rows, measure="risk")), ["target", "m", "loss"], "{estimator}"),
        "## Coverage of the 95% equal-tail interval",
        "The three targets are monotone in θ, so they share one coverage.",
        pivot(where(intervals, target="shape"), ["m"], "{estimator}"),
    )
    draw_lengths(run, rows, printed)
    return counts
