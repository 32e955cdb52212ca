"""The command `fit`."""

from typing import Annotated, Any

import typer

from jaxpower.cli import options as o
from jaxpower.cli import startup
from jaxpower.cli.options import Format, option
from jaxpower.cli.output import show


def fit(
    file: o.DataFile,
    model: Annotated[str, option(o.MODELS, "M")],
    scheme: o.Scheme = None,
    fix: Annotated[list[str] | None, option("A known parameter, such as scale=1. Repeatable.", "NAME=VALUE")] = None,
    method: Annotated[
        str | None, option("By default mle, or with priors bayes. Or FILE.py:function, or a list such as mle,mps.", "M")
    ] = None,
    prior: Annotated[list[str] | None, option("Such as 'shape=gamma(2,1)'. Repeatable.", "NAME=PRIOR")] = None,
    loss: Annotated[
        list[str] | None, option("Such as squared (the default) or 'linex(1)'. Repeatable.", "TERM")
    ] = None,
    target: Annotated[list[str] | None, option("Such as B10, mean or 'reliability(500)'. Repeatable.", "TERM")] = None,
    level: Annotated[float, typer.Option(help="The intervals' level.")] = 0.95,
    interval: Annotated[
        str | None, option("Such as conditional, hpd or 'bootstrap_p(999)', or a list such as wald,hpd.", "KIND")
    ] = None,
    side: Annotated[str | None, option("lower or upper, for a one-sided limit at the level.", "SIDE")] = None,
    draws: Annotated[int | None, option("Kept in each of four chains; 25000 by default.", "N")] = None,
    optimizer: Annotated[str | None, option("For the MLE: newton (the default) or lbfgs.", "NAME")] = None,
    seed: o.Seed = 0,
    plot: Annotated[str | None, option("Draw the fit into a PNG, PDF or SVG file.", "FILE")] = None,
    group: o.Group = None,
    mode_column: o.ModeColumn = None,
    common: o.Common = None,
    link: o.Link = None,
    model_for: o.ModelFor = None,
    at: Annotated[
        list[str] | None, option("Where the targets are wanted, such as temp=40. Repeatable.", "C=VALUE")
    ] = None,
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
    """Estimate a model from a file of lifetimes."""
    fixed = {name: o.number("--fix", text) for name, text in o.assignments("--fix", fix, "scale=1").items()}
    priors: dict[str, Any] = {}
    for text in prior or ():
        ((name, term),) = o.assignments("--prior", [text], "'shape=gamma(2,1)'").items()
        priors[name] = [priors[name], term] if name in priors else term
    startup.start_jax(no_cache)
    from jaxpower.api import fitting
    from jaxpower.display.plots import check_figure_path

    if plot is not None:
        check_figure_path(plot)
    settings: dict[str, Any] = {
        "method": method,
        "prior": priors,
        "loss": loss,
        "interval": interval,
        "side": side,
        "draws": draws,
        "optimizer": optimizer,
    }
    settings |= {"scheme": scheme, "fix": fixed, "target": target, "level": level, "seed": seed, "at": at}
    result = fitting.fit(file, model, **settings, **o.data_options(locals()))
    show(result, format)
    if plot is not None:
        result.plot(plot)
