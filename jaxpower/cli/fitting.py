"""The command `fit`."""

from typing import Any

import click

from jaxpower.cli import options as o
from jaxpower.cli import startup
from jaxpower.cli.help import command
from jaxpower.cli.options import one, repeated
from jaxpower.cli.output import show


@command(
    click.Argument(["file"]),
    one("--model", "M", o.MODELS, required=True),
    o.SCHEME,
    repeated("--fix", "NAME=VALUE", "A known parameter, such as scale=1."),
    one("--method", "M", "By default mle, or with priors bayes. Or FILE.py:function, or a list such as mle,mps."),
    repeated("--prior", "NAME=PRIOR", "Such as 'shape=gamma(2,1)'."),
    repeated("--loss", "TERM", "Such as squared (the default) or 'linex(1)'."),
    repeated("--target", "TERM", "Such as B10, mean or 'reliability(500)'."),
    one("--level", "P", "The intervals' level.", default=0.95),
    one("--interval", "KIND", "Such as conditional, hpd or 'bootstrap_p(999)', or a list such as wald,hpd."),
    one("--side", "SIDE", "lower or upper, for a one-sided limit at the level."),
    one("--draws", "N", "Kept in each of four chains; 25000 by default.", type=int),
    one("--optimizer", "NAME", "For the MLE: newton (the default) or lbfgs."),
    o.SEED,
    one("--plot", "FILE", "Draw the fit into a PNG, PDF or SVG file."),
    *o.SEVERAL,
    repeated("--at", "C=VALUE", "Where the targets are wanted, such as temp=40."),
    *o.READING,
    *o.GENERAL,
)
def fit(
    file: str,
    fix: list[str] | None,
    prior: list[str] | None,
    plot: str | None,
    format: str,
    no_cache: bool,
    **rest: Any,
) -> None:
    """Estimate a model from a file of lifetimes.

    FILE is CSV, TSV, text, xlsx, xls or ods, or - for standard input.
    """
    fixed, priors = o.numbers("--fix", fix, "scale=1"), dict[str, Any]()
    for text in prior or ():
        ((name, term),) = o.assignments("--prior", [text], "'shape=gamma(2,1)'").items()
        priors[name] = [priors[name], term] if name in priors else term
    startup.start_jax(no_cache)
    from jaxpower.api import fitting
    from jaxpower.display.plots import check_figure_path

    if plot is not None:
        check_figure_path(plot)
    result = fitting.fit(file, fix=fixed, prior=priors, **o.by_python_names(rest))
    show(result, format)
    if plot is not None:
        result.plot(plot)
