"""The layout of a study: its design, its measures, its failures and any published values."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

from jaxpower.display.tables.agreement import agreement_blocks
from jaxpower.display.tables.conditions import Condition, Conditions, condition_of
from jaxpower.display.tables.failures import failure_tables
from jaxpower.display.tables.layout import Block, Definitions, Paragraph, notes_once
from jaxpower.display.tables.measures import MEASURES
from jaxpower.display.tables.numbers import assignments, exact
from jaxpower.display.tables.paper import USUAL_STACKS, paper_tables, stacks_of
from jaxpower.display.tables.performance import measure_tables
from jaxpower.display.tables.shared import device_fact, percent, priors
from jaxpower.display.tables.verdicts import verdicts
from jaxpower.errors import unknown
from jaxpower.io.documents import StudyDocument

MCSE_LEGEND = "Monte Carlo standard errors (MCSE) are in parentheses, and set the digits shown."
_LISTED = 12
_PAGE_ROWS = 12_000
_PAIRED = "; efficiency is its MSE over another's, and closer is how often the other is nearer the truth"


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


def study_blocks(document: StudyDocument, measures: Sequence[str] | None = None, paper: bool = False) -> list[Block]:
    """For a `paper`, each table stands alone, and the design is kept off the page."""
    rows, conditions = document["rows"], Conditions(document["rows"])
    legend, stacks = MCSE_LEGEND, stacks_of(measures) if measures else USUAL_STACKS
    if not measures:
        # These follow from the others, and each would add a table for every target.
        implied = {"sd", "rmse"} | ({"risk"} if all(row["loss"] in (None, "squared") for row in rows) else set())
        measures = [measure for measure in measures_in(document) if measure not in implied]
        if rest := [measure for measure in measures_in(document) if measure in implied]:
            legend += f" The CSV and JSON also hold {', '.join(rest)}."
    design = [*design_facts(document, conditions), ("Seed", str(document["study"]["seed"])), device_fact(document)]
    chosen = only_measures(document, measures)["rows"]
    checks = [*failure_tables(rows, conditions), *agreement_blocks(document, rows, conditions)]
    if paper:
        return [Definitions(design, aside=True), *paper_tables(document, chosen, conditions, stacks), *checks]
    tables = [*measure_tables(chosen, conditions, measures), *verdicts(document) * ("efficiency" in measures)]
    return notes_once([Definitions(design), Paragraph(legend), *tables, *checks])


def _listed(items: Iterable[str], separator: str = ", ") -> str:
    distinct = list(dict.fromkeys(items))
    more = f" and {len(distinct) - _LISTED:,} more" if len(distinct) > _LISTED else ""
    return separator.join(distinct[:_LISTED]) + more


def _estimator(settings: Mapping[str, Any]) -> str:
    parts = []
    for name, value in settings.items():
        if name in ("fix", "common", "link", "model_for") and not value:
            value = "none"
        elif isinstance(value, Mapping):
            value = assignments(value) if name == "fix" else priors(value)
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
        listed = conditions.kind if conditions.arguments else _listed(conditions.schemes)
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
        ("Baseline", study["baseline"] + _PAIRED if study.get("baseline") else ""),
        ("Interval level", percent(study["level"]) if intervals else ""),
        ("Replications", counts + (f" in each of {total:,} conditions" if total > 1 else "")),
    ]
