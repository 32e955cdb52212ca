"""The command `compare`."""

from typing import Any

import click

from jaxpower.cli import options as o
from jaxpower.cli import startup
from jaxpower.cli.help import command
from jaxpower.cli.options import one, repeated
from jaxpower.cli.output import say, show

_FEW_MODELS = 3


@command(
    click.Argument(["file"]),
    repeated("--model", "M", o.MODELS + " Or all. By default power, weighted_power and chen."),
    o.SCHEME,
    one("--bootstrap", "N", "Samples to refit for the p-values; 9999 by default.", type=int),
    o.SEED,
    one("--plot", "FILE", "Draw the probability plots into a PNG, PDF or SVG file."),
    *o.SEVERAL,
    *o.READING,
    *o.GENERAL,
)
def compare(file: str, model: list[str] | None, plot: str | None, format: str, no_cache: bool, **rest: Any) -> None:
    """Fit several models to a file, rank them and test each fit.

    FILE is CSV, TSV, text, xlsx, xls or ods, or - for standard input.
    """
    startup.start_jax(no_cache)
    from jaxpower.api import comparing
    from jaxpower.display.plots import check_figure_path

    if plot is not None:
        check_figure_path(plot)
    early: list[str] = []

    def show_ranking(ranking: Any) -> None:
        """A table can go on from it. Any other format is written whole, at the end."""
        if format == "table":
            early.append(ranking.render())
            print(early[0], end="", flush=True)
        elif len(ranking.models) > _FEW_MODELS and ranking.to_dict()["bootstrap"]:
            say(ranking.render())

    result = comparing.compare(file, model, when_ranked=show_ranking, **o.by_python_names(rest))
    show(result, format, "".join(early))
    if plot is not None:
        result.plot(plot)
