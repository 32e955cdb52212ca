"""The ladder as one operation of JAX, on rungs whose answers are known."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from jaxpower.runtime.ladder_primitive import Ladder
from jaxpower.runtime.traced_ladder import Stage

X = np.linspace(0.1, 3.9, 300, dtype=np.float32)
traced = []


def attempt(reach, arguments):
    """A rung is right below its reach, and says which it is."""
    x, power = arguments
    traced.append(reach)
    value = jnp.where(x < reach, x**power, jnp.nan)
    return [value, jnp.asarray(reach, jnp.int32), jnp.sqrt(-x) * power], ~(x < reach)


STAGES = [Stage([1.0, 2.0], 4096), Stage([3.0], 4096), Stage([5.0], 1, is_rare=True)]
SHAPES = [jax.ShapeDtypeStruct((), kind) for kind in (np.float32, np.int32, np.float32)]
LADDER = Ladder(attempt, SHAPES, (STAGES, STAGES), (STAGES, STAGES), 2, False, False)


def raised(x, power):
    return LADDER(x, power)[0]


@pytest.mark.parametrize("over", [jax.vmap, lambda f: lambda x: jax.lax.map(f, x)])
def test_each_case_stops_at_the_first_rung_that_settles_it(over):
    value, rung, _ = jax.jit(over(lambda x: LADDER(x, 2.0)))(X)
    assert_allclose(value, X**2, rtol=1e-6)
    assert_allclose(rung, np.array([1, 2, 3, 5])[X.astype(int)])


def test_a_later_stage_is_not_even_traced_until_a_case_needs_it():
    traced.clear()
    mapped = jax.jit(jax.vmap(lambda x: raised(x, 2.0)))
    mapped(X / 2).block_until_ready()
    assert len(traced) == 1
    # Calls that queue up, each blocked on a later stage, must not wait for each other.
    assert_allclose([mapped(X) for _ in range(40)], [X**2] * 40, rtol=1e-6)
    assert len(traced) == 3


def test_a_users_code_that_has_changed_is_never_mixed_with_the_old():
    power = 2.0

    def reading(reach, arguments):
        return attempt(reach, [arguments[0], power])

    ladder = dataclasses.replace(LADDER, attempt=reading, has_user_code=True)
    early, late = (jax.jit(jax.vmap(lambda x: ladder(x)[0])).lower(X).compile() for _ in range(2))
    assert_allclose(early(X), X**2, rtol=1e-6)
    power = 3.0
    assert_allclose(early(X), X**2, rtol=1e-6)
    with pytest.raises(Exception, match="Your own code has changed"):
        late(X).block_until_ready()


@pytest.mark.parametrize(
    "transform",
    [
        lambda f: jax.vmap(jax.vmap(f, (0, None)), (None, 0), 1),
        lambda f: jax.vmap(jax.vmap(jax.grad(f, (0, 1)), (None, 0)), (0, None)),
        lambda f: jax.grad(lambda x, p: jax.vmap(jax.vmap(f, (0, None)), (None, 0))(x, p).sum(), (0, 1)),
        lambda f: lambda x, p: jax.hessian(lambda v: jax.vmap(f, (0, None))(x * v[0], v[1]).sum())(p[:2]),
        lambda f: lambda x, p: jax.jacrev(jax.jacrev(lambda v: f(*v)))(p[1:] + x[0]),
    ],
)
def test_transformations_agree_with_those_of_the_plain_function(transform):
    arguments = X[::30], np.float32([1, 2, 2.5])
    found, expected = (jax.tree.leaves(jax.jit(transform(f))(*arguments)) for f in (raised, jnp.power))
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours, theirs, rtol=2e-5, atol=1e-5)


@pytest.mark.parametrize("derivative", [jax.grad, jax.jacfwd])
def test_a_slope_that_no_differentiable_rung_finds_is_nan_and_not_zero(derivative):
    ladder = dataclasses.replace(LADDER, differentiable=(STAGES[:1],) * 2)
    slopes = jax.jit(jax.vmap(derivative(lambda x: ladder(x, 2.0)[0])))(np.float32([1.5, 2.5, 9]))
    assert_allclose(slopes, [3, np.nan, 0])


def test_an_export_holds_every_rung_and_takes_any_number_of_cases():
    shape = jax.ShapeDtypeStruct(jax.export.symbolic_shape("cases"), np.float32)
    exported = jax.export.export(jax.jit(jax.vmap(lambda x: raised(x, 2.0))), platforms=["cpu", "tpu"])(shape)
    for x in (X, X[-1:]):
        assert_allclose(exported.call(x), x**2, rtol=1e-6)


def test_memory_does_not_grow_with_the_cases():
    def wide(_, arguments):
        return [jnp.sort(jnp.sin(arguments[0] * jnp.arange(4096)))[9]], jnp.bool(False)

    ladder = Ladder(wide, SHAPES[:1], (STAGES[1:2],) * 2, ((), ()), 1, False, False)
    program = jax.jit(jax.vmap(ladder)).lower(jax.ShapeDtypeStruct((1_000_000,), np.float32)).compile()
    assert program.memory_analysis().temp_size_in_bytes < 30e6
    assert jax.vmap(ladder)(X[:0])[0].shape == (0,)
