"""The parts of the samplers, each against SciPy or NumPy."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from jaxpower.numerics.montecarlo import sobol
from jaxpower.numerics.montecarlo.mixture import Mixture, cholesky
from jaxpower.numerics.montecarlo.ogive import BinnedOgive, Ogive

pytestmark = pytest.mark.usefixtures("x64")


def test_tiles_are_stretches_of_sobols_sequence():
    ours = np.asarray(jax.jit(lambda number: sobol.tile(number, 64, np.zeros(13, np.uint32), np.float64))(2)).T
    # SciPy's order is Gray's, which takes the third and fourth stretches the other way round.
    theirs = stats.qmc.Sobol(13, scramble=False).random(256)[192:]
    assert_allclose(ours[np.argsort(ours[:, 0])], theirs[np.argsort(theirs[:, 0])], atol=1e-9)


def test_the_factor_and_its_inverse():
    matrix = np.cov(np.random.default_rng(0).standard_normal((7, 20)) * np.logspace(-6, 6, 7)[:, None])
    factor, inverse = jax.jit(cholesky)(matrix)
    assert_allclose(factor, np.linalg.cholesky(matrix), rtol=1e-10)
    assert_allclose(inverse @ factor, np.eye(7), atol=1e-10)


def test_a_component_is_a_student_law():
    root = np.array([[2.0, 0.0], [1.0, 0.5]])
    law = Mixture(np.array([[3.0, -1.0]]), root[None], np.linalg.inv(root)[None], np.zeros(1))
    points = np.asarray(jax.jit(law.points)(np.random.default_rng(0).random((1, 5, 20_000))))
    theirs = stats.multivariate_t(law.centres[0], root @ root.T, df=6)
    assert np.ptp(jax.jit(law.log_components)(points) - theirs.logpdf(points.T)) < 1e-9
    assert (
        stats.kstest(np.square(law.whiteners[0] @ (points - law.centres.T)).sum(0) / 2, stats.f(2, 6).cdf).pvalue > 0.01
    )


def test_equal_weights_give_the_usual_quantiles():
    draws, p = np.random.default_rng(0).poisson(4, 50) * 1.0, np.array([0, 0.025, 0.5, 0.9, 1])
    assert_allclose(jax.jit(lambda x: Ogive.of(x).quantile(p))(draws), np.quantile(draws, p))


@jax.jit
def shortest(values, below):
    ogive = BinnedOgive(values, below)
    return ogive.quantile(ogive.shortest(0.9, 1e5))


@pytest.mark.parametrize("law", [stats.norm(), stats.gamma(2), stats.expon(), stats.beta(3, 0.7), stats.lognorm(1.5)])
def test_the_shortest_interval_of_unequal_weights(law):
    values = law.ppf(stats.norm.cdf(np.linspace(-6, 6, 500)))
    below = optimize.minimize_scalar(
        lambda p: law.ppf(p + 0.9) - law.ppf(p), bounds=(0, 0.1), options={"xatol": 1e-9}
    ).x
    assert_allclose(shortest(values, law.cdf(values)), law.ppf([below, below + 0.9]), atol=0.005 * law.std())
