"""What a family gets from one formula, typed with no care for rounding."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy import special
from numpy.testing import assert_allclose
from scipy import stats

import jaxpower as jp
from jaxpower import families
from jaxpower.numerics.magnitude import Chance

pytestmark = pytest.mark.usefixtures("x64")


def typed(**formulas):
    return type("Typed", (jp.Distribution,), {"shape": jp.Parameter(), "scale": jp.Parameter(), **formulas})


Lomax = typed(log_sf=lambda d, x: -d.shape * jnp.log(1 + x / d.scale))
CARELESS = {
    "gamma": (typed(cdf=jax.jit(lambda d, x: 1 - special.gammaincc(d.shape, x / d.scale))), stats.gamma),
    "beta prime": (typed(sf=lambda d, x: special.betainc(d.shape, 2.0, 1 / (1 + x / d.scale))), None),
    "gompertz": (typed(sf=lambda d, x: jnp.exp(-d.shape * (jnp.exp(x / d.scale) - 1))), stats.gompertz),
    "overflowing": (typed(cdf=lambda d, x: (x / d.scale) ** d.shape / (1 + (x / d.scale) ** d.shape)), stats.fisk),
}


@pytest.mark.parametrize("name", CARELESS)
def test_quantiles_and_densities_in_any_unit(name):
    family, theirs = CARELESS[name]
    shape, scale = np.array([[0.7], [6.0], [40.0]]), np.array([[1e-6], [1e9], [1e-6]])
    p = np.array([1e-40 if theirs else 1e-6, 1e-5, 0.3, 0.9, 1 - 1e-6])
    frozen = theirs(shape, scale=scale) if theirs else stats.betaprime(2, shape, scale=scale)
    x = frozen.ppf(p)
    found = jax.jit(lambda d: (d.quantile(p), d.log_pdf_at(d.invert(Chance.of(p)))))(family(shape, scale))
    assert_allclose(found[0], x, rtol=1e-8)
    assert_allclose(found[1], frozen.logpdf(x), atol=1e-7)


def test_the_variance_and_mean_have_the_derivatives_of_their_closed_forms():
    def derivatives(family, values):
        def summaries(values):
            each = family(*values)
            return (jnp.stack([each.variance(), each.log_mean()]),) * 2

        def with_slopes(values):
            slopes, value = jax.jacfwd(summaries, has_aux=True)(values)
            return slopes, (value, slopes)

        return jax.jacfwd(with_slopes, has_aux=True)(values)

    values = np.array([[2.3, 1e-6], [9.0, 1e9], [300.0, 1.0], [2.0, 1.0], [0.9, 1.0], [2.001, 1.0]])
    bends, (found, slopes) = jax.jit(jax.vmap(lambda values: derivatives(Lomax, values)))(values)

    def exact(values):
        shape, scale = values
        return jnp.stack([scale**2 * shape / ((shape - 1) ** 2 * (shape - 2)), jnp.log(scale / (shape - 1))])

    expected = jax.jit(jax.vmap(lambda x: (exact(x), jax.jacfwd(exact)(x), jax.hessian(exact)(x))))(values[:3])
    for ours, theirs in zip((found, slopes, bends), expected, strict=True):
        assert_allclose(ours[:3], theirs, rtol=1e-8, atol=1e-9 * (theirs == 0).max())
    assert found[3, 0] == found[4, 0] == found[4, 1] == np.inf
    assert np.isnan(found[5, 0]) and np.isnan(slopes[5, 0]).all()


def test_a_kink_is_left_unresolved_in_a_program_and_resolved_outside():
    kinked = typed(log_sf=lambda d, x: -x / d.scale - d.shape * jnp.maximum(x - 1, 0))(3.0, 1.0)
    assert np.isnan(jax.jit(lambda d: d.mean())(kinked))
    assert_allclose(kinked.mean(), 1 - 0.75 / math.e, rtol=1e-7)


def test_a_formula_with_jaxs_incomplete_gamma_has_the_built_in_information():
    own = typed(log_sf=lambda d, x: jnp.log(special.gammaincc(d.shape, x / d.scale)))
    x = np.array([0.01, 3.0, 9.0, 2000.0])

    def curvature(family):
        return jax.jit(jax.jacfwd(jax.jacfwd(lambda values: family(*values).log_pdf(x))))(np.array([2.5, 2.0]))

    assert_allclose(curvature(own), curvature(families.Gamma), rtol=1e-8)


def test_the_check_sees_a_changed_global_and_a_wrong_override():
    factor = [1.0]
    family = typed(log_sf=lambda d, x: -x / d.scale, quantile=lambda d, p: -factor[0] * d.scale * jnp.log1p(-p))
    jp.check_distribution(family(1.0, 2.0))
    factor[0] = 1.01
    with pytest.raises(jp.InputError, match=r"quantile\(0.001\) is"):
        jp.check_distribution(family(1.0, 2.0))
