"""A first run that needs no file."""

import json
import sys
from importlib import resources
from typing import Any

from jaxpower.api.fitting import fit
from jaxpower.api.results import FitResult
from jaxpower.api.studies import run_study

_STUDY = {
    "model": "weibull",
    "truth": {"shape": 1.5, "scale": 1},
    "scheme": {
        "first": "progressive(removed=[10,0*19],adapt=0.4)",
        "spread": "progressive(removed=[1*10,0*10],adapt=0.4)",
        "last": "progressive(removed=[0*19,10],adapt=0.4)",
    },
    "targets": ["shape"],
    "replications": 1_000,
    "baseline": "mle",
    "estimators": {
        "mle": {},
        "bayes": {"prior": {"shape": "gamma(3,2)", "scale": "gamma(2,2)"}, "interval": "hpd"},
    },
}


def _shown_fit(title: str, file: str, format: str, model: str, **options: Any) -> FitResult:
    print(f"{title}\n", file=sys.stderr)
    with resources.as_file(resources.files("jaxpower") / "data" / file) as sheet:
        fitted = fit(sheet, model, **options)
    if format != "json":
        print(fitted.render(format), flush=True)
    return fitted


def show_demo(format: str) -> None:
    title = "96 locomotive controls, watched for 135 thousand miles (Schmee and Nelson)"
    fitted = _shown_fit(
        title, "locomotive_controls.csv", format, "weibull", target=["shape", "scale", "B10", "reliability(80)"]
    )
    title = "40 motorettes at four temperatures, and their life at 130 degrees (Nelson)"
    linked = _shown_fit(title, "imotor.csv", format, "lognormal", link="mu=arrhenius(celsius)", at="celsius=130")
    print(
        "The MLE against Bayes, in 1,000 adaptive life tests for each of three ways to withdraw units\n",
        file=sys.stderr,
    )
    studied = run_study(_STUDY)
    if format == "json":
        results: dict[str, Any] = {"fit": fitted, "accelerated": linked, "study": studied}
        print(json.dumps({"format": 1} | {name: each.to_dict() for name, each in results.items()}, indent=2))
    else:
        print(studied.render(format, ["mean", "mse", "efficiency", "coverage"]), end="")
