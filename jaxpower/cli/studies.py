"""The commands `study` and `replay`."""

from typing import Any

import click

from jaxpower.cli import options as o
from jaxpower.cli import startup
from jaxpower.cli.help import command
from jaxpower.cli.options import one, repeated, switch
from jaxpower.cli.output import show

_FILE = click.Argument(["spec"], metavar="SPEC.toml")
_IN_PLACE_OF_THE_FILE = (
    one("--seed", "N", "In place of the file's seed.", type=int),
    one("--model", "M", "In place of the file's model. " + o.MODELS),
    switch("--allow-code", "Let the study file name .py files, and run them."),
)


def _read_study(spec: str, allow_code: bool, model: str | None, **keys: Any) -> Any:
    from jaxpower.language.studies import study_from_keys
    from jaxpower.language.study_file import read_study_file

    return study_from_keys(read_study_file(spec, allow_code, model) | keys)


@command(
    _FILE,
    one("--out", "DIR", "For the results, report.html and a checkpoint. The same command resumes."),
    one("--replications", "N", "For each condition, in place of the file's."),
    one("--until", "MEASURE=MCSE", "Stop each condition at this MCSE, such as mse=0.001."),
    one("--against", "CSV", "A published table to set beside the results."),
    repeated("--measure", "NAME", "Show only this measure."),
    switch("--save-estimates", "Write each replication to DIR/estimates.csv."),
    *_IN_PLACE_OF_THE_FILE,
    one("--batch-size", "N", "Replications in a block. By default it adapts.", type=int),
    one("--devices", "N", "How many to use; on a CPU, how many to make.", type=int),
    one("--precision", "TYPE", "float64, or float32, which is the default on a TPU."),
    switch("--distributed", "Run across Slurm, MPI or a TPU pod."),
    one("--coordinator", "HOST:PORT", "Where process 0 listens, on a trusted network."),
    one("--processes", "N", "How many processes there are.", type=int),
    one("--process-id", "I", "Which this one is, from 0.", type=int),
    *o.GENERAL,
)
def study(
    spec: str,
    replications: str | None,
    until: str | None,
    measure: list[str] | None,
    model: str | None,
    allow_code: bool,
    distributed: bool,
    format: str,
    no_cache: bool,
    **rest: Any,
) -> None:
    """Run a simulation study."""
    keys = {}
    if until is not None:
        ((name, mcse),) = o.numbers("--until", [until], "mse=0.001").items()
        keys["until"] = {"measure": name, "mcse": mcse}
    count: Any = None if replications is None else o.number("--replications", replications)
    place = [rest.pop(name) for name in ("coordinator", "processes", "process_id")]
    startup.start_jax(no_cache, rest["devices"])
    from jaxpower.api.studies import run_study
    from jaxpower.errors import unknown
    from jaxpower.runtime import cluster
    from jaxpower.study.measures import MEASURES

    for name in measure or ():
        if name not in MEASURES:
            raise unknown("measure", name, MEASURES)
    chosen = _read_study(spec, allow_code, model, **keys)
    if distributed or any(each is not None for each in place):
        cluster.join(*place)
    result = run_study(chosen, replications=count, **rest)
    if cluster.is_leader():
        show(result, format, measures=measure)


@command(
    _FILE,
    click.Argument(["replication"], metavar="INDEX", type=int),
    one("--condition", "N", "Counted from 0, in the order of the results.", default=0),
    one("--estimator", "NAME", "By default the study's first."),
    *_IN_PLACE_OF_THE_FILE,
    *o.GENERAL,
)
def replay(spec: str, model: str | None, allow_code: bool, format: str, no_cache: bool, **rest: Any) -> None:
    """Rebuild one replication of a study, and fit it.

    INDEX is the replication, counted from 0.
    """
    startup.start_jax(no_cache)
    from jaxpower.api import replaying

    show(replaying.replay(_read_study(spec, allow_code, model), **rest), format)
