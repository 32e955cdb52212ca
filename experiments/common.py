"""What the papers' scripts share: running a study file, counting agreement, and writing tables and figures."""

import csv
import dataclasses
import math
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jaxpower as jp

Row = Mapping[str, Any]

THRESHOLD = 3
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000")
COMPARED = f"A cell is ours / printed (z). It is bold where the two differ, at |z| over {THRESHOLD}."
MEASURED = "Monte Carlo standard errors are in parentheses, and `*` marks a sum that a few replications dominate."


class Count(NamedTuple):
    what: str
    agree: int
    cells: int

    @classmethod
    def of(cls, what: str, rows: Iterable[Row]) -> "Count":
        verdicts = [agrees(row) for row in rows]
        return cls(what, sum(verdicts), len(verdicts))


@dataclasses.dataclass(frozen=True)
class Run:
    """Where one paper's files are read and written, and any cap on its replications."""

    source: Path
    out: Path
    replications: int | None = None

    def size(self, full: int) -> int:
        return min(full, self.replications or full)

    def load(self, name: str) -> jp.Study:
        return jp.Study.from_file(self.source / name)

    def study(self, study: str | jp.Study, batch_size: int | None = None) -> jp.StudyResult:
        study = self.load(study) if isinstance(study, str) else study
        return jp.run_study(study, replications=self.size(study.replications), batch_size=batch_size, progress=False)

    def against(self, name: str, result: jp.StudyResult, read_as: str | None = None, **wanted: Any) -> list[Row]:
        """The rows that have a printed value, from those lines of a CSV file whose cells are as `wanted`.

        `read_as` replaces the lines' estimator. Every line must match a row.
        """
        text = (self.source / name).read_text(encoding="utf-8").splitlines()
        lines = list(csv.DictReader(line for line in text if not line.startswith("#")))
        chosen = where(lines, **{key: str(value) for key, value in wanted.items()})
        with tempfile.TemporaryDirectory() as folder:
            with open(Path(folder, name), "w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list(lines[0]))
                writer.writeheader()
                writer.writerows({**line, "estimator": read_as or line["estimator"]} for line in chosen)
            result = result.against(file.name)
        if unmatched := result.to_dict()["against"]["unmatched"]:
            raise jp.InputError(f"{name} has a value that the study lacks: {unmatched[0]}.")
        return [row for row in flat(result) if "published" in row]

    def write(self, name: str, title: str, *blocks: str) -> None:
        parts = [f"# {title}", f"Written by `python -m experiments {self.source.name}`.", *blocks]
        (self.out / name).write_text("\n\n".join(parts) + "\n", encoding="utf-8")

    def write_tables(self, result: jp.StudyResult, *measures: str) -> None:
        """As jaxpower prints them, for a browser and for a paper."""
        self.write("tables.md", "The study's tables", result.render("markdown", measures).strip())
        (self.out / "tables.tex").write_text(result.render("latex", measures), encoding="utf-8")

    def write_agreement(self, counts: Sequence[Count]) -> None:
        self.write("agreement.md", "How many cells agree", table(["Comparison", "Agree", "Cells"], counts))

    def save(self, name: str, figure: Figure) -> None:
        figure.savefig(self.out / name, dpi=110, metadata={"Software": None})


def flat(result: jp.StudyResult) -> list[Row]:
    """A study's rows, with a key for each true parameter and each number of the scheme."""
    return [
        {**row, **row["truth"], **{key: int(x) for key, x in re.findall(r"(\w+)=(\d+)", row["scheme"])}}
        for row in result.rows
    ]


def where(rows: Iterable[Row], **wanted: Any) -> list[Row]:
    """The rows with these values. A tuple allows any of its members."""
    allowed = {key: value if isinstance(value, tuple) else (value,) for key, value in wanted.items()}
    return [row for row in rows if all(row[key] in values for key, values in allowed.items())]


def only(rows: Iterable[Row], **wanted: Any) -> Row:
    (row,) = where(rows, **wanted)
    return row


def agrees(row: Row) -> bool:
    return row["z"] is not None and abs(row["z"]) <= THRESHOLD


def _marks(row: Row) -> str:
    """A value that leaves some replications out, or carries a warning, must not pass for a plain one."""
    warning = {None: "", "heavy_tail": r"\*"}.get(row["warning"], f" [{row['warning']}]")
    return warning + (f" [{row['failed']:,} left out]" if row["failed"] else "")


def _missing(row: Row) -> str:
    return "infinite" if set(row["failed_by_cause"]) == {"undefined"} else "none"


def measured(row: Row) -> str:
    """A value to the first digit of its Monte Carlo standard error."""
    if row["value"] is None:
        return _missing(row)
    places = max(0, -math.floor(math.log10(row["mcse"]))) if row["mcse"] else 4
    return f"{row['value']:.{places}f} ({row['mcse'] or 0:.{places}f}){_marks(row)}"


def compared(row: Row, places: int = 4) -> str:
    if row["z"] is None:
        return f"**{_missing(row)} / {row['published']:.{places}f}**"
    text = f"{row['value']:.{places}f}{_marks(row)} / {row['published']:.{places}f} ({row['z']:z.1f})"
    return text if agrees(row) else f"**{text}**"


def table(header: Sequence[str], lines: Iterable[Sequence[Any]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in [header, ["---"] * len(header), *lines])


def pivot(rows: Iterable[Row], down: Sequence[str], across: str, cell: Callable[[Row], str] = measured) -> str:
    """A table with a line for each value of the keys `down`. `across` is a format that names a row's column."""
    lines: dict[tuple[Any, ...], dict[str, str]] = {}
    for row in rows:
        line, column = lines.setdefault(tuple(row[key] for key in down), {}), across.format_map(row)
        if column in line:
            raise ValueError(f"Two rows fall in one cell of the column {column}.")
        line[column] = cell(row)
    columns = list(dict.fromkeys(column for line in lines.values() for column in line))
    return table([*down, *columns], [[*key, *(line.get(c, "") for c in columns)] for key, line in lines.items()])


def size_of(result: jp.StudyResult) -> str:
    study = result.to_dict()["study"]
    return f"{study['replications']:,} replications a condition, seed {study['seed']}."


def panels(*labels: tuple[str, str, str]) -> tuple[Figure, list[Axes]]:
    """A row of panels, from the title and the two axis labels of each."""
    figure = Figure(figsize=(1.5 + 3.6 * len(labels), 3.5), layout="constrained")
    row = list(figure.subplots(1, len(labels), squeeze=False)[0])
    for axes, (title, x, y) in zip(row, labels, strict=True):
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(xlabel=x, ylabel=y, axisbelow=True)
        axes.set_prop_cycle(color=COLOURS, linestyle=("-", "--", "-.", ":", "-", "--"))
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e8e8e8")
    return figure, row
