"""A study's measures against closed forms, and against its own saved estimates."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import QUICK, assert_near, assert_same, row

import jaxpower as jp

M, SHAPE = 12, 2.0
RECORDS = {
    "model": "power",
    "truth": {"shape": SHAPE},
    "fix": {"scale": 1},
    "scheme": f"lower_records(m={M})",
    "targets": ["shape", "reliability(0.5)"],
    "replications": 20_000,
    "estimators": {"jeffreys": {"prior": "jeffreys", "loss": ["squared", "entropy(2)"]}},
}


@pytest.fixture(scope="module")
def records():
    return jp.run_study(RECORDS).rows


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    return jp.run_study(RECORDS, out=folder, save_estimates=True).rows, pd.read_csv(folder / "estimates.csv")


def test_measures_and_their_errors_follow_the_inverse_gamma_law(records):
    law = stats.invgamma(M, scale=M * SHAPE)
    found = {each["measure"]: each for each in records if (each["target"], each["loss"]) == ("shape", "squared")}
    mse = law.expect(lambda x: (x - SHAPE) ** 2)
    spread = stats.gamma.ppf(0.975, M) - stats.gamma.ppf(0.025, M)
    expected = {"mean": law.mean(), "bias": law.mean() - SHAPE, "sd": law.std(), "mse": mse, "risk": mse}
    expected |= {"rmse": mse**0.5, "coverage": 0.95, "length": spread * law.mean() / M}
    for measure, value in expected.items():
        assert_near(found[measure], value)
    assert found["mean"]["mcse"] == pytest.approx(law.std() / 20_000**0.5, rel=0.05)
    assert found["coverage"]["mcse"] == pytest.approx((0.95 * 0.05 / 20_000) ** 0.5, rel=0.1)


def test_a_table_in_one_statistic_gives_the_sums_over_replications(records, saved, as_if_large, capsys):
    assert_same(records, saved[0])
    as_if_large()
    assert_same(records, jp.run_study(RECORDS).rows, 1e-5)
    assert "not smooth" not in capsys.readouterr().err


def test_saved_estimates_give_the_measures(records, saved):
    own = saved[1].query("target == 'reliability(0.5)' and loss == 'entropy(2)'")
    ratio = own["estimate"] / 0.75
    risk = ratio**2 - 2 * np.log(ratio) - 1
    found = row(records, target="reliability(0.5)", loss="entropy(2)", measure="risk")
    assert len(own) == 20_000
    assert (found["value"], found["mcse"]) == pytest.approx((risk.mean(), risk.sem()), rel=1e-7)


def test_a_studys_estimates_match_those_of_a_fit(saved):
    for index in (0, 1, 19_999):
        own = saved[1].query(f"replication == {index}").set_index(["target", "loss"])
        for exact in jp.replay(RECORDS, index).estimates:
            for field in ("estimate", "se", "lower", "upper"):
                assert own.loc[(exact["target"], exact["loss"]), field] == pytest.approx(exact[field], rel=1e-8)


@pytest.mark.usefixtures("optimised")
@pytest.mark.parametrize("other", ["reliability(0.5)", "failure(12)"])
def test_a_table_in_two_statistics_matches_the_estimator_and_covers(other, as_if_large, capsys):
    study = RECORDS | {"scheme": "type2(n=20,r=10)", "targets": ["shape", other], "replications": 2000}
    study["estimators"] = {"jeffreys": {"prior": "jeffreys"}}
    rows = jp.run_study(study).rows
    for target in study["targets"]:
        assert_near(row(rows, target=target, measure="coverage"), 0.95)
    as_if_large()
    assert_same(rows, jp.run_study(study).rows, 1e-5)
    assert "not smooth" not in capsys.readouterr().err


def test_failures_are_counted_listed_and_replayed():
    study = {"model": "chen", "truth": {"rate": 0.1}, "fix": {"shape": 1}, "scheme": "type1(n=5,time=1)"}
    study |= {"replications": 4000, "interval": "none", "estimators": {"mle": {}}}
    result = jp.run_study(study)
    mean = row(result.rows, measure="mean")
    none_fail = stats.binom(4000, np.exp(-5 * 0.1 * (np.e - 1)))
    assert abs(mean["failed"] - none_fail.mean()) < 4 * none_fail.std()
    assert mean["failed_by_cause"] == {"no_estimate": 4000 - mean["used"]}
    listed = result.conditions[0]["first_failed"]["mle"]
    statuses = [jp.replay(study, index).estimates[0]["status"] for index in range(listed[1] + 1)]
    assert [index for index, status in enumerate(statuses) if status != "ok"] == listed[:2]


def test_a_measure_that_does_not_exist_is_marked():
    rows = jp.run_study(QUICK | {"scheme": "complete(n=2)"}).rows
    assert row(rows, target="shape", measure="mse")["warning"] == "heavy_tail"
    assert row(rows, target="scale", measure="mse")["warning"] is None


def test_a_study_stops_at_the_wanted_precision():
    until = {"measure": "mean", "mcse": 0.004, "target": "shape"}
    found = row(jp.run_study(QUICK | {"until": until, "replications": 10**7}).rows, target="shape", measure="mean")
    assert 0.003 < found["mcse"] <= 0.004
    assert_near(found, 2 * 12 / 10)


def test_float32_agrees_and_flags_what_it_cannot_resolve():
    result = jp.run_study(QUICK | {"truth": {"shape": [2, 1e7], "scale": 3}}, precision="float32")
    assert result.to_dict()["precision"] == "float32"
    easy, hard = (row(result.rows, truth={"shape": x, "scale": 3}, target="scale", measure="bias") for x in (2, 1e7))
    assert_near(easy, -3 / 25)
    assert (easy["warning"], hard["warning"]) == (None, "precision")


def test_estimates_that_cannot_be_tabulated_are_computed_in_full(capsys, as_if_large):
    as_if_large()

    class Kinked(jp.Target):
        def __call__(self, distribution):
            return 1 + abs(distribution.shape - SHAPE)

    study = RECORDS | {"targets": [Kinked()], "interval": "none", "estimators": {"mle": {}}}
    law = stats.invgamma(M, scale=M * SHAPE)
    assert_near(row(jp.run_study(study).rows, measure="bias"), law.expect(lambda x: abs(x - SHAPE)))
    assert "not smooth enough" in capsys.readouterr().err


def test_a_table_of_shape_and_scale_matches_the_estimator_on_both_sides_of_the_priors_floor(as_if_large):
    study = QUICK | {"estimators": {"exact": {"prior": {"shape": "gamma(2,1)", "scale": "pareto(3,2.9)"}}}}
    assert 0.3 < (2.9 / 3) ** (2 * 12) < 0.7
    rows = jp.run_study(study).rows
    as_if_large()
    assert_same(rows, jp.run_study(study).rows, 1e-5)


def test_a_mean_that_one_replication_makes_up_is_marked_though_its_square_overflows():
    study = {
        "model": "chen",
        "truth": {"rate": 0.5, "shape": 0.8},
        "scheme": "type1(n=10,time=0.3)",
        "interval": "none",
    }
    rows = jp.run_study(study | {"replications": 9_600, "estimators": {"mle": {}}}).rows
    assert row(rows, target="rate", measure="mean")["value"] > 1e160
    assert {each["warning"] for each in rows if each["target"] == "rate"} == {"heavy_tail"}
