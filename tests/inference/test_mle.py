"""The score, the information, the maximum and its intervals."""

import exact_answers as exact
import jax
import mpmath as mp
import numpy as np
import optax
import pytest
from numpy.testing import assert_allclose
from running import run, single
from scipy import integrate, optimize, special, stats

import jaxpower as jp
from jaxpower import Status
from jaxpower.inference.estimators.effort import Effort
from jaxpower.inference.maximum.search import find_peak

pytestmark = pytest.mark.usefixtures("x64")

TIMES = np.array([0.08, 0.15, 0.3, 0.38, 0.45, 0.7, 0.81, 0.9])


def weighted_score(shape, weight, x):
    """Equations (18) and (19) of Mudasir, Ahmad and Bhat, term by term."""
    p, y = weight**shape, (weight * x) ** shape
    along_shape = 1 / shape + p * np.log(weight) / (2 - p) + np.log(x) - y * np.log(weight * x) / (1 - y)
    return np.array([along_shape, shape * weight ** (shape - 1) * (1 / (2 - p) - x**shape / (1 - y))])


@jax.jit
def derivatives(distribution, sample):
    return jp.score(distribution, sample), jp.observed_information(distribution, sample)


@pytest.mark.parametrize("point", [(2.0, 0.7), (0.3, 0.05), (9.0, 1.0)])
def test_score_and_observed_information(point):
    score, information = derivatives(jp.WeightedPower(*point), jp.Sample.of(TIMES))
    assert_allclose(score, weighted_score(*point, TIMES).sum(1), rtol=1e-11)
    log_likelihood = lambda *v: mp.log(exact.likelihood(exact.WeightedPower(*v), exact.censored_rows(TIMES)))  # noqa: E731
    second = [-float(mp.diff(log_likelihood, point, orders)) for orders in ((2, 0), (1, 1), (1, 1), (0, 2))]
    assert_allclose(np.ravel(information), second, rtol=1e-10)


def test_expected_information_of_the_weighted_power():
    information = jax.jit(lambda each: jp.expected_information(each, jp.Complete(10)))

    def outer(x):
        score = weighted_score(2, 0.7, x)
        return 10 * np.outer(score, score) * float(exact.WeightedPower(2, 0.7).pdf(x))

    assert_allclose(information(jp.WeightedPower(2, 0.7)), integrate.quad_vec(outer, 0, 1, epsrel=1e-10)[0], rtol=1e-7)
    at_edge = information(jp.WeightedPower(2, 1))
    assert at_edge[1, 1] == np.inf and np.isfinite(at_edge[0]).all()


@pytest.mark.parametrize(
    ("scheme", "failures"),
    [(jp.Type2(9, 4), 4), (jp.Type1(9, 1.0), 9 * float(exact.Chen(0.5, 2).cdf(1))), (jp.UpperRecords(5), 5)],
    ids=str,
)
def test_information_in_a_rate_counts_the_failures(scheme, failures):
    assert_allclose(jp.expected_information(jp.Chen(0.5, 2), scheme, ["rate"]), [[failures / 0.25]], rtol=1e-7)


def chen_log_likelihood(rate, shape, x):
    return np.sum(np.log(rate * shape) + (shape - 1) * np.log(x) + x**shape - rate * np.expm1(x**shape))


def chen_profile(shape, x):
    rate = len(x) / np.expm1(x**shape).sum()
    return rate, chen_log_likelihood(rate, shape, x)


def chen_maximum(x):
    def score(shape):
        return np.sum(1 / shape + np.log(x) * (1 + x**shape * (1 - chen_profile(shape, x)[0] * np.exp(x**shape))))

    shape = optimize.brentq(score, 0.01, 5 if x.max() < 1 else 0.4, xtol=1e-14)
    return chen_profile(shape, x)[0], shape


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_chen_with_wald_intervals_in_any_unit(unit):
    x = TIMES * unit
    found, peak = run(jp.MLE("wald"), jp.Chen, jp.Sample.of(x), ["rate", "shape"]), np.array(chen_maximum(x))
    assert (found.status == Status.OK).all()
    assert_allclose(found.estimate[:, 0], peak, rtol=1e-8)
    height = lambda *v: mp.log(exact.likelihood(exact.Chen(*map(mp.exp, v)), exact.censored_rows(x)))  # noqa: E731
    curvature = [[-float(mp.diff(height, np.log(peak).tolist(), (2 - i - j, i + j))) for i in (0, 1)] for j in (0, 1)]
    spread = np.sqrt(np.diag(np.linalg.inv(curvature)))
    assert_allclose(found.se[:, 0], peak * spread, rtol=1e-7)
    assert_allclose(
        [found.lower[:, 0], found.upper[:, 0]], peak * np.exp(np.outer(special.ndtri([0.025, 0.975]), spread)), 1e-6
    )


def test_wald_interval_of_a_reliability_is_symmetric_in_its_log_cumulative_hazard():
    found = single(jp.MLE("wald"), jp.Model(jp.Chen, shape=1), jp.Sample.of(TIMES), jp.Reliability(2.0))
    rate = 8 / np.expm1(TIMES).sum() * np.exp(special.ndtri([0.975, 0.025]) / 8**0.5)
    assert_allclose([found.lower, found.upper], np.exp(-rate * np.expm1(2)), rtol=1e-10)


@pytest.mark.parametrize("times", [np.full(8, 0.5), np.full(8, 3.0)])
def test_equal_times_have_no_estimate(times):
    found = run(jp.MLE("wald"), jp.Chen, jp.Sample.of(times), ["rate", "shape"])
    assert (found.status == Status.NO_ESTIMATE).all() and np.isnan(found.estimate).all()


@pytest.mark.parametrize("optimizer", ["lbfgs", optax.adam(0.05)], ids=["lbfgs", "adam"])
def test_other_optimisers(optimizer):
    found = single(jp.MLE("none", optimizer), jp.Chen, jp.Sample.of(TIMES), "shape")
    assert_allclose(found.estimate, chen_maximum(TIMES)[1], rtol=1e-8)


@pytest.mark.parametrize(("unit", "level"), [(1, 0.95), (1e6, 0.5), (1e-6, 0.9999)])
def test_profile_interval(unit, level):
    x = TIMES * unit
    found, shape = single(jp.MLE("profile"), jp.Chen, jp.Sample.of(x), "shape", level), chen_maximum(x)[1]
    floor = chen_profile(shape, x)[1] - stats.chi2(1).ppf(level) / 2
    ends = [
        optimize.brentq(lambda s: chen_profile(s, x)[1] - floor, shape, shape * far)
        for far in (0.01, 1.5 if unit > 1 else 6)
    ]
    assert_allclose([found.lower, found.upper], ends, rtol=1e-6)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_exact_intervals_for_both_power_parameters(unit):
    found = run(jp.MLE(), jp.Power, jp.Sample.of(TIMES * unit), ["shape", "scale"])
    n, top, total = 8, 0.9 * unit, np.log(0.9 / TIMES).sum()
    assert (found.status == Status.BOUNDARY).all()
    assert_allclose(found.estimate[:, 0], [n / total, top], rtol=1e-12)
    shape = np.array(stats.chi2(2 * n - 2).interval(0.95)) / (2 * total)
    scale = top * np.exp(np.array(stats.f(2, 2 * n - 2).interval(0.95)) * total / (n * (n - 1)))
    assert_allclose(np.hstack([found.lower, found.upper]), [shape, scale], rtol=1e-10)


def test_exact_intervals_for_a_rate_under_censoring():
    found = run(jp.MLE(), jp.Model(jp.Chen, shape=1), jp.Type2(n=20).sample(TIMES), ["rate", jp.Reliability(0.5)])
    exposure = np.expm1(TIMES).sum() + 12 * np.expm1(0.9)
    rate = np.array(stats.chi2(16).interval(0.95)) / (2 * exposure)
    assert_allclose([found.estimate[0, 0], found.se[0, 0]], [8 / exposure, 8**0.5 / exposure], rtol=1e-12)
    assert_allclose(np.hstack([found.lower, found.upper]), [rate, np.exp(-rate[::-1] * np.expm1(0.5))], rtol=1e-10)


def test_a_test_with_no_failures_has_no_estimate():
    sample = jp.Sample.of(TIMES, np.ones(8))
    assert single(jp.MLE(), jp.Model(jp.Chen, shape=1), sample, "rate").status == Status.NO_ESTIMATE


def weighted_log_likelihood(shape, p, log_x):
    shape, p = shape[..., None], p[..., None]
    return (np.log(2 * shape / (2 - p)) + (shape - 1) * log_x + np.log1p(-p * np.exp(shape * log_x))).sum(-1)


def profile_over_a_grid(log_x):
    """The highest point, by Newton's method in the shape at each of many values of p = weight^shape."""
    p, log_x = np.append(np.linspace(0, 0.99, 100), 1 - np.geomspace(0.009, 1e-9, 20)), log_x[:, None]
    shape = np.ones_like(p) / -log_x.mean(-1)
    for _ in range(8):
        odds = 1 / (1 - p[:, None] * np.exp(shape[..., None] * log_x)) - 1
        score = (1 / shape[..., None] + log_x * (1 - odds)).sum(-1)
        shape = shape + score / (shape[..., None] ** -2.0 + log_x**2 * odds * (1 + odds)).sum(-1)
    return weighted_log_likelihood(shape, p, log_x).max(1)


@pytest.mark.parametrize("n", [10, 20, 100])
def test_weighted_power_fits_reach_the_global_maximum(n):
    rng, count = np.random.default_rng(n), 6000 // n
    shape, weight = rng.choice([0.05, 0.5, 2, 30], (count, 1)), rng.choice([0, 0.3, 0.7, 0.95, 1], (count, 1))
    p, u = weight**shape, rng.random((count, n))
    log_x = np.log((2 - p) * u / (1 + np.sqrt(1 - p * (2 - p) * u))) / shape
    best = profile_over_a_grid(log_x)

    for effort in (Effort.CAREFUL, Effort.QUICK):

        def fit(x, effort=effort):
            peak = find_peak(jp.Model(jp.WeightedPower), jp.Sample.of(x), effort)
            fitted = peak.objective.at(peak.point)
            return fitted.shape, fitted.weight, peak.status

        shapes, weights, status = jax.device_get(jax.jit(jax.vmap(fit))(np.exp(log_x)))
        claimed = status <= Status.BOUNDARY
        assert claimed.all() if effort == Effort.CAREFUL else claimed.mean() > 0.8
        assert (weighted_log_likelihood(shapes, weights**shapes, log_x) > best - 1e-6)[claimed].all()
        on_edge = (weights == 0) | (weights == 1)
        assert on_edge.any() and ((status == Status.BOUNDARY) == on_edge)[claimed].all()
