"""A parameter with a closed range is fitted alike in every unit of time."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import jaxpower as jp

TIMES = 2 * np.random.default_rng(0).weibull(1.7, 30) / np.r_[8, 8, 8, np.ones(27)]


def weibull_by_scipy():
    """The shape and the scale."""
    logs = np.log(TIMES)
    shape = optimize.brentq(lambda k: np.average(logs, weights=TIMES**k) - 1 / k - logs.mean(), 0.1, 10)
    return shape, np.mean(TIMES**shape) ** (1 / shape)


class Closed(jp.Distribution):
    shape = jp.Parameter(closed=True)
    scale = jp.Parameter(closed=True)

    def log_sf(self, x):
        return -((x / self.scale) ** self.shape)


class Negative(jp.Distribution):
    shape = jp.Parameter()
    slope = jp.Parameter(-math.inf, 0, closed=True)

    def log_sf(self, x):
        return self.slope * x**self.shape


@pytest.mark.parametrize(
    ("model", "units", "second"),
    [
        (Closed, (1e-14, 1e-8, 1e14), lambda shape, scale: scale),
        (Negative, (1e-14, 1e14), lambda shape, scale: -(scale**-shape)),
        ('formula(sf="exp(-(x*rate)^k)",rate=[0,100])', (1, 1e14), lambda shape, scale: 1 / scale),
    ],
)
def test_a_weibull_with_closed_ranges(model, units, second):
    shape, scale = weibull_by_scipy()
    for unit in units:
        rows = sorted(jp.fit(TIMES * unit, model).estimates, key=lambda row: row["target"] not in ("shape", "k"))
        assert_allclose([row["estimate"] for row in rows], [shape, second(shape, scale * unit)], rtol=1e-6)
