"""Small studies, and ways to compare their results."""

import json
import subprocess
import sys

import pytest

# Closed forms only, so it compiles quickly.
QUICK = {
    "model": "power",
    "truth": {"shape": 2.0, "scale": 3.0},
    "scheme": "complete(n=12)",
    "interval": "none",
    "replications": 5000,
    "seed": 3,
    "estimators": {"mle": {"method": "mle"}},
}
QUICK_FILE = """
model = "power"
truth = { shape = 2, scale = 3 }
scheme = "complete(n=12)"
interval = "none"
replications = 5000
seed = 3

[estimators.mle]
method = "mle"
"""


def row(rows, **wanted):
    (found,) = [each for each in rows if wanted.items() <= each.items()]
    return found


def assert_near(found, value):
    assert abs(found["value"] - value) < 4 * found["mcse"]


def assert_same(rows, others, share_of_mcse=1e-6):
    assert len(rows) == len(others) > 0
    for one, other in zip(rows, others, strict=True):
        assert one["value"] == pytest.approx(other["value"], rel=0, abs=share_of_mcse * one["mcse"])
        assert one["mcse"] == pytest.approx(other["mcse"], rel=share_of_mcse)
        assert one | {"value": 0, "mcse": 0} == other | {"value": 0, "mcse": 0}


def start(*arguments):
    command = [sys.executable, "-m", "jaxpower", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def saved_count(folder):
    file = folder / "checkpoint" / "condition-00000.json"
    return json.loads(file.read_text())["content"]["done"] if file.exists() else 0
