"""The published values that are right, and the pieces that the experiments add to the public API."""

import ast
import dataclasses
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import experiments
import jaxpower as jp
from experiments import command
from experiments.common import Count, Run, agrees, compared, flat, measured, only, where
from experiments.liu import relief
from experiments.mudasir import run as mudasir
from experiments.patel import run as patel
from experiments.patel.predictors import ShiftedNextFailure, ShiftedSurvivor
from experiments.sana.largest import LargestOf

ROOT = Path(experiments.__file__).parent


def paper(name, out, replications=20_000):
    return Run(ROOT / name, out, replications)


def narrowed(study, names, **changes):
    return dataclasses.replace(study, estimators={name: study.estimators[name] for name in names}, **changes)


def test_saksena_closed_forms():
    records, a, b, t, c = [0.8, 0.5, 0.3, 0.1], 4, 2, 0.5, 2
    shape, rate, j = len(records) + a, b - math.log(records[-1]), np.arange(20_000)
    result = jp.fit(
        records,
        "power",
        scheme="lower_records",
        fix={"scale": 1},
        prior=jp.Gamma(a, b),
        loss=["squared", jp.Entropy(c)],
        target=["shape", jp.Reliability(t), jp.Hazard(t)],
        interval="none",
    )

    def ratio(power):
        return rate / (rate - power * math.log(t))

    inverse_square = rate**c * math.gamma(shape - c) / math.gamma(shape)
    expected = [
        shape / rate,
        inverse_square ** (-1 / c),
        1 - ratio(1) ** shape,
        np.sum((j + 1) * ratio(j) ** shape) ** (-1 / c),  # with t^j, where t^(j+1) is printed
        shape / (rate * t) * np.sum(ratio(j + 1) ** (shape + 1)),
        (inverse_square * t**c * np.dot([1, -2, 1], ratio(j[:3] - c) ** (shape - c))) ** (-1 / c),
    ]
    assert [row["estimate"] for row in result.estimates] == pytest.approx(expected, rel=1e-6)


def test_liu_mle_rows_are_means_and_standard_deviations(tmp_path):
    run = paper("liu", tmp_path)
    result = run.study(narrowed(run.load("exact.toml"), ["mle"], scheme="complete(n=15)"))
    rows = run.against("mle.csv", result, n=15) + run.against("mle_as_sd.csv", result, n=15)
    assert Count.of("", where(rows, measure=("mean", "sd"))) == ("", 20, 20)
    assert Count.of("", where(rows, measure="rmse")) == ("", 0, 10)


def test_liu_relief_times(tmp_path, x64):
    printed = relief.read_printed(paper("liu", tmp_path))
    fits = relief.estimates(relief.fit(), relief.fit(prior=relief.PRIORS["Bayes-I"], loss=relief.LOSSES))
    assert fits.keys() == printed.keys()
    for loss, at in printed.items():
        assert fits[loss] == pytest.approx({name: at[name] for name in relief.PARAMETERS}, abs=relief.TOLERANCE)
        assert relief.known_test(at) == pytest.approx((at["distance"], at["p"]), abs=3e-4)
    assert relief.known_test({"shape": 2.02, "scale": 1.18}) == pytest.approx((0.19912, 0.3579), abs=1e-4)


def test_mudasir_formulas_hold_but_for_the_listed_slips(x64):
    ours, printed = mudasir.properties(2.0, 0.7), mudasir.as_printed(2.0, 0.7)
    assert {name for name in ours if not math.isclose(ours[name], printed[name])} == {"variance", "F(0.5)", "h(0.5)"}
    assert mudasir.as_printed(2.0, 0.3)["mode"] > mudasir.properties(2.0, 0.3)["mode"] == 1


def test_sana_table_follows_from_the_largest_of_n(tmp_path):
    run = paper("sana", tmp_path, 100_000)
    result = run.study(dataclasses.replace(run.load("study.toml"), scheme=LargestOf(20, 8)))
    rows = [row for number in (1, 2) for row in run.against(f"table1_prior{number}.csv", result, n=20)]
    assert Count.of("", rows) == ("", 24, 24)
    means = [only(flat(result), estimator=f"ebayes_{i}", measure="mean")["value"] for i in (3, 1, 2)]
    assert means == sorted(means)
    with pytest.raises(jp.InputError, match="lacks"):
        run.against("table1_prior1.csv", result, n=30)


def test_patel_estimates_at_15_failures(tmp_path):
    run = paper("patel", tmp_path)
    study = narrowed(run.load("r15.toml"), ["c0", "c1"], targets=["shape", "reliability(0.6)"], interval="none")
    result = run.study(study)
    for name in study.estimators:
        for target in study.targets:
            rows = run.against("table1.csv", result, r=15, estimator=name, target=target, loss="squared")
            assert Count.of("", rows) == ("", 2, 2)


@pytest.mark.parametrize("predictor", [ShiftedSurvivor(), ShiftedNextFailure(3, 3)], ids=str)
def test_patel_predictors_have_the_papers_laws(predictor, x64):
    truth, sample = jp.Power(shape=0.5, scale=1.0), jp.Type2(6, 3).sample(np.array([0.1, 0.2, 0.4]))
    gaps = np.array([0.01, 0.2, 0.59])
    if isinstance(predictor, ShiftedSurvivor):
        expected = (gaps / 0.6) ** 0.5
    else:
        expected = (1 - (1 - gaps**0.5) ** 3) / (1 - (1 - 0.6**0.5) ** 3)
    np.testing.assert_allclose(predictor.cdf(truth, sample, 0.4 + gaps), expected)
    np.testing.assert_allclose(predictor.quantile(truth, sample, expected), 0.4 + gaps)
    assert predictor.actual() in (jp.Survivor(), jp.Failure(4))


def test_patel_prediction_against_a_double_integral():
    times, last = np.linspace(0.01, 0.5, 15), 0.5
    options = {"scheme": "type2(n=20)", "fix": {"scale": 1}, "prior": "gamma(3,2)*quasi(1)"}
    (row,) = jp.fit(times, "power", target=ShiftedNextFailure(5, 15), **options).estimates

    def posterior(shape):
        return shape**16 * math.exp(shape * (np.log(times).sum() - 2)) * (1 - last**shape) ** 5

    def cdf(y):
        def given(shape):
            return (1 - (1 - (y - last) ** shape) ** 5) / (1 - (1 - (1 - last) ** shape) ** 5)

        return (
            quad(lambda shape: given(shape) * posterior(shape), 0, 8, epsabs=0)[0] / quad(posterior, 0, 8, epsabs=0)[0]
        )

    assert [cdf(row["lower"]), cdf(row["upper"])] == pytest.approx([0.025, 0.975], abs=1e-6)
    assert row["estimate"] == pytest.approx(1 - quad(cdf, last, 1)[0], abs=1e-6)


def test_patel_survivor_at_15_failures(tmp_path):
    run = paper("patel", tmp_path, 200)
    study = dataclasses.replace(patel.shifted(run.load("r15.toml"), 15), targets=[ShiftedSurvivor()], interval="none")
    rows = run.against("table2.csv", run.study(study), r=15, target="shifted_survivor", loss="squared", measure="mean")
    assert Count.of("", rows) == ("", 4, 4)


def test_cells_show_what_is_missing_or_doubtful():
    row = {"value": 0.12345, "mcse": 0.002, "failed": 0, "failed_by_cause": {}, "warning": None, "published": 0.2}
    infinite = row | {"value": None, "z": None, "failed": 9, "failed_by_cause": {"undefined": 9}}
    assert measured(row) == "0.123 (0.002)"
    assert measured(row | {"failed": 3, "warning": "heavy_tail"}) == r"0.123 (0.002)\* [3 left out]"
    assert compared(row | {"z": -3.1}) == "**0.1235 / 0.2000 (-3.1)**"
    assert compared(infinite) == "**infinite / 0.2000**" and not agrees(infinite)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["lui"], "no paper named"), (["--replications", "500"], "--out"), (["--replications", "0"], "at least 100")],
)
def test_command_refuses(arguments, message, capsys):
    with pytest.raises(SystemExit, match="2"):
        command.main(arguments)
    assert message in capsys.readouterr().err


def test_command_writes_a_small_run_elsewhere(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(mudasir, "reproduce", lambda run: [Count(f"at {run.size(1000)}", 1, 2)])
    assert command.main(["mudasir", "--replications", "200", "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out == "mudasir: 1 of 2 agree: at 200\n"
    assert "| at 200 | 1 | 2 |" in (tmp_path / "mudasir" / "agreement.md").read_text()


@pytest.mark.parametrize("name", command.FOLDERS)
def test_folder_is_whole_and_uses_the_public_api(name):
    folder = ROOT / name
    links = set(re.findall(r"\]\(([^)#]+)", (folder / "README.md").read_text(encoding="utf-8")))
    assert all((folder / link).exists() for link in links)
    assert {f"results/{path.name}" for path in (folder / "results").iterdir()} <= links
    for path in folder.glob("*.toml"):
        least = 1_000 if name in command.STUDIES else 5_000 if path.stem == "gibbs" else 100_000
        assert jp.Study.from_file(path, allow_code=True).replications >= least
    for node in (node for path in folder.glob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))):
        assert not (isinstance(node, ast.ImportFrom) and node.module.startswith("jaxpower"))
