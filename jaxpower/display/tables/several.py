"""What the table of a fit to several samples says beyond its estimates."""

from jaxpower.display.tables.layout import ShownTable, flush_right, words
from jaxpower.display.tables.numbers import decimals, probability, significant
from jaxpower.io.documents import ActivationEnergy, LayoutSummary, TestRow

_LEVEL = 0.05


def layout_facts(layout: LayoutSummary | None) -> list[tuple[str, str]]:
    if not layout:
        return []
    return [
        ("Groups", f"{layout['group']}: {', '.join(layout['groups'])}" if layout["group"] else ""),
        ("Modes", ", ".join(layout["modes"])),
        ("Model for", ", ".join(f"{label}: {name}" for label, name in layout["model_for"].items())),
        ("Common", ", ".join(layout["common"])),
        ("Link", "; ".join(f"{left} is a line in {', '.join(terms)}" for left, terms in layout["link"].items())),
    ]


def about_energy(energy: ActivationEnergy) -> str:
    estimate, lower, upper = (significant(energy[key], 4).value for key in ("estimate", "lower", "upper"))
    ends = f" ({lower} to {upper})" if energy["lower"] is not None and energy["upper"] is not None else ""
    under = f" under {energy['loss']} loss" if energy["loss"] else ""
    return f"The activation energy is {estimate} eV{ends}{under}, from {energy['target']}."


def _sentence(test: TestRow) -> str:
    null = test["null"]
    if null == "link":
        claim = "that the link holds at every setting"
    elif null == "pooled":
        claim = "that all the rows have one distribution"
    else:
        claim = f"that the {null.removeprefix('common ')} is the same throughout"
    return f"At {_LEVEL:.0%}, the data {'reject' if test['p'] < _LEVEL else 'do not reject'} the hypothesis {claim}."


def tests_table(tests: list[TestRow]) -> ShownTable:
    body = [
        flush_right("Statistic", (decimals(test["statistic"], 3) for test in tests)),
        flush_right("df", (decimals(test["df"], 0) for test in tests)),
        flush_right("p", (probability(test["p"]) for test in tests)),
    ]
    return ShownTable(
        "Likelihood-ratio tests", [words("Null", (test["null"] for test in tests))], body, list(map(_sentence, tests))
    )
