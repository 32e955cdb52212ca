"""The commands, as a user runs them."""

import json
import math
import os
import re
import signal
import subprocess
import sys

import pytest
from studies import QUICK_FILE, row

import jaxpower as jp
from jaxpower.cli.main import app

RELIEF = "time\n" + "\n".join(map(str, jp.relief_times()))
THREE = "time\n0.2\n0.5\n0.7\n"


def test_fit_prints_the_documented_json(run):
    found = run("fit data --model power --fix scale=1 --prior shape=gamma(2,1) --format json", data=THREE).document
    exposure = -math.log(0.2 * 0.5 * 0.7)
    assert (found["format"], found["model"], found["n"]) == (1, "power", 3)
    assert found["log_likelihood"] == pytest.approx(3 * math.log(3 / exposure) - 3 + exposure)
    assert found["aic"] == pytest.approx(2 - 2 * found["log_likelihood"])
    estimate = row(found["estimates"], target="shape", method="bayes", loss="squared", interval="equal_tail")
    assert (estimate["estimate"], estimate["se"]) == pytest.approx((5 / (1 + exposure), 5**0.5 / (1 + exposure)))


def test_compare_tests_the_relief_times(run):
    power, weighted = run("compare data --model weighted_power --model power --format json", data=RELIEF).document[
        "models"
    ]
    assert power["ks"] == pytest.approx(0.2563, abs=5e-5)
    assert power["ks_p"] == pytest.approx(0.024, abs=0.005)
    assert power["ks_p_known"] == pytest.approx(0.120, abs=5e-4)
    assert (weighted["aic"], weighted["status"]) == (None, "no_estimate")
    assert "support" in weighted["reason"]


def test_a_study_from_windows_is_written_set_against_a_table_and_replayed(run, tmp_path):
    files = {"study": "\ufeff" + QUICK_FILE.replace("\n", "\r\n").replace("= ", "=\u00a0")}
    files["table"] = "estimator,target,measure,value\nmle,shape,mean,2.4\nmle,scale,mean,2.5\n"
    rows = run("study study --out out --against table --format json", **files).document["rows"]
    assert abs(row(rows, target="shape", measure="mean")["z"]) < 3 < abs(row(rows, target="scale", measure="mean")["z"])
    assert json.loads((tmp_path / "out" / "results.json").read_text())["rows"] == rows
    assert {"results.csv", "report.html", "checkpoint"} < set(os.listdir(tmp_path / "out"))
    replayed = run("replay study 17 --format json").document
    assert row(replayed["estimates"], target="scale")["estimate"] == pytest.approx(max(replayed["sample"]["time"]))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("time\n0.2\n0\n", "--model power", "line 3"),
        ("time\n0.2\n1.5\n", "--model power --fix scale=1", "line 3"),
        ("time\n2\n2\n2\n", "--model chen", "equal"),
        ("time\n2\n", "--model chen", "too few"),
        (THREE, "--model powr", "Did you mean 'power'"),
        (THREE, "--model power --fix scale=1 --prior shape=jeffreys --loss sqared", "Did you mean 'squared'"),
        (THREE, "--model power --fix scale=1 --prior shape=__import__('os')", "__import__"),
        (THREE, "--model chen --fix rate=1 --prior shape=jeffreys", "quasi(1)"),
        (THREE, "--model power --fix scale=1 --prior shape=quasi(9)", "improper"),
        (THREE, "--model power --fix scale=1 --target reliability(2)", "outside the support"),
        (THREE, "--model power --fix scale=1 --scheme type2(n=2)", "units"),
        (THREE, "--model power --fix scale=1 --scheme lower_records", "upper_records"),
        (THREE, "--model power --fix scale=1 --scheme type2(n=5) --prior shape=uniform --target failure(3)", "already"),
        (THREE, "--model power --level 95", "0.95"),
        (THREE, "--model missing.py:Model", "no model file"),
    ],
)
def test_bad_data_and_options_exit_2_with_the_cause(run, data, options, message):
    ran = run(f"fit data {options}", data=data)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", "Did you mean 'replications'"),
        ("complete(", "compleet(", "Did you mean 'complete'"),
        ("n=12", "n=999999999", "Make it smaller"),
        ("shape = 2", "shape = -2", "outside its range"),
        (", scale = 3", "", "no true value"),
        ("method", "methd", "Did you mean 'method'"),
        ("5000", "0", "whole number"),
        ('"power"', '"own.py:Model"', "--allow-code"),
        ("seed = 3", "seed = ", "line 7"),
        ("seed = 3", "format = 2", "Upgrade"),
        ("seed = 3", 'format = "1"', "no quotes"),
        ("seed = 3", "```", "backticks"),
    ],
)
def test_a_bad_study_exits_2_with_the_cause(run, old, new, message):
    ran = run("study study", study=QUICK_FILE.replace(old, new))
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


def test_help_imports_no_jax():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "jaxpower", "--help"], capture_output=True, text=True
    )
    assert "study" in done.stdout
    assert not [line for line in done.stderr.splitlines() if line.endswith((" jax", " numpy", " matplotlib"))]


@pytest.mark.parametrize("name", ["fit", "compare", "plan", "study"])
def test_help_lists_every_option_once(name, capsys):
    command = app.commands[name]
    command.main(["--help"], standalone_mode=False)
    listed = re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.MULTILINE)
    assert listed == [*(flag for each in command.params for flag in each.opts if flag.startswith("--")), "--help"]


def test_data_formats_are_utf8_whatever_the_code_page(tmp_path, monkeypatch):
    (tmp_path / "study.toml").write_text(QUICK_FILE.replace("estimators.mle", 'estimators."θ"'), "utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    command = [sys.executable, "-m", "jaxpower", "study", tmp_path / "study.toml", "--format", "csv"]
    assert ",θ,".encode() in subprocess.run(command, capture_output=True, check=True).stdout


@pytest.mark.skipif(sys.platform == "win32", reason="It has no such signals.")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_command_that_is_compiling(number, tmp_path):
    """The compiler never returns here, so any end at all comes from the signal."""
    (tmp_path / "study.toml").write_text(QUICK_FILE)
    script = """
import sys, threading
from jaxpower.runtime import programs
from jaxpower.cli.process import run

programs.compile_lowered = lambda *_: threading.Event().wait()
run()
"""
    command = [sys.executable, "-c", script, "study", tmp_path / "study.toml", "--no-cache", "--out", tmp_path / "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert "compiling" in process.stderr.readline()
        process.send_signal(number)
        assert "Run the same command to go on" in process.stderr.read()
    assert process.returncode == 128 + number


def test_an_option_that_does_not_repeat_says_which_value_it_took(run):
    ran = run(
        "plan --model exponential --truth rate=1 --scheme complete(n=4) --target rate --target mean --format json"
    )
    assert ran.document["target"] == "mean"
    assert ran.err.count("only the last is used") == 1 and "--target takes one value" in ran.err
