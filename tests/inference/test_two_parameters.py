"""Posteriors of two parameters, the Gibbs sampler, and calibration when the truth is drawn from the prior."""

import dataclasses

import exact_answers as exact
import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from running import run
from scipy import integrate, stats

import jaxpower as jp
from jaxpower import Status
from jaxpower.inference.estimators.effort import Effort
from jaxpower.numerics.random import Stream

pytestmark = pytest.mark.usefixtures("x64")

TIMES = np.array([1.1, 1.4, 1.3, 1.7, 1.9, 1.8, 0.6, 2.2])
LOSSES = (jp.Squared(), jp.Precautionary(), jp.Linex(-0.1))
STREAM = Stream((np.uint32(1), np.uint32(2)), np.uint32(3))


def priors(a, b, c, d):
    return {"shape": jp.Gamma(a, b), "scale": jp.Pareto(c, d)}


def exactly(*hyperparameters):
    return jax.device_get(
        run(jp.Bayes(priors(*hyperparameters), LOSSES), jp.Power, jp.Sample.of(TIMES), ["shape", "scale"])
    )


@pytest.mark.parametrize(
    ("a", "b", "c", "d"), [(0.2, 1, 8, 1), (2, 1, 2, 3), (1, 1, 1.99, 1), (1, 1, 1, 1), (0, 0, 0, 0)]
)
def test_the_exact_posterior_of_the_power_function(a, b, c, d):
    found, n, edge = exactly(a, b, c, d), len(TIMES), max(d, TIMES.max())
    rate = b + np.log(edge / TIMES).sum()
    shape = exact.Posterior(lambda x: x ** (n + a - 1) * mp.exp(-rate * x) / (n * x + c))
    assert_allclose(found.estimate[0], [shape.estimate(lambda x: x, loss) for loss in LOSSES], rtol=1e-7)
    assert_allclose([found.lower[0, 0], found.upper[0, 0]], shape.interval(lambda x: x), rtol=1e-7)

    # Given the shape the scale is Pareto, so its k-th moment needs c ≥ k.
    means = [
        edge * float(shape.mean(lambda x, k=k: (n * x + c) / (n * x + (c - k)))) ** (1 / k) if c >= k else np.nan
        for k in (1, 2)
    ]
    assert_allclose(found.estimate[1], [*means, np.nan], rtol=1e-7)
    assert found.status[1].tolist() == [Status.OK if c >= k else Status.UNDEFINED for k in (1, 2, np.inf)]
    beyond = [
        float(shape.mean(lambda x, end=end: (edge / end) ** (n * x + c)))
        for end in (found.lower[1, 0], found.upper[1, 0])
    ]
    assert_allclose(beyond, [0.975, 0.025], rtol=1e-7)


@pytest.mark.parametrize("hyperparameters", [(0.2, 1, 8, 1), (0, 0, 0, 0)])
@pytest.mark.parametrize("interval", ["equal_tail", "none"])
def test_the_chain_agrees_with_the_exact_posterior(interval, hyperparameters):
    chain = jp.Gibbs(priors(*hyperparameters), LOSSES, interval, draws=20_000, chains=4)
    found = run(chain, jp.Power, jp.Sample.of(TIMES), ["shape", "scale"], stream=STREAM, with_se=False)
    truth = exactly(*hyperparameters)
    assert (found.status == truth.status).all()
    assert_allclose(found.estimate, truth.estimate, rtol=0.006)
    if interval != "none":
        assert_allclose([found.lower, found.upper], [truth.lower, truth.upper], rtol=0.015)


def test_ranks_in_the_chain_are_uniform():
    rng, count = np.random.default_rng(0), 2000
    shape, scale = rng.gamma(3, 1 / 2, count), 2 * (1 + rng.pareto(4, count))
    times = scale[:, None] * rng.random((count, 5)) ** (1 / shape[:, None])
    chain = jp.Gibbs(priors(3, 2, 4, 2), draws=95, burn_in=20)
    draw = jax.jit(jax.vmap(lambda index, x: chain.draw(STREAM._replace(replication=index), jp.Power, jp.Sample.of(x))))
    draws = jax.device_get(draw(np.arange(count, dtype=np.uint32), times))
    for name, truth in (("shape", shape), ("scale", scale)):
        ranks = (draws[name][:, 0, ::5] < truth[:, None]).sum(1)
        assert stats.chisquare(np.bincount(ranks, minlength=20)).pvalue > 1e-3


def test_ranks_in_a_quadrature_posterior_are_uniform():
    rng, count = np.random.default_rng(0), 1000
    shape = rng.gamma(3, 1 / 2, count)
    times = np.sort(rng.random((count, 12)) ** (1 / shape[:, None]))[:, :4]

    def rank(case):
        sample = jp.Type2(n=12).sample(case[0])
        return jp.posterior(jp.Model(jp.Power, scale=1), sample, {"shape": jp.Gamma(3, 2)}).cdf("shape", case[1])

    assert stats.kstest(jax.lax.map(rank, (jnp.asarray(times), jnp.asarray(shape))), "uniform").pvalue > 1e-3


def test_chen_with_both_parameters_free_against_a_dense_grid():
    removed = np.array([1, 0, 0, 2, 0, 0, 0, 1])
    estimator = jp.Bayes({"rate": jp.Gamma(1, 1), "shape": jp.Gamma(2, 1)}, [jp.Squared(), jp.Entropy(1)])
    sample = jp.Progressive(removed).sample(TIMES)
    found = run(dataclasses.replace(estimator, interval="none"), jp.Chen, sample, ["rate", "shape"], with_se=False)
    on_a_fit_s_grid = {"effort": Effort.FINE_GRID, "tolerance": 1e-6}
    spread = run(jp.Bayes(estimator.prior), jp.Chen, sample, ["rate", "shape"], with_se=False, **on_a_fit_s_grid)

    u, v = np.linspace(-20, 3, 1500), np.linspace(-7, 1.3, 1500)
    rate, shape, x = np.exp(u)[:, None], np.exp(v), np.sort(TIMES)[:, None]
    log_density = 9 * u[:, None] + 10 * v - rate - shape + (shape * np.log(x) + x**shape).sum(0)
    weights = np.exp(log_density - rate * ((1 + removed) @ np.expm1(x**shape)))
    weights /= weights.sum()
    for row, (values, grid) in enumerate([(rate, u), (shape, v)]):
        assert_allclose(found.estimate[row], [(weights * values).sum(), 1 / (weights / values).sum()], rtol=1e-4)
        cdf = integrate.cumulative_simpson(weights.sum(1 - row), initial=0)
        ends = np.exp(np.interp([0.025, 0.975], cdf, grid))
        assert_allclose([spread.lower[row, 0], spread.upper[row, 0]], ends, rtol=2e-4)
