"""Weighted points and chains, against a model whose posterior is four independent gamma laws."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxpower as jp

pytestmark = pytest.mark.usefixtures("x64")
TIMES = np.array([0.2, 0.5, 0.7, 0.9, 0.3, 0.45, 1.2, 1.5, 1.7, 2.2, 2.9, 2.5, 2.4, 3.6])
LOSSES = [jp.Squared(), jp.Absolute(), jp.Entropy(1), jp.Linex(2)]


class Piecewise(jp.Distribution):
    """A constant hazard in each of three units of time, and another from then on."""

    a = jp.Parameter()
    b = jp.Parameter()
    c = jp.Parameter()
    d = jp.Parameter()

    def log_sf(self, x):
        early = self.a * jnp.minimum(x, 1) + self.b * jnp.clip(x - 1, 0, 1) + self.c * jnp.clip(x - 2, 0, 1)
        return -early - self.d * jnp.maximum(x - 3, 0)


def exact(times, shape, rate):
    counts = np.bincount(np.minimum(times.astype(int), 3), minlength=4)
    return counts + shape, np.clip(times[:, None] - np.arange(4), 0, [1, 1, 1, np.inf]).sum(0) + rate


def shortest(law):
    below = optimize.minimize_scalar(
        lambda p: law.ppf(p + 0.95) - law.ppf(p), bounds=(0, 0.05), options={"xatol": 1e-9}
    )
    return law.ppf([below.x, below.x + 0.95])


def fitted(times, shape, rate, **settings):
    prior = dict.fromkeys("abcd", jp.Gamma(shape, rate))
    return jp.fit(times, Piecewise, prior=prior, loss=LOSSES, interval="hpd", **settings)


def assert_near_exact(rows, shapes, rates, within):
    for place, (shape, rate) in enumerate(zip(shapes, rates, strict=True)):
        law = stats.gamma(shape, scale=1 / rate)
        wanted = law.mean(), law.median(), (shape - 1) / rate if shape > 1 else None, shape * np.log1p(2 / rate) / 2
        for row, value in zip(rows[4 * place :], wanted, strict=False):
            assert row["status"] == ("undefined" if value is None else "ok")
            assert row["estimate"] == pytest.approx(value, abs=within * law.std())
            assert row["se"] == pytest.approx(law.std(), rel=3 * within)
            assert_allclose([row["lower"], row["upper"]], shortest(law), rtol=0, atol=2.5 * within * law.std())


@pytest.mark.parametrize(
    ("times", "shape", "rate"),
    [(TIMES, 0.5, 1), (TIMES[:-1], 1, 2), (TIMES, 0.001, 0.001)],
    ids=["skewed", "a mean that barely fails to exist", "vague"],
)
def test_weighted_points_keep_their_accuracy(times, shape, rate):
    assert_near_exact(fitted(times, shape, rate).estimates, *exact(times, shape, rate), 0.02)


def test_a_fit_by_weighted_points_has_no_seed():
    assert fitted(TIMES, 0.5, 1, seed=1).estimates == fitted(TIMES, 0.5, 1, seed=2).estimates


@pytest.mark.parametrize("settings", [{}, {"method": "mcmc", "draws": 4000}], ids=["points", "chains"])
def test_an_improper_posterior_is_refused(settings):
    with pytest.raises(jp.InputError, match="improper"):
        fitted(TIMES[:-1], 0, 1, **settings)


def test_chains_agree_within_their_own_error():
    result = fitted(TIMES, 0.5, 1, method="mcmc", draws=4000)
    shapes, rates = exact(TIMES, 0.5, 1)
    assert_near_exact(result.estimates, shapes, rates, 0.08)
    for row, mean in zip(result.estimates[::4], shapes / rates, strict=True):
        assert abs(row["estimate"] - mean) < 4 * row["mcse"] < 0.06 * row["se"]
        assert row["rhat"] < 1.01 and row["ess"] > 4000
    assert result.draws["d"].shape == (4, 4000)


def test_chains_refuse_to_be_differentiated():
    def estimate(rate):
        estimator = jp.MCMC({"rate": jp.Gamma(2, rate)}, draws=10, burn_in=10)
        return estimator(jp.families.Exponential, jp.Sample.of(TIMES), "rate", key=jax.random.key(0)).estimate

    with pytest.raises(jp.InputError, match="no derivative"):
        jax.grad(estimate)(1.0)
