"""The layout of a ranking of plans."""

import re
from itertools import groupby

from jaxpower.display.tables.layout import Block, Definitions, ShownColumn, ShownTable, figures, flush_right, words
from jaxpower.display.tables.numbers import Number, assignments, exact, probability, significant, with_error
from jaxpower.display.tables.shared import device_fact, percent
from jaxpower.display.tables.text import counted
from jaxpower.io.documents import PlanDocument, PlanRow

_CRITERIA = {"d": "determinant of the inverse information", "a": "trace of the inverse information"}


def criterion_name(document: PlanDocument) -> str:
    return _CRITERIA.get(document["criterion"] or "", f"variance of {document['target']}")


def aim_of(document: PlanDocument) -> str:
    if asked := document.get("demonstrate"):
        allowed = f"at most {counted(asked['failures'], 'failure')}" if asked["failures"] else "no failure"
        claim = f"{asked['target']} = {exact(asked['value'])} or better"
        return f"to show {claim}, at {percent(asked['level'])}, with {allowed}"
    if share := document["relative_se"]:
        return f"the smallest test with an SE of at most {percent(share)} of {document['target']}"
    return f"the least {criterion_name(document)}"


def short_scheme(row: PlanRow) -> str:
    """With repeated removals as the field writes them, and a time that was found cut to its useful digits."""
    scheme = row["scheme"]
    if row["time"] is not None:
        scheme = scheme.replace(f"time={row['time']!r}", f"time={row['time']:.7g}")
    if not row["removed"]:
        return scheme
    runs = [(value, len(list(run))) for value, run in groupby(row["removed"])]
    short = ",".join(f"{value}*{count}" if count > 2 else ",".join([str(value)] * count) for value, count in runs)
    return scheme.replace(f"[{','.join(map(str, row['removed']))}]", f"[{short}]")


def plan_blocks(document: PlanDocument) -> list[Block]:
    rows, value = document["plans"], document["value"]
    tried = f"{'all ' * document['exhaustive']}{document['tried']:,} plans" + ", by a search" * (
        not document["exhaustive"]
    )
    links = document.get("arrangement", {}).get("link", {})
    facts = [
        ("Model", document["model"]),
        ("Link", "; ".join(f"{name} depends on {terms}" for name, terms in links.items())),
        ("Truth", assignments(document["truth"])),
        ("Fixed", assignments(document["fixed"])),
        ("Target", "" if value is None else f"{document['target']} = {significant(value).value}"),
        ("Aim", aim_of(document)),
        ("Tried", tried * (document["tried"] > len(rows) and not document["relative_se"])),
        device_fact(document),
    ]
    body, notes = [flush_right("Units", (Number(f"{row['n']:,}") for row in rows))], []
    stub = words("Scheme", map(short_scheme, rows))
    # Splits of one scheme differ only in their sizes.
    forms = {re.sub(r"\bn=\d+,?", "", row["scheme"]).replace("()", "") for row in rows}
    if len(forms) == 1 and rows[0]["sizes"]:
        facts.insert(-1, ("Scheme", forms.pop()))
        stub = words("Split", (" + ".join(map(str, row["sizes"] or ())) for row in rows))
    if document["criterion"]:
        cells = (
            with_error(row["criterion"], row["mcse"]) if row["mcse"] else significant(row["criterion"], 5)
            for row in rows
        )
        body.append(figures("Criterion", cells))
        simulated = " In parentheses, its Monte Carlo error." * any(row["mcse"] for row in rows)
        notes.append(f"Criterion: the {criterion_name(document)}.{simulated}")
    if value is not None:
        body.append(figures("SE", (significant(row["se"]) for row in rows)))
    if document["truth"]:
        body.append(figures("Failures", (significant(row["failures"], 3) for row in rows)))
        body.append(figures("Duration", (significant(row["duration"]) for row in rows)))
        notes.append("Failures and duration are expected values.")
    chances = [row["no_failure"] or [] for row in rows]
    if any(p >= 0.001 for own in chances for p in own):
        body.append(
            flush_right("No failure", (Number(", ".join(probability(p).value for p in own)) for own in chances))
        )
        notes.append(
            "No failure: the chance that no unit fails" + ", in each part" * any(own[1:] for own in chances) + "."
        )
    if any(row["passing"] is not None for row in rows):
        body.append(figures("Passing", (probability(row["passing"]) for row in rows)))
        notes.append("Passing: the chance that the test is passed, at the truth.")
    title = "Plans, the best first" if len(rows) > 1 else "The plan"
    return [
        Definitions(facts),
        ShownTable(title, [ShownColumn(stub.heading, stub.cells, False, wrap_at=48)], body, notes),
    ]
