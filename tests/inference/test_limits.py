"""Conditional and one-sided limits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import jaxpower as jp

TIMES, CENSORED = np.array([410.0, 655, 790, 930, 1010, 1240, 1300, 1420, 1500, 1660] + [1660] * 5), np.arange(15) >= 10


def lawless_cdf(log_time, share):
    """That the B-life is below this time. Given the Weibull's shape, its rate has a gamma law."""
    logs, r = np.log(TIMES) - log_time, (~CENSORED).sum()

    def weight(shape):
        return np.exp((r - 2) * np.log(shape) + shape * logs[~CENSORED].sum() - r * special.logsumexp(shape * logs))

    def below(shape):
        return weight(shape) * special.gammaincc(r, -np.log1p(-share) * np.exp(shape * logs).sum())

    return integrate.quad(below, 0, 20, epsabs=0)[0] / integrate.quad(weight, 0, 20, epsabs=0)[0]


def test_conditional_limits_are_lawless_s_and_agree_with_each_other():
    lower, upper = (np.exp(optimize.brentq(lambda y, p=p: lawless_cdf(y, 0.1) - p, 3, 8)) for p in (0.05, 0.95))
    asked = {"censored": CENSORED, "target": ["B10", f"reliability({lower})"]}
    found = jp.fit(TIMES, "weibull", interval="conditional", level=0.9, **asked)
    life, reliability = found.estimates
    assert_allclose([life["lower"], life["upper"], reliability["lower"]], [lower, upper, 0.9], rtol=1e-5)
    wald = jp.fit(TIMES, "weibull", **asked)
    assert life["estimate"] == pytest.approx(wald.estimates[0]["estimate"])
    assert "too narrow" in str(wald.notes) and "conditional" in wald.notes[-1] and "narrow" not in str(found.notes)

    one_sided = jp.fit(TIMES, "weibull", interval="conditional", side="lower", **asked)
    row = one_sided.estimates[0]
    assert (row["lower"], row["upper"], row["level"]) == (pytest.approx(lower, rel=1e-5), None, 0.95)
    assert "95% one-sided conditional limits" in one_sided.render() and "Upper" not in one_sided.render()


def test_a_complete_lognormal_sample_has_student_s_limits():
    logs, count = np.log(TIMES[:4]), 4
    found = jp.fit(TIMES[:4], "lognormal", interval="conditional", target=["mu", "sigma", "B10"]).estimates
    tails, sd = np.array([0.025, 0.975]), logs.std(ddof=1)
    mu = logs.mean() + sd * stats.t.ppf(tails, count - 1) / 2
    life = np.exp(logs.mean() + sd * stats.nct.ppf(tails, count - 1, 2 * stats.norm.ppf(0.1)) / 2)
    wanted = [mu, sd * np.sqrt((count - 1) / stats.chi2.isf(tails, count - 1)), life]
    assert_allclose([[row["lower"], row["upper"]] for row in found], wanted, rtol=2e-5)


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_one_sided_limit_in_the_pure_layer(side, x64):
    found = jp.MLE(side=side)(jp.families.Exponential, jp.Sample.of([1.0, 2.0, 5.0]), "rate", level=0.9)
    wanted = [stats.gamma.ppf(0.1, 3) / 8, np.nan] if side == "lower" else [np.nan, stats.gamma.ppf(0.9, 3) / 8]
    assert_allclose([found.lower, found.upper], wanted, rtol=1e-9)


def test_a_study_measures_each_side_s_coverage_and_no_length():
    estimators = {"shared": {"interval": "wald"}, "own": {"interval": "wald", "side": "upper"}}
    estimators |= {"both": {"interval": "wald", "side": "both"}}
    study = jp.Study(
        model="exponential",
        truth={"rate": 2},
        scheme="complete(3)",
        side="lower",
        estimators=estimators,
        replications=8000,
    )
    rows = {(row["estimator"], row["measure"]): row for row in jp.run_study(study).rows}
    law, reach = stats.gamma(3, scale=1 / 3), stats.norm.ppf(0.95) / np.sqrt(3)
    for name, exact in (("shared", law.sf(np.exp(-reach))), ("own", law.cdf(np.exp(reach)))):
        assert abs(rows[name, "coverage"]["value"] - exact) < 4 * rows[name, "coverage"]["mcse"]
        assert (name, "length") not in rows
    assert ("both", "length") in rows


def test_the_band_passes_through_the_marks_of_a_b_life():
    found = jp.fit(TIMES, "weibull", censored=CENSORED, target=["B10", "reliability(500)"])
    curves, row = found._curves, found.estimates[0]
    for end, edge in (("lower", curves.reliability.lower), ("upper", curves.reliability.upper)):
        assert np.interp(row[end], curves.grid, edge) == pytest.approx(0.9, abs=3e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "gamma", "interval": "conditional"}, "use profile"),
        ({"side": "left"}, "Unknown side"),
        ({"side": "lower", "level": 0.4}, r"above 0\.5"),
        ({"side": "lower", "method": "mps"}, "no interval"),
        ({"side": "lower", "interval": "hpd", "prior": "gamma(1,1)"}, "hpd"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(jp.InputError, match=message):
        jp.fit(TIMES, **{"model": "exponential"} | options)


def flat_weibull_cdf(times, survivors, chance_given_shape):
    """Of a Type-II test. Given the shape, the cumulative hazard at the last failure has a gamma law."""
    logs, r = np.log(times / times[-1]), len(times)

    def exposure(shape):
        return np.exp(shape * logs).sum() + survivors

    def weight(shape):
        return shape ** (r - 2) * np.exp(shape * logs.sum()) / exposure(shape) ** r

    def below(shape):
        return weight(shape) * chance_given_shape(shape, stats.gamma(r, scale=1 / exposure(shape)))

    return integrate.quad(below, 0, 60, epsabs=0, limit=200)[0] / integrate.quad(weight, 0, 60, epsabs=0)[0]


def test_any_target_has_its_limits_from_two_failures():
    times, targets = np.array([410.0, 655]), ["B10", "reliability(1500)", "reliability(300,age=655)"]
    life, *rows = jp.fit(times, "weibull", scheme="type2(n=22)", interval="conditional", target=targets).estimates
    for end, chance in (("lower", 0.025), ("upper", 0.975)):
        found = flat_weibull_cdf(times, 20, lambda k, law, t=life[end]: law.sf(-np.log(0.9) * (655 / t) ** k))
        assert found == pytest.approx(chance, abs=1e-5)
    for row, start, stop in zip(rows, (0, 1), (1500 / 655, 955 / 655), strict=True):
        level = -np.log(row["upper"])
        found = flat_weibull_cdf(times, 20, lambda k, law, a=start, b=stop, x=level: law.sf(x / (b**k - a)))
        assert found == pytest.approx(0.975, abs=1e-5)


def test_a_reliability_whose_upper_limit_rounds_to_one():
    asked = {"scheme": "type2(n=10)", "interval": "conditional"}
    times = [988_708, 993_760, 1_017_756]
    (row,) = jp.fit(times, "inverse_weibull", target="reliability(8e5)", **asked).estimates
    (life,) = jp.fit(times, "inverse_weibull", target=jp.Quantile(1 - row["lower"]), **asked).estimates
    assert [row["upper"], life["lower"]] == pytest.approx([1, 8e5], rel=1e-5)
