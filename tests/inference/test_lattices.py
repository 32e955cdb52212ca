"""The lattices that fits and studies try first, against plain dense grids over SciPy's densities."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import jaxpower as jp

TIMES = np.array([0.21, 0.35, 0.48, 0.6, 0.74, 0.81, 0.95, 1.1, 1.32, 1.5, 1.9, 2.6])
PRIORS = {"shape": "gamma(3,2)", "scale": "gamma(2,2)"}


def weibull_grid(times):
    """The shape runs down and the scale across."""
    shape, scale = np.geomspace(0.1, 9, 1201)[:, None], np.geomspace(0.08, 25, 1001)
    log_mass = 3 * np.log(shape) - 2 * shape + 2 * np.log(scale) - 2 * scale
    mass = np.exp(log_mass + sum(np.log(shape / x) + shape * np.log(x / scale) - (x / scale) ** shape for x in times))
    return shape, scale, mass / mass.sum()


def shortest(values, mass):
    cdf = integrate.cumulative_simpson(mass, initial=0)
    cdf, logs = np.maximum.accumulate(cdf / cdf[-1]), np.log(values)

    def length(p):
        return np.diff(np.exp(np.interp([p, p + 0.95], cdf, logs)))[0]

    return length(optimize.fminbound(length, 0, 0.05))


def test_a_study_is_within_its_stated_accuracy_of_each_posterior():
    estimators = {"b": {"prior": PRIORS, "loss": ["squared", "linex(1)"], "interval": "hpd"}}
    study = jp.Study(
        model="weibull",
        truth={"shape": 1.5, "scale": 1},
        scheme="complete(n=12)",
        estimators=estimators,
        targets="shape",
        replications=3,
    )
    found = {(row["loss"], row["measure"]): row["value"] for row in jp.run_study(study).rows}
    exact = []
    for index in range(3):
        shape, _, mass = weibull_grid(jp.replay(study, index).to_dict()["sample"]["time"])
        shape, mass = shape[:, 0], mass.sum(1)
        exact.append([mass @ shape, -np.log(mass @ np.exp(-shape)), shortest(shape, mass)])
    means = np.mean(exact, 0)
    assert_allclose([found["squared", "mean"], found["linex(1)", "mean"]], means[:2], rtol=1e-4)
    assert_allclose(found["squared", "length"], means[2], rtol=3e-4)


def test_a_prediction_with_two_parameters():
    (row,) = jp.fit(TIMES, "weibull", prior=PRIORS, target="new", loss="absolute").estimates
    shape, scale, mass = weibull_grid(TIMES)
    beyond = [(mass * np.exp(-((row[key] / scale) ** shape))).sum() for key in ("lower", "estimate", "upper")]
    assert_allclose(beyond, [0.975, 0.5, 0.025], atol=1e-5)


def test_three_parameters():
    priors = {"shape": (6, 2), "tail": (4, 2), "scale": (8, 8)}
    given = {name: jp.Gamma(*pair) for name, pair in priors.items()}
    rows = jp.fit(TIMES, "burr12", prior=given).estimates
    grid = np.meshgrid(*(np.geomspace(*ends, 70) for ends in ((0.5, 9), (0.1, 14), (0.15, 4.5))), indexing="ij")
    log_mass = sum(stats.burr12.logpdf(x, grid[0], grid[1], scale=grid[2]) for x in TIMES)
    mass = np.exp(log_mass + sum(a * np.log(x) - b * x for (a, b), x in zip(priors.values(), grid, strict=True)))
    for row, values in zip(rows, grid, strict=True):
        mean = np.average(values, weights=mass)
        assert row["estimate"] == pytest.approx(mean, rel=1e-3)
        assert row["se"] == pytest.approx(np.average((values - mean) ** 2, weights=mass) ** 0.5, rel=1e-3)
