"""The command line, and its commands for studies."""

import os
import sys
from typing import Annotated, Any

import typer

from jaxpower import __version__
from jaxpower.cli import comparing, fitting, planning, startup
from jaxpower.cli import options as o
from jaxpower.cli.help import ListingCommand
from jaxpower.cli.options import Format, option
from jaxpower.cli.output import say, show
from jaxpower.errors import InputError, Interrupted, ProcessLost

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)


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
    """Show two fits and a small study."""
    startup.start_jax(no_cache)
    from jaxpower.cli.demo import show_demo

    show_demo(format.value)


app.command(cls=ListingCommand)(fitting.fit)
app.command(cls=ListingCommand)(comparing.compare)
app.command(cls=ListingCommand)(planning.plan)


def _read_study(spec: str, allow_code: bool, model: str | None, **keys: Any) -> Any:
    from jaxpower.language.studies import study_from_keys
    from jaxpower.language.study_file import read_study_file

    return study_from_keys(read_study_file(spec, allow_code, model) | keys)


@app.command(cls=ListingCommand)
def study(
    spec: o.StudyFile,
    out: Annotated[
        str | None, option("For the results, report.html and a checkpoint. The same command resumes.", "DIR")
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
    startup.start_jax(no_cache, devices)
    from jaxpower.api.studies import run_study
    from jaxpower.errors import unknown
    from jaxpower.runtime import cluster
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
        show(result, format, measures=measure or None)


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
    startup.start_jax(no_cache)
    from jaxpower.api import replaying

    chosen = _read_study(spec, allow_code, model)
    show(replaying.replay(chosen, replication, condition=condition, estimator=estimator, seed=seed), format)


@app.command()
def benchmark(
    replications: Annotated[int | None, option("At most this many in each study, for a shorter run.", "N")] = None,
    precision: Annotated[str | None, option("Of the device: float64 or float32.", "TYPE")] = None,
) -> None:
    """Compare a GPU's or a TPU's results and speed with the CPU's."""
    startup.start_jax(no_cache=True)
    from jaxpower.cli.benchmark import report
    from jaxpower.display.progress import showing_progress
    from jaxpower.runtime.hardware import Hardware

    with showing_progress("Comparing with the CPU"):
        text, agrees = report(Hardware.choose(precision=precision), replications)
    print(text)
    raise typer.Exit(0 if agrees else 1)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # What goes to a file or a pipe is data, and must not depend on the machine's code page.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        app(prog_name="jaxpower")
    except InputError as error:
        say(f"Error: {error}")
        sys.exit(2)
    except Interrupted as stop:
        say(stop)
        sys.exit(128 + stop.signal_number)
    except ProcessLost as error:
        say(f"Error: {error} With --out the work so far is saved: run again, with any number of processes, to go on.")
        # An ordinary exit would wait for the dead process.
        os._exit(1)
