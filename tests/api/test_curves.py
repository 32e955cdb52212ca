import dataclasses

import numpy as np
from scipy import stats

import jaxpower as jp
from jaxpower.api.curves import points_of
from jaxpower.sampling.nonparametric import estimate_steps
from jaxpower.sampling.observations import Observations
from jaxpower.sampling.rows import LifeData

LAW = stats.weibull_min(2, scale=30)
GRID = np.linspace(0.01, 100, 5000)


def points_for(observations):
    return points_of(estimate_steps(observations.lives()), observations, GRID, LAW.sf(GRID))


def test_a_complete_sample_is_plotted_at_the_middles_of_its_jumps():
    points = points_for(Observations.of(LifeData(np.array([5.0, 1, 3, 3]))))
    np.testing.assert_allclose(np.c_[points.times, points.positions], [[1, 1 / 8], [3, 1 / 2], [5, 7 / 8]])


def test_truncated_points_lie_on_the_whole_distribution():
    lives = LAW.ppf(np.linspace(*LAW.cdf([20.01, 44.99]), 500))
    points = points_for(Observations.of(LifeData(lives, entry=np.full(500, 20.0), cutoff=np.full(500, 45.0))))
    np.testing.assert_allclose(points.positions, LAW.cdf(points.times), atol=2e-3)
    assert "before 20 and after 45" in points.remark


def test_first_failures_are_plotted_for_the_single_item():
    firsts = LAW.isf((1 - (np.arange(50) + 0.5) / 50) ** (1 / 4))
    points = points_for(dataclasses.replace(Observations.of(LifeData(firsts)), group=4))
    np.testing.assert_allclose(points.positions, LAW.cdf(firsts))


def test_the_bands_are_the_intervals_of_the_table():
    times = LAW.rvs(20, random_state=0)
    result = jp.fit(times, "weibull", target=[f"reliability({times[0]})", f"hazard({times[0]})"])
    curves = result._curves
    place = np.flatnonzero(curves.grid == times[0])[0]
    for row, band in zip(result.estimates, [curves.reliability, curves.hazard], strict=True):
        shown = [band.value[place], band.lower[place], band.upper[place]]
        np.testing.assert_allclose(shown, [row["estimate"], row["lower"], row["upper"]], rtol=1e-7)
    assert curves.family == "weibull" and not curves.lives
