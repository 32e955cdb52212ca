"""The layout of a fit."""

from typing import Any

from jaxpower.display.tables.layout import Block, Definitions, ShownColumn, ShownTable, flush_right, words
from jaxpower.display.tables.numbers import Number, assignments, decimals, significant
from jaxpower.display.tables.remarks import b_life, is_count, why_outside
from jaxpower.display.tables.several import about_energy, layout_facts, tests_table
from jaxpower.display.tables.shared import data_facts, device_fact, explain, percent, priors
from jaxpower.io.documents import EstimateRow, FitDocument

_METHODS = {
    "mle": "Maximum likelihood",
    "bayes": "Bayes",
    "gibbs": "Gibbs sampling",
    "hbayes": "Hierarchical Bayes",
    "mcmc": "Hamiltonian Monte Carlo",
    "ebayes": "E-Bayes",
    "mps": "Maximum product of spacings",
    "least_squares": "Least squares",
    "weighted_least_squares": "Weighted least squares",
    "cramer_von_mises": "Cramér-von Mises",
    "anderson_darling": "Anderson-Darling",
    "lindley": "Lindley's approximate Bayes",
    "tierney_kadane": "Tierney and Kadane's approximate Bayes",
}
_INTERVALS = {"wald": "Wald", "plain_wald": "plain Wald", "hpd": "HPD", "equal_tail": "equal-tailed"}
_FORECAST = "failures_within: a count among the units in service. Its limits predict the count itself."


def fit_blocks(document: FitDocument) -> list[Block]:
    scores = {"log-likelihood": document["log_likelihood"], "AIC": document["aic"], "BIC": document["bic"]}
    maximum = ", ".join(f"{name} {decimals(value, 3).value}" for name, value in scores.items() if value is not None)
    facts = Definitions(
        [
            *data_facts(document["data"]),
            ("Model", document["model"]),
            *layout_facts(document.get("layout")),
            ("Fixed", assignments(document["fixed"])),
            ("Prior", priors(document["prior"])),
            ("Maximum", maximum),
            device_fact(document),
        ]
    )
    rows = document["estimates"]
    chains = [row for row in rows if "rhat" in row]
    parameters = {*(document["covariance"] or ()), *document["prior"]}
    lives = {row["target"]: share for row in rows if (share := b_life(row["target"], parameters))}
    blocks: list[Block] = [facts]
    blocks += (
        [_estimates(rows, lives, list(map(about_energy, document.get("activation_energies", ()))))] if rows else []
    )
    blocks += [tests_table(document["tests"])] if document.get("tests") else []
    blocks += [_diagnostics(chains, lives)] if chains else []
    return [*blocks, _sample(document["sample"])] if "sample" in document else blocks


def _sample(columns: dict[str, list[Any]]) -> ShownTable:
    counts = [flush_right(name.title(), (decimals(x, 0) for x in columns[name])) for name in ("failures", "censored")]
    settings = [words(name, own) for name, own in columns.items() if name not in ("time", "failures", "censored")]
    return ShownTable(
        "The sample", [*settings, flush_right("Time", (significant(x, 10) for x in columns["time"]))], counts
    )


def _stub(rows: list[EstimateRow], lives: dict[str, str]) -> list[ShownColumn]:
    stub = [words("Target", (row["target"] + " life" * (row["target"] in lives) for row in rows))]
    if len({row["method"] for row in rows}) > 1:
        stub.append(words("Method", (row["method"] for row in rows)))
    if len({row["loss"] for row in rows}) > 1:
        stub.append(words("Loss", (row["loss"] or "" for row in rows)))
    return stub


def _figure(row: EstimateRow, value: float | None) -> Number:
    """A count is a whole number."""
    is_whole = value is not None and value % 1 == 0 and is_count(row)
    return decimals(value, 0) if is_whole else significant(value, _digits(row))


def _digits(row: EstimateRow) -> int:
    """Four, or as many as it takes to tell the ends of a narrow interval apart."""
    lower, upper = row["lower"], row["upper"]
    if lower is None or upper is None or lower >= upper:
        return 4
    return next((digits for digits in range(4, 12) if max(-lower, upper) < (upper - lower) * 10 ** (digits - 2)), 12)


def _estimates(rows: list[EstimateRow], lives: dict[str, str], remarks: list[str]) -> ShownTable:
    methods, losses = {row["method"] for row in rows}, {row["loss"] for row in rows}
    title = f"{_METHODS.get(rows[0]['method'], rows[0]['method'])} estimates" if len(methods) == 1 else "Estimates"
    if len(losses) == 1 and rows[0]["loss"]:
        title += f" under {rows[0]['loss']} loss"
    body = [flush_right("Estimate", (_figure(row, row["estimate"]) for row in rows))]
    kinds = {row["interval"] for row in rows}
    if any(row["se"] is not None for row in rows):
        body.append(
            flush_right(
                "SD" if None not in losses else "SE" if losses == {None} else "SE or SD",
                (significant(row["se"], 3) for row in rows),
            )
        )
    if kinds != {"none"}:
        body.append(flush_right("Lower", (_figure(row, row["lower"]) for row in rows)))
        body.append(flush_right("Upper", (_figure(row, row["upper"]) for row in rows)))
        kind = f" {_INTERVALS.get(rows[0]['interval'], rows[0]['interval'])}" if len(kinds) == 1 else ""
        side = rows[0].get("side", "")
        title += f", with {percent(rows[0]['level'])}" + (f" one-sided{kind} limits" if side else f"{kind} intervals")
        body = [column for column in body if column.heading != {"lower": "Upper", "upper": "Lower"}.get(side)]
    if len(kinds) > 1:
        body.append(words("Interval", (row["interval"] for row in rows)))
    statuses = [row["status"] for row in rows]
    if set(statuses) != {"ok"}:
        body.append(words("Status", statuses))
    if "bound" in statuses:
        title = f"One-sided {percent(rows[0]['level'])} confidence limits"
        body = [column for column in body if column.heading in ("Lower", "Upper", "Status")]
    notes = [*explain(statuses), *filter(None, map(why_outside, rows)), *remarks]
    notes += [f"{name} life: the time by which {share}% of units have failed." for name, share in lives.items()]
    notes += [_FORECAST] * any(is_count(row) and row["interval"] != "none" for row in rows)
    return ShownTable(title, _stub(rows, lives), body, notes)


def _diagnostics(rows: list[EstimateRow], lives: dict[str, str]) -> ShownTable:
    body = [
        flush_right("MCSE", (significant(row.get("mcse"), 2) for row in rows)),
        flush_right("R-hat", (decimals(row.get("rhat"), 3) for row in rows)),
        flush_right("ESS", (decimals(row.get("ess"), 0) for row in rows)),
    ]
    return ShownTable("Chain diagnostics", _stub(rows, lives), body)
