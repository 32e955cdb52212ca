"""The contract of every built-in family, against its definition in mpmath. One program serves each family."""

import functools

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from jaxpower.distributions.families import FAMILIES
from jaxpower.numerics.magnitude import Chance, plain

pytestmark = pytest.mark.usefixtures("x64")
INF = np.inf


def weibull_cdf(x, shape, scale):
    return -mp.expm1(-((x / scale) ** shape))


def weighted_power_cdf(x, shape, weight):
    return x**shape * (2 - (weight * x) ** shape) / (2 - weight**shape)


# Each family's cdf, SciPy's version of it if there is one, and parameters.
CATALOGUE = {
    "power": (lambda x, a, s: (x / s) ** a, lambda a, s: stats.powerlaw(a, scale=s), [(2.5, 3.0)]),
    "weighted_power": (weighted_power_cdf, None, [(2.0, 0.7)]),
    "chen": (lambda x, r, a: -mp.expm1(-r * mp.expm1(x**a)), None, [(0.5, 0.7)]),
    "exponential": (lambda x, r: -mp.expm1(-r * x), lambda r: stats.expon(scale=1 / r), [(1e6,), (1e-9,)]),
    "weibull": (weibull_cdf, lambda a, s: stats.weibull_min(a, scale=s), [(0.4, 1e-6), (30.0, 1e9)]),
    "weibull3": (
        lambda x, a, s, t: weibull_cdf(x - t, a, s),
        lambda a, s, t: stats.weibull_min(a, t, s),
        [(6.0, 2e9, 1e9), (0.7, 1e-6, 0.0)],
    ),
    "lognormal": (
        lambda x, m, s: mp.ncdf((mp.log(x) - m) / s),
        lambda m, s: stats.lognorm(s, scale=np.exp(m)),
        [(-14.0, 2.0), (20.0, 0.05)],
    ),
    "gamma": (
        lambda x, a, s: mp.gammainc(a, 0, x / s, regularized=True),
        lambda a, s: stats.gamma(a, scale=s),
        [(0.3, 1e-6), (3.5, 2.0), (150.0, 1e7)],
    ),
    "loglogistic": (
        lambda x, a, s: 1 / (1 + (s / x) ** a),
        lambda a, s: stats.fisk(a, scale=s),
        [(0.8, 1e-6), (9.0, 1e9)],
    ),
    "gompertz": (
        lambda x, a, r: -mp.expm1(-r / a * mp.expm1(a * x)),
        lambda a, r: stats.gompertz(r / a, scale=1 / a),
        [(1e-8, 1e-11), (2e4, 1e6)],
    ),
    "exponentiated_exponential": (
        lambda x, a, r: weibull_cdf(x, 1, 1 / r) ** a,
        lambda a, r: stats.exponweib(a, 1, scale=1 / r),
        [(0.4, 1e6), (50.0, 1e-9)],
    ),
    "exponentiated_weibull": (
        lambda x, a, s, p: weibull_cdf(x, a, s) ** p,
        lambda a, s, p: stats.exponweib(p, a, scale=s),
        [(0.6, 1e-6, 8.0), (5.0, 1e9, 0.15)],
    ),
    "inverse_weibull": (
        lambda x, a, s: mp.exp(-((s / x) ** a)),
        lambda a, s: stats.invweibull(a, scale=s),
        [(1.5, 1e-6), (12.0, 1e9)],
    ),
    "lomax": (lambda x, a, s: 1 - (1 + x / s) ** -a, lambda a, s: stats.lomax(a, scale=s), [(0.9, 1e-6), (40.0, 1e9)]),
    "burr12": (
        lambda x, a, k, s: 1 - (1 + (x / s) ** a) ** -k,
        lambda a, k, s: stats.burr12(a, k, scale=s),
        [(0.7, 2.0, 1e-6), (8.0, 0.6, 1e9)],
    ),
    "kumaraswamy": (lambda x, a, b: 1 - (1 - x**a) ** b, None, [(0.5, 6.0), (4.0, 30.0)]),
    "lindley": (lambda x, r: 1 - (1 + r * x / (1 + r)) * mp.exp(-r * x), None, [(1e-9,), (0.7,), (1e6,)]),
    "pareto": (lambda x, a, s: 1 - (s / x) ** a, lambda a, s: stats.pareto(a, scale=s), [(1.5, 1e-6), (7.0, 1e9)]),
}
# The order of the moments that are the first not to exist, below and above.
LAST_MOMENTS = {
    "loglogistic": lambda a, s: (-a, a),
    "inverse_weibull": lambda a, s: (-INF, a),
    "lomax": lambda a, s: (-1, a),
    "burr12": lambda a, k, s: (-a, a * k),
    "pareto": lambda a, s: (-INF, a),
    "lognormal": lambda m, s: (-INF, INF),
    "weibull3": lambda a, s, t: (-INF if t else -a, INF),
    "exponentiated_weibull": lambda a, s, p: (-a * p, INF),
    "chen": lambda r, a: (-a, INF),
} | dict.fromkeys(("exponential", "gompertz", "lindley"), lambda *_: (-1, INF))
ORDERS = np.array([-1.25, -0.25, 1.0, 2.0])
LOG_ODDS = np.array([-60.0, -12, -1, 0.3, 2, 14, 60])
GRID = np.linspace(-6.0, 6.0, 601)
CASES = [(name, values) for name in FAMILIES for values in CATALOGUE[name][2]]


def at_odds(log_odds):
    log_cdf, log_sf = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
    return Chance(np.exp(log_cdf), np.exp(log_sf), log_cdf, log_sf)


def pointwise(distribution, chance):
    x = distribution.invert(chance)
    names = ("cdf", "sf", "pdf", "hazard", "reversed_hazard")
    return x, {name: getattr(distribution, f"log_{name}_at")(x) for name in names}


@functools.cache
def program(name):
    family = FAMILIES[name]

    def everything(values):
        each = family(*values)
        everywhere, logs = pointwise(each, at_odds(np.append(LOG_ODDS, np.sinh(GRID))))
        x = everywhere.pick(slice(len(LOG_ODDS)))
        middle = jax.lax.stop_gradient(x.value[3])
        return {
            "x": x,
            "logs": {key: column[: len(LOG_ODDS)] for key, column in logs.items()},
            "dense": (everywhere.log[len(LOG_ODDS) :], logs["pdf"][len(LOG_ODDS) :]),
            "score": jax.grad(lambda values: family(*values).log_pdf(middle) + family(*values).log_sf(middle))(values),
            "moments": jax.vmap(each.moment)(ORDERS),
            "summaries": jnp.stack([jnp.exp(each.log_mean()), each.variance(), each.entropy(), each.mode()]),
        }

    return jax.jit(everything)


@functools.cache
def answers(name, values):
    return jax.device_get(program(name)(values))


def exact_logs(name, values, x):
    def cdf(y):
        return CATALOGUE[name][0](y, *map(mp.mpf, values))

    step = x * mp.mpf(10) ** -50
    below, density = cdf(x), (cdf(x + step) - cdf(x - step)) / (2 * step)
    plain = {"cdf": below, "sf": 1 - below, "pdf": density}
    plain |= {"hazard": density / (1 - below), "reversed_hazard": density / below}
    return {key: mp.log(value) for key, value in plain.items()}


@pytest.mark.parametrize(("name", "values"), CASES, ids=str)
@mp.workdps(110)
def test_quantiles_and_functions_in_both_tails(name, values):
    found, chance = answers(name, values), at_odds(LOG_ODDS)
    times = [float(found["x"].unit) * mp.exp(offset) for offset in found["x"].offset]
    expected = [exact_logs(name, values, x) for x in times]
    columns = {key: np.array([row[key] for row in expected], float) for key in expected[0]}
    assert_allclose([columns["cdf"], columns["sf"]], [chance.log_cdf, chance.log_sf], rtol=2e-11)
    for key, column in columns.items():
        assert_allclose(found["logs"][key], column, rtol=2e-11, atol=0 if key in ("cdf", "sf") else 1e-11, err_msg=key)

    def height(index, value):
        logs = exact_logs(name, (*values[:index], value, *values[index + 1 :]), times[3])
        return logs["pdf"] + logs["sf"]

    step = mp.mpf(10) ** -30
    score = [(height(index, value + step) - height(index, value)) / step for index, value in enumerate(values)]
    assert_allclose(found["score"], np.array(score, float), rtol=1e-8)


@pytest.mark.parametrize(("name", "values"), CASES, ids=str)
def test_moments_and_summaries(name, values):
    """Against dense sums over the quantiles and the density, which the test above holds to the definition."""
    found, chance = answers(name, values), at_odds(np.sinh(GRID))
    weights = (GRID[1] - GRID[0]) * np.cosh(GRID) * chance.cdf * chance.sf
    log_x, log_density = found["dense"]
    x = np.exp(log_x)
    lowest, highest = LAST_MOMENTS.get(name, lambda a, *_: (-a, INF))(*values)
    moments = [weights @ np.exp(r * log_x) if lowest < r < highest else INF for r in ORDERS]
    assert_allclose(found["moments"], moments, rtol=2e-8)
    mean, variance, entropy, mode = found["summaries"]
    assert_allclose(mean, moments[2], rtol=2e-8)
    assert_allclose(variance, weights @ (x - mean) ** 2 if highest > 2 else INF, rtol=2e-8)
    assert_allclose(entropy, -weights @ log_density, rtol=2e-8)
    best = np.argmax(log_density >= log_density.max() - 1e-12)
    assert (x[best - 1] if log_density[0] < log_density.max() - 1e-12 else 0) <= mode * (1 + 1e-12)
    assert mode <= x[min(best + 1, len(x) - 1)] * (1 + 1e-12)
    if CATALOGUE[name][1] and highest > 2:
        theirs = CATALOGUE[name][1](*values)
        assert_allclose([mean, entropy], [theirs.mean(), theirs.entropy()], rtol=1e-6)


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.exponent])
def test_a_declared_exponent_is_one(name):
    family, values = FAMILIES[name], CATALOGUE[name][2][0]
    index = list(family.parameters).index(family.exponent.parameter)
    x = float(plain(answers(name, values)["x"])[3])
    with mp.workdps(110):
        given, at_one = (
            exact_logs(name, (*values[:index], value, *values[index + 1 :]), mp.mpf(x))[family.exponent.tail]
            for value in (values[index], values[index] / 4)
        )
    assert float(given / at_one) == pytest.approx(4, rel=1e-12)


@pytest.mark.parametrize("name", list(FAMILIES)[3:])
def test_single_precision(name):
    chance = at_odds(LOG_ODDS)
    with jax.enable_x64(False):
        run = jax.jit(pointwise)
        found = [jax.device_get(run(FAMILIES[name](*values), chance)) for values in CATALOGUE[name][2]]
    for values, (x, logs) in zip(CATALOGUE[name][2], found, strict=True):
        expected = answers(name, values)
        assert x.offset.dtype == np.float32
        assert_allclose(np.log(x.unit) + x.offset, np.log(expected["x"].unit) + expected["x"].offset, atol=1e-4)
        for key, column in logs.items():
            assert_allclose(
                column, expected["logs"][key], rtol=2e-3, atol=2e-3 * (key not in ("cdf", "sf")), err_msg=key
            )


@pytest.mark.parametrize("name", sorted(set(FAMILIES) - {"chen", "kumaraswamy", "lindley", "weighted_power"}))
def test_guesses_follow_the_unit_of_time(name):
    def chances(log_unit):
        guesses = FAMILIES[name].guesses(np.float64(log_unit), np.float64(0.4))
        assert 2 <= len(guesses) <= 6
        values = [[float(plain(guess[key])) for key in FAMILIES[name].parameters] for guess in guesses]
        return [float(CATALOGUE[name][0](mp.exp(log_unit), *each)) for each in values]

    assert_allclose(chances(-14.0), chances(21.0), rtol=1e-9)
