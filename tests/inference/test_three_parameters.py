"""Under vague priors, a far ridge towards a limiting law may hold most of a moment and none of the mass."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxpower as jp
from jaxpower import Status
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.targets.base import as_target

pytestmark = pytest.mark.usefixtures("x64")

VAGUE, BURR = 0.001, jp.families.Burr12


@jax.jit
def on_lattice(sample):
    estimator = jp.Bayes(dict.fromkeys(BURR.parameters, jp.Gamma(VAGUE, VAGUE)), interval="none")
    targets, rung = (as_target("shape"), as_target("scale")), Rung(Effort.QUICK, 2, 1e-3)
    return estimator.run(Request(jp.Model(BURR), sample, targets, jax.numpy.asarray(0.95), rung=rung, with_se=True))


def by_brute_force(times, ties):
    """The means and deviations of the shape and the scale. The tail is conjugate, and is integrated out."""
    t, s = np.linspace(-2.3, 4, 240)[:, None], np.linspace(-7, 8, 700)
    u, v, count = 0.5 + 0.3 * np.sinh(t), np.log(times[0]) + 0.02 * np.sinh(s), ties * len(times)
    log_mass, exposure = count * u + VAGUE * (u - np.exp(u) + v - np.exp(v)) + np.log(np.cosh(t) * np.cosh(s)), VAGUE
    for time in times:
        log_odds = np.exp(u) * (np.log(time) - v)
        log_mass, exposure = log_mass - ties * np.logaddexp(0, -log_odds), exposure + ties * np.logaddexp(0, log_odds)
    log_mass -= (count + VAGUE) * np.log(exposure)
    mass = np.exp(log_mass - log_mass.max())
    first, second = (np.array([(mass * np.exp(k * x)).sum() / mass.sum() for x in (u, v)]) for k in (1, 2))
    return first, np.sqrt(second - first**2)


def test_a_moment_on_a_ridge_is_right_or_withheld():
    rng, accepted = np.random.default_rng(0), 0
    for _ in range(24):
        law = stats.burr12(rng.uniform(0.7, 2.5), rng.uniform(0.4, 1.2), scale=10.0 ** rng.choice([-8, -4, 0]))
        times, ties = law.ppf((np.arange(12) + rng.uniform(0.3, 0.7, 12)) / 12), rng.choice([8, 12, 20, 40])
        found = jax.device_get(on_lattice(jp.Sample.of(times, failures=np.full(12, 1.0 * ties))))
        if (is_ok := found.status[:, 0] == Status.OK).any():
            means, deviations = by_brute_force(times, ties)
            assert_allclose([found.estimate[is_ok, 0], found.se[is_ok, 0]], [means[is_ok], deviations[is_ok]], 2e-3)
        accepted += is_ok.sum()
    assert accepted >= 10
