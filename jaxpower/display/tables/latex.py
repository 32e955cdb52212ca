"""LaTeX to paste or `\\input`, which needs only booktabs."""

import re
from collections.abc import Sequence
from dataclasses import replace

from jaxpower.display.tables.latex_text import escape, spell_out
from jaxpower.display.tables.layout import GAP, Block, Column, Facts, Table
from jaxpower.display.tables.numbers import MISSING, PAD
from jaxpower.display.tables.text import wrap

# What the article class holds in \small.
PAGE_WIDTH = 77
_PAGE_LINES = 36
# LaTeX stops when too many floats wait for a page.
_FLOATS = 16
_WORD = 40


def to_latex(blocks: Sequence[Block], width: int) -> str:
    parts = [r"% Needs \usepackage{booktabs}"]
    floats = 0
    for block in blocks:
        if isinstance(block, Table):
            whole = replace(block, stub=list(map(_as_set, block.stub)), body=list(map(_as_set, block.body)))
            for table in whole.split(width, _rows_a_page(whole.split(width)[0])):
                floats += 1
                parts.append(_table(table) + ("\n\\clearpage" if floats % _FLOATS == 0 else ""))
        elif isinstance(block, Facts):
            lines = [rf"\textbf{{{_prose(label)}:}} {_prose(text)}" for label, text in block.items]
            parts += [_flush_left(lines)] if lines else []
        else:
            parts.append(_flush_left([_prose(block.text)]))
    return "\n\n".join(parts) + "\n"


def _as_set(column: Column) -> Column:
    """The column with its text at the length that it will have on the page."""
    cells = [cell.replace("e", "×10^") if column.numeric else spell_out(cell) for cell in column.cells]
    return replace(column, heading=spell_out(column.heading), group=spell_out(column.group), cells=cells)


def _rows_a_page(table: Table) -> int:
    text = [(column, column.width) for column in table.columns if not column.numeric]
    tallest = max((len(wrap(cell, width)) for column, width in text for cell in set(column.cells)), default=1)
    return max(_PAGE_LINES // tallest, 1)


def _prose(text: str) -> str:
    """Running text, in which a very long term or name may break."""
    words = spell_out(text).split(" ")
    return " ".join(r"\allowbreak{}".join(map(escape, wrap(word, _WORD))) for word in words)


def _flush_left(lines: Sequence[str]) -> str:
    return "\\begin{flushleft}\n" + " \\\\\n".join(lines) + "\n\\end{flushleft}"


def _number(text: str) -> str:
    if text.strip(PAD) == MISSING:
        return "--" + _padded(text[1:])
    text = re.sub(r"×10\^([-+]?\d+)", lambda match: rf"{{\times}}10^{{{int(match[1])}}}", text)
    text = re.sub(r"[*!?]+", r"^{\g<0>}", text.replace(",", "{,}").replace("%", r"\%").replace("<", "{<}"))
    return "$" + _padded(text.replace(" ", r"\ ").replace("}^{", "}{}^{")) + "$"


def _padded(text: str) -> str:
    # A whole number among decimals lacks the point too, which is narrower than a digit.
    point = "." not in text.split("(")[0]
    if point:
        text = re.sub(rf"(?<![){PAD}]){PAD}", r"\\phantom{.}", text, count=1)
    return re.sub(f"{PAD}+", lambda match: rf"\phantom{{{'0' * len(match[0])}}}", text)


def _stacked(lines: Sequence[str], align: str, anchor: str) -> str:
    if len(lines) == 1:
        return escape(lines[0])
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}" + r"\\".join(map(escape, lines)) + r"\end{tabular}"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _heading(text: str, width: int, span: int, align: str) -> str:
    return rf"\multicolumn{{{span}}}{{{align}}}{{{_stacked(wrap(text, width), align, 'b')}}}"


def _table(table: Table) -> str:
    columns = table.columns
    widths = [column.width for column in columns]
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\small\setlength{\tabcolsep}{4pt}",
        rf"\caption{{{_prose(table.title)}}}\smallskip",
        rf"\begin{{tabular}}{{{''.join('r' if column.numeric else 'l' for column in columns)}}}",
        r"\toprule",
    ]
    if groups := table.groups():
        spans = [_heading(name, sum(widths[i] + GAP for i in run) - GAP, len(run), "c") for name, run in groups]
        lines += [
            _row(spans),
            " ".join(rf"\cmidrule(lr){{{run[0] + 1}-{run[-1] + 1}}}" for name, run in groups if name),
        ]
    headings = [_heading(column.heading, column.width, 1, "c" if column.numeric else "l") for column in columns]
    lines += [_row(headings), r"\midrule"]
    breaks = table.breaks()
    for row in range(table.height):
        if row in breaks:
            lines.append(r"\addlinespace")
        cells = [
            _number(column.cells[row]) if column.numeric else _stacked(column.lines(row, width), "l", "t")
            for column, width in zip(columns, widths, strict=True)
        ]
        lines.append(_row(cells))
    lines += [r"\bottomrule", r"\end{tabular}"]
    lines += [rf"\par\smallskip{{\footnotesize {_prose(note)}\par}}" for note in table.notes]
    return "\n".join([*lines, r"\end{table}"])
