"""What a page holds, whatever it is written in. All text is made plain on the way in."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from jaxpower.display.tables.numbers import Number, aligned
from jaxpower.display.tables.text import plain, text_width, wrap
from jaxpower.io.documents import CompareDocument, FitDocument, PlanDocument, StudyDocument

Document = FitDocument | CompareDocument | PlanDocument | StudyDocument

GAP = 2
_TEXT_WIDTH = 26
_HEADING_WIDTH = 16
_NARROWEST = 13


@dataclass(frozen=True)
class ShownColumn:
    heading: str
    cells: list[str]
    numeric: bool
    group: str = ""  # a heading shared with neighbours
    wrap_at: int = _TEXT_WIDTH
    meanings: Mapping[str, str] = field(default_factory=dict)  # of cells that are short names

    @property
    def width(self) -> int:
        """Characters needed, if long text and headings wrap. Numbers never do."""
        cells = max(map(text_width, self.cells), default=0)
        headings = max(min(text_width(self.heading), _HEADING_WIDTH), min(text_width(self.group), _HEADING_WIDTH // 2))
        return max(cells if self.numeric else min(cells, self.wrap_at), headings, 1)

    def lines(self, row: int, width: int) -> list[str]:
        return [self.cells[row]] if self.numeric else wrap(self.cells[row], width)


def words(heading: str, cells: Iterable[str]) -> ShownColumn:
    return ShownColumn(plain(heading), [plain(cell) for cell in cells], numeric=False)


def figures(heading: str, cells: Iterable[Number], group: str = "") -> ShownColumn:
    return ShownColumn(plain(heading), aligned(list(cells)), numeric=True, group=plain(group))


def flush_right(heading: str, cells: Iterable[Number]) -> ShownColumn:
    """For numbers in different units, where lining up the points would only cost width."""
    return ShownColumn(plain(heading), [cell.value for cell in cells], numeric=True)


@dataclass
class ShownTable:
    title: str
    stub: list[ShownColumn]  # names the rows, and is repeated when the table is split
    body: list[ShownColumn]
    notes: list[str] = field(default_factory=list)
    stack: int = 1  # rows come in runs of this many, which stay together

    def __post_init__(self) -> None:
        self.title, self.notes = plain(self.title), list(map(plain, self.notes))

    @property
    def columns(self) -> list[ShownColumn]:
        return self.stub + self.body

    @property
    def height(self) -> int:
        return len(self.body[0].cells)

    def groups(self) -> list[tuple[str, list[int]]]:
        """Each shared heading with the columns under it; empty if there is none."""
        columns = self.columns
        runs = [(name, list(run)) for name, run in groupby(range(len(columns)), lambda i: columns[i].group)]
        return runs if any(name for name, _ in runs) else []

    def breaks(self) -> set[int]:
        """The rows that open a run of like rows, which space sets apart."""
        if self.stack > 1:
            return set(range(self.stack, self.height, self.stack))
        if len(self.stub) < 2:
            return set()
        first = self.stub[0].cells
        starts = {row for row in range(1, self.height) if first[row] != first[row - 1]}
        return starts if 2 * (len(starts) + 1) <= self.height else set()

    def split(self, width: int | None, height: int | None = None) -> list["ShownTable"]:
        """Tables that each fit in `width` characters and `height` rows. The notes go under the last."""
        table = self._narrowed(width) if width else self
        step = self.stack * _even(self.height // self.stack, max((height or self.height) // self.stack, 1))
        parts = [
            (
                [replace(column, cells=column.cells[start : start + step]) for column in table.stub],
                [replace(column, cells=column.cells[start : start + step]) for column in body],
            )
            for body in (table._bodies(width) if width else [self.body])
            for start in range(0, self.height, step)
        ]
        if (last := len(parts)) == 1:
            return [table]
        return [
            ShownTable(
                f"{self.title} ({number} of {last})", stub, body, self.notes if number == last else [], self.stack
            )
            for number, (stub, body) in enumerate(parts, 1)
        ]

    def widened(self, width: int) -> "ShownTable":
        """With any room to spare given to the stub, so that its text wraps only where it must."""
        stub = list(self.stub)
        for place, column in enumerate(stub):
            if (spare := width + GAP - _span(stub + self.body)) > 0:
                stub[place] = replace(column, wrap_at=column.width + spare)
        return replace(self, stub=stub)

    def _narrowed(self, width: int) -> "ShownTable":
        """With the stub's text wrapped sooner, if that is what it takes to fit one column beside it."""
        room = width - max(column.width for column in self.body)
        stub = self.stub
        for wrap_at in reversed(range(_NARROWEST, _TEXT_WIDTH)):
            if _span(stub) > room:
                stub = [replace(column, wrap_at=wrap_at) for column in stub]
        return replace(self, stub=stub)

    def _bodies(self, width: int) -> list[list[ShownColumn]]:
        room = width + GAP - _span(self.stub)
        bodies: list[list[ShownColumn]] = [[]]
        for name, run in groupby(self.body, lambda column: column.group):
            group = list(run)
            # An estimator's losses stay side by side where they can.
            for columns in [group] if name and _span(group) <= room else [[column] for column in group]:
                if bodies[-1] and _span(bodies[-1] + columns) > room:
                    bodies.append([])
                bodies[-1] += columns
        step = _even(len(self.body), max(map(len, bodies)))
        even = [self.body[start : start + step] for start in range(0, len(self.body), step)]
        alike = all(column.numeric and not column.group for column in self.body)
        return even if alike and all(_span(body) <= room for body in even) else bodies


def _span(columns: Sequence[ShownColumn]) -> int:
    return sum(column.width + GAP for column in columns)


def _even(count: int, most: int) -> int:
    """The size of the fewest equal parts of at most `most`, so that no part is a stray."""
    parts = -(-count // most)
    return -(-count // parts)


class Definitions:
    """Labelled lines. An `aside` is for the author, and LaTeX makes it a comment."""

    def __init__(self, items: Iterable[tuple[str, str]], aside: bool = False) -> None:
        self.aside = aside
        self.items = [(plain(label), plain(text)) for label, text in items if text]


class Paragraph:
    def __init__(self, text: str) -> None:
        self.text = plain(text)


Block = ShownTable | Definitions | Paragraph


def notes_once(blocks: Iterable[Block], said: Iterable[str] = ()) -> list[Block]:
    """With each note under the first table that has it, unless it is `said` elsewhere."""
    seen, kept = set(said), []
    for block in blocks:
        if isinstance(block, ShownTable):
            block = replace(block, notes=[note for note in block.notes if note not in seen])
            seen.update(block.notes)
        kept.append(block)
    return kept
