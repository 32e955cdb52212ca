"""The commands, as a user runs them."""

import json
import math
import os
import subprocess
import sys

import pytest
from studies import QUICK_FILE, row, start

import jaxpower as jp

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


def test_the_cache_serves_new_values_survives_damage_and_can_be_turned_off(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def fit(last, *options):
        (tmp_path / "data").write_text(f"time\n0.2\n0.5\n{last}\n")
        options += "--model", "power", "--fix", "scale=1", "--interval", "none", "--format", "json"
        printed, message = start("fit", tmp_path / "data", *options).communicate()
        assert message == ""
        assert json.loads(printed)["estimates"][0]["estimate"] == pytest.approx(-3 / math.log(0.1 * last))
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.program")}

    assert not fit(0.7, "--no-cache")
    kept = fit(0.7)
    if sys.platform == "linux":
        assert fit(0.9) == kept != {}
        for path in kept:
            path.write_bytes(path.read_bytes()[:-9])
        assert fit(0.3) != kept
