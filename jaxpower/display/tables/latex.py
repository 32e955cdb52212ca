"""LaTeX to paste or `\\input`, which needs only booktabs."""

import re
from collections.abc import Sequence
from dataclasses import replace

from jaxpower.display.tables.latex_text import escape, spell_out
from jaxpower.display.tables.layout import GAP, Block, Definitions, ShownColumn, ShownTable
from jaxpower.display.tables.measures import warning_notes
from jaxpower.display.tables.numbers import MISSING, PAD, Number, aligned
from jaxpower.display.tables.text import wrap

# What the article class holds in \small.
PAGE_WIDTH = 77
_PAGE_LINES = 40
# In \footnotesize, with narrower gaps, a line holds this much more.
_SQUEEZE = 1.1
_NOTE_WIDTH = 85
# LaTeX stops when too many floats wait for a page.
_FLOATS = 16
_WORD = 40


def to_latex(blocks: Sequence[Block], width: int) -> str:
    parts = [r"% Needs \usepackage{booktabs}"]
    floats = 0
    for block in blocks:
        if isinstance(block, ShownTable):
            for table in _floats(block, width):
                floats += 1
                parts.append(table + ("\n\\clearpage" if floats % _FLOATS == 0 else ""))
        elif isinstance(block, Definitions) and block.aside:
            parts.append("\n".join(f"% {escape(label)}: {escape(text)}" for label, text in block.items))
        elif isinstance(block, Definitions):
            lines = [rf"\textbf{{{_prose(label)}:}} {_prose(text)}" for label, text in block.items]
            parts += [_flush_left(lines)] if lines else []
        else:
            parts.append(_flush_left([_prose(block.text)]))
    return "\n\n".join(parts) + "\n"


def _floats(table: ShownTable, width: int) -> list[str]:
    """In the first form that keeps the most columns side by side. A float may land anywhere, so each has its notes."""
    forms = [
        (replace(form, stub=list(map(_as_set, form.stub)), body=list(map(_as_set, form.body))), room)
        for form in (table, _errors_beneath(table))
        for room in (width, int(width * _SQUEEZE))
    ]
    whole, room = min(forms, key=lambda form: len(form[0].split(form[1])))
    floats = []
    for part in whole.split(room, _rows_a_page(replace(whole.split(room)[0], notes=table.notes))):
        unused = set(warning_notes(whole.body)) - set(warning_notes(part.body))
        notes = [note for note in table.notes if note not in unused]
        floats.append(_table(replace(part, notes=[*notes, *_meanings(part)]), squeezed=room > width))
    return floats


def _errors_beneath(table: ShownTable) -> ShownTable:
    """With what is in parentheses on a line of its own, which halves a column's width."""
    if not all(column.numeric for column in table.body):
        return table

    def two_lines(cell: str) -> list[Number]:
        value, _, error = cell.replace(PAD, "").partition(" ")
        error, bracket, mark = error.partition(")")
        return [Number(value + mark), Number(error + bracket)]

    stub = [replace(column, cells=[text for cell in column.cells for text in (cell, "")]) for column in table.stub]
    body = [replace(c, cells=aligned([line for cell in c.cells for line in two_lines(cell)])) for c in table.body]
    return replace(table, stub=stub, body=body, stack=2 * table.stack)


def _meanings(table: ShownTable) -> list[str]:
    """What the short names in this table stand for."""
    return [
        " ".join(f"{column.heading} {name}: {column.meanings[name]}." for name in dict.fromkeys(column.cells) if name)
        for column in table.stub
        if column.meanings
    ]


def _as_set(column: ShownColumn) -> ShownColumn:
    """The column with its text at the length that it will have on the page."""
    cells = [cell.replace("e", "×10^") if column.numeric else spell_out(cell) for cell in column.cells]
    meanings = {spell_out(name): meaning for name, meaning in column.meanings.items()}
    heading, group = spell_out(column.heading), spell_out(column.group)
    return replace(column, heading=heading, group=group, cells=cells, meanings=meanings)


def _rows_a_page(table: ShownTable) -> int:
    text = [(column, column.width) for column in table.columns if not column.numeric]
    tallest = max((len(wrap(cell, width)) for column, width in text for cell in set(column.cells)), default=1)
    # Each run of rows has space after it, and may add a name to the notes.
    meaning = max((len(name + text) + 12 for c in table.stub for name, text in c.meanings.items()), default=0)
    extra = (0.5 * (table.stack > 1) + meaning / _NOTE_WIDTH) / table.stack
    notes = sum(len(note) // _NOTE_WIDTH + 1 for note in table.notes)
    return max(int(min(_PAGE_LINES - notes, 36) / (tallest + extra)), 1)


def _prose(text: str) -> str:
    """Running text, in which a very long term or name may break."""
    words = spell_out(text).split(" ")
    return " ".join(r"\allowbreak{}".join(map(escape, wrap(word, _WORD))) for word in words)


def _flush_left(lines: Sequence[str]) -> str:
    return "\\begin{flushleft}\n" + " \\\\\n".join(lines) + "\n\\end{flushleft}"


def _number(text: str) -> str:
    if not text.strip(PAD):
        return ""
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


def _table(table: ShownTable, squeezed: bool) -> str:
    columns = table.columns
    widths = [column.width for column in columns]
    lines = [
        r"\begin{table}[htbp]",
        rf"\centering\{'footnotesize' if squeezed else 'small'}\setlength{{\tabcolsep}}{{{3 if squeezed else 4}pt}}",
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
        if row % table.stack:
            cells[: len(table.stub) - 1] = [""] * (len(table.stub) - 1)
        lines.append(_row(cells))
    lines += [r"\bottomrule", r"\end{tabular}"]
    lines += [rf"\par\smallskip{{\footnotesize\raggedright {_prose(note)}\par}}" for note in table.notes]
    return "\n".join([*lines, r"\end{table}"])
