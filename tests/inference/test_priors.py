"""The prior kernels, alone and in products, on positive and real-line parameters."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxpower as jp
from jaxpower.inference.priors import InverseGamma, Normal, check_priors
from jaxpower.language.terms import read_scheme
from jaxpower.numerics.axis import Axis

pytestmark = pytest.mark.usefixtures("x64")
TIMES = np.array([0.2, 0.35, 0.9, 1.4, 0.6])


@pytest.mark.parametrize(
    ("prior", "axis", "theirs"),
    [
        (Normal(-900, 2) * Normal(-910, 1), Axis(-np.inf, np.inf), stats.norm(-908, 0.8**0.5)),
        (Normal(1, 2) * jp.Uniform(), Axis(), stats.truncnorm(-0.5, np.inf, 1, 2)),
        (InverseGamma(3, 2) * jp.Quasi(1), Axis(-np.inf, np.inf), stats.invgamma(4, scale=2)),
        (
            jp.priors.Lognormal(9, 0.01) * jp.priors.Lognormal(9, 0.01),
            Axis(),
            stats.lognorm(0.01 / 2**0.5, 0, np.exp(9 - 5e-5)),
        ),
        (jp.priors.Uniform(-0.5, 3) * jp.Uniform(-7, 2), Axis(-np.inf, np.inf), stats.uniform(-0.5, 2.5)),
        (jp.Uniform(2, 5) * jp.Gamma(1, 1), Axis(), stats.truncexpon(3, 2)),
    ],
    ids=[
        "two normals",
        "a cut normal",
        "a positive prior on the real line",
        "two lognormals",
        "two uniforms",
        "a cut gamma",
    ],
)
def test_densities(prior, axis, theirs):
    x = np.append(theirs.ppf([0.01, 0.4, 0.99]), -1.0)
    assert_allclose(jax.jit(lambda prior: prior.pdf(jax.numpy.asarray(x), axis))(prior), theirs.pdf(x), rtol=1e-7)


def test_only_true_gamma_kernels_claim_conjugacy():
    for prior in (Normal(0, 1), InverseGamma(2, 1), jp.Gamma(2, 1) * Normal(0, 1), jp.Quasi(1) * InverseGamma(0, 1)):
        kernel = prior.kernel()
        assert not (kernel.is_gamma or kernel.is_pareto or kernel.is_flat)
    assert InverseGamma(2, 0).kernel().is_pareto
    assert (jp.Uniform() * jp.Uniform()).kernel().is_flat
    assert jp.Gamma(1, 0).kernel().restrict(Axis(-np.inf, np.inf)) == Axis()


@pytest.mark.parametrize(
    ("prior", "theirs"),
    [
        ("normal(-1,0.5)", stats.norm(-1, 0.5)),
        ("gamma(2,3)", stats.gamma(2, scale=1 / 3)),
        ("lognormal(-1,2)", stats.lognorm(2, 0, np.exp(-1))),
        ("uniform(-0.5,2)", stats.uniform(-0.5, 2.5)),
    ],
)
def test_a_posterior_on_the_real_line(prior, theirs):
    def moment(k):
        def integrand(mu):
            return mu**k * theirs.pdf(mu) * stats.norm.pdf(np.log(TIMES).mean(), mu, 5**-0.5)

        return integrate.quad(integrand, max(theirs.support()[0], -9), min(theirs.support()[1], 9), epsabs=0)[0]

    (row,) = jp.fit(
        TIMES, "lognormal", fix={"sigma": 1}, method="bayes", prior={"mu": prior}, interval="none"
    ).estimates
    assert row["status"] == "ok"
    assert row["estimate"] == pytest.approx(moment(1) / moment(0), rel=1e-7)


def test_a_prior_that_misses_the_range_is_refused():
    class Falling(jp.Distribution):
        slope = jp.Parameter(-np.inf, 0)

        def log_sf(self, x):
            return self.slope * x

    with pytest.raises(jp.InputError, match="gives no weight to the range of slope"):
        check_priors(jp.Model(Falling), {"slope": jp.Gamma(2, 1)})


@pytest.mark.parametrize("bounds", [(1,), (3, 3), (0, np.inf), ("a", "b")])
def test_a_uniform_prior_needs_two_finite_bounds_in_order(bounds):
    with pytest.raises(jp.InputError, match="uniform"):
        jp.priors.Uniform(*bounds)


@pytest.mark.parametrize("prior", [jp.Uniform(-2, 0), jp.Uniform(2, 3) * jp.Beta(1, 1)])
def test_bounds_that_leave_nothing_are_refused(prior):
    with pytest.raises(jp.InputError, match="gives no weight to the range of rate"):
        check_priors(jp.Model(jp.families.Exponential), {"rate": prior})


def test_a_links_coefficient_keeps_within_a_uniform_priors_bounds():
    model = jp.Model(jp.families.Exponential, link={"rate": "heat"})
    scheme = read_scheme("at(complete(n=3),heat=1)+at(complete(n=3),heat=2)")
    prior = {"rate:intercept": jp.Uniform(), "rate:heat": jp.Uniform(-0.5, 2)}

    def slopes(points):
        sample = scheme.simulate(jax.random.key(0), model.at({"rate:intercept": 0.0, "rate:heat": 1.0}))
        return jp.log_posterior(model, sample, prior).parameters(points)["rate:heat"]

    assert_allclose(jax.jit(slopes)(np.array([[0, -50.0], [0, 50.0]])), [-0.5, 2])
