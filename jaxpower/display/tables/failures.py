"""Failed replications by cause, and the share of fits on a boundary."""

from collections import defaultdict
from collections.abc import Sequence

from jaxpower.display.tables.conditions import Condition, Conditions, condition_of
from jaxpower.display.tables.layout import ShownColumn, ShownTable, figures, words
from jaxpower.display.tables.measures import INTERVAL_MEASURES
from jaxpower.display.tables.numbers import Number, significant
from jaxpower.display.tables.shared import explain
from jaxpower.io.documents import StudyRow

# A condition, then an estimator, loss, target and kind of measure.
_Key = tuple[Condition, tuple[str, ...]]
_ALL = "all"


def failure_tables(rows: Sequence[StudyRow], conditions: Conditions) -> list[ShownTable]:
    tables = []
    if any(any(row["failed_by_cause"].values()) for row in rows):
        lines = _merged(rows, ("failed", "used", "failed_by_cause"))
        counts = [
            (key, cause, count, row["failed"] + row["used"])
            for key, row in lines.items()
            for cause, count in row["failed_by_cause"].items()
            if count
        ]
        causes = [cause for _, cause, _, _ in counts]
        stub = [*_stub([key for key, *_ in counts], conditions), words("Cause", causes)]
        body = [figures("Count (share)", (_with_share(count, total) for *_, count, total in counts))]
        notes = ["Failed replications are left out of the measures and are not drawn again.", *explain(causes)]
        tables.append(ShownTable("Failed replications, by cause", stub, body, notes))
    estimates = [row for row in rows if row["measure"] not in INTERVAL_MEASURES]
    if any(row["boundary"] for row in estimates):
        lines = _merged(estimates, ("boundary", "used"))
        body = [figures("Count (of used)", (_with_share(row["boundary"], row["used"]) for row in lines.values()))]
        tables.append(ShownTable("Fits on a boundary", _stub(list(lines), conditions), body, explain(["boundary"])))
    if any(row.get("refits_failed") for row in rows):
        lines = _merged([row for row in rows if "refits" in row], ("refits_failed", "refits"))
        shares = (_with_share(row["refits_failed"], row["refits"]) for row in lines.values())
        stub, note = _stub(list(lines), conditions), "Each interval is made of the refits that did not fail."
        tables.append(ShownTable("Failed refits of the bootstrap", stub, [figures("Count (share)", shares)], [note]))
    return tables


def _merged(rows: Sequence[StudyRow], fields: Sequence[str]) -> dict[_Key, StudyRow]:
    """The rows whose first field is not zero, with one for all the losses, targets or measures that count alike."""
    lines: dict[_Key, StudyRow] = {}
    for row in rows:
        kind = "intervals" if row["measure"] in INTERVAL_MEASURES else "estimates"
        key = condition_of(row), (row["estimator"], row["loss"] or _ALL, row["target"], kind)
        # Measures of one kind can differ too: a loss may have no value at some estimates.
        if key in lines and any(lines[key].get(field) != row.get(field) for field in fields):
            key = key[0], (*key[1][:-1], row["measure"])
        lines[key] = row
    for axis in (3, 2, 1):
        groups: dict[_Key, dict[_Key, StudyRow]] = defaultdict(dict)
        for (condition, names), row in lines.items():
            groups[condition, (*names[:axis], _ALL, *names[axis + 1 :])][condition, names] = row
        # Only a group that covers the whole axis may be called "all".
        everything: dict[tuple[Condition, str], set[str]] = defaultdict(set)
        for row in rows if axis < 3 else ():
            everything[condition_of(row), row["estimator"]].add(row["target"] if axis == 2 else row["loss"] or _ALL)
        lines = {}
        for (condition, names), group in groups.items():
            first = next(iter(group.values()))
            alike = all(row.get(field) == first.get(field) for row in group.values() for field in fields)
            complete = len(group) >= len(everything[condition, names[0]])
            lines |= {(condition, names): first} if alike and complete else group
    return {key: row for key, row in lines.items() if row.get(fields[0])}


def _with_share(count: int, total: int) -> Number:
    return Number(f"{count:,}", significant(100 * count / total, 3).value + "%" if total else "")


def _stub(keys: Sequence[_Key], conditions: Conditions) -> list[ShownColumn]:
    def narrowest(names: tuple[str, ...]) -> str:
        return ", ".join(name for name in names if name != _ALL)

    estimators = [", ".join(filter(None, [names[0], narrowest(names[1:2])])) for _, names in keys]
    affected = [narrowest(names[2:]) or _ALL for _, names in keys]
    stub = [*conditions.stub([condition for condition, _ in keys]), words("Estimator", estimators)]
    return stub if set(affected) == {_ALL} else [*stub, words("Affects", affected)]
