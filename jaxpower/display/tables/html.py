"""HTML for notebooks and the report."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

from jaxpower.display.tables.layout import Block, Definitions, ShownTable
from jaxpower.display.tables.numbers import MISSING, PAD
from jaxpower.display.tables.text import plain

if TYPE_CHECKING:
    from jinja2 import Environment


def _typeset(number: str) -> str:
    if number.strip(PAD) == MISSING:
        return number.replace(MISSING, "–")
    if "." not in number.split("(")[0]:
        number = number.replace(PAD, "\u2008", 1)  # a space as wide as the missing point
    return number.replace("-", "−")


@cache
def templates() -> "Environment":
    import jinja2

    loaders = [jinja2.PackageLoader(f"jaxpower.display.{package}", "templates") for package in ("tables", "report")]
    environment = jinja2.Environment(
        loader=jinja2.ChoiceLoader(loaders),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters.update(typeset=_typeset, plain=plain)
    environment.tests.update(
        table=lambda block: isinstance(block, ShownTable), facts=lambda block: isinstance(block, Definitions)
    )
    return environment


def to_html(blocks: Sequence[Block]) -> str:
    return templates().get_template("notebook.html").render(blocks=blocks)
