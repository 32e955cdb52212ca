"""The commands. Results go to standard output, and everything else to standard error."""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from jaxpower import __version__
from jaxpower.cli import options as o
from jaxpower.cli.options import Format, option
from jaxpower.cli.startup import start_jax
from jaxpower.errors import InputError, Interrupted, ProcessLost

_PATIENCE_SECONDS = 15

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)


def _say(message: object) -> None:
    print("".join(c if c.isprintable() or c == "\n" else "?" for c in str(message)), file=sys.stderr, flush=True)


def _show(result: Any, format: Format, **how: Any) -> None:
    sys.stdout.write(result.render(format.value, **how))
    sys.stdout.flush()
    for note in result.notes:
        _say(f"Note: {note}")


@contextlib.contextmanager
def _saying_if_slow() -> Iterator[None]:
    timer = threading.Timer(
        _PATIENCE_SECONDS, _say, ["Still working. Two-parameter posteriors can take a minute or two."]
    )
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _version(asked: bool) -> None:
    if asked:
        print(f"jaxpower {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Estimate lifetime distributions, and run the simulation studies that judge the estimators."""


@app.command()
def demo(format: o.OutputFormat = Format.table, no_cache: o.NoCache = False) -> None:
    """Fit 20 relief times, then run a study of a million replications."""
    start_jax(no_cache)
    from jaxpower.cli.demo import show_demo

    show_demo(format.value)


@app.command()
def fit(
    file: o.DataFile,
    model: Annotated[str, option(o.MODELS, "M")],
    scheme: o.Scheme = None,
    fix: Annotated[list[str] | None, option("A known parameter, such as scale=1. Repeatable.", "NAME=VALUE")] = None,
    method: Annotated[str | None, option("mle, bayes, gibbs or ebayes. By default the priors tell.", "M")] = None,
    prior: Annotated[list[str] | None, option("Such as 'shape=gamma(2,1)'. Repeatable.", "NAME=PRIOR")] = None,
    loss: Annotated[
        list[str] | None, option("Such as squared (the default) or 'linex(1)'. Repeatable.", "TERM")
    ] = None,
    target: Annotated[list[str] | None, option("Such as shape, 'reliability(0.5)' or new. Repeatable.", "TERM")] = None,
    level: Annotated[float, typer.Option(help="Of the intervals.")] = 0.95,
    interval: Annotated[str | None, option("auto, none, equal_tail, hpd, exact, wald or profile.", "KIND")] = None,
    draws: Annotated[int | None, option("Kept in each of four Gibbs chains; 25000 by default.", "N")] = None,
    optimizer: Annotated[str | None, option("For the MLE: newton (the default) or lbfgs.", "NAME")] = None,
    seed: o.Seed = 0,
    plot: Annotated[str | None, option("Draw the fit into a PNG, PDF or SVG file.", "FILE")] = None,
    column: o.Column = None,
    censored_column: o.CensoredColumn = None,
    event_column: o.EventColumn = None,
    count_column: o.CountColumn = None,
    removed_column: o.RemovedColumn = None,
    format: o.OutputFormat = Format.table,
    no_cache: o.NoCache = False,
) -> None:
    """Estimate a model from a file of lifetimes."""
    fixed = {name: o.number("--fix", text) for name, text in o.assignments("--fix", fix, "scale=1").items()}
    priors = o.assignments("--prior", prior, "'shape=gamma(2,1)'")
    start_jax(no_cache)
    from jaxpower.api import fitting
    from jaxpower.io.plots import check_figure_path

    if plot is not None:
        check_figure_path(plot)
    settings: dict[str, Any] = {
        "method": method,
        "prior": priors,
        "loss": loss,
        "interval": interval,
        "draws": draws,
        "optimizer": optimizer,
    }
    settings |= {"censored": censored_column, "event": event_column, "count": count_column, "removed": removed_column}
    settings |= {
        "scheme": scheme,
        "fix": fixed,
        "target": target,
        "level": level,
        "seed": seed,
        "column": column,
    }
    with _saying_if_slow():
        result = fitting.fit(file, model, **settings)
    _show(result, format)
    if plot is not None:
        result.plot(plot)


@app.command()
def compare(
    file: o.DataFile,
    model: Annotated[list[str] | None, option(o.MODELS + " Repeatable; by default the first three.", "M")] = None,
    scheme: o.Scheme = None,
    bootstrap: Annotated[int | None, option("Samples to refit for the p-values; 9999 by default.", "N")] = None,
    seed: o.Seed = 0,
    column: o.Column = None,
    censored_column: o.CensoredColumn = None,
    event_column: o.EventColumn = None,
    count_column: o.CountColumn = None,
    removed_column: o.RemovedColumn = None,
    format: o.OutputFormat = Format.table,
    no_cache: o.NoCache = False,
) -> None:
    """Fit several models to a file, rank them and test each fit."""
    start_jax(no_cache)
    from jaxpower.api import comparing

    roles = {"censored": censored_column, "event": event_column, "count": count_column, "removed": removed_column}
    _show(comparing.compare(file, model, scheme=scheme, bootstrap=bootstrap, seed=seed, column=column, **roles), format)


def _read_study(spec: str, allow_code: bool, model: str | None, **keys: Any) -> Any:
    from jaxpower.api.study_spec import study_from_keys
    from jaxpower.io.study_file import read_study_file

    return study_from_keys(read_study_file(spec, allow_code, model) | keys)


@app.command()
def study(
    spec: o.StudyFile,
    out: Annotated[
        str | None, option("For the results, report and checkpoint. The same command resumes.", "DIR")
    ] = None,
    replications: Annotated[str | None, option("For each condition, in place of the file's.", "N")] = None,
    seed: o.StudySeed = None,
    until: Annotated[str | None, option("Stop each condition at this MCSE, such as mse=0.001.", "MEASURE=MCSE")] = None,
    against: Annotated[str | None, option("A published table to set beside the results.", "CSV")] = None,
    measure: Annotated[list[str] | None, option("Show only this measure. Repeatable.", "NAME")] = None,
    save_estimates: Annotated[
        bool, option("Write each replication to DIR/estimates.csv.", None, "--save-estimates")
    ] = False,
    model: o.StudyModel = None,
    allow_code: o.AllowCode = False,
    batch_size: Annotated[int | None, option("Replications in a block. By default it adapts.", "N")] = None,
    devices: Annotated[int | None, option("How many to use; on a CPU, how many to make.", "N")] = None,
    precision: Annotated[str | None, option("float64, or float32, which is the default on a TPU.", "TYPE")] = None,
    distributed: Annotated[bool, option("Run across Slurm, MPI or a TPU pod.", None, "--distributed")] = False,
    coordinator: Annotated[str | None, option("Where process 0 listens, on a trusted network.", "HOST:PORT")] = None,
    processes: Annotated[int | None, option("How many processes there are.", "N")] = None,
    process_id: Annotated[int | None, option("Which this one is, from 0.", "I")] = None,
    format: o.OutputFormat = Format.table,
    no_cache: o.NoCache = False,
) -> None:
    """Run a simulation study."""
    keys = {}
    if until is not None:
        ((name, text),) = o.assignments("--until", [until], "mse=0.001").items()
        keys["until"] = {"measure": name, "mcse": o.number("--until", text)}
    count: Any = None if replications is None else o.number("--replications", replications)
    start_jax(no_cache, devices)
    from jaxpower.api.studies import run_study
    from jaxpower.errors import unknown
    from jaxpower.study import cluster
    from jaxpower.study.measures import MEASURES

    for name in measure or ():
        if name not in MEASURES:
            raise unknown("measure", name, MEASURES)
    chosen = _read_study(spec, allow_code, model, **keys)
    if distributed or (coordinator, processes, process_id) != (None, None, None):
        cluster.join(coordinator, processes, process_id)
    how: dict[str, Any] = {"batch_size": batch_size, "devices": devices, "precision": precision, "against": against}
    result = run_study(chosen, out=out, replications=count, seed=seed, save_estimates=save_estimates, **how)
    if cluster.is_leader():
        _show(result, format, measures=measure or None)


@app.command()
def replay(
    spec: o.StudyFile,
    replication: Annotated[int, typer.Argument(metavar="INDEX", help="The replication, counted from 0.")],
    condition: Annotated[int, typer.Option(help="Counted from 0, in the order of the results.")] = 0,
    estimator: Annotated[str | None, option("By default the study's first.", "NAME")] = None,
    seed: o.StudySeed = None,
    model: o.StudyModel = None,
    allow_code: o.AllowCode = False,
    format: o.OutputFormat = Format.table,
    no_cache: o.NoCache = False,
) -> None:
    """Rebuild one replication of a study, and fit it."""
    start_jax(no_cache)
    from jaxpower.api import replaying

    chosen = _read_study(spec, allow_code, model)
    _show(replaying.replay(chosen, replication, condition=condition, estimator=estimator, seed=seed), format)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="jaxpower")
    except InputError as error:
        _say(f"Error: {error}")
        sys.exit(2)
    except Interrupted as stop:
        _say(stop)
        sys.exit(128 + stop.signal_number)
    except ProcessLost as error:
        _say(f"Error: {error} With --out the work so far is saved: run again, with any number of processes, to go on.")
        # An ordinary exit would wait for the dead process.
        os._exit(1)
