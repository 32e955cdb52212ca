"""A first run that needs no file."""

import json
import sys
from importlib import resources

from jaxpower.api.fitting import fit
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
    "estimators": {
        "mle": {},
        "bayes": {"prior": {"shape": "gamma(3,2)", "scale": "gamma(2,2)"}, "interval": "hpd"},
    },
}


def show_demo(format: str) -> None:
    print("96 locomotive controls, watched for 135 thousand miles (Schmee and Nelson)\n", file=sys.stderr)
    with resources.as_file(resources.files("jaxpower") / "data" / "locomotive_controls.csv") as sheet:
        fitted = fit(sheet, "weibull", target=["shape", "scale", "B10", "reliability(80)"])
    if format != "json":
        print(fitted.render(format), flush=True)
    print(
        "The MLE against Bayes, in 1,000 adaptive life tests for each of three ways to withdraw units\n",
        file=sys.stderr,
    )
    studied = run_study(_STUDY)
    if format == "json":
        print(json.dumps({"format": 1, "fit": fitted.to_dict(), "study": studied.to_dict()}, indent=2))
    else:
        print(studied.render(format, ["mean", "mse", "coverage", "length"]), end="")
