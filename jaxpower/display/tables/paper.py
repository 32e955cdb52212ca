"""A study's tables as a journal prints them: several measures to a cell, and all that explains them underneath."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from jaxpower.display.tables.conditions import Conditions, Series, condition_of, series_of
from jaxpower.display.tables.layout import ShownTable, words
from jaxpower.display.tables.measures import EVEN, INTERVAL_MEASURES, measure_name, warning_notes
from jaxpower.display.tables.numbers import assignments
from jaxpower.display.tables.performance import across, distinct_series, measure_tables, sorted_rows
from jaxpower.display.tables.shared import percent
from jaxpower.io.documents import StudyDocument, StudyRow

USUAL_STACKS = (("mean", "mse"), INTERVAL_MEASURES, ("bias", "risk"), ("mae", "relative_mae"), tuple(EVEN))


def stacks_of(measures: Sequence[str]) -> list[list[str]]:
    """Measures of the estimates share a table, and those of the intervals another."""
    return [[m for m in measures if (m in INTERVAL_MEASURES) == of_intervals] for of_intervals in (False, True)]


def paper_tables(
    document: StudyDocument, rows: Sequence[StudyRow], conditions: Conditions, stacks: Sequence[Sequence[str]]
) -> list[ShownTable]:
    if len(conditions.all) == 1 or len(set(map(series_of, rows))) == 1:
        tables = measure_tables(rows, conditions, [measure for stack in stacks for measure in stack])
        return [replace(table, notes=[_setting(document, conditions, rows), *table.notes]) for table in tables]
    found, tables = sorted_rows(rows), []
    down, everyone = list(dict.fromkeys(map(condition_of, rows))), list(dict.fromkeys(map(series_of, rows)))
    for target in dict.fromkeys(target for target, _ in found):
        for stack in stacks:
            if not (measures := [measure for measure in stack if (target, measure) in found]):
                continue
            lines = [found[target, measure][condition] for condition in down for measure in measures]
            twins = {} if measures[0] in INTERVAL_MEASURES else _twins(document, everyone, lines)
            series = [each for each in everyone if each[0] not in twins]
            body = across(distinct_series(series, lines, measures[0]), lines)
            stub = conditions.stub([condition for condition in down for _ in measures])
            if len(measures) > 1:
                stub.append(words("", [measure_name(measure) for _ in down for measure in measures]))
            shown = [row for line in lines for row in line.values()]
            alike = "".join(f" {name} has the estimates of {first}." for name, first in twins.items())
            notes = [_setting(document, conditions, shown) + alike, *warning_notes(body)]
            tables.append(ShownTable(_title(measures, target), stub, body, notes, stack=len(measures)))
    return tables


def _twins(
    document: StudyDocument, series: Sequence[Series], lines: Sequence[Mapping[Series, StudyRow]]
) -> dict[str, str]:
    """The estimators that differ from an earlier one in their intervals alone, each with that one."""
    settings, first, twins = document["study"].get("estimators", {}), dict[str, str](), {}
    for name in dict.fromkeys(name for name, _ in series if name in settings):
        values = [f"{row['value'] or 0:.6g}" for line in lines for key, row in line.items() if key[0] == name]
        if (earlier := first.setdefault(str(({**settings[name], "interval": None}, values)), name)) != name:
            twins[name] = earlier
    return twins


def _title(measures: Sequence[str], target: str) -> str:
    first, *rest = map(measure_name, measures)
    *most, last = first, *(name if name.isupper() else name[0].lower() + name[1:] for name in rest)
    listed = f"{', '.join(most)} and {last}" if most else last
    return f"{listed} of the {'intervals for' if measures[0] in INTERVAL_MEASURES else 'estimates of'} {target}"


def _setting(document: StudyDocument, conditions: Conditions, rows: Sequence[StudyRow]) -> str:
    """What holds for the whole table."""
    study = document["study"]
    truth = assignments({**conditions.constant, **(study.get("fix") or {})})
    counts = [condition["replications"] for condition in document["conditions"]]
    replications = " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
    losses = {row["loss"] for row in rows if row["measure"] not in INTERVAL_MEASURES} - {None}
    failed = max(row["failed"] for row in rows)
    only = ": ".join([*conditions.names.values(), conditions.schemes[0]])
    in_stub = conditions.names and len(conditions.all) > 1
    sentences = {
        f"Model {study['model']}{', with ' if truth else ''}{truth}.": True,
        f"Scheme {conditions.kind or only}.": conditions.kind or (len(conditions.schemes) == 1 and not in_stub),
        f"The loss is {next(iter(losses), '')}.": len(losses) == 1,
        f"The nominal level is {percent(study['level'])}.": any(row["measure"] in INTERVAL_MEASURES for row in rows),
        f"The baseline is {study.get('baseline')}.": any(row["measure"] in EVEN for row in rows),
        f"From {replications} replications, with Monte Carlo standard errors in parentheses.": True,
        f"Failed replications are left out, at most {failed:,} from any one value.": failed,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)
