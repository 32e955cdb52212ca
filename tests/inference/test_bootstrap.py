"""Bootstrap intervals. For an exponential rate, the refits' law and both coverages are known exactly."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxpower as jp
from jaxpower.inference.bootstrap.intervals import Bootstrap

TIMES = np.array([0.2, 0.5, 0.9, 1.4, 2.0, 3.1])


def study(model="exponential", truth=None, scheme="type2(n=9,r=6)", replications=2000, **estimators):
    listed = {name: {"method": "mle", "interval": kind} for name, kind in estimators.items()}
    return jp.Study(
        model=model, truth=truth or {"rate": 2}, scheme=scheme, estimators=listed, replications=replications
    )


def test_the_ends_are_the_order_statistics_of_the_refits_that_did_not_fail():
    values = np.append(np.random.default_rng(0).permutation(199) + 1.0, [np.nan] * 3)
    refits = jp.Estimate(values, np.full(202, 2.0), values, values, np.isnan(values) * 4)
    found = jp.Estimate(*np.array([60, 3, 0, 0, 0.0]))
    assert Bootstrap("bootstrap_p", 202).ends(found, refits, 0.95) == (5, 195, 3)
    assert Bootstrap("bootstrap_t", 202).ends(found, refits, 0.95) == (60 - 135 / 2 * 3, 60 + 55 / 2 * 3, 3)


@pytest.mark.parametrize("kind", ["bootstrap_p", "bootstrap_t"])
def test_a_fit_repeats_the_scheme(kind):
    result = jp.fit(TIMES, "exponential", scheme="type2(n=9)", interval=f"{kind}(39999)")
    (row,) = result.estimates
    ratios = stats.gamma.ppf([0.025, 0.975], 6) / 6
    expected = row["estimate"] * (1 / ratios[::-1] if kind == "bootstrap_p" else ratios)
    assert_allclose([row["lower"], row["upper"]], expected, rtol=0.025)
    assert (row["interval"], row["refits_failed"]) == (f"{kind}(39999)", 0)


def test_coverage_in_a_study_and_its_replay():
    chosen = study(p="bootstrap_p(39)", t="bootstrap_t(39)")
    rows = {row["estimator"]: row for row in jp.run_study(chosen).rows if row["measure"] == "coverage"}
    # The truth is covered unless all 39 refits fall on one side of it.
    above = stats.gamma(6).expect(lambda g: stats.gamma.cdf(36 / g, 6) ** 39 + stats.gamma.sf(36 / g, 6) ** 39)
    for name, expected in {"p": 1 - above, "t": 0.95}.items():
        assert abs(rows[name]["value"] - expected) < 4 * rows[name]["mcse"]
        assert (rows[name]["refits"], rows[name]["refits_failed"]) == (78_000, 0)
    few = study(replications=2, p="bootstrap_p(39)")
    lengths = [row["upper"] - row["lower"] for index in (0, 1) for row in jp.replay(few, index).estimates]
    assert_allclose(jp.run_study(few).rows[-1]["value"], np.mean(lengths), rtol=1e-10)


def test_refits_with_no_failure_are_counted():
    result = jp.fit([0.4], "exponential", scheme="type1(n=5,time=1)", interval="bootstrap_p(9999)")
    (row,) = result.estimates
    assert abs(row["refits_failed"] / 9999 - np.exp(-5 * row["estimate"])) < 0.02
    assert f"{row['refits_failed']:,} of the bootstrap's 9,999 refits failed" in result.notes[-1]
    shown = jp.run_study(study(truth={"rate": 0.3}, scheme="type1(n=5,time=1)", replications=50, p="bootstrap_p(99)"))
    assert "Failed refits of the bootstrap" in shown.render()


def test_the_pure_layer(x64):
    estimator, model = jp.MLE("bootstrap_p(9999)"), jp.families.Exponential
    found = jax.jit(lambda x: estimator(model, jp.Sample.of(x), "rate", key=jax.random.key(0), scheme=jp.Complete(6)))(
        TIMES
    )
    assert_allclose([found.lower, found.upper], found.estimate * 6 / stats.gamma.ppf([0.975, 0.025], 6), rtol=0.05)
    with pytest.raises(jp.InputError, match="scheme="):
        estimator(model, jp.Sample.of(TIMES))


def test_plain_wald_is_not_cut_to_the_range():
    (row,) = jp.fit([1.0, 3.0], "exponential", interval="plain_wald").estimates
    assert_allclose([row["lower"], row["upper"]], 0.5 + stats.norm.ppf([0.025, 0.975]) * 0.5 / 2**0.5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interval": "bootstrap_p(20)"}, r"Ask for bootstrap_p\(39\) or more"),
        ({"interval": "bootstrap_t(1.5)"}, "whole number"),
        ({"interval": "bootstrap_p", "censored": [0, 1, 0, 0, 1, 0]}, "name it"),
        ({"interval": "bootstrap_p", "prior": "gamma(1,1)"}, "bayes has no"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(jp.InputError, match=message):
        jp.fit(TIMES, "exponential", **options)
