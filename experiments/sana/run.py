"""Sana and Faizan: Bayes and E-Bayes estimates of the Chen rate from upper records."""

import dataclasses

from experiments.common import COMPARED, MEASURED, Count, Row, Run, compared, flat, only, panels, pivot, size_of, where
from experiments.sana.largest import LargestOf

SIZES = (20, 30, 40, 50)
RECORDS = 8


def draw_errors(run: Run, largest: list[Row], printed: list[Row], records: list[Row]) -> None:
    names = [row["estimator"] for row in where(records, measure="mse")]
    figure, (left, right) = panels(
        ("Largest of n draws (crosses: printed)", "n", "MSE"), (f"{RECORDS} true records", "", "MSE")
    )
    for name in names:
        ours, theirs = (where(rows, estimator=name, measure="mse") for rows in (largest, printed))
        bar = right.bar(name, only(records, estimator=name, measure="mse")["value"])
        if theirs:
            (line,) = left.plot(SIZES, [row["value"] for row in ours], label=name)
            left.plot([row["n"] for row in theirs], [row["published"] for row in theirs], "x", color=line.get_color())
            bar[0].set_color(line.get_color())
    left.set(xticks=SIZES, ylim=(0, 0.26))
    left.legend(frameon=False, fontsize=8, ncols=2)
    right.set_ylim(0, 0.26)
    right.tick_params("x", labelsize=8)
    run.save("mse.png", figure)


def reproduce(run: Run) -> list[Count]:
    stated = run.load("study.toml")
    largest = run.study(dataclasses.replace(stated, scheme=[LargestOf(n, RECORDS) for n in SIZES]))
    printed = {number: run.against(f"table1_prior{number}.csv", largest) for number in (1, 2)}
    blocks = []
    for number, rows in printed.items():
        blocks += [f"## Prior {'I' * number}", pivot(rows, ["n", "measure"], "{estimator}", compared)]
    run.write("table1.md", "Table 1, with the largest of n draws", f"{size_of(largest)} {COMPARED}", *blocks)

    records = run.study(stated)
    run.write(
        "records.md",
        f"The same estimators on {RECORDS} true records",
        f"{size_of(records)} {MEASURED}",
        pivot(where(flat(records), measure=("mean", "bias", "mse")), ["estimator"], "{measure}"),
    )
    draw_errors(run, flat(largest), printed[1] + printed[2], flat(records))
    # True records have no n, so each block of the table is set against the one study.
    on_records = [
        row for number in printed for n in SIZES for row in run.against(f"table1_prior{number}.csv", records, n=n)
    ]
    return [
        Count.of("Table 1, with the largest of n draws", printed[1] + printed[2]),
        Count.of("Table 1, with true records", on_records),
    ]
