"""GitHub-flavoured Markdown."""

import re
from collections.abc import Sequence

from jaxpower.display.tables.layout import Block, Definitions, ShownColumn, ShownTable
from jaxpower.display.tables.numbers import PAD
from jaxpower.display.tables.text import text_width

# An underscore inside a word is inert, and is left so that `weighted_power` reads well unrendered.
_ACTIVE = re.compile(r"[\\`*\[\]<>|&~$#@{}^]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


def _escape(text: str) -> str:
    return _ACTIVE.sub(r"\\\g<0>", text)


def to_markdown(blocks: Sequence[Block], width: int | None) -> str:
    parts: list[str] = []
    for block in blocks:
        if isinstance(block, ShownTable):
            for table in block.split(width):
                rows = zip(*map(_column, table.columns), strict=True)
                parts += [f"**{_escape(table.title)}**", "\n".join(f"| {' | '.join(row)} |" for row in rows)]
                parts += map(_escape, table.notes)
        elif isinstance(block, Definitions):
            parts.append("\n".join(f"- **{_escape(label)}:** {_escape(text)}" for label, text in block.items))
        else:
            parts.append(_escape(block.text))
    return "\n\n".join(filter(None, parts)) + "\n"


def _column(column: ShownColumn) -> list[str]:
    heading = ", ".join(filter(None, [column.group, column.heading]))
    cells = [_escape(text.replace(PAD, " ")) for text in [heading, *column.cells]]
    width = max(4, *map(text_width, cells))
    padding = [" " * (width - text_width(cell)) for cell in cells]
    cells = [pad + cell if column.numeric else cell + pad for cell, pad in zip(cells, padding, strict=True)]
    dashes = "-" * (width - 1)
    return [cells[0], dashes + ":" if column.numeric else ":" + dashes, *cells[1:]]
