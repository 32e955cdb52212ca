"""Each simulator of several samples, against one that runs the test unit by unit."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxpower as jp
from jaxpower import families
from jaxpower.numerics.random import Stream

pytestmark = pytest.mark.usefixtures("x64")
_MANY = 4000


def simulate(scheme, population):
    return jax.device_get(
        jax.jit(jax.vmap(lambda i: scheme.simulate(Stream((jnp.uint32(1), jnp.uint32(2)), i), population)))(
            np.arange(_MANY, dtype=np.uint32)
        )
    )


def assert_alike(found, literal):
    """Columns of statistics."""
    found, literal = np.array(found, float), np.array(literal, float).T
    for one, other in zip(found, literal, strict=True):
        assert stats.ks_2samp(one.round(9), other.round(9)).pvalue > 1e-4
        assert abs(one.mean() - other.mean()) <= 4 * np.hypot(stats.sem(one), stats.sem(other)) + 1e-12


def times_of(sample):
    return np.asarray(sample.times.unit)[..., None] * np.exp(sample.times.offset)


def joint_test(rng, removed, earliest=0, latest=np.inf, adapt=np.inf):
    lives, groups = np.r_[rng.weibull(2, 5), 2 * rng.weibull(0.8, 7)], np.repeat([0, 1], [5, 7])
    on_test, exits, failed, now = list(np.argsort(lives)), np.zeros(12), np.zeros(12), 0.0
    while on_test:
        deadline = latest if failed.sum() < len(removed) else earliest
        if lives[on_test[0]] > deadline:
            now = max(now, deadline)
            break
        unit = on_test.pop(0)
        now = exits[unit] = lives[unit]
        failed[unit], stage = 1, int(failed.sum())
        for _ in range(removed[stage] if stage < len(removed) - 1 and now <= adapt else 0):
            exits[on_test.pop(rng.integers(len(on_test)))] = now
    exits[on_test] = now
    return [each[groups == group].sum() for group in (0, 1) for each in (failed, exits)]


@pytest.mark.parametrize(
    ("scheme", "rule"),
    [
        (jp.Type1(time=0.9), {"removed": [0] * 12, "latest": 0.9}),
        (jp.Hybrid(r=5, earliest=0.6, latest=0.9), {"removed": [0] * 5, "earliest": 0.6, "latest": 0.9}),
        (jp.Progressive([3, 0, 2, 1, 1]), {"removed": [3, 0, 2, 1, 1]}),
        (jp.Progressive([3, 2, 0, 3], adapt=0.3, latest=1.0), {"removed": [3, 2, 0, 3], "adapt": 0.3, "latest": 1.0}),
    ],
    ids=str,
)
def test_a_joint_test(scheme, rule):
    model = jp.Model(families.Weibull, group={"line": ["A", "B"]})
    population = model.at({"shape[A]": 2.0, "scale[A]": 1.0, "shape[B]": 0.8, "scale[B]": 2.0})
    parts = simulate(jp.Joint(scheme, line=["A", "B"], sizes=[5, 7]), population).parts
    found = [each.sum(1) for _, sample in parts for each in (sample.failures, times_of(sample))]
    rng = np.random.default_rng(1)
    assert_alike(found, [joint_test(rng, **rule) for _ in range(_MANY)])


def step_life(rng, shape, scale, factor):
    """The clock speeds up at 0.4."""
    exposure = scale * rng.weibull(shape, 10)
    return np.where(exposure < 0.4, exposure, 0.4 + (exposure - 0.4) / factor)


@pytest.mark.parametrize("scheme", [jp.Type2(10, 7), jp.Inspected(10, (0.4, 0.6, 0.8))], ids=str)
def test_masked_modes_under_steps_of_stress(scheme):
    model = jp.Model(jp.step_stress(families.Weibull, [0.4]), modes=["a", "b"], masked=0.2)
    values = {"shape[a]": 0.7, "scale[a]": 2.0, "factor[2][a]": 1.5, "shape[b]": 3.0, "scale[b]": 1.2}
    sample = simulate(scheme, model.at(values | {"factor[2][b]": 4.0}))
    rng, literal = np.random.default_rng(2), []
    for _ in range(_MANY):
        lives = np.array([step_life(rng, 0.7, 2.0, 1.5), step_life(rng, 3.0, 1.2, 4.0)])
        times, modes = lives.min(0), np.where(rng.random(10) < 0.2, -1, lives.argmin(0))
        seen = times <= (np.sort(times)[6] if sample.spans is None else 0.8)
        ages = times if sample.spans is None else np.searchsorted([0.4, 0.6], times)
        literal.append([(x * seen * (modes == mode)).sum() for mode in (0, 1) for x in (1, ages)])
    counts, ages = (
        (sample.causes.timed, times_of(sample)) if sample.spans is None else (sample.causes.spans, np.arange(3))
    )
    assert_alike([(x * own).sum(1) for own in counts for x in (1, ages)], literal)


def test_tests_have_their_own_numbers_whether_or_not_they_are_stacked_or_padded():
    population = jp.Model(families.Exponential, link={"rate": "x"}).at({"rate:intercept": 0.0, "rate:x": 0.5})
    scheme = jp.At(jp.Complete(2), x=0) + jp.At(jp.Complete(2), x=0) + jp.At(jp.Complete(3), x=4)
    apart = [times_of(part.sample) for part in simulate(scheme, population).parts]
    (stack,) = simulate(scheme.plan(8), population).parts
    for place, own in enumerate(apart):
        np.testing.assert_allclose(times_of(stack.sample)[:, place, -own.shape[1] :], own, rtol=1e-12)
    assert abs(stats.spearmanr(apart[0][:, 0], apart[1][:, 0]).statistic) < 4 / _MANY**0.5
    assert stats.kstest(apart[2].ravel(), stats.expon(scale=np.exp(-2)).cdf).pvalue > 1e-4
