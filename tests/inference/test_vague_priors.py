"""Under gamma(0.001, 0.001) priors a posterior may have a funnel, or most of its mass where a parameter underflows."""

import functools

import brute_force
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from running import run, single
from scipy import special, stats

import jaxpower as jp
from jaxpower import Status
from jaxpower.distributions.families import FAMILIES
from jaxpower.inference.estimators.effort import Effort
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature import Logged, Point, Rule, Site, integrate, levels

pytestmark = pytest.mark.usefixtures("x64")

VAGUE = jp.Gamma(0.001, 0.001)
LOSSES = jp.Squared(), jp.Absolute()
ROWS = 12
HOURS = np.array([200, 450, 610, 800, 950, 1100, 1300, 1500.0])


def drawn(family, rng, failures, survivors):
    """The first failures of a test, in a unit of time drawn at random, and the true parameters."""
    unit = 10 ** rng.uniform(-2, 2)
    truth = {name: rng.uniform(0.7, 3) for name in FAMILIES[family].parameters}
    special = {
        "scale": unit,
        "mu": np.log(unit),
        "weight": rng.uniform(),
        "rate": 0.5 if family == "chen" else 1 / unit,
    }
    truth |= {name: value for name, value in special.items() if name in truth}
    if family == "gompertz":
        truth["shape"] /= unit
    lives = FAMILIES[family](**truth).quantile(np.sort(rng.uniform(size=failures + survivors)))
    return np.asarray(lives)[:failures], truth


def padded(times, survivors, rows=ROWS):
    """Samples of one length share a program."""
    weights = 1.0 * (np.arange(rows) >= rows - len(times))
    times = np.pad(times, (rows - len(times), 0), "edge")
    return jp.Sample.of(times, np.array([1.0 * survivors]), failures=weights, kind="type2")


def bayes(family, losses=LOSSES, interval="auto"):
    prior = {name: jp.Normal(0, 1000) if name == "mu" else VAGUE for name in FAMILIES[family].parameters}
    return jp.Bayes(prior, losses, interval)


def on_grid(estimator, family, sample, targets):
    """As a study's replication climbs the two grids."""
    for effort in (Effort.GRID, Effort.FINE_GRID):
        found = jax.device_get(run(estimator, FAMILIES[family], sample, targets, effort=effort, tolerance=1e-4))
        if Status.NOT_CONVERGED not in found.status:
            break
    return found


def misses(found, exact, target):
    """The relative errors of the mean and the deviation, and the errors in the chances of the three quantiles."""
    mean, sd = exact.mean_and_sd(target)
    quantiles, wanted = np.array([found.lower[0], found.estimate[1], found.upper[0]]), np.array([0.025, 0.5, 0.975])
    chances = exact.chances_below(target, quantiles)
    chances = np.where(quantiles == 0, np.minimum(chances, wanted), chances)
    return np.r_[(found.estimate[0] - mean) / max(abs(mean), sd), found.se[0] / sd - 1, chances - wanted]


def test_the_sweep_has_every_family_of_two_parameters():
    assert set(brute_force.FORMULAS) == {name for name, family in FAMILIES.items() if len(family.parameters) == 2}


@pytest.mark.parametrize("family", brute_force.FORMULAS)
def test_every_number_against_brute_force(family):
    rng = np.random.default_rng(0)
    for failures, survivors in ((6, 3), (12, 0)):
        times, truth = drawn(family, rng, failures, survivors)
        exact, age = brute_force.Posterior(family, times, survivors, truth), float(times[2:4].mean())
        targets = [*truth, jp.Reliability(age)]
        found = on_grid(bayes(family), family, padded(times, survivors), targets)
        assert (found.status == Status.OK).all(), (times, found.status)
        for place, target in enumerate([*truth, age]):
            row = jax.tree.map(lambda x, place=place: x[place], found)
            assert_allclose(misses(row, exact, target), 0, atol=1e-4, err_msg=f"{target} of {times}")


def test_a_gompertz_posterior_that_is_mostly_exponential():
    sample = padded(HOURS, 0)
    found = on_grid(bayes("gompertz"), "gompertz", sample, ["shape", "rate", jp.Reliability(500.0)])
    numbers = np.c_[found.estimate, found.se[:, 0], found.lower[:, 0], found.upper[:, 0]]
    assert_allclose(numbers[1, [0, 2, 3, 4]], [1.139197983e-3, 4.2327964e-4, 4.21362898e-4, 2.080711162e-3], rtol=5e-5)
    assert_allclose(numbers[2, [1, 3, 4]], [0.577134558, 0.3532724, 0.796342928], rtol=5e-5)
    assert numbers[0, 1] == numbers[0, 3] == 0


def test_a_prediction_from_a_plateau():
    found = on_grid(bayes("gompertz", jp.Absolute()), "gompertz", padded(HOURS, 0), [jp.New()])
    exact = brute_force.Posterior("gompertz", HOURS, 0, {"shape": 2e-3, "rate": 1e-3})
    ages, weights = np.polynomial.laguerre.laggauss(60)
    rate, shape = exact.values("rate")[::4], exact.values("shape")
    lives = np.log1p(ages[:, None, None] * shape / rate) / shape
    first, second = (np.average(np.tensordot(weights, lives**k, 1), weights=exact.mass[:, ::4]) for k in (1, 2))
    assert_allclose(found.se, np.sqrt(second - first**2), rtol=1e-4)
    beyond = [exact.mean_and_sd(x.item())[0] for x in (found.lower, found.estimate, found.upper)]
    assert_allclose(beyond, [0.975, 0.5, 0.025], atol=1e-6)


def test_shortest_intervals_and_infinite_moments_in_hours():
    times, truth = np.array([180, 340, 460, 590, 700, 820, 950, 1100, 1280, 1500.0]), {"shape": 1.5, "scale": 1e3}
    estimator, age = bayes("weibull", (jp.Linex(1), jp.Linex(-1), jp.Entropy(1)), "hpd"), 4000.0
    found = on_grid(estimator, "weibull", padded(times, 2), ["shape", "scale", jp.Reliability(age)])
    exact = brute_force.Posterior("weibull", times, 2, truth, (500, 5000))
    assert found.status[:2].tolist() == [[Status.OK] * 3, [Status.OK, Status.UNDEFINED, Status.UNDEFINED]]
    assert_allclose(found.estimate[1, 0], -np.log((exact.mass * np.exp(-exact.values("scale"))).sum()), rtol=1e-4)
    for target, lower, upper in zip(truth, found.lower[:, 0], found.upper[:, 0], strict=False):
        step = (upper - lower) / 200
        chances = exact.chances_below(target, np.array([lower, upper])[:, None] + [-step, 0, step])
        assert_allclose(chances[1, 1] - chances[0, 1], 0.95, atol=2e-5)
        assert_allclose(*(chances[:, 2] - chances[:, 0]), rtol=0.01)
    # So far out, the reliability's density falls from 0.
    assert found.lower[2, 0] == 0
    assert_allclose(exact.chances_below(age, found.upper[2, :1]), 0.95, atol=2e-5)


def test_panels_count_the_mass_beyond_their_ends():
    def at(u):
        return Point(Logged(0.001 * u - jnp.exp(u)), (Logged.of(Real.of(jnp.exp(u) - 0.5)),))

    @jax.jit
    def answers():
        _, means, law, _ = integrate(at, Site(jnp.zeros(()), jnp.ones(())), Rule(24, 64))
        falling = lambda u: -jnp.exp(u)  # noqa: E731
        chance = levels.chance_below(falling, law, levels.monotone_pieces(falling, law, True), -0.1)
        rising = levels.chance_below(jnp.exp, law, levels.monotone_pieces(jnp.exp, law, True), 0.1)
        return means.value[0], law.average(jnp.exp(-jnp.exp(law.nodes)))[0], chance, rising

    below = special.gammainc(0.001, 0.1)
    assert_allclose(answers(), [0.001 - 0.5, 2**-0.001, 1 - below, below], rtol=1e-7)


def test_a_finite_deviation_that_a_rule_cannot_resolve_goes_to_the_next():
    sample, shape, rate = jp.Sample.of(np.array([0.2, 0.5, 1.1])), 3.001, 1.801
    ask = functools.partial(single, jp.Bayes({"rate": VAGUE}, interval="none"), FAMILIES["exponential"], sample)
    assert ask(jp.Mean(), effort=Effort.GRID).status == Status.NOT_CONVERGED
    assert_allclose(ask(jp.Mean()).se, stats.invgamma(shape, scale=rate).std(), rtol=1e-7)


def test_no_row_of_the_grid_is_lost_far_along_a_funnel():
    """With a shape near 0, the scale is far out, where a row's peak lies beside a cliff."""
    times = np.array([0.258, 0.32, 0.332])
    shape, w = np.geomspace(1e-5, 55, 3000)[:, None], np.linspace(-12, 6, 900)
    depths = [w + shape * np.log(times[-1] / x) for x in times]
    mass = np.exp(sum(z - np.exp(z) for z in depths) + 7 * np.log(-np.expm1(-np.exp(w)))).sum(1) * shape[:, 0] ** 2
    ends = np.interp([0.025, 0.975], (mass.cumsum() - mass / 2) / mass.sum(), shape[:, 0])
    flat = jp.Bayes(dict.fromkeys(("shape", "scale"), jp.Quasi(1)), jp.Absolute())
    found = single(
        flat,
        FAMILIES["inverse_weibull"],
        padded(times, 7),
        "shape",
        effort=Effort.FINE_GRID,
        tolerance=1e-5,
        with_se=False,
    )
    assert_allclose([found.lower, found.upper], ends, rtol=1e-4)
