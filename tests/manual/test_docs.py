"""The manual's examples run, print what it shows, and its links lead somewhere."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy import stats

import jaxpower as jp
from jaxpower.cli import main as cli
from jaxpower.language import estimators, terms

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), ROOT / "experiments/notebooks/README.md"]
# Their commands are full-size runs of the experiments and the benchmark.
MEASURED = ("papers.md", "performance.md")
NEEDS_A_CLUSTER = re.compile(r"--(distributed|coordinator|processes|process-id)")
FENCE = re.compile(r"^```(\w*)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return str(page.relative_to(ROOT))


def commands_in(block):
    lines = block.replace("\\\n", " ").splitlines()
    chosen = [line for line in lines if line.startswith("jaxpower ") and not NEEDS_A_CLUSTER.search(line)]
    return [shlex.split(line, comments=True) for line in chosen]


def has_examples(page):
    blocks = FENCE.findall(page.read_text())
    return any(kind == "python" or (kind == "sh" and commands_in(body)) for kind, _, body in blocks)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A working folder with the files that the examples name, and no lasting change to JAX's settings."""
    for folder in ("jaxpower/data", "experiments/own_model"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(cli.startup, "start_jax", lambda *_, **__: None)
    x64 = jax.config.jax_enable_x64
    yield tmp_path
    jax.config.update("jax_enable_x64", x64)


@pytest.mark.parametrize("page", [p for p in PAGES if p.name not in MEASURED and has_examples(p)], ids=name_of)
def test_examples_run(page, clone, monkeypatch, capsys):
    names, printed = {"__name__": "manual"}, ""
    for kind, file, body in FENCE.findall(page.read_text()):
        if file:
            (clone / file).write_text(body)
        elif kind == "python":
            exec(compile(body, f"<{page.name}>", "exec"), names)
        elif kind == "text":
            assert " ".join(body.split()) in " ".join(printed.split())
        elif kind == "sh":
            for command in commands_in(body):
                monkeypatch.setattr(sys, "argv", command)
                with pytest.raises(SystemExit) as stop:
                    cli.main()
                printed, errors = capsys.readouterr()
                assert not stop.value.code, errors
                assert printed and "not_converged" not in printed
    if page.name == "extending.md":
        check_the_recipe(names["draws"])


def check_the_recipe(draws):
    """Its posterior means, against a plain grid over SciPy's densities."""
    shape, tail, scale = grid = np.meshgrid(*(np.geomspace(*ends, 60) for ends in ((2, 16), (0.05, 20), (0.4, 2.5))))
    log_mass = stats.burr12.logpdf(jp.relief_times()[:, None, None, None], shape, tail, scale=scale).sum(0)
    log_mass += 4 * np.log(shape) - shape + 2 * np.log(tail) - tail + 2 * np.log(scale) - 2 * scale
    for name, values in zip(("shape", "tail", "scale"), grid, strict=True):
        exact = np.average(values, weights=np.exp(log_mass))
        assert float(draws[name].mean()) == pytest.approx(exact, abs=0.15 * float(draws[name].std()))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCE.sub("", page.read_text())):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link


def test_the_vocabulary_has_every_term():
    text = "".join(page.read_text() for page in PAGES)
    names = [*terms.SCHEMES, *terms.PRIORS, *terms.LOSSES, *terms.TARGETS, *estimators.METHODS, *estimators.INTERVALS]
    assert [name for name in names if not re.search(rf"\| `{name}[`(]", text)] == []


def test_the_manual_names_only_public_objects():
    named = {name for page in PAGES for name in re.findall(r"\bjp\.(\w+)", page.read_text())}
    assert named <= set(jp.__all__)
