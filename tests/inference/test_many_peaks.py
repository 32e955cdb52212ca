"""A user's family of many parameters has the same fit in every unit of time, and it is the highest peak."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.special import ndtr
from scipy import optimize, stats

import jaxpower as jp
from jaxpower.distributions.fallback.units import dimensions


class Mixture(jp.Distribution):
    """Its parts have a coefficient whose unit depends on a shape, and a rate."""

    a, b, rate, shape = jp.Parameter(), jp.Parameter(), jp.Parameter(), jp.Parameter()
    share = jp.Parameter(0, 1)

    def log_sf(self, x):
        first, second = self.a * x**self.b, (self.rate * x) ** self.shape
        return jnp.logaddexp(jnp.log(self.share) - first, jnp.log1p(-self.share) - second)


class Located(jp.Distribution):
    mu, centre, width = jp.Parameter(-math.inf, math.inf), jp.Parameter(-math.inf, math.inf), jp.Parameter()

    def log_cdf(self, x):
        return jnp.log(ndtr(jnp.log(x) - self.mu) * ndtr((x - self.centre) / self.width))


class WithoutAScale(jp.Distribution):
    a, b, c, d = jp.Parameter(), jp.Parameter(), jp.Parameter(), jp.Parameter()

    def log_cdf(self, x):
        return self.c * jnp.log1p(-jnp.exp(-self.a * jnp.expm1(x**self.b) ** self.d))


def test_dimensions_are_read_off_the_formula():
    expected = np.zeros((5, 6))
    expected[0, 2] = expected[2, 0] = -1
    np.testing.assert_array_equal(dimensions(Mixture), expected)
    np.testing.assert_array_equal(dimensions(Located), [[1, 0, 0, 0], [0, 0, 1, 0], [1, 0, 0, 0]])
    assert dimensions(WithoutAScale) is None


def test_a_family_without_a_scale_tries_every_role_for_every_parameter(x64):
    guesses = WithoutAScale.guesses(jnp.array(7.0), jnp.array(0.5))
    assert len(guesses) <= 512
    for name in WithoutAScale.parameters:
        assert {0.0, 7.0, -7.0, -14.0} <= {float(guess[name].log) for guess in guesses}


def peak_near_the_truth(times):
    def cost(z):
        first, second = (stats.weibull_min.pdf(times, np.exp(a), scale=np.exp(s)) for a, s in (z[:2], z[2:4]))
        return -np.log((first * np.exp(z[4]) + second) / (1 + np.exp(z[4]))).sum()

    return -optimize.minimize(cost, np.log([2, 1, 6, 3, 2 / 3]), method="BFGS").fun


@pytest.mark.parametrize(("seed", "unit"), [(0, 1e-9), (0, 3600.0), (1, 1e12), (2, 1e-3)])
def test_a_mixture_in_any_unit(seed, unit):
    random = np.random.default_rng(seed)
    times = np.where(random.random(60) < 0.4, random.weibull(2, 60), 3 * random.weibull(6, 60))
    # A tie invites a part to close in on it, where the likelihood is unbounded.
    times[0] = times[1]
    result = jp.fit(times * unit, Mixture, interval="none")
    assert {row["status"] for row in result.estimates} == {"ok"}
    assert result.log_likelihood + 60 * np.log(unit) == pytest.approx(peak_near_the_truth(times), abs=1e-6)
