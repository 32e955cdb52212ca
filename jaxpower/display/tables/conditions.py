"""Name a study's conditions by what varies among them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from jaxpower.display.tables.layout import ShownColumn, figures, words
from jaxpower.display.tables.numbers import Number, exact
from jaxpower.display.tables.text import plain
from jaxpower.io.documents import ConditionSummary, StudyRow

Condition = tuple[str, tuple[tuple[str, float], ...]]  # a scheme and the true parameters
Series = tuple[str, str | None]  # an estimator and its loss

_LONGEST_SCHEME = 26


def condition_of(row: StudyRow | ConditionSummary) -> Condition:
    return row["scheme"], tuple(row["truth"].items())


def series_of(row: StudyRow) -> Series:
    return row["estimator"], row["loss"]


def series_names(series: Iterable[Series]) -> dict[Series, str]:
    """Each estimator's name, with the loss where it has several."""
    distinct = dict.fromkeys(series)
    names = [name for name, _ in distinct]
    return {(name, loss): f"{name}, {loss}" if names.count(name) > 1 else name for name, loss in distinct}


def scheme_kind(scheme: str) -> str:
    return scheme.partition("(")[0]


def scheme_arguments(scheme: str) -> dict[str, float]:
    """The named numbers of a term, such as n and r."""
    found = re.findall(r"(\w+)=(\d[\d_]*\.?\d*(?:[eE][-+]?\d+)?|\.\d+(?:[eE][-+]?\d+)?)(?=[,)])", scheme)
    return {name: float(value.replace("_", "")) for name, value in found}


class Conditions:
    """The conditions in the study's order, and the shortest labels that tell them apart."""

    def __init__(self, rows: Iterable[StudyRow | ConditionSummary]) -> None:
        rows = list(rows)
        self.names = {row["scheme"]: row["scheme_name"] for row in rows if "scheme_name" in row}
        self.all = list(dict.fromkeys(map(condition_of, rows)))
        self.schemes = list(dict.fromkeys(scheme for scheme, _ in self.all))
        self.truths = [dict(truth) for truth in dict.fromkeys(truth for _, truth in self.all)]
        first = self.truths[0] if self.truths else {}
        self.varying = [name for name in first if any(truth[name] != first[name] for truth in self.truths)]
        self.constant = {name: value for name, value in first.items() if name not in self.varying}
        self.numbers = {scheme: scheme_arguments(scheme) for scheme in self.schemes}
        # Schemes of one kind go under columns such as n and r, if those say everything.
        shapes = {(scheme_kind(scheme), *sorted(numbers)) for scheme, numbers in self.numbers.items()}
        distinct = {tuple(sorted(numbers.items())) for numbers in self.numbers.values()}
        tabular = len(shapes) == 1 and len(distinct) == len(self.schemes) > 1
        all_named = all(len(self.numbers[scheme]) == scheme.count(",") + 1 for scheme in self.schemes)
        tabular = tabular and all_named and not self.names
        self.kind = scheme_kind(self.schemes[0]) if tabular else ""
        self.arguments = list(self.numbers[self.schemes[0]]) if tabular else []
        lengthy = len(self.schemes) > 1 and not tabular and max(map(len, self.schemes)) > _LONGEST_SCHEME
        numbered = {scheme: f"S{number}" for number, scheme in enumerate(self.schemes, 1)}
        self.aliases = self.names or (numbered if lengthy else {})

    def stub(self, conditions: Sequence[Condition]) -> list[ShownColumn]:
        """Columns that name these conditions, what changes slowest on the left."""
        truth = [figures(name, (Number(exact(dict(truth)[name])) for _, truth in conditions)) for name in self.varying]
        schemes = [scheme for scheme, _ in conditions]
        design = [figures(name, (Number(exact(self.numbers[s][name])) for s in schemes)) for name in self.arguments]
        if not design and (len(self.schemes) > 1 or self.names):
            column = words("Scheme", (self.aliases.get(scheme, scheme) for scheme in schemes))
            design = [replace(column, meanings={plain(alias): plain(term) for term, alias in self.aliases.items()})]
        scheme_is_outer = len(self.all) > 1 and self.all[0][0] == self.all[1][0]
        return design + truth if scheme_is_outer else truth + design
