"""Profile intervals in any unit of time, and the notes on doubtful intervals."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

import jaxpower as jp
from jaxpower.inference.maximum import confidence

TIMES, CENSORED = np.array([0.01, 0.0984, 0.449, 0.508, 0.61, 0.774, 2.71, 4.67]), np.arange(8) == 7
DROP = stats.chi2(1).ppf(0.95) / 2


def lower_end(log_likelihood, estimate):
    """`log_likelihood` takes the target and the log of the other parameter."""

    def profile(x):
        return -optimize.minimize_scalar(lambda z: -log_likelihood(x, z), bounds=(-15, 15), options={"xatol": 1e-9}).fun

    return optimize.brentq(lambda x: profile(x) - profile(estimate) + DROP, estimate / 1000, estimate)


def lomax(shape, scale):
    law = stats.lomax(shape, scale=scale)
    return np.where(CENSORED, law.logsf(TIMES), law.logpdf(TIMES)).sum()


@pytest.mark.parametrize("unit", [1e-14, 1e-6, 1.0, 1e15])
def test_a_region_without_end_in_any_unit(unit):
    shape, scale = jp.fit(TIMES * unit, "lomax", censored=CENSORED, interval="profile").estimates
    assert (shape["status"], shape["upper"], scale["status"], scale["upper"]) == ("ok", None, "ok", None)
    assert shape["lower"] == pytest.approx(lower_end(lambda x, z: lomax(x, np.exp(z)), shape["estimate"]), rel=1e-5)
    least = lower_end(lambda x, z: lomax(np.exp(z), x), scale["estimate"] / unit)
    assert scale["lower"] / unit == pytest.approx(least, rel=1e-5)


class Constant(jp.Distribution):
    rate = jp.Parameter(closed=True)

    def log_sf(self, x):
        return -self.rate * x


class Signed(jp.Target):
    bounds = (-math.inf, math.inf)

    def __call__(self, distribution):
        return -distribution.rate


@pytest.mark.parametrize("unit", [1.0, 1e9, 1e15])
def test_a_closed_range_and_a_signed_target_in_any_unit(unit):
    rate, signed = jp.fit(TIMES * unit, Constant, interval="profile", target=["rate", Signed()]).estimates
    ends = [optimize.brentq(lambda r: 8 * (np.log(r) - r + 1) + DROP, 1, far) / TIMES.mean() for far in (0.01, 9)]
    assert [rate["lower"] * unit, rate["upper"] * unit] == pytest.approx(ends, rel=1e-5)
    assert [-signed["upper"] * unit, -signed["lower"] * unit] == pytest.approx(ends, rel=1e-5)


def test_an_interval_that_is_not_found_leaves_the_estimate(monkeypatch):
    class Unshared(jp.families.Exponential):
        """So that no other test meets the program made here."""

    real = confidence.newton.maximise

    def lost(*arguments, **options):
        found = real(*arguments, **options)
        return (
            found._replace(converged=jnp.bool(False), drifting=jnp.bool(False)) if options.get("unbounded") else found
        )

    monkeypatch.setattr(confidence.newton, "maximise", lost)
    result = jp.fit(TIMES, Unshared, interval="profile")
    (row,) = result.estimates
    assert (row["status"], row["lower"], row["upper"]) == ("ok", None, None)
    assert row["estimate"] == pytest.approx(1 / TIMES.mean()) and "The estimate stands" in result.to_dict()["notes"][0]


def test_a_stretched_wald_interval_names_the_profile():
    notes = jp.fit(TIMES, "lomax", censored=CENSORED).to_dict()["notes"]
    assert "for scale ends 11 standard errors" in notes[-1] and "--interval profile" in notes[-1]
    assert not jp.fit(jp.relief_times(), "weibull").to_dict()["notes"]


def test_a_profile_that_never_falls_far_enough_before_a_limiting_law():
    times = stats.exponweib(5, 1).ppf((np.arange(15) + 0.5) / 15)
    result = jp.fit(times, "exponentiated_weibull", interval="profile", target="shape")
    limit = stats.invweibull.logpdf(times, *stats.invweibull.fit(times, floc=0)).sum()
    assert result.log_likelihood - DROP < limit and result.estimates[0]["lower"] == 0


def test_a_profile_that_reaches_a_spike():
    times = stats.weibull_min(1.5, 2).ppf((np.arange(15) + 0.5) / 15)
    result = jp.fit(times, "weibull3", interval="profile", target="shape")
    (row,), floor = result.estimates, result.log_likelihood - DROP

    def profile(shape):
        waits = times - np.linspace(0, times[0] - 1e-12, 20_001)[:, None]
        scales = np.mean(waits**shape, 1, keepdims=True) ** (1 / shape)
        return stats.weibull_min.logpdf(waits, shape, scale=scales).sum(1).max()

    # Below a shape of 1 it is infinite.
    assert profile(1) > floor and row["lower"] == 0
    assert profile(row["upper"]) == pytest.approx(floor, abs=1e-4)
