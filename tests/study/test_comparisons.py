"""Paired comparisons and estimators that assume another model, against the saved estimates and closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import special
from studies import assert_near, assert_same, row

import jaxpower as jp

# Under the prior 1/x the Bayes estimate is the MLE, by another route.
PAIRED = {
    "model": "exponential",
    "truth": {"rate": 2.0},
    "scheme": "type2(n=12,r=8)",
    "interval": "none",
    "replications": 3000,
    "baseline": "mle",
    "extra_measures": ["mae", "relative_mae"],
    "estimators": {
        "mle": {"method": "mle"},
        "same": {"prior": "jeffreys"},
        "shrunk": {"prior": "quasi(3)"},
    },
}


@pytest.fixture(scope="module")
def paired(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paired")
    return jp.run_study(PAIRED, out=folder, save_estimates=True, progress=False), folder


def test_paired_measures_are_those_of_the_saved_estimates(paired):
    result, folder = paired
    saved = pd.read_csv(folder / "estimates.csv")
    theirs, own = (np.abs(saved[saved.estimator == name].estimate.to_numpy() - 2) for name in ("mle", "shrunk"))
    ratio = np.mean(theirs**2) / np.mean(own**2)
    influences = {"efficiency": ratio + (theirs**2 - ratio * own**2) / np.mean(own**2), "closer": 1.0 * (own < theirs)}
    for measure, values in (influences | {"mae": own, "relative_mae": own / 2}).items():
        found = row(result.rows, estimator="shrunk", measure=measure)
        assert (found["value"], found["mcse"]) == pytest.approx((values.mean(), values.std(ddof=1) / 3000**0.5))
    # The MSEs of r/T and (r − 2)/T are in the ratio (r + 2)/(r − 2).
    assert_near(row(result.rows, estimator="shrunk", measure="efficiency"), 10 / 6)
    assert not [each for each in result.rows if (each["estimator"], each["measure"]) == ("mle", "closer")]


def test_float32_gives_the_same_pairs():
    estimators = {name: PAIRED["estimators"][name] for name in ("mle", "shrunk")}
    study = PAIRED | {"truth": {"rate": 1e-12}, "estimators": estimators}
    rows = jp.run_study(study, precision="float32", progress=False).rows
    assert_near(row(rows, estimator="shrunk", measure="efficiency"), 10 / 6)
    # 6/T is the closer where the true rate times T is below 7.
    assert_near(row(rows, estimator="shrunk", measure="closer"), special.gammainc(8, 7))


def test_each_replication_of_hierarchical_bayes(tmp_path):
    estimators = {"mle": {"method": "mle"}, "own": {"method": "hbayes", "prior": "hyper_uniform(1,1,2)"}}
    study = PAIRED | {"estimators": estimators, "replications": 50}
    jp.run_study(study, out=tmp_path, save_estimates=True, progress=False)
    saved = pd.read_csv(tmp_path / "estimates.csv")
    mles, found = (saved[saved.estimator == name].estimate.to_numpy() for name in estimators)
    nodes, weights = np.polynomial.legendre.leggauss(60)
    a, root, total = (nodes[:, None] + 1) / 2, (nodes + 1) / 2, 8 / mles[:, None, None]
    b = 2 * root**4
    mass = weights[:, None] * weights * root**3 * b**a * special.poch(a, 8) / (b + total) ** (a + 8)
    assert found == pytest.approx((mass * (a + 8) / (b + total)).sum((1, 2)) / mass.sum((1, 2)), rel=1e-6)


def test_equal_estimators_tie_and_the_report_says_who_is_better(paired):
    result, folder = paired
    assert row(result.rows, estimator="same", measure="closer")["value"] == pytest.approx(0.5, abs=1e-3)
    sentence = "For rate, by MSE against mle: shrunk is better; same is not told apart."
    assert sentence in (folder / "report.html").read_text()
    assert ")↑" in result.render("markdown")
    assert r"\uparrow" in result.render("latex")


def test_the_kernel_its_tables_and_a_resume_give_the_same_pairs(paired, as_if_large, tmp_path):
    as_if_large()
    jp.run_study(PAIRED, out=tmp_path, replications=1000, progress=False)
    assert_same(jp.run_study(PAIRED, out=tmp_path, progress=False).rows, paired[0].rows, 1e-3)
    with pytest.raises(jp.InputError, match="baseline"):
        jp.run_study(PAIRED | {"baseline": "same"}, out=tmp_path)


def test_an_estimator_may_assume_another_model(as_if_large):
    as_if_large()
    estimators = {"known": {"method": "mle"}, "wrong": {"model": "exponential"}, "off": {"fix": {"shape": 1}}}
    study = {"model": "weibull", "truth": {"scale": 3}, "fix": {"shape": 2}, "targets": ["scale", "B50"]}
    study = PAIRED | study | {"scheme": "complete(n=10)", "estimators": estimators, "baseline": "wrong"}
    rows = jp.run_study(study, progress=False).rows
    mean = 3 * special.gamma(1.5)
    assert_near(row(rows, estimator="wrong", measure="bias"), math.log(2) * mean - 3 * math.log(2) ** 0.5)
    assert_near(row(rows, estimator="off", target="scale", measure="mean"), mean)
    assert {each["target"] for each in rows if each["measure"] == "efficiency"} == {"B50"}
    assert row(rows, estimator="off", measure="efficiency")["value"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"baseline": "mlee"}, "Did you mean 'mle'"),
        ({"estimators": {"mle": {"prior": "jeffreys", "loss": ["squared", "absolute"]}}}, "one loss"),
        ({"extra_measures": ["mape"]}, "extra measure"),
        ({"estimators": {"mle": {"model": "weibull"}}}, "none of rate"),
        ({"baseline": None, "until": {"measure": "closer", "mcse": 0.1}}, "No row's closer"),
    ],
)
def test_what_cannot_be_compared_is_refused(keys, reason):
    with pytest.raises(jp.InputError, match=reason):
        jp.run_study(PAIRED | keys)
