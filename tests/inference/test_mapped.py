"""Estimators under a caller's own transformations."""

import jax
import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import jaxpower as jp

EXPONENTIAL, WEIBULL = jp.families.Exponential, jp.families.Weibull
TIMES = np.random.default_rng(3).weibull(1.5, (5, 8))


def weibull_shape(times):
    def score(k):
        return 1 / k + np.log(times).mean() - (times**k * np.log(times)).sum() / (times**k).sum()

    return optimize.brentq(score, 0.01, 100, xtol=1e-14)


def mle_of(family, target):
    return lambda times: jp.MLE()(family, jp.Sample.of(times), target)


def test_hard_samples_get_the_answers_and_statuses_of_a_fit(x64):
    """A Lomax likelihood often has no peak, and only the last rung can say so."""
    times = np.random.default_rng(0).pareto(3, (24, 12))
    found = jax.jit(jax.vmap(mle_of(jp.families.Lomax, "scale")))(times)
    alone = jax.tree.map(lambda *x: np.array(x), *map(mle_of(jp.families.Lomax, "scale"), times))
    assert set(alone.status) == {jp.Status.OK, jp.Status.NO_ESTIMATE}
    assert_array_equal(found.status, alone.status)
    assert_allclose(found[:2], alone[:2], rtol=1e-4)


def test_the_mle_has_its_second_derivative(x64):
    """Along a change that is no mere change of unit or power, under which the estimate would be linear."""

    def shape(shift, times):
        return mle_of(WEIBULL, "shape")(times + shift).estimate

    step = 1e-4
    low, middle, high = (np.array([weibull_shape(row + 0.2 + h) for row in TIMES]) for h in (-step, 0, step))
    bends = jax.jit(jax.vmap(jax.hessian(shape), (None, 0)))(0.2, TIMES)
    assert_allclose(bends, (low - 2 * middle + high) / step**2, rtol=1e-4)


def test_a_conjugate_posterior_keeps_its_closed_forms_over_samples_and_priors(x64):
    def ends(times, b):
        return jp.Bayes({"rate": jp.Gamma(2, b)})(EXPONENTIAL, jp.Sample.of(times), "rate")[2:4]

    rates = np.array([0.5, 3.0])
    mapped = jax.jit(jax.vmap(jax.vmap(ends, (0, None)), (None, 0)))
    exported = jax.export.export(mapped, platforms=["cpu", "cuda"])(TIMES, rates)
    exact = stats.gamma.ppf([[[0.025]], [[0.975]]], 10) / (TIMES.sum(1) + rates[:, None])
    assert_allclose(exported.call(TIMES, rates), exact, rtol=1e-11)


def test_a_lattice_has_the_slope_of_its_posterior(x64):
    """Under Gamma(2, b), E exp(-rate) is (s/(s + 1))^10 with s = b + the total time."""

    def reliability(times):
        found = jp.Bayes({"rate": jp.Gamma(2, 1)})(EXPONENTIAL, jp.Sample.of(times), jp.Reliability(1.0))
        return found.estimate + found.lower

    s, q = 1 + TIMES.sum(1, keepdims=True), stats.gamma.ppf(0.975, 10)
    exact = 10 * (s / (s + 1)) ** 9 / (s + 1) ** 2 + np.exp(-q / s) * q / s**2
    assert_allclose(jax.jit(jax.vmap(jax.grad(reliability)))(TIMES), exact + 0 * TIMES, rtol=1e-5)


def test_a_value_that_a_users_code_closes_over_is_followed(x64):
    def estimate(power):
        class Raised(jp.Target):
            def __call__(self, distribution):
                return distribution.rate**power

        return jp.MLE("none")(EXPONENTIAL, jp.Sample.of(TIMES[0]), Raised()).estimate

    powers, rate = np.array([1.0, 2.0]), 1 / TIMES[0].mean()
    found = jax.jit(jax.vmap(jax.value_and_grad(estimate)))(powers)
    assert_allclose(found, [rate**powers, rate**powers * np.log(rate)], rtol=1e-10)
