"""The likelihood of intervals and truncation, against mpmath."""

import jax
import mpmath as mp
import numpy as np
import pytest

import jaxpower as jp
from jaxpower.distributions.families import FAMILIES
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.exponent import ExponentLikelihood
from jaxpower.sampling.likelihood import log_likelihood
from jaxpower.sampling.observing import observe
from jaxpower.sampling.rows import LifeData

pytestmark = pytest.mark.usefixtures("x64")

INF = np.inf
# lower, upper, count, entry, cutoff
MIXED = np.array(
    [
        [0, 0.6, 2, 0, INF],
        [0.5, 1.5, 3, 0.2, INF],
        [1.2, 1.2, 1, 0, 2.5],
        [1.4, 1.4, 2, 0.7, INF],
        [1.6, 9, 4, 0.3, 12],
        [2, INF, 5, 1, INF],
        [0.1, INF, 1, 0, INF],
    ]
)
UNTIMED = np.array([[0, 0.6, 2, 0, INF], [0.5, 1.5, 3, 0.2, INF], [1.6, 9, 4, 0.3, 12]])


class Shifted(jp.Distribution):
    """Its support starts at a parameter, and its formula is NaN before that."""

    shape = jp.Parameter()
    start = jp.Parameter()
    support = ("start", INF)

    def log_sf(self, x):
        return -((x - self.start) ** self.shape)


# Each family's reliability, and parameters that put the rows in its body and far into each tail.
LAWS = {
    FAMILIES["weibull"]: (lambda x, k, s: mp.exp(-((x / s) ** k)), [(1.7, 2), (3, 0.2), (9, 1e4)]),
    FAMILIES["lognormal"]: (lambda x, m, s: mp.ncdf((m - mp.log(x)) / s), [(0.3, 0.8), (-20, 0.5), (12, 0.5)]),
    FAMILIES["exponential"]: (lambda x, r: mp.exp(-r * x), [(0.7,), (900,), (1e-14,)]),
    jp.Chen: (lambda x, r, k: mp.exp(-r * mp.expm1(x**k)), [(0.4, 0.6), (8, 1.2), (1e-13, 0.5)]),
    jp.Power: (lambda x, k, s: 1 - min(x / s, 1) ** k, [(1.3, 3), (0.7, 10), (20, 1e4)]),
    Shifted: (lambda x, k, a: mp.exp(-(max(x - a, 0) ** k)), [(1.5, 0.25), (0.6, 0.55), (5, 0.01)]),
}


def exact(reliability, rows, *values):
    def sf(x):
        return 1 if x == 0 else 0 if x == INF else reliability(mp.mpf(x), *values)

    def chance(lower, upper):
        return (sf(lower) - sf(lower + step)) / step if lower == upper else sf(lower) - sf(upper)

    step = mp.mpf(10) ** -40
    return sum(count * mp.log(chance(a, b) / chance(entry, cutoff)) for a, b, count, entry, cutoff in rows.tolist())


def exact_with_gradient(reliability, rows, values):
    with mp.workdps(300):
        point, step = mp.matrix(values), mp.mpf(10) ** -40
        here = exact(reliability, rows, *point)
        moved = (exact(reliability, rows, *(point + step * mp.eye(len(values))[:, i])) for i in range(len(values)))
        return [float(x) for x in (here, *((there - here) / step for there in moved))]


def between(rows):
    return jp.Sample.between(*rows.T[:3], entry=rows[:, 3], cutoff=rows[:, 4])


def observed(rows):
    lower, upper, counts, entry, cutoff = rows.T
    times = np.where(upper == INF, lower, upper)
    return observe(LifeData(times, upper == INF, counts.astype(int), lower=lower, entry=entry, cutoff=cutoff)).sample()


def value_and_gradient(family, values, sample):
    def height(values):
        return log_likelihood(family.holding(dict(zip(family.parameters, values, strict=True))), sample)

    value, gradient = jax.value_and_grad(height)(values)
    return jax.numpy.append(value, gradient)


@pytest.mark.parametrize("family", LAWS)
def test_value_and_reverse_gradient_in_the_body_and_both_tails(family):
    reliability, points = LAWS[family]
    compiled = jax.jit(lambda values, sample: value_and_gradient(family, values, sample))
    for rows in (MIXED, np.r_[UNTIMED, MIXED[-1:]]):
        for values in points:
            found = compiled(np.array(values, float), observed(rows))
            np.testing.assert_allclose(found, exact_with_gradient(reliability, rows, values), rtol=1e-9, atol=1e-11)


@pytest.mark.parametrize("family", [FAMILIES["weibull"], Shifted])
def test_the_pure_constructor_under_jit_vmap_and_grad(family):
    reliability, (values, *_) = LAWS[family]
    batch = np.stack(
        [MIXED, np.r_[UNTIMED, UNTIMED, UNTIMED[:1]], MIXED[::-1] * [1, 1, 2, 1, 1], MIXED[:, [1, 0, 2, 3, 4]]]
    )
    found = jax.jit(jax.vmap(lambda rows: value_and_gradient(family, np.array(values, float), between(rows))))(batch)
    expected = [exact_with_gradient(reliability, rows, values) for rows in batch[:-1]]
    np.testing.assert_allclose(found[:-1], expected, rtol=1e-9)
    assert not np.isfinite(found[-1, 0])


def test_gradient_in_the_ends_of_intervals():
    def height(ends):
        return log_likelihood(FAMILIES["exponential"](1.0), jp.Sample.between(*ends))

    found = jax.jit(jax.grad(height))(np.array([[0, 1, 3], [2, 2, INF]]))
    e = np.e
    np.testing.assert_allclose(found, [[0, -e / (e - 1), -1], [1 / (e * e - 1), 1 / (e - 1), 0]], atol=1e-12)


@pytest.mark.parametrize("family", [jp.Power, jp.Chen, FAMILIES["exponential"]])
def test_the_reduced_likelihood_of_an_exponent(family):
    reliability, points = LAWS[family]

    @jax.jit
    def height(values, sample):
        base = family.holding(dict(zip(family.parameters, values, strict=True)))
        reduced = ExponentLikelihood.of(base, sample)
        return reduced.constant + reduced.log_kernel(Magnitude.of(base.values[family.exponent.parameter]))

    for rows in (MIXED, UNTIMED):
        for values in points:
            expected = exact_with_gradient(reliability, rows, values)[0]
            assert height(np.array(values, float), observed(rows)) == pytest.approx(expected, rel=1e-9)


def test_left_censored_lives_set_no_least_scale():
    sample = observed(np.array([[0, 4, 1, 0, INF], [0, 1, 2, 0, INF]]))
    assert jax.jit(log_likelihood)(jp.Power(2.0, 0.5), sample) == 0
