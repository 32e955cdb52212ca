"""Differentiating a simulation warns exactly where its counts are random."""

import warnings

import jax
import jax.numpy as jnp
import pytest

import jaxpower as jp

Exponential, KEY = jp.families.Exponential, jax.random.key(0)


class Stopped(jp.Scheme):
    def simulate(self, key, distribution):
        lives = distribution.sample(key, 5)
        return jp.Sample.of(jnp.minimum(lives, 1.0), lives > 1.0)


class Whole(jp.Scheme):
    def simulate(self, key, distribution):
        return jp.Sample.of(distribution.sample(key, 5))


RANDOM = [
    jp.Type1(5, 1.0),
    jp.Hybrid(5, 3, latest=1.0),
    jp.Progressive((1, 0, 1), adapt=0.5),
    jp.Progressive((1, 0, 1), latest=0.5),
    jp.BinomialRemovals(6, 3, 0.5),
    jp.RandomCensoring(5, 0.5),
    jp.Inspected(5, (1.0, 2.0)),
    Stopped(),
]
FIXED = [jp.Complete(5), jp.Type2(5, 3), jp.Progressive((1, 0, 1)), jp.LowerRecords(3), jp.UpperRecords(3), Whole()]


def exposure(scheme, rate):
    return scheme.simulate(KEY, Exponential(rate)).times.value.sum()


@pytest.mark.parametrize("scheme", RANDOM, ids=str)
def test_random_counts_warn_at_the_users_line(scheme):
    with pytest.warns(UserWarning, match="misses their jumps") as caught:
        jax.eval_shape(jax.grad(lambda rate: exposure(scheme, rate)), 1.0)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "differentiate",
    [
        lambda: jax.grad(jax.jit(lambda rate: exposure(RANDOM[0], rate)))(1.0),
        lambda: jax.jacfwd(lambda rates: jax.vmap(exposure, (None, 0))(RANDOM[0], rates))(jnp.ones(2)),
        lambda: jax.grad(lambda rate: jax.lax.map(lambda _: exposure(RANDOM[0], rate), jnp.ones(2)).sum())(1.0),
        lambda: jax.grad(lambda time: exposure(jp.Type1(5, time), 1.0))(1.0),
        lambda: jax.grad(lambda p: exposure(jp.BinomialRemovals(6, 3, p), 1.0))(0.5),
    ],
    ids=["jit", "vmap", "loop", "time", "chance"],
)
def test_every_way_to_differentiate_warns(differentiate):
    with pytest.warns(UserWarning, match="misses their jumps"):
        jax.eval_shape(differentiate)


def test_right_gradients_do_not_warn():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for scheme in FIXED:
            jax.eval_shape(jax.grad(lambda rate, scheme=scheme: exposure(scheme, rate)), 1.0)
        jax.eval_shape(jax.grad(lambda rate: rate * exposure(RANDOM[0], jax.lax.stop_gradient(rate))), 1.0)
        jax.eval_shape(jax.grad(jax.jit(lambda weight, rate: weight * exposure(RANDOM[0], rate))), 1.0, 1.0)
        jax.eval_shape(jax.vmap(lambda rate: exposure(RANDOM[0], rate)), jnp.ones(2))
    assert not caught
