"""Plain text, with no colour or control codes, so that it can be piped and pasted."""

from collections.abc import Sequence
from itertools import zip_longest

from jaxpower.display.tables.layout import GAP, Block, Definitions, ShownTable
from jaxpower.display.tables.numbers import PAD
from jaxpower.display.tables.text import text_width, wrap

_LABEL_WIDTH = 24


def to_terminal(blocks: Sequence[Block], width: int) -> str:
    parts: list[list[str]] = []
    for block in blocks:
        if isinstance(block, ShownTable):
            parts += [_table(table.widened(width), width) for table in block.split(width)]
        elif isinstance(block, Definitions):
            parts.append(_facts(block, width))
        else:
            parts.append(wrap(block.text, width))
    return "\n\n".join("\n".join(lines) for lines in parts if lines) + "\n"


def _side_by_side(cells: Sequence[list[str]], widths: Sequence[int], aligns: Sequence[str]) -> list[str]:
    return [
        (" " * GAP)
        .join(
            format(text.replace(PAD, " "), f"{align}{max(width - text_width(text) + len(text), 1)}")
            for text, width, align in zip(line, widths, aligns, strict=True)
        )
        .rstrip()
        for line in zip_longest(*cells, fillvalue="")
    ]


def _facts(facts: Definitions, width: int) -> list[str]:
    left = min(max((text_width(label) for label, _ in facts.items), default=0), _LABEL_WIDTH)
    right = max(width - left - GAP, _LABEL_WIDTH)
    return [
        line
        for label, text in facts.items
        for line in _side_by_side([wrap(label, left), wrap(text, right)], [left, right], "<<")
    ]


def _table(table: ShownTable, width: int) -> list[str]:
    columns = table.columns
    widths = [column.width for column in columns]
    aligns = [">" if column.numeric else "<" for column in columns]
    rule = "-" * (sum(widths) + GAP * (len(widths) - 1))
    lines = [*wrap(table.title, width), rule]
    if groups := table.groups():
        spans = [sum(widths[i] + GAP for i in run) - GAP for _, run in groups]
        names = [name for name, _ in groups]
        lines += _side_by_side(list(map(wrap, names, spans)), spans, "^" * len(spans))
        rules = [["-" * span if name else ""] for name, span in zip(names, spans, strict=True)]
        lines += _side_by_side(rules, spans, "^" * len(spans))
    headings = [wrap(column.heading, own) for column, own in zip(columns, widths, strict=True)]
    lines += [*_side_by_side(headings, widths, aligns), rule]
    breaks = table.breaks()
    for row in range(table.height):
        if row in breaks:
            lines.append("")
        cells = [column.lines(row, own) for column, own in zip(columns, widths, strict=True)]
        lines += _side_by_side(cells, widths, aligns)
    return [*lines, rule, *(line for note in table.notes for line in wrap(note, width))]
