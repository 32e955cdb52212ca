"""Predictive distributions, against the conditional laws averaged over an independent posterior."""

import math

import exact_answers as exact
import jax
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from running import run, single
from scipy import integrate, special, stats

import jaxpower as jp
from jaxpower import Status
from jaxpower.inference.estimators.effort import Effort

pytestmark = pytest.mark.usefixtures("x64")

POWER = jp.Model(jp.Power, scale=1.0)
EARLY = np.array([0.1, 0.25, 0.4])
LOWER = np.array([0.8286131611, 0.483326171, 0.4122826157, 0.2085815713, 0.1602915367, 0.1587091041])


def type2_predictive_cdf(n, a, b, s):
    """`s` is the rank of a failure, or "new" or "survivor"."""
    truth = exact.Posterior.of(exact.Power, exact.censored_rows(EARLY, [n - 3]), a, b, depth=40)
    shape, weight = np.array([(theta, w / truth.mass) for panel in truth.panels for theta, w in panel], float).T

    def cdf(y):
        if s == "new":
            return weight @ y**shape
        survivor = np.maximum(1 - np.expm1(shape * np.log(y)) / np.expm1(shape * np.log(EARLY[-1])), 0)
        return weight @ (survivor if s == "survivor" else special.betainc(s - 3, n - s + 1, survivor))

    return cdf


def assert_predicts(found, cdf, start, level, with_se=True):
    def moment(order):
        rest = integrate.quad(
            lambda y: order * y ** (order - 1) * (1 - cdf(y)),
            start,
            1,
            epsabs=1e-13,
            epsrel=1e-12,
            limit=200,
            points=[lower, upper],
        )
        return start**order + rest[0]

    estimate, se, lower, upper, status = found
    assert status == Status.OK
    assert_allclose(estimate, moment(1), rtol=1e-7)
    if with_se:
        assert_allclose(se, math.sqrt(moment(2) - moment(1) ** 2), rtol=1e-7)
    for end, p in ((lower, (1 - level) / 2), (upper, (1 + level) / 2)):
        assert cdf(end * (1 - 1e-7)) < p < cdf(min(end * (1 + 1e-7), 1))


@pytest.mark.parametrize(("n", "a", "b", "level"), [(40, 2, 2, 0.9999), (10**6, 0, 0, 0.95)])
def test_a_later_failure(n, a, b, level):
    found = single(jp.Bayes({"shape": jp.Gamma(a, b)}), POWER, jp.Type2(n=n).sample(EARLY), jp.Failure(40), level)
    assert_predicts(found, type2_predictive_cdf(n, a, b, 40), EARLY[-1], level)


@pytest.mark.parametrize(("target", "start"), [(jp.New(), 0), (jp.Survivor(), EARLY[-1])], ids=str)
def test_one_unit_as_a_study_predicts_it(target, start):
    found = single(
        jp.Bayes({"shape": jp.Gamma(12, 4)}),
        POWER,
        jp.Type2(n=10).sample(EARLY),
        target,
        effort=Effort.QUICK,
        with_se=False,
    )
    assert_predicts(found, type2_predictive_cdf(10, 12, 4, target.name), start, 0.95, with_se=False)


def test_predictive_density_and_cdf():
    y = np.array([0.2, 0.41, 0.5, 0.8, 0.99, 1.5])

    @jax.jit
    def curves(sample):
        posterior = jp.posterior(POWER, sample, {"shape": jp.Gamma(2, 1)})
        return posterior.cdf(jp.Failure(5), y), posterior.pdf(jp.Failure(5), y), posterior.quantile(jp.New(), 1e-13)

    cdf, pdf, too_far_out = curves(jp.Type2(n=8).sample(EARLY))
    assert np.isnan(too_far_out)
    truth = np.vectorize(type2_predictive_cdf(8, 2, 1, 5))
    inside = y[:-1]
    assert_allclose(cdf, [*truth(inside), 1], rtol=1e-7)
    assert_allclose(pdf, [*(truth(inside + 1e-6) - truth(inside - 1e-6)) / 2e-6, 0], rtol=1e-6, atol=1e-9)


def lower_records(a, b, level=0.95):
    estimator = jp.Bayes({"shape": jp.Gamma(a, b)}, [jp.Squared(), jp.Weighted(), jp.Entropy(0.01)])
    found = run(estimator, POWER, jp.LowerRecords().sample(LOWER), [jp.Record(7)], level, with_se=False)
    return jax.tree.map(lambda x: x[0], jax.device_get(found))


def test_the_next_lower_record():
    assert_allclose(lower_records(2, 1).estimate[0], 0.114248619252, rtol=1e-9)


@pytest.mark.parametrize(("a", "b", "level"), [(0, 0, 0.999999), (1e4, 1e4, 0.1)])
def test_a_lower_record_has_no_negative_moments(a, b, level):
    found = lower_records(a, b, level)
    assert found.status.tolist() == [Status.OK, Status.UNDEFINED, Status.UNDEFINED]
    # The fall in log x, over the posterior's rate, is beta prime.
    shape, rate = 6 + a, b - math.log(LOWER[-1])
    ends = LOWER[-1] * np.exp(-rate * np.array(stats.lomax(shape).interval(level))[::-1])
    assert_allclose([found.lower[0], found.upper[0]], ends, rtol=1e-7)
    mean = mp.quad(lambda z: mp.exp(-z) * shape / rate * (1 + z / rate) ** (-shape - 1), [0, 1, 10, 100])
    assert_allclose(found.estimate[0], LOWER[-1] * float(mean), rtol=1e-7)


def test_a_later_upper_record():
    sample, (a, b, level) = jp.UpperRecords().sample(np.array([0.3, 0.7, 1.1])), (0.5, 3, 0.95)
    found = single(
        jp.Bayes({"rate": jp.Gamma(a, b)}),
        jp.Model(jp.Chen, shape=2.0),
        sample,
        jp.Record(6),
        with_se=False,
        effort=Effort.FINE_GRID,
    )
    last = math.expm1(1.1**2)
    record = lambda z: np.sqrt(np.log1p(last + (b + last) * z))  # noqa: E731
    rise = stats.betaprime(3, 3 + a)
    assert_allclose([found.lower, found.upper], record(np.array(rise.interval(level))), rtol=1e-7)
    assert_allclose(found.estimate, rise.expect(record, epsabs=1e-11), rtol=1e-7)


class FirstOf(jp.Prediction):
    count: float

    def quantile(self, distribution, sample, p):
        return distribution.quantile(1 - (1 - p) ** (1 / self.count))


def test_a_prediction_of_ones_own():
    sample = jp.Sample.of(EARLY)
    found = single(
        jp.Bayes({"rate": jp.Gamma(2, 1)}),
        jp.Model(jp.Chen, shape=1.0),
        sample,
        FirstOf(4),
        with_se=False,
        effort=Effort.QUICK,
    )
    hazard = stats.lomax(5, scale=(1 + np.expm1(EARLY).sum()) / 4)
    assert found.status == Status.OK
    assert_allclose([found.lower, found.upper], np.log1p(hazard.interval(0.95)), rtol=1e-7)
    assert_allclose(found.estimate, hazard.expect(np.log1p, epsabs=1e-11), rtol=1e-7)


@pytest.mark.parametrize(
    ("scheme", "target", "message"),
    [
        (jp.Complete(), jp.Survivor(), "needs units that outlive"),
        (jp.Type2(n=3), jp.Survivor(), "there is none"),
        (jp.Type2(n=8), jp.Failure(3), "already observed"),
        (jp.Type2(n=8), jp.Failure(9), "beyond the 8 units"),
        (jp.Type2(n=8), jp.Record(5), "needs a records scheme"),
        (jp.Progressive([1, 0, 2]), jp.Failure(4), "withdrawn early"),
        (jp.UpperRecords(), jp.Record(3), "already observed"),
    ],
    ids=str,
)
def test_refusals(scheme, target, message):
    with pytest.raises(jp.InputError, match=message):
        jp.Bayes({"shape": jp.Jeffreys()})(POWER, scheme.sample(EARLY), target)
