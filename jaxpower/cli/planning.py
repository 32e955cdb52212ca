"""The command `plan`."""

from typing import Annotated, Any

from jaxpower.cli import options as o
from jaxpower.cli import startup
from jaxpower.cli.options import Format, option
from jaxpower.cli.output import show


def _numbers(flag: str, texts: list[str] | None) -> dict[str, Any]:
    return {name: o.number(flag, text) for name, text in o.assignments(flag, texts, "shape=2").items()}


def plan(
    model: Annotated[str, option(o.MODELS, "M")],
    scheme: Annotated[list[str], option("Such as 'progressive(n=20,m=8)' or 'type1(time=500)'. Repeatable.", "TERM")],
    truth: Annotated[list[str] | None, option("A planning value, such as shape=2. Repeatable.", "NAME=VALUE")] = None,
    fix: Annotated[list[str] | None, option("A known parameter. Repeatable.", "NAME=VALUE")] = None,
    target: Annotated[str | None, option("What the test is to estimate, such as B10.", "TERM")] = None,
    criterion: Annotated[str | None, option("d, a, or variance, which is the default with a target.", "KIND")] = None,
    relative_se: Annotated[
        float | None, option("Find the smallest test whose SE is this share of the target.", "SHARE")
    ] = None,
    units: Annotated[int | None, option("The units on test, to split among the scheme's parts.", "N")] = None,
    demonstrate: Annotated[
        str | None, option("Find the smallest test that shows this, such as 'reliability(1000)=0.9'.", "TARGET=VALUE")
    ] = None,
    failures: Annotated[int | None, option("The failures that a demonstration allows; 0 by default.", "N")] = None,
    level: Annotated[float | None, option("A demonstration's confidence; 0.95 by default.", "P")] = None,
    plot: Annotated[str | None, option("Draw the plans into a PNG, PDF or SVG file.", "FILE")] = None,
    study: Annotated[str | None, option("Write a study file that tries the plans by simulation.", "FILE")] = None,
    seed: o.Seed = 0,
    group: Annotated[str | None, option("Each value of this setting has its own parameters.", "NAME")] = None,
    mode: Annotated[list[str] | None, option("A competing mode of failure. Repeatable.", "LABEL")] = None,
    common: o.Common = None,
    link: o.Link = None,
    model_for: o.ModelFor = None,
    format: o.OutputFormat = Format.table,
    no_cache: o.NoCache = False,
) -> None:
    """Size and rank life tests before they are run.

    What a scheme leaves out, such as its units, its time or its removals, is chosen.
    """
    asked: dict[str, Any] = {"scheme": scheme, "truth": _numbers("--truth", truth), "fix": _numbers("--fix", fix)}
    asked |= {"target": target, "criterion": criterion, "relative_se": relative_se, "units": units}
    asked |= {"demonstrate": demonstrate, "failures": failures, "level": level}
    asked |= {"link": link, "group": group, "modes": mode, "common": common, "model_for": model_for}
    startup.start_jax(no_cache)
    from jaxpower.api import planning

    show(planning.plan(model, **asked, seed=seed, plot=plot, study=study), format)
