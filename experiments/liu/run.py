"""Liu, Arslan, Khan, Anwar and Rasheed: the MLE and Bayes estimates of the two-parameter power function."""

import numpy as np

import jaxpower as jp
from experiments.common import COMPARED, MEASURED, Count, Row, Run, compared, flat, only, panels, pivot, size_of, where
from experiments.liu import relief

TABLES = {2: 15, 3: 25, 4: 50, 5: 75}
TRUTH = "({shape:g}, {scale:g})"


def write_tables(run: Run, name: str, title: str, about: str, rows: list[Row]) -> None:
    blocks = []
    for number, n in TABLES.items():
        own = sorted(where(rows, n=n), key=lambda row: row["target"] != "shape")
        down = ["target", "estimator", "loss", "measure"] if own[0]["loss"] else ["target", "measure"]
        blocks += [f"## Table {number}: n = {n}", pivot(own, down, TRUTH, compared)]
    run.write(name, title, f"{about} Columns are the true (θ, α). {COMPARED}", *blocks)


def write_summary(run: Run, exact: jp.StudyResult, gibbs: jp.StudyResult, printed: list[Row]) -> None:
    rows = flat(exact)
    rules = [(None, "mle"), ("squared", "bayes_1"), ("squared", "bayes_2"), ("absolute", "bayes_2")]
    errors = [
        {**row, "column": f"{estimator}, {loss}" if loss else estimator}
        for loss, estimator in rules
        for row in where(rows, estimator=estimator, loss=loss, measure="rmse")
    ]

    def in_spreads(row: Row) -> str:
        same = {key: row[key] for key in ("n", "shape", "estimator", "loss", "target")}
        return f"{(row['published'] - row['value']) / only(rows, measure='sd', **same)['value']:.3f}"

    medians = where(rows, estimator="bayes_2", loss="absolute", target="scale", measure=("mean", "rmse"))
    run.write(
        "summary.md",
        "What the stated design gives",
        f"Exact posteriors, {size_of(exact)} {MEASURED}",
        "## The posterior median of α under Bayes-II, whose mean is infinite",
        pivot(medians, ["n", "measure"], TRUTH),
        "## RMSE of the MLE, the posterior means and the Bayes-II median",
        pivot(errors, ["target", "shape", "scale", "n"], "{column}"),
        "## The printed Bayes-II means of θ, as if each came from one sample",
        "Printed less ours, in standard deviations of a single sample's estimate.",
        pivot(
            where(printed, estimator="bayes_2", loss="squared", target="shape", measure="mean"),
            ["n"],
            TRUTH,
            in_spreads,
        ),
        "## Gibbs against the exact posterior",
        gibbs_against_exact(flat(gibbs), rows),
    )


def gibbs_against_exact(chains: list[Row], exact: list[Row]) -> str:
    keys = ("n", "shape", "estimator", "loss", "target", "measure")
    by_key = {tuple(map(row.get, keys)): row for row in exact}
    pairs = [(row, by_key[tuple(map(row.get, keys))]) for row in where(chains, measure=("mean", "rmse"))]
    finite = [(a, b) for a, b in pairs if a["value"] is not None and b["value"] is not None]
    infinite = sum(a["value"] is None and b["value"] is None for a, b in pairs)
    gap = max(abs(a["value"] - b["value"]) / np.hypot(a["mcse"], b["mcse"]) for a, b in finite)
    return (
        f"Of {len(pairs)} means and RMSEs, both methods call {infinite} infinite. Over the {len(finite)} that both "
        f"find finite, the largest difference is {gap:.1f} combined Monte Carlo standard errors."
    )


def draw_densities(run: Run) -> None:
    figure, (axes,) = panels(("The power function density at α = 5", "x", "Density"))
    x = np.linspace(0.005, 5, 400)
    for shape in (0.25, 0.5, 1.0, 2.0, 4.0):
        axes.plot(x, jp.Power(shape=shape, scale=5.0).pdf(x), label=f"θ = {shape:g}")
    axes.set(xlim=(0, 5), ylim=(0, 1))
    axes.legend(frameon=False, loc="upper center")
    run.save("figure1.png", figure)


def reproduce(run: Run) -> list[Count]:
    draw_densities(run)
    exact, gibbs = run.study("exact.toml"), run.study("gibbs.toml")
    mle, spreads = run.against("mle.csv", exact), run.against("mle_as_sd.csv", exact)
    about = f"{size_of(exact)} The printed RMSE is set against both our `rmse` and our `sd`."
    write_tables(run, "mle.md", "Tables 2 to 5: the MLE", about, mle + spreads)
    counts = [
        Count.of("Tables 2 to 5, MLE means", where(mle, measure="mean")),
        Count.of("Tables 2 to 5, MLE RMSEs", where(mle, measure="rmse")),
        Count.of("Tables 2 to 5, MLE RMSEs read as standard deviations", spreads),
    ]
    results = {"exact": exact, "Gibbs": gibbs}
    printed = {name: run.against("bayes.csv", result) for name, result in results.items()}
    for name, rows in printed.items():
        title = f"Tables 2 to 5: the Bayes rows, {name}"
        write_tables(run, f"bayes_{name.lower()}.md", title, size_of(results[name]), rows)
        counts.append(Count.of(title.replace(": the", ","), rows))
    write_summary(run, exact, gibbs, printed["exact"])
    return counts + relief.reproduce(run)
