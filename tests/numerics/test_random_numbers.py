"""The generator, its uniforms and the gamma sampler."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from jaxpower.numerics.random import GammaSampler, Stream, key_words, open_uniform, threefry

pytestmark = pytest.mark.usefixtures("x64")


def words(*values):
    return tuple(np.array([value], np.uint32) for value in values)


# The known-answer vectors of Random123, for threefry2x32 with 20 rounds.
@pytest.mark.parametrize(
    ("key", "counter", "answer"),
    [
        ((0, 0), (0, 0), (0x6B200159, 0x99BA4EFE)),
        ((0xFFFFFFFF, 0xFFFFFFFF), (0xFFFFFFFF, 0xFFFFFFFF), (0x1CB996FC, 0xBB002BE7)),
        ((0x13198A2E, 0x03707344), (0x243F6A88, 0x85A308D3), (0xC4923A9C, 0x483DF7A0)),
    ],
)
def test_known_answers(key, counter, answer):
    assert tuple(word.item() for word in jax.jit(threefry)(words(*key), words(*counter))) == answer


@pytest.mark.parametrize("dtype", [jnp.float32, jnp.float64])
def test_uniforms_lie_in_the_open_interval(dtype):
    ends = jnp.array([0, 0xFFFFFFFF], jnp.uint32)
    least, most = open_uniform(ends, ends, dtype)
    assert least.dtype == dtype
    assert 0 < least < 1e-9 and 1 - 1e-7 < most < 1


@pytest.mark.parametrize("dtype", [jnp.float32, jnp.float64])
def test_uniforms_are_uniform_and_independent(dtype):
    def draws(replication):
        stream = Stream(tuple(key_words("a condition")), replication)
        return jnp.stack([each.uniform(200, dtype) for each in (stream, stream.branch(0))])

    u = np.asarray(jax.jit(jax.vmap(draws))(np.arange(1000, dtype=np.uint32)))
    assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-3
    neighbours = [(u[::2], u[1::2]), (u[:, 0], u[:, 1]), (u[..., ::2], u[..., 1::2])]
    for first, second in neighbours:
        counts = np.histogram2d(first.ravel(), second.ravel(), 20, [(0, 1)] * 2)[0]
        assert stats.chisquare(counts.ravel()).pvalue > 1e-3


@jax.jit
def log_gamma_draws(shape, u):
    return GammaSampler.of(shape).log_draw(u)


@pytest.mark.parametrize("shape", [0.5, 0.7, 1.0, 2.2, 20.2, 1e3, 1e5])
def test_gamma_draws_follow_the_inverse_cdf(shape):
    tail = np.round(np.geomspace(2.0**-53, 0.5, 400) * 2**53) / 2**53
    u = np.concatenate([tail, 1 - tail, np.linspace(0.49, 0.51, 101)])
    expected = np.where(u < 0.5, special.gammaincinv(shape, u), special.gammainccinv(shape, 1 - u))
    assert_allclose(np.exp(log_gamma_draws(shape, u)), expected, rtol=1e-10)
