"""The families, the numerical fallbacks that a user's family gets, and the laws that the schemes simulate."""

import exact_answers as exact
import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import jaxpower as jp
from jaxpower.numerics.random import Stream

pytestmark = pytest.mark.usefixtures("x64")

INF = np.inf
CASES = [
    ("Power", (2.5, 3.0)),
    ("Power", (0.2, 1e6)),
    ("WeightedPower", (2.0, 0.7)),
    ("WeightedPower", (0.5, 0.0)),
    ("WeightedPower", (1.5, 1.0)),
    ("WeightedPower", (40.0, 0.999)),
    ("Chen", (0.5, 0.7)),
    ("Chen", (1e-4, 3.0)),
]
CHANCES = np.array([1e-30, 1e-9, 0.3, 0.5, 0.9, 1 - 1e-12])


@jax.jit
def pointwise(distribution, x):
    return {
        name: getattr(distribution, name)(x) for name in ("pdf", "cdf", "sf", "hazard", "log_pdf", "log_cdf", "log_sf")
    }


@jax.jit
def quantile(distribution, p):
    return distribution.quantile(p)


@jax.jit
def mgf(distribution, t):
    return distribution.mgf(t)


@jax.jit
def moment(distribution, r):
    return distribution.moment(r)


@jax.jit
def summaries(distribution):
    return distribution.variance(), distribution.entropy(), distribution.mode()


@pytest.mark.parametrize(("name", "values"), CASES)
def test_functions_in_both_tails(name, values):
    ours, theirs = getattr(jp, name)(*values), getattr(exact, name)(*values)
    x = np.array([float(theirs.quantile(mp.mpf(p))) for p in CHANCES])
    assert_allclose(quantile(ours, CHANCES), x, rtol=1e-12)
    with mp.workdps(60):
        expected = {each: [getattr(theirs, each)(mp.mpf(y)) for y in x] for each in ("pdf", "cdf", "sf")}
        expected |= {f"log_{each}": list(map(mp.log, column)) for each, column in expected.items()}
        expected["hazard"] = np.divide(expected["pdf"], expected["sf"])
    for each, found in pointwise(ours, x).items():
        assert_allclose(found, np.array(expected[each], float), rtol=1e-11, err_msg=each)


@pytest.mark.parametrize(("name", "values"), CASES)
def test_moments_and_summaries(name, values):
    ours, theirs = getattr(jp, name)(*values), getattr(exact, name)(*values)
    mean = lambda g: mp.quad(lambda p: g(theirs.quantile(p)), [0, 1e-6, 0.5, 1 - mp.mpf(1e-24)])  # noqa: E731
    first, (variance, entropy, mode) = mean(lambda x: x), summaries(ours)
    assert_allclose(variance, float(mean(lambda x: (x - first) ** 2)), rtol=1e-8)
    assert_allclose(entropy, float(mean(lambda x: -mp.log(theirs.pdf(x)))), rtol=1e-8)
    for r in (1.0, 3.0, -ours.shape / 2):
        assert_allclose(moment(ours, r), float(mean(lambda x, r=r: x**r)), rtol=1e-8)
    assert moment(ours, -ours.shape) == moment(ours, -ours.shape - 1) == INF
    for t in (-30 / float(first), 2 / float(first)):
        assert_allclose(mgf(ours, t), float(mean(lambda x, t=t: mp.exp(t * x))), rtol=1e-7)
    if ours.shape <= 1:
        assert mode == 0
    else:
        rivals = [theirs.quantile(mp.mpf(p)) for p in np.linspace(0.01, 0.99, 99)] + [float(mode) * (1 - 1e-5)]
        assert theirs.pdf(mp.mpf(float(mode))) >= max(map(theirs.pdf, rivals))


@pytest.mark.parametrize(
    ("distribution", "end", "pdf_at_0", "pdf_at_end"),
    [
        (jp.Power(2, 4), 4, 0, 0.5),
        (jp.Power(1, 4), 4, 0.25, 0.25),
        (jp.Power(0.5, 4), 4, INF, 0.125),
        (jp.WeightedPower(1, 1), 1, 2, 0),
        (jp.WeightedPower(2, 0), 1, 0, 2),
        (jp.WeightedPower(0.5, 0.25), 1, INF, 1 / 3),
        (jp.Chen(3, 1), INF, 3, 0),
        (jp.Chen(3, 0.5), INF, INF, 0),
        (jp.Chen(3, 2), INF, 0, 0),
    ],
    ids=str,
)
def test_limits_at_and_beyond_the_support(distribution, end, pdf_at_0, pdf_at_end):
    found = pointwise(distribution, np.array([-INF, -1, 0, end, 2 * end, 1e300]))
    assert_array_equal(found["cdf"], [0, 0, 0, 1, 1, 1])
    assert_array_equal(found["sf"], [1, 1, 1, 0, 0, 0])
    assert_allclose(found["pdf"], [0, 0, pdf_at_0, pdf_at_end, 0, 0], rtol=1e-12)
    assert_allclose(found["hazard"], [0, 0, pdf_at_0, INF, INF, INF], rtol=1e-12)
    assert_array_equal(quantile(distribution, np.repeat([0.0, 1.0], 3)), np.repeat([0, end], 3))


@pytest.mark.parametrize(("r", "n"), [(1, 1), (1, 50), (7, 20), (300, 300)])
def test_order_statistics(r, n):
    ours, theirs = jp.Power(1, 1).order_statistic(r, n), stats.beta(r, n - r + 1)
    x = theirs.ppf(CHANCES)
    assert_allclose(quantile(ours, CHANCES), x, rtol=1e-9)
    found = pointwise(ours, x)
    for name in ("pdf", "cdf", "sf"):
        assert_allclose(found[name], getattr(theirs, name)(x), rtol=1e-9)


class Weibull(jp.Distribution):
    shape = jp.Parameter()
    scale = jp.Parameter()

    def log_sf(self, x):
        return -((x / self.scale) ** self.shape)


@pytest.mark.parametrize(("shape", "scale"), [(2.0, 3.0), (0.5, 1e-6), (15.0, 1e6)])
def test_one_function_makes_a_family(shape, scale):
    ours, theirs = Weibull(shape, scale), stats.weibull_min(shape, scale=scale)
    x = theirs.ppf(CHANCES)
    assert_allclose(quantile(ours, CHANCES), x, rtol=1e-10)
    found = pointwise(ours, x)
    for name in ("pdf", "cdf", "sf"):
        assert_allclose(found[name], getattr(theirs, name)(x), rtol=1e-10)


def family(log_sf, **overrides):
    return type("Own", (jp.Distribution,), {"rate": jp.Parameter(), "log_sf": log_sf, **overrides})(2.0)


@pytest.mark.parametrize(
    ("log_sf", "overrides", "message"),
    [
        (lambda d, x: -d.rate * x / (1 + x), {}, "does not reach 1"),
        (lambda d, x: -d.rate * x * (1.1 + jnp.sin(jnp.minimum(x, 9))), {}, "not monotone"),
        (lambda d, x: -d.rate * x - 1, {}, "starts at"),
        (lambda d, x: -d.rate * x, {"pdf": lambda d, x: jnp.exp(-d.rate * x)}, r"pdf\(.*implies"),
    ],
)
def test_check_distribution_names_the_fault(log_sf, overrides, message):
    with pytest.raises(jp.InputError, match=message):
        jp.check_distribution(family(log_sf, **overrides))


def test_check_distribution_passes_a_sound_family():
    jp.check_distribution(family(lambda d, x: -d.rate * x, hazard=lambda d, x: d.rate + 0 * x))


def simulate(scheme, distribution, count=4000):
    def one(index):
        return scheme.simulate(Stream((np.uint32(5), np.uint32(6)), index), distribution)

    return jax.device_get(jax.jit(jax.vmap(one))(np.arange(count, dtype=np.uint32)))


def log_times(samples):
    return np.log(samples.times.unit)[:, None] + samples.times.offset


@pytest.mark.parametrize(
    ("scheme", "at_risk"),
    [(jp.Type2(9, 3), [9, 8, 7]), (jp.Progressive([2, 0, 3]), [8, 5, 4]), (jp.UpperRecords(3), [1, 1, 1])],
    ids=str,
)
def test_normalised_spacings_are_independent_exponentials(scheme, at_risk):
    hazards = 0.5 * np.expm1(np.exp(0.7 * log_times(simulate(scheme, jp.Chen(0.5, 0.7)))))
    spacings = np.diff(hazards, prepend=0) * at_risk
    assert min(stats.kstest(column, "expon").pvalue for column in spacings.T) > 1e-3
    assert stats.kstest(spacings.sum(1), stats.gamma(3).cdf).pvalue > 1e-3


def test_records_outlast_floating_point():
    lower = log_times(simulate(jp.LowerRecords(50), jp.Power(0.05, 1)))
    assert stats.kstest(-0.05 * lower[:, -1], stats.gamma(50).cdf).pvalue > 1e-3
    upper = simulate(jp.UpperRecords(60), jp.Power(2, 1)).times.offset
    assert stats.kstest(-np.log(-np.expm1(2 * upper[:, -1])), stats.gamma(60).cdf).pvalue > 1e-3


def test_complete_and_type1_samples():
    x = np.exp(log_times(simulate(jp.Complete(5), jp.WeightedPower(2, 0.7)))).ravel()
    assert stats.kstest(x**2 * (2 - 0.49 * x**2) / 1.51, "uniform").pvalue > 1e-3
    samples = simulate(jp.Type1(5, 1.5), jp.Power(2, 2))
    failures = samples.failures.sum(1).astype(int)
    assert_array_equal(samples.censored[:, 0], 5 - failures)
    assert stats.chisquare(np.bincount(failures), 4000 * stats.binom(5, 0.75**2).pmf(range(6))).pvalue > 1e-3
    assert (
        stats.kstest(np.exp(log_times(samples))[samples.failures > 0], stats.powerlaw(2, scale=1.5).cdf).pvalue > 1e-3
    )
