"""The cache can never crash a command or change its answer."""

import json
import os
import subprocess
import sys

import pytest

FIT = "fit e.csv --format json --model"
RATE = f"{FIT} chen --scheme upper_records --fix shape=2 --prior"
COMMANDS = [
    f"{FIT} chen",
    f"{RATE} rate=gamma(2,1)",
    f"{RATE} rate=hyper_uniform(2,6,4) --loss entropy(1)",
    f"{FIT} chen --prior rate=gamma(2,2) --prior shape=gamma(3,1) --interval none",
    f"{FIT} power --prior shape=gamma(1,1) --prior scale=pareto(3,1) --method gibbs --draws 2000",
    f"{FIT} exponential --method mps",
    f"{FIT} exponential --method weighted_least_squares --interval bootstrap_t(39)",
    f"{FIT} exponential --method lindley --prior rate=gamma(2,1) --loss balanced(squared,0.5)",
    f"{FIT} exponential --method tierney_kadane --prior rate=gamma(2,1)",
    f"{FIT} model.py:Own",
    "study study.toml --format json",
]
FILES = {
    "e.csv": "time\n0.4\n0.9\n1.1\n",
    "helper.py": "POWER = 1\n",
    "model.py": "import jaxpower as jp\nfrom helper import POWER\n\n\nclass Own(jp.Distribution):\n"
    "    rate = jp.Parameter()\n\n    def log_sf(self, x):\n        return -self.rate * x**POWER\n",
    "study.toml": 'model = "exponential"\ntruth = { rate = 1 }\nscheme = "progressive(removed=[1,0,2])"\n'
    'replications = 9\ninterval = "none"\n[estimators.mle]\n',
}
SCRIPT = """
import contextlib, io, json, sys, threading
import jax
from jaxpower.cli.main import main

from jaxpower.runtime import programs

events, printed, inside, compile_lowered = [], [], threading.local(), programs.compile_lowered


def counted(lowered, *how):
    # XLA may refuse an option first.
    inside.now = True
    events.append("backend_compile")
    return compile_lowered(lowered, *how)


programs.compile_lowered = counted
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: vars(inside) or events.append(event))
for command in sys.argv[1:]:
    sys.argv = ["jaxpower", *command.split()]
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main()
    document = json.loads(out.getvalue())
    printed.append(document.get("estimates") or document["rows"])
print(json.dumps([printed, sum("backend_compile" in event for event in events)]))
"""


@pytest.fixture
def run(tmp_path):
    """Commands in a new process: their results, and how many programs it compiled."""
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def call(*commands):
        setting = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "PYTHONPATH": os.pathsep.join(sys.path)}
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT, *commands],
            cwd=tmp_path,
            env=os.environ | setting,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
        return json.loads(done.stdout)

    return call


def test_every_kind_of_estimator_runs_again_from_the_cache(run):
    first, compiled = run(*COMMANDS)
    assert compiled >= len(COMMANDS)
    assert run(*COMMANDS) == [first, 0]


def test_damage_is_repaired_and_the_cache_can_be_turned_off(run, tmp_path):
    command = f"{FIT} exponential --interval none"
    (first,), _ = run(command + " --no-cache")
    assert first[0]["estimate"] == pytest.approx(3 / 2.4)
    assert not list(tmp_path.rglob("*.program"))
    run(command)
    for path in tmp_path.rglob("*.program"):
        path.write_bytes(path.read_bytes()[:-9])
    assert run(command) == [[first], 1]
    assert run(command) == [[first], 0]


def test_an_edited_helper_of_a_model_file_is_seen(run, tmp_path):
    for power in (1, 2):
        (tmp_path / "helper.py").write_text(f"POWER = {power}\n")
        ((row,),), _ = run(f"{FIT} model.py:Own --interval none")
        assert row["estimate"] == pytest.approx(3 / (0.4**power + 0.9**power + 1.1**power))


def test_a_program_from_jaxs_own_cache_is_not_stored_without_its_code(tmp_path):
    script = """
import pathlib, sys, jax.numpy as jnp
from jaxpower.runtime import programs, store
store.keep_in(pathlib.Path(sys.argv[1]))
print(float(programs.Program(lambda x: jnp.log1p(x).sum())(jnp.zeros(3))))
"""
    setting = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    setting["PYTHONPATH"] = os.pathsep.join(sys.path)
    for folder in ("first", "second", "second"):
        command = [sys.executable, "-c", script, str(tmp_path / folder)]
        done = subprocess.run(command, env=os.environ | setting, capture_output=True, text=True)
        assert done.stdout == "0.0\n", done.stderr
    assert list((tmp_path / "first").iterdir()) and not (tmp_path / "second").exists()
