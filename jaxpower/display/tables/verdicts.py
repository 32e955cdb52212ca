"""In a sentence for each target, which estimators beat the baseline."""

from collections import defaultdict

from jaxpower.display.tables.conditions import series_of
from jaxpower.display.tables.layout import Block, Paragraph
from jaxpower.display.tables.measures import side_of
from jaxpower.io.documents import StudyDocument, StudyRow

_VERDICTS = ("better", "worse", "not told apart", "beyond comparing (a heavy tail, or too few estimates)")


def _verdict(row: StudyRow) -> str:
    if row["value"] is None or row["mcse"] is None or row["warning"]:
        return _VERDICTS[3]
    return _VERDICTS[{1: 0, -1: 1, 0: 2}[side_of(row)]]


def _clause(names: list[str], counts: tuple[int, ...]) -> str:
    subject = f"{', '.join(names[:-1])} and {names[-1]} are" if len(names) > 1 else f"{names[0]} is"
    found = [(verdict, count) for verdict, count in zip(_VERDICTS, counts, strict=True) if count]
    if len(found) == 1:
        return f"{subject} {found[0][0]}" + f" in all {sum(counts):,} conditions" * (sum(counts) > 1)
    *most, last = (f"{verdict} in {count:,}" for verdict, count in found)
    return f"{subject} {', '.join(most)} and {last} of {sum(counts):,} conditions"


def verdicts(document: StudyDocument) -> list[Block]:
    """By `efficiency`, with two MCSE as the least gap that counts."""
    found: dict[str, dict[tuple[str, str | None], list[str]]] = defaultdict(lambda: defaultdict(list))
    for row in document["rows"]:
        if row["measure"] == "efficiency":
            found[row["target"]][series_of(row)].append(_verdict(row))
    sentences = []
    for target, by_series in found.items():
        alike, names = defaultdict(list), [name for name, _ in by_series]
        for (name, loss), own in by_series.items():
            alike[tuple(map(own.count, _VERDICTS))].append(f"{name} under {loss}" if names.count(name) > 1 else name)
        clauses = "; ".join(_clause(alike[counts], counts) for counts in sorted(alike, reverse=True))
        sentences.append(Paragraph(f"For {target}, by MSE against {document['study']['baseline']}: {clauses}."))
    return [*sentences]
