import csv
import io
import json
import re
import shutil
import subprocess
import sys

import documents
import pytest
from markdown_it import MarkdownIt

from jaxpower.api.results import CompareResult, FitResult, StudyResult
from jaxpower.display.tables import FORMATS, render
from jaxpower.display.tables.numbers import with_error
from jaxpower.display.tables.text import text_width, wrap
from jaxpower.errors import InputError

STUDY = documents.troubled()
MANY = documents.study(schemes=documents.GRID[:2], estimators={f"prior_{i}": ["squared", "linex(1)"] for i in range(7)})
KINDS = {
    "bayes": documents.fit(),
    "mle": documents.fit("mle"),
    "gibbs": documents.fit("gibbs", records=6),
    "compare": documents.compare(),
    "grid": STUDY,
    "one condition": documents.troubled(schemes=documents.GRID[:1], shapes=[2.0]),
    "one estimator": documents.study(estimators={"mle": [None]}),
    "many estimators": MANY,
    "long schemes": documents.study(schemes=[f"progressive(removed=[{'0,' * 60}{i}])" for i in range(3)]),
    "named": documents.troubled(schemes=documents.NAMED, estimators={f"e{i}": ["squared"] for i in range(6)}),
    "one name": documents.study({"I": documents.NAMED["I"]}, [2.0], {"bayes": ["balanced(linex(1),0.3)", "squared"]}),
    "awkward names": documents.study(dict(zip(documents.AWKWARD, documents.GRID, strict=True)), targets=["shape"]),
    "awkward": documents.awkward_study(),
}


def flowed(document, **options):
    return " ".join(render(document, width=80, **options).split())


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_fits_a_terminal_and_round_trips_as_json(kind):
    text = render(KINDS[kind], width=80)
    assert max(map(text_width, text.splitlines())) <= 80
    assert "cpu, float64" in text and "A note on the run" not in text
    assert text.replace("\n", "").isprintable()
    assert json.loads(render(KINDS[kind], "json")) == KINDS[kind]


@pytest.mark.parametrize(
    ("value", "mcse", "shown"),
    [
        (0.022713, 0.00004, ("0.02271", "0.00004")),
        (2.22349, 0.0181, ("2.223", "0.018")),
        (0.02143, 0.00097, ("0.0214", "0.0010")),
        (-0.00001, 0.004, ("0.000", "0.004")),
        (12345.6, 40.2, ("12346", "40")),
        (1.23456e-9, 4e-12, ("1.235e-9", "4e-12")),
        (3.21e15, 2.9e15, ("3e15", "3e15")),
        (0.5, 1e-17, ("0.50000000", "1e-17")),
        (1.0, 0.0, ("1.000", "0")),
        (0.25, None, ("0.2500", "")),
        (None, None, ("-", "")),
    ],
)
def test_the_mcse_sets_the_digits(value, mcse, shown):
    assert with_error(value, mcse)[:2] == shown


def test_a_long_target_wraps_only_where_it_must():
    document, target = documents.fit("mle"), 'at(reliability(20000),supplier="Borg & Sons")'
    document["estimates"][0]["target"] = target
    assert target in render(document, width=110)
    assert max(map(text_width, render(document, width=90).splitlines())) <= 90


@pytest.mark.parametrize("width", [20, 80, 300])
def test_splitting_loses_no_number(width):
    shown = re.findall(r"(\S+) +\(([\d.]+)\)", render(MANY, measures=["mse"], width=width))
    expected = [with_error(row["value"], row["mcse"])[:2] for row in MANY["rows"] if row["measure"] == "mse"]
    assert sorted(shown) == sorted(expected)


def test_a_value_stands_under_its_estimator_and_beside_its_condition():
    text = render(STUDY, "markdown", measures=["mse"])
    lines = [[cell.strip() for cell in line.strip("|").split("|")] for line in text.splitlines() if "|" in line]
    line = dict(zip(lines[0], next(line for line in lines if line[:3] == ["2", "30", "25"]), strict=True))
    where = {"scheme": "type2(n=30,r=25)", "truth": {"shape": 2.0}, "estimator": "gamma", "loss": "entropy(2)"}
    row = next(row for row in STUDY["rows"] if all(row[k] == v for k, v in where.items()) and row["measure"] == "mse")
    assert line["gamma, entropy(2)"].split()[0] == with_error(row["value"], row["mcse"]).value


def test_a_study_shows_its_failures_boundary_fits_and_warnings():
    text = flowed(STUDY)
    assert "0.5 20 10 mle all no_estimate 37 (1.85%)" in text
    assert "gamma, linex(1) shape, estimates undefined 2,000 (100%)" in text
    assert "mle 490 (25.0%)" in text and "* Heavy tail" in text


@pytest.mark.parametrize("format", ["table", "markdown", "latex", "csv"])
def test_a_heavy_tail_says_what_to_use_instead(format):
    text = " ".join(render(STUDY, format).split())
    assert "Use instead the coverage" in text and "Heavy tail" not in render(MANY, format)
    assert re.search({"latex": r"\^\{\*\}", "csv": "heavy_tail"}.get(format, r"\d\)\\?\*"), text)


def test_new_causes_are_counted():
    document = documents.study(documents.GRID[:2], [2.0], {"lindley": [None]}, ["shape"])
    for row in document["rows"]:
        row.update(used=1990, failed=10, failed_by_cause={"out_of_range": 7, "unheard_of": 3})
    assert "out_of_range: the approximation" in flowed(document) and "unheard_of 3 (0.150%)" in flowed(document)
    assert next(csv.DictReader(io.StringIO(render(document, "csv"))))["failed_unheard_of"] == "3"


def test_named_schemes_go_by_their_names():
    text = flowed(KINDS["named"], measures=["mse"])
    assert f"Scheme I {documents.NAMED['I']}" in text and re.search(r" 2 III 0\.\d+ \(", text)
    lines = csv.DictReader(io.StringIO(render(KINDS["named"], "csv")))
    assert {line["scheme_name"]: line["scheme"] for line in lines} == documents.NAMED


def test_schemes_that_differ_in_unnamed_numbers_are_spelt_out():
    schemes = ["hybrid(20,10,latest=1)", "hybrid(30,10,latest=2)"]
    assert f"2 {schemes[1]} 0." in flowed(documents.study(schemes), measures=["mse"])


def test_a_long_term_breaks_between_its_parts():
    assert wrap("balanced(linex(1),0.3)", 16) == ["balanced(linex(", "1),0.3)"]
    assert wrap("a " + "x" * 9, 4) == ["a", "xxxx", "xxxx", "x"]


@pytest.mark.parametrize("estimators", [2, 6])
def test_a_papers_table_has_the_mse_under_the_estimate(estimators):
    document = documents.study(documents.NAMED, [2.0], {f"e{i}": ["squared"] for i in range(estimators)}, ["shape"])
    before, first, *_ = render(document, "latex").split(r"\begin{table}")
    assert all(line.startswith("%") for line in before.splitlines() if line)
    body, notes = first.split(r"\midrule")[1].split(r"\bottomrule")
    lines = [line.split(" & ") for line in re.sub(r"\\phantom\{.*?\}", "", body).splitlines() if "&" in line]
    assert [line[0] for line in lines if line[0]] == ["I", "II", "III"]
    for column in range(estimators):
        rows = [r for r in document["rows"] if r["estimator"] == f"e{column}" and r["measure"] in ("mean", "mse")]
        shown = re.findall(r"[\d.]+", " ".join(line[2 + column] for line in lines))
        assert shown == [number for row in rows for number in with_error(row["value"], row["mcse"])[:2]]
    assert "Scheme III: hybrid(n=30,r=20,latest=0.9)." in notes and "2,000 replications" in notes


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"status": "boundary", "interval": "exact"}, "most extreme time"),
        ({"method": "bayes", "loss": "squared", "interval": "hpd"}, "whatever the loss"),
        ({"interval": "bootstrap_p(999)"}, "refits"),
    ],
)
def test_an_estimate_outside_its_interval_is_explained(format, change, reason):
    document = documents.fit("mle")
    assert "outside" not in FitResult(document, None).render(format)
    document["estimates"][1].update(estimate=1.138, lower=1.139, upper=1.228, **change)
    text = " ".join(FitResult(document, None).render(format).split())
    assert reason in text.split("lies outside its interval, below it.")[1]


def test_bounds_b_lives_and_methods_without_intervals():
    document = documents.fit("mle")
    blank = document["estimates"][0] | dict.fromkeys(["estimate", "se", "lower", "upper"])
    document["estimates"] = [blank | {"target": "B0.1", "lower": 812.3, "status": "bound"}]
    text = flowed(document)
    assert "One-sided 95%" in text and "B0.1 life 812.3 - bound" in text and "by which 0.1% of units" in text
    document["estimates"] = [blank | {"method": "mps", "estimate": 2.5, "interval": "none"}]
    assert re.search(r"spacings estimates -+ Target Estimate -+ shape 2.500 -+$", flowed(document))


def test_measures_can_be_chosen():
    assert "RMSE for" not in flowed(STUDY) and "RMSE for shape" in flowed(STUDY, measures=["rmse"])
    assert {row["measure"] for row in json.loads(render(STUDY, "json", measures=["sd"]))["rows"]} == {"sd"}
    with pytest.raises(InputError, match="Did you mean 'coverage'"):
        render(STUDY, measures=["coverge"])
    with pytest.raises(InputError, match="Did you mean 'latex'"):
        render(STUDY, "latx")


def test_a_fit_says_what_was_read_and_explains_a_status():
    text = flowed(documents.fit())
    for fact in ["column hours", "20 units on test: 15 failures, 5 censored", "weight = 0.5", "pareto(1,1)"]:
        assert fact in text
    assert "AIC 210.247" in text and "undefined: the posterior moment" in text and "1 of 2" not in text
    assert "6 records found in 60 values" in flowed(KINDS["gibbs"]) and "R-hat" in flowed(KINDS["gibbs"])


def test_a_comparison_labels_its_p_values():
    text = flowed(documents.compare())
    assert "KS p p known AD p" in text and "chen 0.1812 0.083 0.527 0.912 <0.001" in text
    assert "as if the parameters were known" in text and "The times must lie below 1." in text


def test_csv_is_long_exact_and_inert():
    lines = list(csv.DictReader(io.StringIO(render(STUDY, "csv"))))
    assert [float(line["value"]) if line["value"] else None for line in lines] == [r["value"] for r in STUDY["rows"]]
    assert (lines[0]["shape"], lines[0]["failed_no_estimate"], lines[-1]["failed_no_estimate"]) == ("0.5", "37", "0")
    assert next(csv.DictReader(io.StringIO(render(KINDS["awkward"], "csv"))))["estimator"] == "'=1+1"


def test_a_parameter_cannot_overwrite_a_column():
    document = {**STUDY, "rows": [{**STUDY["rows"][0], "truth": {"value": 7.0}}]}
    line = next(csv.DictReader(io.StringIO(render(document, "csv"))))
    assert (float(line["parameter_value"]), float(line["value"])) == (7, STUDY["rows"][0]["value"])


def test_names_stay_text_in_markdown():
    tokens = MarkdownIt().enable("table").parse(render(KINDS["awkward"], "markdown"))
    inline = [child for token in tokens for child in token.children or []]
    assert {token.type for token in inline} <= {"text", "strong_open", "strong_close"}
    assert set(documents.AWKWARD[:-1]) <= {token.content for token in inline}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_stays_on_the_page(tmp_path):
    extreme = documents.troubled(schemes=[f"complete(n={n})" for n in range(5, 65)], shapes=[1e-9], targets=["shape"])
    body = "\\clearpage\n".join(render(document, "latex") for document in [*KINDS.values(), extreme])
    source = f"\\documentclass{{article}}\\usepackage{{booktabs}}\\begin{{document}}\n{body}\\end{{document}}"
    (tmp_path / "tables.tex").write_text(source, encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "tables.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=120)
    assert run.returncode == 0, run.stdout[-2000:]
    assert not re.findall(r"Overfull.*|Float too large.*", run.stdout)


def test_results_show_notes_and_convert():
    results = [FitResult(documents.fit(), documents.curves), CompareResult(documents.compare()), StudyResult(STUDY)]
    for result, rows in zip(results, [results[0].estimates, results[1].models, results[2].rows], strict=True):
        assert "A note on the run." in str(result) and "A note on the run." in result._repr_html_()
        assert len(result.to_frame()) == len(rows)
        assert all(result.render(format).endswith("\n") for format in FORMATS)
        result.to_dict()["notes"].clear()
        assert result.notes


def test_a_frame_without_pandas_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        StudyResult(STUDY).to_frame()


def test_printing_a_table_imports_nothing_heavy():
    script = (
        "import json, sys; from jaxpower.api.results import FitResult; repr(FitResult(json.load(sys.stdin), None));"
        "print(sorted({'jax', 'matplotlib', 'jinja2', 'pandas', 'rich'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", script], input=json.dumps(KINDS["mle"]), capture_output=True, text=True)
    assert run.stdout.strip() == "[]", run.stderr
