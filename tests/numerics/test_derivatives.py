"""Roots and tuned functions have derivatives that are written by hand."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxpower.numerics import cpu, elementary
from jaxpower.numerics.roots import find_root

pytestmark = pytest.mark.usefixtures("x64")
X = np.array([1e-200, 1e-9, 0.3, 1 + 1e-12, 7.0, 600.0])


def test_a_root_has_two_derivatives_in_both_modes_and_under_vmap():
    def root(a, power):
        return find_root(lambda x: x**power - a, jnp.ones(()), 0.0, 50.0)

    def derivatives(a, power):
        first = jax.grad(root)
        return root(a, power), first(a, power), *jax.jvp(lambda a: first(a, power), (a,), (1.0,))[1:]

    a, power = np.array([0.2, 3.0, 40.0]), np.array([2, 3, 5])
    k = 1 / power
    expected = a**k, k * a ** (k - 1), k * (k - 1) * a ** (k - 2)
    assert_allclose(jax.jit(jax.vmap(derivatives))(a, power), expected, rtol=1e-12)


def test_a_root_does_not_move_where_its_function_is_flat():
    assert jax.grad(lambda a: find_root(lambda x: a + 0 * x, jnp.zeros(()), -1.0, 1.0))(2.0) == 0


@pytest.mark.parametrize(
    ("name", "value", "rise"),
    [("log", np.log(X), 1 / X), ("log1p", np.log1p(X), 1 / (1 + X)), ("expm1", np.expm1(X), np.exp(X))],
    ids=["log", "log1p", "expm1"],
)
def test_tuned_functions_under_vmap_and_grad(name, value, rise):
    with cpu.tuned():
        function = jax.value_and_grad(lambda x: cpu.stored(getattr(elementary, name)(x)))
        found = jax.jit(jax.vmap(jax.vmap(function), 1, 1))(X.reshape(2, 3))
    assert_allclose(np.reshape(found, (2, -1)), [value, rise], rtol=2e-15)
