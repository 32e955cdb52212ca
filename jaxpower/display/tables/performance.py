"""Tables of a study's measures, with conditions down and estimators across."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from jaxpower.display.tables.conditions import Condition, Conditions, Series, condition_of, series_of
from jaxpower.display.tables.layout import ShownColumn, ShownTable, figures, words
from jaxpower.display.tables.measures import INTERVAL_MEASURES, cell, measure_name, warning_notes
from jaxpower.io.documents import StudyRow


def sorted_rows(rows: Sequence[StudyRow]) -> dict[tuple[str, str], dict[Condition, dict[Series, StudyRow]]]:
    """By target and measure, then by condition, then by series."""
    found: dict[tuple[str, str], dict[Condition, dict[Series, StudyRow]]] = defaultdict(lambda: defaultdict(dict))
    for row in rows:
        found[row["target"], row["measure"]][condition_of(row)][series_of(row)] = row
    return found


def across(series: Sequence[Series], lines: Sequence[Mapping[Series, StudyRow]]) -> list[ShownColumn]:
    """A column for each estimator and loss."""
    one_loss_each = len({name for name, _ in series}) == len(series)
    columns = []
    for name, loss in series:
        cells = [cell(line.get((name, loss))) for line in lines]
        columns.append(figures(name, cells) if one_loss_each or loss is None else figures(loss, cells, group=name))
    return columns


def measure_tables(rows: Sequence[StudyRow], conditions: Conditions, measures: Sequence[str]) -> list[ShownTable]:
    found = sorted_rows(rows)
    targets = list(dict.fromkeys(target for target, _ in found))
    pairs = [(target, measure) for target in targets for measure in measures if (target, measure) in found]
    series = list(dict.fromkeys(map(series_of, rows)))

    if len(conditions.all) == 1:
        stub = [words("Target", (t for t, _ in pairs)), words("Measure", (measure_name(m) for _, m in pairs))]
        body = across(series, [found[pair][conditions.all[0]] for pair in pairs])
        return [ShownTable("Performance of the estimators", stub, body, warning_notes(body))]

    down = list(dict.fromkeys(map(condition_of, rows)))
    stub, tables = conditions.stub(down), []
    if len(series) == 1:
        for target in targets:
            body = [
                figures(measure_name(measure), (cell(found[target, measure][c].get(series[0])) for c in down))
                for own, measure in pairs
                if own == target
            ]
            tables.append(ShownTable(f"Performance of {series[0][0]} for {target}", stub, body, warning_notes(body)))
        return tables

    for target, measure in pairs:
        lines = [found[target, measure][condition] for condition in down]
        body = across(distinct_series(series, lines, measure), lines)
        tables.append(ShownTable(f"{measure_name(measure)} for {target}", stub, body, warning_notes(body)))
    return tables


def distinct_series(series: Sequence[Series], lines: Sequence[Mapping[Series, StudyRow]], measure: str) -> list[Series]:
    """The series that have this measure. An interval owes nothing to the loss, so its repeats are left out."""
    kept: dict[object, Series] = {}
    for one in series:
        values = tuple(line[one]["value"] if one in line else None for line in lines)
        if any(one in line for line in lines):
            kept.setdefault((one[0], values) if measure in INTERVAL_MEASURES else one, one)
    return list(kept.values())
