"""Choose the layout for a document and the writer for a format."""

import json
import shutil
from collections.abc import Sequence
from typing import cast

from jaxpower.display.tables.compare import compare_blocks
from jaxpower.display.tables.fit import fit_blocks
from jaxpower.display.tables.flat import to_csv
from jaxpower.display.tables.latex import PAGE_WIDTH, to_latex
from jaxpower.display.tables.layout import Block, Document
from jaxpower.display.tables.markdown import to_markdown
from jaxpower.display.tables.plan import plan_blocks
from jaxpower.display.tables.study import only_measures, study_blocks
from jaxpower.display.tables.terminal import to_terminal
from jaxpower.errors import unknown
from jaxpower.io.documents import CompareDocument, FitDocument, PlanDocument, StudyDocument

FORMATS = ("table", "json", "csv", "markdown", "latex")


def blocks_of(document: Document, measures: Sequence[str] | None = None, paper: bool = False) -> list[Block]:
    if "rows" in document:
        return study_blocks(cast(StudyDocument, document), measures, paper)
    if "plans" in document:
        return plan_blocks(cast(PlanDocument, document))
    if "models" in document:
        return compare_blocks(cast(CompareDocument, document))
    return fit_blocks(cast(FitDocument, document))


def terminal_width() -> int:
    return shutil.get_terminal_size().columns


def render(
    document: Document, format: str = "table", *, measures: Sequence[str] | None = None, width: int | None = None
) -> str:
    """The document as text that ends in a newline.

    `measures` chooses among a study's measures, in every format. `width` is the number of characters past which
    columns move to a further table: by default the terminal's, a page's for LaTeX, and no limit for Markdown.
    """
    if format not in FORMATS:
        raise unknown("format", format, FORMATS)
    if isinstance(measures, str):
        measures = [measures]
    if format in ("json", "csv"):
        if measures and "rows" in document:
            document = only_measures(cast(StudyDocument, document), measures)
        return to_csv(document) if format == "csv" else json.dumps(document, indent=2, allow_nan=False) + "\n"
    blocks = blocks_of(document, measures, paper=format == "latex")
    if format == "latex":
        return to_latex(blocks, width or PAGE_WIDTH)
    if format == "markdown":
        return to_markdown(blocks, width)
    return to_terminal(blocks, width or terminal_width())
