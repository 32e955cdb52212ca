"""The layout of a study: its design, then its measures with conditions down and estimators across."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

from jaxpower.display.tables.agreement import agreement_blocks
from jaxpower.display.tables.conditions import Condition, Conditions, Series, condition_of, scheme_name, series_of
from jaxpower.display.tables.failures import failure_tables
from jaxpower.display.tables.layout import Block, Column, Facts, Paragraph, Table, figures, words
from jaxpower.display.tables.measures import INTERVAL_MEASURES, MEASURES, cell, measure_name, warning_notes
from jaxpower.display.tables.numbers import assignments, exact
from jaxpower.display.tables.shared import device_fact, percent, priors
from jaxpower.errors import unknown
from jaxpower.io.documents import StudyDocument, StudyRow

MCSE_LEGEND = "Monte Carlo standard errors (MCSE) are in parentheses, and set the digits shown."
_LISTED = 12
_PAGE_ROWS = 12_000


def measures_in(document: StudyDocument) -> list[str]:
    present = dict.fromkeys(row["measure"] for row in document["rows"])
    return [measure for measure in dict.fromkeys([*MEASURES, *present]) if measure in present]


def only_measures(document: StudyDocument, measures: Sequence[str]) -> StudyDocument:
    present = measures_in(document)
    for measure in measures:
        if measure not in present:
            raise unknown("measure", measure, present)
    return {**document, "rows": [row for row in document["rows"] if row["measure"] in measures]}


def first_conditions(
    document: StudyDocument, among: Container[Condition] | None = None
) -> tuple[StudyDocument, list[Block]]:
    """As many conditions as a web page can hold, and a line that says so if some are left out."""
    summaries = [summary for summary in document["conditions"] if among is None or condition_of(summary) in among]
    most = max(_PAGE_ROWS * len(document["conditions"]) // max(len(document["rows"]), 1), 1)
    kept = set(map(condition_of, summaries[:most]))
    rows = [row for row in document["rows"] if condition_of(row) in kept]
    line = f"Showing the first {most:,} of {len(summaries):,} conditions. The CSV and JSON hold them all."
    return {**document, "rows": rows, "conditions": summaries[:most]}, [Paragraph(line)] * (len(summaries) > most)


def study_blocks(document: StudyDocument, measures: Sequence[str] | None = None) -> list[Block]:
    rows, conditions = document["rows"], Conditions(document["rows"])
    legend = MCSE_LEGEND
    if not measures:
        # These follow from the others, and each would add a table for every target.
        implied = {"sd", "rmse"} | ({"risk"} if all(row["loss"] in (None, "squared") for row in rows) else set())
        measures = [measure for measure in measures_in(document) if measure not in implied]
        if rest := [measure for measure in measures_in(document) if measure in implied]:
            legend += f" The CSV and JSON also hold {', '.join(rest)}."
    return [
        Facts([*design_facts(document, conditions), ("Seed", str(document["study"]["seed"])), device_fact(document)]),
        Paragraph(legend),
        *measure_tables(only_measures(document, measures)["rows"], conditions, measures),
        *failure_tables(rows, conditions),
        *agreement_blocks(document, rows, conditions),
    ]


def _listed(items: Iterable[str], separator: str = ", ") -> str:
    distinct = list(dict.fromkeys(items))
    more = f" and {len(distinct) - _LISTED:,} more" if len(distinct) > _LISTED else ""
    return separator.join(distinct[:_LISTED]) + more


def _estimator(settings: Mapping[str, Any]) -> str:
    parts = []
    for name, value in settings.items():
        if isinstance(value, Mapping):
            value = priors(value)
        elif isinstance(value, list | tuple):
            value = ", ".join(map(str, value))
        if value not in (None, "") and (name, value) != ("interval", "auto"):
            parts.append(value if name == "method" else f"{name} {value}")
    return "; ".join(parts)


def design_facts(document: StudyDocument, conditions: Conditions) -> list[tuple[str, str]]:
    study = document["study"]
    fixed = study.get("fix") or {}
    names = [name for truth in conditions.truths[:1] for name in truth if name not in fixed]
    truths = [f"{name} = {_listed(exact(truth[name]) for truth in conditions.truths)}" for name in names]
    schemes = [(f"Scheme {alias}", scheme) for scheme, alias in conditions.aliases.items()]
    if not schemes:
        listed = scheme_name(conditions.schemes[0]) if conditions.arguments else _listed(conditions.schemes)
        values = [
            f"{name} = {_listed(exact(n[name]) for n in conditions.numbers.values())}" for name in conditions.arguments
        ]
        schemes = [("Scheme", "; ".join([listed, *values]))]
    counts = _listed(f"{condition['replications']:,}" for condition in document["conditions"])
    total = len(document["conditions"])
    intervals = any(row["measure"] == "coverage" for row in document["rows"])
    return [
        ("Model", study["model"]),
        ("Truth", "; ".join(truths)),
        ("Fixed", assignments(fixed)),
        *schemes,
        *((f"Estimator {name}", _estimator(settings)) for name, settings in study["estimators"].items()),
        ("Interval level", percent(study["level"]) if intervals else ""),
        ("Replications", counts + (f" in each of {total:,} conditions" if total > 1 else "")),
    ]


def _across(series: Sequence[Series], lines: Sequence[Mapping[Series, StudyRow]]) -> list[Column]:
    """A column for each estimator and loss."""
    one_loss_each = len({name for name, _ in series}) == len(series)
    columns = []
    for name, loss in series:
        cells = [cell(line.get((name, loss))) for line in lines]
        columns.append(figures(name, cells) if one_loss_each or loss is None else figures(loss, cells, group=name))
    return columns


def measure_tables(rows: Sequence[StudyRow], conditions: Conditions, measures: Sequence[str]) -> list[Table]:
    found: dict[tuple[str, str], dict[Condition, dict[Series, StudyRow]]] = defaultdict(lambda: defaultdict(dict))
    for row in rows:
        found[row["target"], row["measure"]][condition_of(row)][series_of(row)] = row
    targets = list(dict.fromkeys(target for target, _ in found))
    pairs = [(target, measure) for target in targets for measure in measures if (target, measure) in found]
    series = list(dict.fromkeys(map(series_of, rows)))

    if len(conditions.all) == 1:
        stub = [words("Target", (t for t, _ in pairs)), words("Measure", (measure_name(m) for _, m in pairs))]
        body = _across(series, [found[pair][conditions.all[0]] for pair in pairs])
        return [Table("Performance of the estimators", stub, body, warning_notes(body))]

    down = list(dict.fromkeys(map(condition_of, rows)))
    stub, tables = conditions.stub(down), []
    if len(series) == 1:
        for target in targets:
            body = [
                figures(measure_name(measure), (cell(found[target, measure][c].get(series[0])) for c in down))
                for own, measure in pairs
                if own == target
            ]
            tables.append(Table(f"Performance of {series[0][0]} for {target}", stub, body, warning_notes(body)))
        return tables

    for target, measure in pairs:
        lines = [found[target, measure][condition] for condition in down]
        body = _across(distinct_series(series, lines, measure), lines)
        tables.append(Table(f"{measure_name(measure)} for {target}", stub, body, warning_notes(body)))
    return tables


def distinct_series(series: Sequence[Series], lines: Sequence[Mapping[Series, StudyRow]], measure: str) -> list[Series]:
    """The series that have this measure. An interval owes nothing to the loss, so its repeats are left out."""
    kept: dict[object, Series] = {}
    for one in series:
        values = tuple(line[one]["value"] if one in line else None for line in lines)
        if any(one in line for line in lines):
            kept.setdefault((one[0], values) if measure in INTERVAL_MEASURES else one, one)
    return list(kept.values())
