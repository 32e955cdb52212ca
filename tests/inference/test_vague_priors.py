"""Under gamma(0.001, 0.001) priors a posterior may have a funnel, or most of its mass where a parameter underflows."""

import brute_force
import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from running import run

import jaxpower as jp
from jaxpower import Status
from jaxpower.distributions.families import FAMILIES
from jaxpower.inference.estimators.effort import Effort

pytestmark = pytest.mark.usefixtures("x64")

VAGUE = jp.Gamma(0.001, 0.001)
LOSSES = jp.Squared(), jp.Absolute()
ROWS = 12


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
        found = run(
            bayes(family), FAMILIES[family], padded(times, survivors), targets, effort=Effort.GRID, tolerance=1e-4
        )
        assert (found.status == Status.OK).all()
        for place, target in enumerate([*truth, age]):
            row = jax.tree.map(lambda x, place=place: np.asarray(x)[place], found)
            assert_allclose(misses(row, exact, target), 0, atol=1e-4, err_msg=f"{target} of {times}")
