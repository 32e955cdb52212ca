"""A first run that needs no file."""

import json
import sys

from jaxpower.api.datasets import relief_times
from jaxpower.api.fitting import fit
from jaxpower.api.studies import run_study

_STUDY = {
    "model": "power",
    "truth": {"shape": 0.5},
    "fix": {"scale": 1},
    "scheme": "type2(n=20,r=10)",
    "targets": ["shape", "reliability(0.6)"],
    "replications": 1_000_000,
    "estimators": {"mle": {}, "jeffreys": {"prior": "jeffreys"}},
}


def show_demo(format: str) -> None:
    print("Twenty times to pain relief (Ghitany et al., as printed by Liu et al.)\n", file=sys.stderr)
    fitted = fit({"time": relief_times()}, "power")
    if format != "json":
        print(fitted.render(format), flush=True)
    print("A million life tests of 20 units, each stopped at its 10th failure\n", file=sys.stderr)
    studied = run_study(_STUDY)
    if format == "json":
        print(json.dumps({"format": 1, "fit": fitted.to_dict(), "study": studied.to_dict()}, indent=2))
    else:
        print(studied.render(format), end="")
