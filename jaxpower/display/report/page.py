"""Assemble the report."""

from collections.abc import Sequence

from jaxpower.display.report.figures import galleries
from jaxpower.display.tables.agreement import agreement_blocks
from jaxpower.display.tables.conditions import Conditions, condition_of
from jaxpower.display.tables.failures import failure_tables
from jaxpower.display.tables.html import templates
from jaxpower.display.tables.layout import Block, Definitions, Paragraph, ShownTable, figures, notes_once, words
from jaxpower.display.tables.numbers import MISSING, Number, exact, with_error
from jaxpower.display.tables.performance import measure_tables
from jaxpower.display.tables.shared import device_fact
from jaxpower.display.tables.study import MCSE_LEGEND, design_facts, first_conditions, measures_in
from jaxpower.display.tables.verdicts import verdicts
from jaxpower.io.documents import Average, ConditionSummary, StudyDocument


def render_report(document: StudyDocument) -> str:
    """The design, plots, tables, failures and provenance of a study. Its size is bounded however large the study."""
    shown, cut = first_conditions(document)
    conditions = Conditions(document["rows"])
    # The failures of a large study may all lie past the conditions whose tables are shown.
    troubled = {condition_of(row) for row in document["rows"] if row["failed"] or row["boundary"]}
    failed, failed_cut = first_conditions(document, troubled)
    compared, compared_cut = first_conditions(
        document, {condition_of(row) for row in document["rows"] if "published" in row}
    )
    failures = [*failure_tables(failed["rows"], conditions), *_first_failed(failed["conditions"], conditions)]
    if not any(row["failed"] for row in document["rows"]):
        failed_cut = [Paragraph("No replication failed."), *failed_cut]
    targets = dict.fromkeys(row["target"] for row in shown["rows"])
    tables = {
        target: measure_tables(
            [row for row in shown["rows"] if row["target"] == target], conditions, measures_in(shown)
        )
        for target in targets
    }
    marks = list(dict.fromkeys(note for own in tables.values() for table in own for note in table.notes))
    published = notes_once(agreement_blocks(document, compared["rows"], conditions), marks)
    plots, key = galleries(document)
    design = Definitions([*design_facts(document, conditions), ("Targets", ", ".join(targets))])
    run = [
        ("Seed", str(document["study"]["seed"])),
        device_fact(document),
        ("Time", f"{document['seconds']:,.1f} s"),
        *document["versions"].items(),
    ]
    return (
        templates()
        .get_template("report.html")
        .render(
            model=document["study"]["model"],
            design=[design, *_observed(shown["conditions"], conditions)],
            notes=document["notes"],
            verdicts=verdicts(document),
            galleries=plots,
            key=key,
            legend=[*map(Paragraph, [MCSE_LEGEND, *marks]), *cut],
            tables={target: notes_once(own, marks) for target, own in tables.items()},
            failures=[*failed_cut, *failures],
            published=[*compared_cut, *published],
            run=[Definitions(run)],
        )
    )


def _observed(summaries: Sequence[ConditionSummary], conditions: Conditions) -> list[Block]:
    counted = dict.fromkeys("records" if summary.get("records") else "failures" for summary in summaries)
    averages = {
        " or ".join(counted).capitalize(): [summary.get("observed") for summary in summaries],
        "Duration": [summary.get("duration") for summary in summaries],
    }
    body = [figures(name, map(_average, column)) for name, column in averages.items() if any(column)]
    stub = conditions.stub([condition_of(summary) for summary in summaries])
    return [ShownTable("What a test observes, on average (MCSE)", stub, body)] if body else []


def _average(average: Average | None) -> Number:
    if average is None or average["value"] is None:
        return Number(MISSING)
    # What the design fixes has no Monte Carlo error.
    value, mcse = average["value"], average["mcse"]
    return Number(exact(value), "0") if mcse == 0 else with_error(value, mcse)


def _first_failed(summaries: Sequence[ConditionSummary], conditions: Conditions) -> list[Block]:
    lines = [
        (condition_of(summary), estimator, ", ".join(map(str, indices)))
        for summary in summaries
        for estimator, indices in summary["first_failed"].items()
        if indices
    ]
    if not lines:
        return []
    places, estimators, indices = zip(*lines, strict=True)
    stub = [*conditions.stub(places), words("Estimator", estimators)]
    return [ShownTable("The first replications that failed", stub, [words("Indices", indices)])]
