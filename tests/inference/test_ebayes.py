"""E-Bayes, against the published closed forms in high precision and against SciPy's quadrature."""

import math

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

CHEN = jp.Model(jp.Chen, shape=1.0)


def records(exposure, m=2):
    return jp.UpperRecords().sample(math.log1p(exposure) * np.arange(1, m + 1) / m)


@pytest.mark.parametrize("kind", [jp.HyperUniform, jp.HyperDecreasing, jp.HyperIncreasing])
def test_closed_forms(kind):
    for exposure in (1e-3, 1, 119, 121, 1e6, 1e18):
        with mp.workdps(60):
            q, ratio = 2 + mp.mpf(1) / 4, mp.mpf(exposure) / 12
            log = mp.log1p(1 / ratio)
            forms = {
                jp.HyperUniform: log,
                jp.HyperDecreasing: 2 * ((1 + ratio) * log - 1),
                jp.HyperIncreasing: 2 * (1 - ratio * log),
            }
        found = single(
            jp.EBayes({"rate": kind(0.5, 1.5, 12)}, interval="none"), CHEN, records(exposure), "rate", with_se=False
        )
        assert found.status == Status.OK
        assert_allclose(found.estimate, float(q / 12 * forms[kind]), rtol=1e-12)


def averaged(function, s, g, k):
    """Over a ~ Beta(s, g) and the decreasing density of b."""

    def inner(a):
        weighted = lambda b: function(a, b) * 2 * (k - b) / k**2  # noqa: E731
        return integrate.quad(weighted, 0, k, epsabs=0, epsrel=1e-11, points=k * np.logspace(-10, -1, 7))[0]

    return integrate.quad(inner, 0, 1, weight="alg", wvar=(s - 1, g - 1), epsabs=0, epsrel=1e-10)[0] / special.beta(
        s, g
    )


def other_losses(exposure, s, g, k, c, linex=1.0):
    estimator = jp.EBayes({"rate": jp.HyperDecreasing(s, g, k)}, [jp.Entropy(c), jp.Linex(linex)])
    return jax.device_get(run(estimator, CHEN, records(exposure), ["rate"]))


@pytest.mark.parametrize(
    ("exposure", "s", "g", "k", "c"),
    [
        (3, 0.5, 0.5, 12, 1),
        (0.05, 4, 0.2, 50, -2),
        (1e4, 1, 1, 1, 1.5),
        (1e-9, 0.5, 0.5, 12, 1),
        (3, 0.5, 0.5, 12, 2),
        (3, 2, 3, 12, 1.99),
        (3, 0.1, 4, 1, 1),
        (3, 30, 20, 1, 2),
    ],
)
def test_other_losses(exposure, s, g, k, c):
    found = other_losses(exposure, s, g, k, c)
    assert (found.status == Status.OK).all()
    expected = [
        lambda a, b: special.poch(2 + a, -c) ** (-1 / c) / (exposure + b),
        lambda a, b: (2 + a) * math.log1p(1 / (exposure + b)),
    ]
    assert_allclose(found.estimate[0], [averaged(each, s, g, k) for each in expected], rtol=1e-7)


def test_another_target():
    estimator = jp.EBayes({"rate": jp.HyperDecreasing(0.5, 2, 12)}, interval="none")
    found = single(estimator, CHEN, records(3), jp.Reliability(0.5), with_se=False, effort=Effort.FINE_GRID)
    expected = averaged(lambda a, b: (1 + math.expm1(0.5) / (3 + b)) ** -(2 + a), 0.5, 2, 12)
    assert_allclose(found.estimate, expected, rtol=1e-7)


def test_the_interval_is_that_of_the_mixed_posteriors():
    found = other_losses(3, 2, 3, 12, 1)
    for end, p in ((found.lower[0, 0], 0.025), (found.upper[0, 0], 0.975)):
        assert_allclose(averaged(lambda a, b, end=end: special.gammainc(2 + a, (3 + b) * end), 2, 3, 12), p, rtol=1e-7)
    mean, square = (averaged(lambda a, b, r=r: special.poch(2 + a, r) / (3 + b) ** r, 2, 3, 12) for r in (1, 2))
    assert_allclose(found.se[0, 0], math.sqrt(square - mean**2), rtol=1e-7)


def test_undefined_if_any_of_the_averaged_estimates_is():
    # These estimates fail to exist only for a below 0.01, or for b below 0.001.
    found = other_losses(3, 9, 2, 12, 2.01, linex=-3.001)
    assert found.status.tolist() == [[Status.UNDEFINED] * 2]


@pytest.mark.parametrize("method", ["ebayes", "hbayes"])
def test_a_hyperprior_with_no_conjugacy(method):
    """The power shape from a Type-II sample, against sums over a grid of the shape and the hyperparameters."""
    times, theta = np.array([0.1, 0.2, 0.45]), np.exp(np.linspace(-9, 4, 400))
    likelihood = theta**3 * times.prod() ** theta * (1 - 0.45**theta) ** 2
    nodes, weights = np.polynomial.legendre.leggauss(60)
    a, b = (nodes[:, None, None] + 1) / 2, 2 * (nodes[:, None] + 1)
    hyper = weights[:, None, None] * a * (1 - a) ** 2 * weights[:, None] * (4 - b)
    joint = stats.gamma.pdf(theta, a, scale=1 / b) * theta * likelihood
    if method == "hbayes":
        joint, hyper = (hyper * joint).sum((0, 1), keepdims=True), np.ones((1, 1, 1))
    mean, square, inverse = ((joint * theta**k).sum(-1) / joint.sum(-1) for k in (1, 2, -1))
    mean, square, harmonic = (np.average(x, weights=hyper[..., 0]) for x in (mean, square, 1 / inverse))
    settings = {"method": method, "prior": "hyper_decreasing(2,3,4)", "loss": ["squared", "weighted"]}
    rows = jp.fit(times, "power", scheme="type2(n=5)", fix={"scale": 1}, **settings).estimates
    assert [row["estimate"] for row in rows] == pytest.approx([mean, harmonic], rel=2e-5)
    assert rows[0]["se"] == pytest.approx(np.sqrt(square - mean**2), rel=2e-5)


@pytest.mark.parametrize("hyper", [jp.HyperUniform(2, 3, 4), jp.HyperIncreasing(0.5, 0.5, 40)])
def test_the_hierarchical_prior_is_the_mean_of_the_gamma_priors(hyper):
    x, (nodes, weights) = np.array([1e-3, 0.3, 2.0]), np.polynomial.legendre.leggauss(400)
    a = stats.beta.ppf((nodes[:, None, None] + 1) / 2, hyper.s, hyper.g)
    b = hyper.k * (nodes[:, None] + 1) / 2
    mean = (
        weights[:, None, None]
        * weights[:, None]
        * (1 + hyper.tilt * nodes[:, None])
        / 4
        * stats.gamma.pdf(x, a, scale=1 / b)
    ).sum((0, 1))
    assert np.exp(jax.jit(hyper.kernel().log_density)(x)) == pytest.approx(mean, rel=1e-4)
