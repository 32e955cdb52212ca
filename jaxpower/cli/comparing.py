"""The command `compare`."""

from typing import Annotated, Any

from jaxpower.cli import options as o
from jaxpower.cli import startup
from jaxpower.cli.options import Format, option
from jaxpower.cli.output import say, show

_FEW_MODELS = 3


def compare(
    file: o.DataFile,
    model: Annotated[
        list[str] | None, option(o.MODELS + " Repeatable, or all. By default power, weighted_power and chen.", "M")
    ] = None,
    scheme: o.Scheme = None,
    bootstrap: Annotated[int | None, option("Samples to refit for the p-values; 9999 by default.", "N")] = None,
    seed: o.Seed = 0,
    plot: Annotated[str | None, option("Draw the probability plots into a PNG, PDF or SVG file.", "FILE")] = None,
    group: o.Group = None,
    mode_column: o.ModeColumn = None,
    common: o.Common = None,
    link: o.Link = None,
    model_for: o.ModelFor = None,
    column: o.Column = None,
    censored_column: o.CensoredColumn = None,
    event_column: o.EventColumn = None,
    count_column: o.CountColumn = None,
    removed_column: o.RemovedColumn = None,
    lower_column: o.LowerColumn = None,
    upper_column: o.UpperColumn = None,
    left_censored_column: o.LeftCensoredColumn = None,
    entry_column: o.EntryColumn = None,
    cutoff_column: o.CutoffColumn = None,
    failed_when: o.FailedWhen = None,
    censored_when: o.CensoredWhen = None,
    where: o.Where = None,
    sheet: o.Sheet = None,
    start_column: o.StartColumn = None,
    end_column: o.EndColumn = None,
    as_of: o.AsOf = None,
    time_unit: o.TimeUnit = None,
    date_order: o.DateOrder = None,
    nevada: o.Nevada = False,
    format: o.OutputFormat = Format.table,
    no_cache: o.NoCache = False,
) -> None:
    """Fit several models to a file, rank them and test each fit."""
    startup.start_jax(no_cache)
    from jaxpower.api import comparing
    from jaxpower.display.plots import check_figure_path

    if plot is not None:
        check_figure_path(plot)
    options = o.data_options(locals())
    early: list[str] = []

    def show_ranking(ranking: Any) -> None:
        """A table can go on from it. Any other format is written whole, at the end."""
        if format == Format.table:
            early.append(ranking.render())
            print(early[0], end="", flush=True)
        elif len(ranking.models) > _FEW_MODELS and ranking.to_dict()["bootstrap"]:
            say(ranking.render())

    settings: dict[str, Any] = {"scheme": scheme, "bootstrap": bootstrap, "seed": seed, "when_ranked": show_ranking}
    result = comparing.compare(file, model, **settings, **options)
    show(result, format, "".join(early))
    if plot is not None:
        result.plot(plot)
