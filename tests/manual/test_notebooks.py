"""The notebooks' code cells run, at a small size, and bear out what their text says."""

import importlib.util
import json
import subprocess
import sys
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import pytest

FOLDER = Path(__file__).parents[2] / "experiments/notebooks"
NOTEBOOKS = sorted(path.stem for path in FOLDER.glob("*.ipynb"))


def code_cells(name):
    cells = json.loads((FOLDER / f"{name}.ipynb").read_text())["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def run(name, **sizes):
    names = {"__name__": "notebook"}
    for cell in code_cells(name):
        exec(compile("".join(cell["source"]), f"<{name} {cell['id']}>", "exec"), names)
        if "parameters" in cell["metadata"].get("tags", ()):
            assert sizes.keys() <= names.keys()
            names |= sizes
    return names


@pytest.fixture(autouse=True)
def commands(tmp_path, monkeypatch):
    """What a notebook asked pip to do. Nothing is installed."""
    asked, real = [], subprocess.run
    monkeypatch.setattr(
        subprocess, "run", lambda line, **how: asked.append(line) if "pip" in line else real(line, **how)
    )
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    monkeypatch.chdir(tmp_path)
    x64 = jax.config.jax_enable_x64
    yield asked
    jax.config.update("jax_enable_x64", x64)


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_stored_without_outputs_and_with_one_install_cell(name):
    cells = code_cells(name)
    assert not any(cell["outputs"] or cell["execution_count"] for cell in cells)
    assert cells[0]["source"] == code_cells(NOTEBOOKS[0])[0]["source"]


INSTALL = "".join(code_cells(NOTEBOOKS[0])[0]["source"])
FROM_GIT = INSTALL.replace('GIT_URL = ""', 'GIT_URL = "file:///clone"')


@pytest.fixture
def bare_runtime(tmp_path, monkeypatch):
    """Linux with no jaxpower, no accelerator, and JAX not yet imported."""
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.delitem(sys.modules, "jax")
    monkeypatch.setenv("PATH", str(tmp_path))
    for name in ("TPU_ACCELERATOR_TYPE", "TPU_WORKER_ID"):
        monkeypatch.delenv(name, raising=False)


def test_an_installed_jaxpower_is_left_alone(commands):
    exec(INSTALL, {})
    assert commands == []


def test_the_install_cell_takes_a_wheel_or_a_url(commands, bare_runtime, tmp_path):
    with pytest.raises(RuntimeError, match="Set GIT_URL"):
        exec(INSTALL, {})
    (wheel := tmp_path / "jaxpower-0.1.0-py3-none-any.whl").touch()
    exec(INSTALL, {})
    exec(FROM_GIT, {})
    assert [line[-1] for line in commands] == [f"jaxpower @ {wheel.as_uri()}", "jaxpower @ git+file:///clone"]


@pytest.mark.parametrize(
    ("tpu", "nvidia_smi_exits", "extra"), [("v5e-1", None, "[tpu]"), ("", 0, "[cuda]"), ("", 9, ""), ("", None, "")]
)
def test_the_extra_follows_the_runtime(commands, bare_runtime, monkeypatch, tpu, nvidia_smi_exits, extra):
    monkeypatch.setenv("TPU_ACCELERATOR_TYPE", tpu)
    if nvidia_smi_exits is not None:
        Path("nvidia-smi").write_text(f"#!/bin/sh\nexit {nvidia_smi_exits}\n")
        Path("nvidia-smi").chmod(0o755)
    exec(FROM_GIT, {})
    assert [line[-1] for line in commands] == [f"jaxpower{extra} @ git+file:///clone"]


def test_an_imported_jax_asks_for_a_restart(bare_runtime, monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", jax)
    with pytest.raises(RuntimeError, match="Restart the runtime"):
        exec(FROM_GIT, {})


def test_fit_and_compare():
    names = run("fit_and_compare", BOOTSTRAP=0)
    assert {row["status"] for row in names["fitted"].estimates + names["predicted"].estimates} == {"ok"}


def test_accelerated_test():
    names = run("accelerated_test")
    (shape, _, b10, _), (other_b10, _) = names["weibull"].estimates, names["lognormal"].estimates
    assert names["pooled"].estimates[0]["estimate"] < 1 and any("differ by" in x for x in names["pooled"].notes)
    assert (shape["estimate"], b10["estimate"]) == pytest.approx((3, 23_000), rel=0.03)
    assert other_b10["estimate"] == pytest.approx(b10["estimate"], rel=0.05)
    first, second = names["ranking"].models
    assert first["model"] == "weibull" and second["aic"] - first["aic"] == pytest.approx(4.6, abs=0.05)
    assert 10_000 < names["limit"].estimates[0]["lower"] < b10["estimate"]


def test_study():
    rows = run("study", REPLICATIONS=2000, RECORDS=[10])["result"].rows
    exact = [row for row in rows if (row["estimator"], row["measure"]) == ("mle", "coverage")]
    assert len(exact) == 3 and all(abs(row["value"] - 0.95) < 4 * row["mcse"] for row in exact)


def test_pure_layer():
    names = run("pure_layer", REPLICATIONS=4000)
    assert (names["tuned"].shape, names["tuned"].rate) == pytest.approx((6, 3), rel=0.2)
    assert names["risks"][-1] == pytest.approx(7 / 18, rel=0.1)
    assert names["slope"] == pytest.approx(1.04, abs=0.12)
