"""Published values beside a study's own."""

from collections import defaultdict
from collections.abc import Sequence

from jaxpower.display.tables.conditions import Conditions, condition_of, series_names, series_of
from jaxpower.display.tables.layout import Block, Definitions, Paragraph, ShownTable, figures, words
from jaxpower.display.tables.measures import cell, measure_name, warning_notes
from jaxpower.display.tables.numbers import Number, decimals, exact
from jaxpower.display.tables.text import counted
from jaxpower.io.documents import StudyDocument, StudyRow


def agrees(row: StudyRow, threshold: float) -> bool:
    z = row.get("z")
    return z is not None and abs(z) <= threshold


def agreement_blocks(document: StudyDocument, rows: Sequence[StudyRow], conditions: Conditions) -> list[Block]:
    if "against" not in document:
        return []
    against = document["against"]
    names = series_names(map(series_of, rows))
    groups: dict[tuple[str, str], list[StudyRow]] = defaultdict(list)
    for row in rows:
        if "published" in row:
            groups[row["target"], row["measure"]].append(row)
    blocks: list[Block] = []
    for (target, measure), group in groups.items():
        stub = conditions.stub([condition_of(row) for row in group])
        stub.append(words("Estimator", (names[series_of(row)] for row in group)))
        verdicts = (
            "-" if row.get("z") is None else "yes" if agrees(row, against["threshold"]) else "no" for row in group
        )
        body = [
            figures("This study", map(cell, group)),
            figures("Published", (Number(exact(row["published"])) for row in group)),
            figures("z", (decimals(row.get("z"), 1) for row in group)),
            words("Agrees", verdicts),
        ]
        title = f"{measure_name(measure)} for {target}, against the published values"
        blocks.append(ShownTable(title, stub, body, warning_notes(body)))
    summary = (
        f"Agreement with {against['source']}: {against['agree']:,} of {counted(against['compared'], 'value')}, "
        f"at |z| up to {exact(against['threshold'])}. The difference z is in units of both runs' Monte Carlo error "
        "and the printed rounding."
    )
    return [*blocks, Paragraph(summary), Definitions(("Not compared", line) for line in against["unmatched"])]
