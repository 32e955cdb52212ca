"""The incomplete gamma and beta functions and the normal tail, against mpmath."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

from jaxpower.numerics import incomplete, normal
from jaxpower.numerics.arrays import slope

pytestmark = pytest.mark.usefixtures("x64")


def with_three_derivatives(function, x):
    def second(y):
        return slope(lambda z: slope(function, z), y)

    (((value, first), (_, bend)), (_, (_, third))) = slope(second, x)
    return jnp.stack([value, first, bend, third])


def test_gamma_tails_everywhere():
    shape, p = np.meshgrid(np.geomspace(0.02, 1e4, 31), [1e-200, 1e-20, 1e-3, 0.1, 0.3, 0.45, 0.5])
    x = np.maximum([special.gammaincinv(shape, p), special.gammainccinv(shape, p)], 1e-300)
    lower, upper = jax.jit(incomplete.gamma_log_tails)(shape, np.log(x))
    assert_allclose(lower[0], np.log(special.gammainc(shape, x[0])), rtol=2e-11)
    assert_allclose(upper[1], np.log(special.gammaincc(shape, x[1])), rtol=2e-11)


def test_beta_tails_everywhere():
    sizes = [0.05, 0.5, 1, 1.9, 2.1, 7, 60, 3000]
    a, b, p = np.meshgrid(sizes, sizes, [1e-100, 1e-9, 0.02, 0.3, 0.5, 0.8, 0.99])
    x = np.clip(special.betaincinv(a, b, p), 1e-300, 1 - 1e-15)
    lower, upper = jax.jit(incomplete.beta_log_tails)(a, b, np.log(x), np.log1p(-x))
    assert_allclose(np.exp(lower), special.betainc(a, b, x), rtol=1e-10, atol=1e-290)
    assert_allclose(np.exp(upper), special.betaincc(a, b, x), rtol=1e-10)


@mp.workdps(40)
def test_derivatives_in_the_shapes():
    shape, x = np.array([0.3, 1.0, 2.5, 2.5, 40.0]), np.array([0.01, 2.0, 2.5, 900.0, 30.0])
    share = np.array([0.01, 0.5, 0.5, 0.999, 0.9])

    def ours(a):
        of_beta = incomplete.beta_log_tails(a, 2.5, np.log(share), np.log1p(-share))[1]
        return jnp.stack([incomplete.gamma_log_tails(a, np.log(x))[1], of_beta])

    found, backward = jax.jit(lambda a: (with_three_derivatives(ours, a), jax.grad(lambda a: ours(a).sum())(a)))(shape)
    for index, a in enumerate(shape):
        exact = (
            lambda a, i=index: mp.log(mp.gammainc(a, x[i], mp.inf, regularized=True)),
            lambda a, i=index: mp.log(mp.betainc(2.5, a, 0, 1 - mp.mpf(share[i]), regularized=True)),
        )
        expected = np.array([list(mp.diffs(each, mp.mpf(a), 3)) for each in exact], float).T
        assert_allclose(found[:, :, index], expected, rtol=1e-8)
    assert_allclose(backward, found[1].sum(0), rtol=1e-11)


@mp.workdps(40)
def test_the_normal_tail_and_its_inverse():
    z = np.array([-30, -6, -1, 0, 0.4, 3, 12, 40, 1e3, 1e6])

    def ours(z):
        return with_three_derivatives(normal.log_tail, z), normal.quantile(normal.log_tail(-z), normal.log_tail(z))

    found, again = jax.jit(ours)(z)
    assert_allclose(found[0], special.log_ndtr(-z), rtol=2e-13)
    assert_allclose(again, z, rtol=1e-14, atol=1e-14)
    expected = [list(mp.diffs(lambda y: mp.log(mp.ncdf(-y)), y, 3))[1:] for y in map(mp.mpf, z[1:])]
    assert_allclose(found[1:, 1:].T, np.array(expected, float), rtol=1e-9, atol=1e-10)
