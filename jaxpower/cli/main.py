"""The command line."""

import os
import signal
import sys

import click

from jaxpower import __version__
from jaxpower.cli import comparing, fitting, planning, startup, studies
from jaxpower.cli.options import GENERAL, one
from jaxpower.cli.output import say
from jaxpower.errors import InputError, Interrupted, ProcessLost


@click.command(params=list(GENERAL))
def demo(format: str, no_cache: bool) -> None:
    """Show two fits and a small study."""
    startup.start_jax(no_cache)
    from jaxpower.cli.demo import show_demo

    show_demo(format)


@click.command(
    params=[
        one("--replications", "N", "At most this many in each study, for a shorter run.", type=int),
        one("--precision", "TYPE", "Of the device: float64 or float32."),
    ]
)
def benchmark(replications: int | None, precision: str | None) -> None:
    """Compare a GPU's or a TPU's results and speed with the CPU's."""
    startup.start_jax(no_cache=True)
    from jaxpower.cli.benchmark import report
    from jaxpower.display.progress import showing_progress
    from jaxpower.runtime.hardware import Hardware

    with showing_progress("Comparing with the CPU"):
        text, agrees = report(Hardware.choose(precision=precision), replications)
    print(text)
    sys.exit(0 if agrees else 1)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> None:
        try:
            super().invoke(ctx)
        except KeyboardInterrupt:
            # Click would exit with 1, and a shell expects the signal's code.
            sys.exit(128 + signal.SIGINT)


_COMMANDS = demo, fitting.fit, comparing.compare, planning.plan, studies.study, studies.replay, benchmark


@click.group(cls=_Commands, commands=_COMMANDS)
@click.version_option(__version__, message="jaxpower %(version)s", help="Show the version.")
def app() -> None:
    """Estimate lifetime distributions, and run the simulation studies that judge the estimators."""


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
