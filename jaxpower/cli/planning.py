"""The command `plan`."""

from typing import Any

from jaxpower.cli import options as o
from jaxpower.cli import startup
from jaxpower.cli.help import command
from jaxpower.cli.options import one, repeated
from jaxpower.cli.output import show


@command(
    one("--model", "M", o.MODELS, required=True),
    repeated("--scheme", "TERM", "Such as 'progressive(n=20,m=8)' or 'type1(time=500)'.", required=True),
    repeated("--truth", "NAME=VALUE", "A planning value, such as shape=2."),
    repeated("--fix", "NAME=VALUE", "A known parameter."),
    one("--target", "TERM", "What the test is to estimate, such as B10."),
    one("--criterion", "KIND", "d, a, or variance, which is the default with a target."),
    one("--relative-se", "SHARE", "Find the smallest test whose SE is this share of the target.", type=float),
    one("--units", "N", "The units on test, to split among the scheme's parts.", type=int),
    one("--demonstrate", "TARGET=VALUE", "Find the smallest test that shows this, such as 'reliability(1000)=0.9'."),
    one("--failures", "N", "The failures that a demonstration allows; 0 by default.", type=int),
    one("--level", "P", "A demonstration's confidence; 0.95 by default.", type=float),
    one("--plot", "FILE", "Draw the plans into a PNG, PDF or SVG file."),
    one("--study", "FILE", "Write a study file that tries the plans by simulation."),
    o.SEED,
    one("--group", "NAME", "Each value of this setting has its own parameters."),
    repeated("--mode", "LABEL", "A competing mode of failure."),
    *o.SHARING,
    *o.GENERAL,
)
def plan(
    truth: list[str] | None, fix: list[str] | None, mode: list[str] | None, format: str, no_cache: bool, **rest: Any
) -> None:
    """Size and rank life tests before they are run.

    What a scheme leaves out, such as its units, its time or its removals, is chosen.
    """
    values, fixed = o.numbers("--truth", truth, "shape=2"), o.numbers("--fix", fix, "shape=2")
    startup.start_jax(no_cache)
    from jaxpower.api import planning

    show(planning.plan(truth=values, fix=fixed, modes=mode, **rest), format)
