"""The product of spacings and the distance estimators, against SciPy's optimisers on the formulas as printed."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxpower as jp

DISTANCES = ["least_squares", "weighted_least_squares", "cramer_von_mises", "anderson_darling"]
TIED = np.array([0.3, 0.7, 0.7, 0.7, 1.1, 1.2, 1.9, 2.4, 2.4, 3.0, 4.4])


@np.errstate(all="ignore")
def cost(method, law, x):
    x = np.sort(x)
    u, n, i = law.cdf(x), len(x), np.arange(1, len(x) + 1)
    if method == "mps":
        spacings = np.diff(u, prepend=0, append=1)
        return -np.log(np.where(np.diff(x, prepend=0, append=np.inf) > 0, spacings, law.pdf(np.append(x, 1)))).sum()
    return {
        "least_squares": ((u - i / (n + 1)) ** 2).sum(),
        "weighted_least_squares": ((u - i / (n + 1)) ** 2 / (i * (n - i + 1))).sum() * n * n,
        "cramer_von_mises": ((u - (2 * i - 1) / (2 * n)) ** 2).sum(),
        "anderson_darling": -((2 * i - 1) * (np.log(u) + np.log1p(-u[::-1]))).sum() / n,
    }[method]


def least(function, *starts):
    options = {"xatol": 1e-9, "fatol": 1e-13}
    runs = [
        optimize.minimize(lambda z: function(*np.exp(z)), np.log(s), method="Nelder-Mead", options=options)
        for s in starts
    ]
    return np.exp(min(runs, key=lambda run: run.fun).x)


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def estimates(*arguments, **options):
    return [row["estimate"] for row in jp.fit(*arguments, **options).estimates]


@pytest.mark.parametrize("method", ["mps", *DISTANCES])
def test_a_sample_with_ties_in_any_unit(method):
    shape, scale = least(lambda *p: cost(method, weibull(*p), TIED), [1, 1])
    for unit in (1e-6, 1.0, 1e9):
        assert_allclose(estimates(TIED * unit, "weibull", method=method), [shape, scale * unit], rtol=1e-6)
    row = jp.fit(TIED, "weibull", method=method).estimates[0]
    assert [row[key] for key in ("loss", "se", "lower", "interval", "status")] == [None, None, None, "none", "ok"]


def test_spacings_of_a_first_failure_test_are_those_of_the_least_of_each_group():
    x, removed = np.array([0.2, 0.5, 0.6, 1.0, 1.3]), np.array([2, 0, 1, 0, 3])

    def censored_cost(shape, scale):
        law = weibull(shape, scale * 3 ** (-1 / shape))
        return cost("mps", law, x) - removed @ law.logsf(x)

    found = estimates(x, "weibull", method="mps", scheme="progressive(removed=[2,0,1,0,3],group=3)")
    assert_allclose(found, least(censored_cost, [1, 1]), rtol=1e-6)


def test_least_squares_may_leave_a_time_outside_the_support():
    x = np.array([0.35, 0.5, 0.62, 0.7, 0.78, 0.85, 0.9, 0.96, 1.0, 3.0])
    best = least(lambda a, b: cost("least_squares", stats.powerlaw(a, scale=b), x), [2, 1.1], [1, 3.5])
    assert best[1] < 3
    assert_allclose(estimates(x, "power", method="least_squares"), best, rtol=1e-6)


def test_the_better_of_two_peaks_is_found():
    x = np.array([0.001, 0.002, 0.003, 10.0, 12.0])
    best = least(lambda rate: cost("least_squares", stats.expon(scale=1 / rate), x), [0.1], [300])
    assert_allclose(estimates(x, "exponential", method="least_squares"), best, rtol=1e-6)


def test_the_pure_layer_has_gradients_and_takes_times_in_any_order(x64):
    def shape(times):
        return jp.CramerVonMises()(jp.families.Weibull, jp.Sample.of(times), "shape").estimate

    x, nudge = np.array([2.0, 0.4, 1.1, 3.2, 0.9]), 1e-5 * np.eye(5)[2]
    value, slopes = jax.jit(jax.value_and_grad(shape))(x)
    near = [
        least(lambda *p, y=y: cost("cramer_von_mises", weibull(*p), y), [1, 1])[0]
        for y in (x, x + 100 * nudge, x - 100 * nudge)
    ]
    assert_allclose([value, slopes[2]], [near[0], (near[1] - near[2]) / 2e-3], rtol=1e-3)


def test_the_standard_errors_match_the_spread_in_a_study():
    estimators = {name: {"method": name} for name in ("least_squares", "anderson_darling")}
    study = jp.Study(
        model="exponential", truth={"rate": 1}, scheme="complete(n=60)", estimators=estimators, replications=3000
    )
    spreads = {row["estimator"]: row["value"] for row in jp.run_study(study).rows if row["measure"] == "sd"}
    typical = stats.expon.ppf(np.arange(1, 61) / 61)
    for name, spread in spreads.items():
        (row,) = jp.fit(typical, "exponential", method=name, interval="bootstrap_t(39)").estimates
        assert_allclose(row["se"], spread, rtol=0.08)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "least_squares", "censored": [0] * 10 + [1]}, "complete samples only. Use mps or mle"),
        ({"method": "mps", "scheme": "upper_records"}, "For records, intervals or truncation, use mle"),
        ({"method": "mps", "interval": "profile"}, "mps has no 'profile' interval"),
        ({"method": "mps", "target": "new"}, "needs a posterior"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(jp.InputError, match=message):
        jp.fit(TIED, "weibull", **options)
