"""Small, heavily censored and badly scaled samples from every family, held to Nelder and Mead's method."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special

import jaxpower as jp
from jaxpower.distributions.families import FAMILIES

SAMPLES = int(os.environ.get("JAXPOWER_TEST_SAMPLES", "5"))


def log1mexp(x):
    return np.where(x > -0.7, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def weibull(x, a, s):
    z = a * np.log(x / s)
    return np.log(a / x) + z - np.exp(z), -np.exp(z)


def exponentiated(x, a, s, p):
    z = a * np.log(x / s)
    log_cdf = np.where(z < -30, z, log1mexp(-np.exp(z)))
    return np.log(p) + weibull(x, a, s)[0] + (p - 1) * log_cdf, log1mexp(p * log_cdf)


def burr(x, a, k, s):
    z = a * np.log(x / s)
    return np.log(a * k / x) - np.logaddexp(0, -z) - k * np.logaddexp(0, z), -k * np.logaddexp(0, z)


def by_hazard(log_hazard, total):
    return log_hazard - total, -total


def weighted_power(x, a, w):
    y, p = x**a, w**a
    return np.log(2 * a * y / x * (1 - p * y) / (2 - p)), np.log1p(-y * (2 - p * y) / (2 - p))


def shifted(x, a, s, t):
    log_pdf, log_sf = weibull(np.maximum(x - t, 0), a, s)
    return np.where((x > t) & (a > 1), log_pdf, -np.inf), log_sf


# Each family's log density and log reliability, and parameters to simulate from.
LAWS = {
    "exponential": (lambda x, r: weibull(x, 1, 1 / r), [1]),
    "weibull": (weibull, [1.5, 1]),
    "weibull3": (shifted, [2.5, 1, 0.5]),
    "lognormal": (
        lambda x, m, s: (
            -((np.log(x) - m) ** 2) / (2 * s * s) - np.log(x * s * np.sqrt(2 * np.pi)),
            special.log_ndtr((m - np.log(x)) / s),
        ),
        [0.1, 1],
    ),
    "gamma": (
        lambda x, a, s: (
            a * np.log(x / s) - x / s - special.gammaln(a) - np.log(x),
            np.log(special.gammaincc(a, x / s)),
        ),
        [2, 1],
    ),
    "loglogistic": (lambda x, a, s: burr(x, a, 1, s), [2, 1]),
    "gompertz": (lambda x, a, r: by_hazard(np.log(r) + a * x, r * np.expm1(a * x) / a), [0.7, 0.5]),
    "exponentiated_exponential": (lambda x, a, r: exponentiated(x, 1, 1 / r, a), [2, 1]),
    "exponentiated_weibull": (exponentiated, [1.5, 1, 1.5]),
    "inverse_weibull": (
        lambda x, a, s: (weibull(1 / x, a, 1 / s)[0] - 2 * np.log(x), log1mexp(-((s / x) ** a))),
        [2, 1],
    ),
    "lomax": (lambda x, a, s: burr(x, 1, a, s), [1.5, 1]),
    "burr12": (burr, [2, 1.2, 1]),
    "kumaraswamy": (
        lambda x, a, b: by_hazard(np.log(a * b / x) + a * np.log(x) - np.log1p(-(x**a)), -b * np.log1p(-(x**a))),
        [2, 3],
    ),
    "lindley": (lambda x, r: (np.log(r * r * (1 + x) / (1 + r)) - r * x, np.log1p(r * x / (1 + r)) - r * x), [1]),
    "pareto": (
        lambda x, a, s: (
            np.where(x >= s * (1 - 1e-14), np.log(a / x) - a * np.log(x / s), -np.inf),
            np.minimum(-a * np.log(x / s), 0),
        ),
        [2, 1],
    ),
    "power": (
        lambda x, a, s: (
            np.where(x <= s * (1 + 1e-14), np.log(a / x) + a * np.log(x / s), -np.inf),
            log1mexp(a * np.log(x / s)),
        ),
        [2, 1],
    ),
    "weighted_power": (lambda x, a, w: weighted_power(x, a, min(w, 1)), [2, 0.8]),
    "chen": (lambda x, r, a: by_hazard(np.log(r * a / x) + a * np.log(x) + x**a, r * np.expm1(x**a)), [0.5, 0.8]),
}
LIMITS = {
    "gompertz": ["exponential"],
    "lomax": ["exponential"],
    "burr12": ["weibull", "pareto"],
    "exponentiated_weibull": ["inverse_weibull", "power"],
}
WITHOUT_A_SCALE = ("kumaraswamy", "weighted_power", "chen", "lindley")


@np.errstate(all="ignore")
def log_likelihood(name, times, censored, values):
    log_pdf, log_sf = LAWS[name][0](times, *values)
    return np.nan_to_num(np.where(censored, log_sf, log_pdf).sum(), nan=-1e300, neginf=-1e300, posinf=-1e300)


def highest(name, times, censored, generator):
    """The best of several climbs, and where it ended."""
    starts = np.log(LAWS[name][1]) + generator.normal(0, 0.8, (4, len(LAWS[name][1])))
    edges = {"pareto": times[~censored].min(), "power": times.max() * 1.01, "weibull3": times[~censored].min() * 0.7}
    if name in edges:
        starts[:, -1] = np.log(edges[name])

    def cost(z):
        with np.errstate(all="ignore"):
            return -log_likelihood(name, times, censored, [z[0], np.exp(z[1])] if name == "lognormal" else np.exp(z))

    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": 1500}
    runs = [optimize.minimize(cost, start, method="Nelder-Mead", options=options) for start in starts]
    # Where the shape sinks to 1, the climb is on its way to the spike at the first failure.
    runs = [run for run in runs if name != "weibull3" or run.x[0] > 0.1]
    return max((-run.fun for run in runs), default=-np.inf)


def sample(name, generator):
    size, share = generator.choice([5, 8, 15, 40]), generator.choice([0.3, 0.6, 1.0])
    times = np.asarray(FAMILIES[name](*map(float, LAWS[name][1])).quantile(generator.uniform(size=40)), float)[:size]
    end = np.sort(times)[max(3, int(share * size)) - 1]
    ends = np.where(generator.uniform(size=size) < 0.2, generator.choice(times, size), end * 1.0001)
    ends[np.argsort(times)[:3]] = np.inf
    times, censored = np.minimum(times, ends), times > ends
    # One more unit left early, so that every sample has the same parts and shares a program.
    return np.append(times, times.min() * 0.9), np.append(censored, True)


def fitted(name, times, censored):
    try:
        return jp.fit(times, name, censored=censored, interval="none")
    except jp.InputError as error:
        assert "no finite maximum" in str(error)
        return None


def test_every_family_is_here():
    assert set(LAWS) == set(FAMILIES)


@pytest.mark.parametrize("name", LAWS)
def test_each_estimate_is_the_maximum_and_each_refusal_is_true(name, x64):
    for seed in range(SAMPLES):
        generator = np.random.default_rng(seed)
        times, censored = sample(name, generator)
        unit = 1.0 if name in WITHOUT_A_SCALE else 10 ** generator.uniform(-6, 9)
        result, best = fitted(name, times * unit, censored), highest(name, times, censored, generator)
        limit = max((highest(each, times, censored, generator) for each in LIMITS.get(name, [])), default=-np.inf)
        if result is None:
            assert best <= limit + 1e-5, seed
            continue
        assert {row["status"] for row in result.estimates} <= {"ok", "boundary"}, seed
        values = [row["estimate"] for row in result.estimates]
        assert result.log_likelihood == pytest.approx(log_likelihood(name, times * unit, censored, values), abs=1e-6)
        assert result.log_likelihood + (~censored).sum() * np.log(unit) >= max(best, limit) - 1e-6, seed


@pytest.mark.parametrize("name", [name for name in LAWS if name not in WITHOUT_A_SCALE])
@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(st.floats(-6, 9), st.integers(0, 1000))
def test_the_unit_of_time_changes_nothing(name, log_unit, seed):
    times, censored = sample(name, np.random.default_rng(seed))
    plain, scaled = (fitted(name, times * unit, censored) for unit in (1, 10**log_unit))
    assert (plain is None) == (scaled is None)
    if plain is not None:
        shift = (~censored).sum() * log_unit * np.log(10)
        assert scaled.log_likelihood + shift == pytest.approx(plain.log_likelihood, abs=1e-7)
