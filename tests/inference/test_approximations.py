"""Lindley's and Tierney and Kadane's approximations, and balanced losses, against closed forms."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxpower as jp

TIMES = np.array([0.2, 0.5, 0.9, 1.4, 2.0, 3.1])
N, TOTAL, A, B = len(TIMES), TIMES.sum(), 3.0, 2.0
MLE, POSTERIOR = N / TOTAL, stats.gamma(N + A, scale=1 / (TOTAL + B))


def rows(method, loss, times=TIMES, prior=f"gamma({A},{B})", **options):
    return jp.fit(times, "exponential", method=method, prior=prior, loss=loss, **options).estimates


def estimates(*arguments, **options):
    return [row["estimate"] for row in rows(*arguments, **options)]


def lindley(h, slope, bend):
    """Here σ = θ²/n and L₃ = 2n/θ³."""
    sigma = MLE**2 / N
    return h + (bend + 2 * slope * ((A - 1) / MLE - B)) * sigma / 2 + N / MLE**3 * sigma**2 * slope


def laplace(power, rate):
    """Of the integral of θ^power·exp(−rate·θ), without the factor √(2π)."""
    return math.exp(power * math.log(power / rate) - power) * math.sqrt(power) / rate


def test_lindley():
    e = math.exp(-2 * MLE)
    expected = [
        lindley(MLE, 1, 0),
        -math.log(lindley(e, -2 * e, 4 * e)) / 2,
        1 / lindley(1 / MLE, -(MLE**-2), 2 / MLE**3),
    ]
    assert_allclose(estimates("lindley", ["squared", "linex(2)", "entropy(1)"]), expected, rtol=1e-10)


def test_tierney_kadane():
    power, rate = N + A - 1, TOTAL + B
    whole = laplace(power, rate)
    expected = [laplace(power + 1, rate) / whole, -math.log(laplace(power, rate + 2) / whole) / 2]
    losses = ["squared", "linex(2)", "entropy(1)"]
    assert_allclose(estimates("tierney_kadane", losses), [*expected, whole / laplace(power - 1, rate)], rtol=1e-9)
    # A rate of 1e-12 leaves exp(−2θ) all but constant, and the approximation is then the exact mean.
    tiny = estimates("tierney_kadane", losses, TIMES * 1e12, f"gamma({A},{B * 1e12})")
    assert_allclose(tiny[1], POSTERIOR.mean() / 1e12, rtol=1e-5)


def test_an_approximation_out_of_range_is_withheld_and_counted():
    row = rows("lindley", ["squared", "linex(2)", "entropy(1)"], prior="gamma(1,100)")[0]
    assert (row["estimate"], row["status"]) == (None, "out_of_range")
    estimators = {"l": {"method": "lindley", "prior": "gamma(1,4)"}}
    study = jp.Study(
        model="exponential", truth={"rate": 1}, scheme="complete(n=3)", estimators=estimators, replications=4000
    )
    row = jp.run_study(study).rows[0]
    # The approximate mean is θ(1 + (1 − 4θ)/3), which is negative when the three lives sum to less than 3.
    assert abs(row["failed_by_cause"]["out_of_range"] / 4000 - stats.gamma.cdf(3, 3)) < 0.03


@pytest.mark.parametrize("w", [0, 0.1, 0.3, 0.7, 1])
def test_balanced_rules_minimise_the_balanced_risk(w):
    points = POSTERIOR.ppf((np.arange(40_000) + 0.5) / 40_000)
    losses = {
        "absolute": lambda d, g: np.abs(d - g),
        "linex(2)": lambda d, g: np.expm1(2 * (d - g)) - 2 * (d - g),
        "degroot": lambda d, g: ((g - d) / d) ** 2,
    }
    expected = [
        optimize.fminbound(lambda d, f=f: w * f(d, MLE) + (1 - w) * f(d, points).mean(), 0.2, 3, xtol=1e-8)
        for f in losses.values()
    ]
    assert_allclose(estimates("bayes", [f"balanced({name},{w})" for name in losses]), expected, rtol=1e-4)


def test_the_balanced_risk_of_a_study_counts_the_distance_from_the_mle():
    estimators = {"b": {"prior": "gamma(3,2)", "loss": "balanced(squared,0.4)"}}
    study = jp.Study(
        model="exponential", truth={"rate": 1}, scheme="complete(n=9)", estimators=estimators, replications=4000
    )
    (row,) = [row for row in jp.run_study(study).rows if row["measure"] == "risk"]

    def risk(total):
        d = 0.4 * 9 / total + 0.6 * 12 / (total + 2)
        return 0.4 * (d - 9 / total) ** 2 + 0.6 * (d - 1) ** 2

    assert abs(row["value"] - stats.gamma(9).expect(risk)) < 4 * row["mcse"]


@pytest.mark.parametrize(
    ("method", "model", "options"),
    [
        ("lindley", "exponential", {"prior": "gamma(3,2)"}),
        ("ebayes", "exponential", {"prior": "hyper_uniform(2,3,4)"}),
        ("gibbs", "power", {"prior": {"shape": "gamma(2,1)", "scale": "pareto(2,1)"}, "draws": 2000}),
    ],
)
def test_every_bayesian_method_takes_a_balanced_loss(method, model, options):
    plain, mixed = jp.fit(TIMES, model, method=method, loss=["squared", "balanced(squared,0.25)"], **options).estimates[
        :2
    ]
    mle = jp.fit(TIMES, model).estimates[0]
    assert_allclose(mixed["estimate"], 0.25 * mle["estimate"] + 0.75 * plain["estimate"], rtol=1e-7)


@pytest.mark.parametrize(
    ("method", "loss", "options", "message"),
    [
        ("lindley", "absolute", {}, "needs a quantile"),
        ("tierney_kadane", "squared", {"target": "new"}, "To predict new, use bayes"),
        ("lindley", "squared", {"interval": "hpd"}, "no 'hpd' interval"),
        ("bayes", "balanced(squared,0.5)", {"target": "new"}, "new has none"),
        ("bayes", "balanced(squared,0.5)", {"censored": [1] * N}, "A balanced loss needs the MLE"),
        ("bayes", "balanced(squared,1.5)", {}, "from 0 to 1"),
        ("bayes", "balanced(1,0.5)", {}, "1 is not a loss"),
        ("bayes", "balanced(squared,squared)", {}, "w must"),
        ("bayes", "balanced(balanced(squared,0.1),0.5)", {}, "another kind of loss"),
    ],
)
def test_refusals(method, loss, options, message):
    with pytest.raises(jp.InputError, match=message):
        rows(method, loss, **options)
