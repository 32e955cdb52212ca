"""Choose what a study's plot has along its horizontal axis, and what sets its panels apart."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from jaxpower.display.tables.conditions import Condition, Conditions, condition_of, scheme_kind
from jaxpower.display.tables.numbers import assignments, exact
from jaxpower.io.documents import ConditionSummary


@dataclass(frozen=True)
class SweptAxis:
    name: str
    panels: dict[str, dict[Condition, float]]  # for each panel's title, where its conditions lie
    ticks: list[str] = field(default_factory=list)  # for an axis of categories, at 0, 1, ...
    runs: dict[Condition, object] = field(default_factory=dict)  # lines join only conditions of one run


def choose_axis(summaries: Sequence[ConditionSummary]) -> SweptAxis:
    """Schemes' names, else the sample size if it tells them apart, else a number that varies, else categories."""
    conditions = Conditions(summaries)
    sizes = {condition_of(summary): summary["size"] for summary in summaries}
    kinds = {scheme_kind(scheme) for scheme in conditions.schemes}

    def truth(condition: Condition, but: str = "") -> str:
        values = {name: value for name, value in condition[1] if name in conditions.varying and name != but}
        return f"true {assignments(values)}" if values else ""

    def spread(title: Callable[[Condition], str], x: Callable[[Condition], float]) -> dict[str, dict[Condition, float]]:
        panels: dict[str, dict[Condition, float]] = defaultdict(dict)
        for condition in conditions.all:
            panels[title(condition)][condition] = x(condition)
        return panels

    def draws_lines(axis: SweptAxis) -> bool:
        return all(len(set(panel.values())) == len(panel) > 1 for panel in axis.panels.values())

    if len(conditions.schemes) == 1:
        name = max(conditions.varying, key=lambda name: len({point[name] for point in conditions.truths}))
        axis = SweptAxis(f"True {name}", spread(lambda c: truth(c, but=name), lambda c: dict(c[1])[name]))
        if draws_lines(axis):
            return axis
        order = {condition: index for index, condition in enumerate(conditions.all)}
        ticks = [", ".join(exact(point[name]) for name in conditions.varying) for point in conditions.truths]
        return SweptAxis(
            f"True {', '.join(conditions.varying)}", spread(lambda c: "", order.__getitem__), ticks, {**order}
        )

    def kind_and_truth(condition: Condition) -> str:
        return ", ".join(filter(None, [scheme_kind(condition[0]) if len(kinds) > 1 else "", truth(condition)]))

    size = "Number of records" if all(summary.get("records") for summary in summaries) else "Sample size"
    numbers = conditions.numbers
    changing = [name for name in conditions.arguments if len({own[name] for own in numbers.values()}) > 1]
    axis = SweptAxis(
        size + (f" ({', '.join(changing)} vary together)" if len(changing) > 1 else ""),
        spread(kind_and_truth, sizes.__getitem__),
    )
    if draws_lines(axis) and not conditions.names:
        return axis
    if len(changing) == 1:
        name = {"r": "Failures observed, r", "time": "Censoring time"}.get(changing[0], changing[0])
        return SweptAxis(name, spread(truth, lambda c: numbers[c[0]][changing[0]]))
    places = {scheme: index for index, scheme in enumerate(conditions.schemes)}
    panels = spread(truth, lambda c: places[c[0]])
    if changing:
        ticks = [", ".join(exact(numbers[scheme][name]) for name in changing) for scheme in places]
        return SweptAxis(", ".join(changing), panels, ticks, {**sizes})
    ticks = [conditions.aliases.get(scheme, scheme) for scheme in places]
    return SweptAxis("Scheme", panels, ticks, {condition: condition for condition in conditions.all})
