"""Forecasts of the failures to come, against sums over exact laws."""

import functools

import brute_force
import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import jaxpower as jp
from jaxpower.numerics.counts import Count

FAILED = [120.0, 340, 410, 780, 905]


def sum_of_binomials(trials, chances):
    laws = [stats.binom.pmf(np.arange(n + 1), n, q) for n, q in zip(trials, chances, strict=True)]
    return functools.reduce(np.convolve, laws)


@jax.jit
def count_cdf(trials, chances, counts):
    return jax.vmap(Count.of(trials, chances).cdf)(counts)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.tuples(st.sampled_from([0, 1, 2, 7, 30, 900]), st.integers(0, 1000)), min_size=4, max_size=4))
def test_the_law_of_a_sum_of_binomials(rows):
    trials, chances = np.array(rows).T * np.array([[1], [1e-3]])
    exact = sum_of_binomials(trials.astype(int), chances).cumsum()
    with jax.enable_x64():
        assert_allclose(count_cdf(trials, chances, np.arange(3601.0))[: len(exact)], exact, atol=5e-5)


def fleet(ages, counts):
    data = {"censored": [0] * len(FAILED) + [1] * len(ages), "count": [1] * len(FAILED) + list(counts)}
    return functools.partial(jp.fit, [*FAILED, *ages], **data)


@pytest.mark.parametrize(("units", "t"), [(12, 900), (1_000_000, 300), (1_000_000, 3e6)])
def test_a_forecast_includes_the_doubt_about_the_rate(units, t):
    exposure = sum(FAILED) + units * 1000
    rates = stats.gamma.ppf((np.arange(20_000) + 0.5) / 20_000, 5) / exposure
    (row,) = fleet([1000], [units])("exponential", target=f"failures_within({t})", level=0.9).estimates
    assert row["estimate"] == pytest.approx(-units * np.expm1(-5 / exposure * t))
    for end, chance in ((row["lower"], 0.05), (row["upper"], 0.95)):
        before, reached = stats.binom.cdf([[end - 1], [end]], units, -np.expm1(-rates * t)).mean(1)
        assert before - 1e-3 < chance <= reached + 1e-3


def test_a_bayes_forecast_under_a_warranty():
    ages, counts = np.array([200.0, 600, 1100]), [40, 25, 30]
    shape, scale = (x.ravel() for x in np.meshgrid(np.geomspace(0.15, 6, 70), np.geomspace(500, 1e5, 90)))
    law = stats.weibull_min(shape[:, None], scale=scale[:, None])
    weights = (
        law.logpdf(FAILED).sum(1) + law.logsf(ages) @ counts + 4 * np.log(shape * scale) - 2 * shape - scale / 1000
    )
    weights = np.exp(weights) / np.exp(weights).sum()
    chances = -np.expm1(law.logsf([700, 1000]) - law.logsf(ages[:2]))
    exact = weights @ np.array([sum_of_binomials(counts[:2], each) for each in chances])
    mean = exact @ np.arange(len(exact))

    prior, target = {"shape": "gamma(4,2)", "scale": "gamma(4,0.001)"}, "failures_within(500,until=1000)"
    found = fleet(ages, counts)("weibull", prior=prior, loss=["squared", "absolute"], target=target)
    squared, absolute = found.estimates
    assert_allclose([squared["estimate"], squared["se"] ** 2], [mean, exact @ np.arange(66) ** 2 - mean**2], rtol=3e-3)
    ends = np.searchsorted(exact.cumsum(), [0.025, 0.5, 0.975]).tolist()
    assert [absolute["lower"], absolute["estimate"], absolute["upper"]] == ends


def test_a_long_sample_is_pooled_with_no_loss():
    ages = np.random.default_rng(3).uniform(10, 1000, 30_000)
    (row,) = fleet(ages, [1] * len(ages))("exponential", target="failures_within(50000)", level=0.8).estimates
    rates = stats.gamma.ppf((np.arange(5000) + 0.5) / 5000, 5) / (sum(FAILED) + ages.sum())
    reached = stats.binom.cdf([[row["lower"]], [row["upper"]]], len(ages), -np.expm1(-rates * 50000)).mean(1)
    assert_allclose(reached, [0.1, 0.9], atol=2.5e-3)


def test_the_plot_ends_at_the_forecast():
    found = fleet([1000], [12])("exponential", target="failures_within(900)", level=0.9)
    (drawn,), (row,) = found._curves.forecasts, found.estimates
    assert (drawn.times[-1], drawn.counts.lower[-1], drawn.counts.upper[-1]) == (900, row["lower"], row["upper"])
    assert drawn.counts.value[-1] == pytest.approx(row["estimate"])


def test_a_study_judges_a_forecast_against_a_count_that_is_drawn():
    keys = {"model": "exponential", "truth": {"rate": 1}, "scheme": "type2(n=25,r=5)", "replications": 300}
    rows = jp.run_study(jp.Study(**keys, targets="failures_within(0.5)", estimators={"mle": {}})).rows
    found = {row["measure"]: row for row in rows}
    assert found["coverage"]["used"] == 300 and found["coverage"]["value"] > 0.92
    assert found["mean"]["value"] - found["bias"]["value"] == pytest.approx(-20 * np.expm1(-0.5), abs=0.5)


def test_forecasts_under_a_callers_vmap(x64):
    times, spans = np.sort(np.random.default_rng(1).exponential(1000, (4, 25)))[:, :5], np.linspace(100, 900, 4)

    def forecast(failed, t):
        estimator = jp.Bayes({"rate": jp.Gamma(2, 900)})
        return estimator(jp.families.Exponential, jp.Type2(25, 5).sample(failed), jp.targets.FailuresWithin(t))

    found, exposures = jax.jit(jax.vmap(forecast))(times, spans), 900 + times.sum(1) + 20 * times[:, -1]
    chances = -np.expm1(-stats.gamma.ppf((np.arange(5000)[:, None] + 0.5) / 5000, 7) / exposures * spans)
    reached = stats.binom.cdf(np.arange(21)[:, None, None], 20, chances).mean(1)
    assert_allclose(found.estimate, 20 - 20 * (1 + spans / exposures) ** -7, rtol=1e-3)
    assert_allclose([found.lower, found.upper], [(reached < p).sum(0) for p in (0.025, 0.975)])


def test_the_reliability_of_a_unit_of_some_age(x64):
    law, exact = jp.families.Weibull(shape=2.5, scale=3.0), stats.weibull_min(2.5, scale=3)
    assert_allclose(jp.Reliability(1.0, age=2.0)(law), exact.sf(3) / exact.sf(2))
    assert_allclose(jp.Reliability(1.0, age=0.0)(law), exact.sf(1))
    assert jp.Reliability(1.0, age=5.0)(jp.Power(2.0, 3.0)) == 0
    assert str(jp.Reliability(1.0, age=2.0)) == "reliability(1,age=2)"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "gamma"}, "prior"),
        ({"method": "mps"}, "does not forecast"),
        ({"prior": "gamma(1,1)", "loss": "linex(1)"}, "squared or absolute"),
        ({"censored": [0] * 6}, "there are none"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(jp.InputError, match=message):
        fleet([1000], [12])(**{"model": "exponential", "target": "failures_within(5)"} | options)


def test_groups_add_up_and_each_has_its_own_limits():
    data = {"time": [*FAILED, 1000, 90, 200, 310, 500], "censored": [0] * 5 + [1, 0, 0, 0, 1]}
    data |= {"count": [1] * 5 + [12, 1, 1, 1, 8], "lot": ["A"] * 6 + ["B"] * 4}
    targets = ["failures_within(900)", "rate[B]"]
    count, rate = jp.fit(data, "exponential", group="lot", target=targets, interval="conditional", level=0.9).estimates
    exposures = sum(FAILED) + 12_000, 4600
    assert_allclose([rate["lower"], rate["upper"]], stats.gamma.ppf([0.05, 0.95], 3) / exposures[1], rtol=1e-5)
    laws = []
    for failures, exposure, units in zip((5, 3), exposures, (12, 8), strict=True):
        rates = stats.gamma.ppf((np.arange(2000) + 0.5) / 2000, failures) / exposure
        laws.append(stats.binom.pmf(np.arange(units + 1)[:, None], units, -np.expm1(-900 * rates)).mean(1))
    assert [count["lower"], count["upper"]] == np.searchsorted(np.convolve(*laws).cumsum(), [0.05, 0.95]).tolist()
    assert count["estimate"] == pytest.approx(-np.expm1(-900 * np.divide([5, 3], exposures)) @ [12, 8])


def predictive_of_weibull(failed, age, units, t):
    """Under the prior of `conditional`, the rate scale^-shape is gamma for each shape."""
    shapes, logs = np.geomspace(1e-5, 40, 1200)[:, None], np.log(np.array(failed) / age)
    exposure = np.exp(shapes * logs).sum(1, keepdims=True) + units
    weights = shapes ** (len(failed) - 1) * np.exp(shapes * logs.sum()) * exposure ** -len(failed)
    rates = stats.gamma.ppf((np.arange(100) + 0.5) / 100, len(failed)) / exposure
    chances = -np.expm1(-rates * ((1 + t / age) ** shapes - 1))
    laws = stats.binom.pmf(np.arange(units + 1)[:, None, None], units, chances).mean(-1)
    return laws @ weights[:, 0] / weights.sum()


def two_lots(second, unit=1):
    times = np.array([*FAILED, 1000, *second, 2000]) * unit
    counts = [1] * len(FAILED) + [90] + [1] * len(second) + [70]
    columns = {"count": counts, "censored": [count > 1 for count in counts]}
    lots = ["A"] * (len(FAILED) + 1) + ["B"] * (len(second) + 1)
    return jp.fit(times, "weibull", group=lots, target=f"failures_within({800 * unit})", level=0.9, **columns)


@pytest.mark.parametrize(("second", "unit"), [([700, 1500], 1), ([300, 900, 1400, 1900], 1e-4)])
def test_a_forecast_for_lots_with_few_failures(second, unit):
    laws = predictive_of_weibull(FAILED, 1000, 90, 800), predictive_of_weibull(second, 2000, 70, 800)
    exact = np.r_[0, np.convolve(*laws).cumsum()]
    (row,) = two_lots(second, unit).estimates
    for end, chance in ((int(row["lower"]), 0.05), (int(row["upper"]), 0.95)):
        assert exact[end] - 1e-3 < chance <= exact[end + 1] + 1e-3


def test_a_lot_with_one_failure_leaves_a_forecast_no_limits():
    found = two_lots([700])
    assert found.estimates[0]["estimate"] > 0 and found.estimates[0]["upper"] is None
    assert any("too few failures" in note for note in found.notes)


def test_a_lognormal_fleet_with_two_failures_in_a_million():
    failed, units = np.array([0.3, 0.8]), 10**6
    sigma, pivot = np.exp(np.linspace(-5, 10, 300))[:, None], np.linspace(-7, -3, 400)
    weights = stats.norm.pdf(pivot + np.log(failed)[:, None, None] / sigma).prod(0) / sigma
    weights *= np.exp(units * stats.norm.logsf(pivot))
    chances = -np.expm1(stats.norm.logsf(pivot + np.log(1.5) / sigma) - stats.norm.logsf(pivot))
    columns = {"censored": [0, 0, 1], "count": [1, 1, units]}
    (row,) = jp.fit([*failed * 4e4, 4e4], "lognormal", target="failures_within(2e4)", level=0.9, **columns).estimates
    before, reached = (np.average(stats.binom.cdf(row["upper"] - k, units, chances), weights=weights) for k in (1, 0))
    assert before - 1e-3 < 0.95 <= reached + 1e-3


def test_a_forecast_from_a_posterior_that_is_mostly_a_plateau():
    """Under vague priors, most of a Gompertz posterior has a shape that underflows, and the law is exponential."""
    times, units = np.array(FAILED), 60
    exact = brute_force.Posterior("gompertz", times, units, {"shape": 1e-3, "rate": 1e-4}, (200, 400))
    counted = exact.mass > 1e-14
    with np.errstate(all="ignore"):
        chances = -np.expm1(exact.log_sf(905.0 + 500) - exact.log_sf(905.0))
    law = stats.binom.pmf(np.arange(units + 1)[:, None], units, chances[counted]) @ exact.mass[counted]
    prior = dict.fromkeys(("shape", "rate"), "gamma(0.001,0.001)")
    (row,) = fleet([905], [units])("gompertz", prior=prior, target="failures_within(500)").estimates
    assert row["estimate"] == pytest.approx(law @ np.arange(units + 1), rel=1e-3)
    assert [row["lower"], row["upper"]] == np.searchsorted(law.cumsum(), [0.025, 0.975]).tolist()


def test_with_no_failure_a_forecast_asks_for_a_prior():
    with pytest.raises(jp.InputError, match=r"No unit failed.*failures_within\(500\).*prior"):
        jp.fit([100, 200], "exponential", censored=[1, 1], target="failures_within(500)")
