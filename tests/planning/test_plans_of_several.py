"""Plans under links, groups and modes. An exponential test's information is its expected number of failures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import jaxpower as jp

VOLTS = np.array([2.0, 3.0, 5.0])
LEVELS = "+".join(f"at(type1(time=1),volts={each})" for each in VOLTS)
LINKED = {"link": "rate=volts", "truth": {"rate:intercept": -4, "rate:volts": 1}, "target": "at(rate,volts=1)"}


def relative_variance(sizes):
    terms, use = np.c_[np.ones(3), VOLTS], np.ones(2)
    failures = np.array(sizes) * -np.expm1(-np.exp(VOLTS - 4))
    return use @ np.linalg.solve(terms.T * failures @ terms, use)


def best_split(units):
    return min(([a, b, units - a - b] for a in range(1, units) for b in range(1, units - a)), key=relative_variance)


def test_the_best_split_of_the_units(tmp_path):
    found = jp.plan("exponential", scheme=LEVELS, units=30, study=tmp_path / "study.toml", **LINKED)
    row, rates = found.plans[0], np.exp(VOLTS - 4)
    assert (row["sizes"], row["n"], row["time"], found.to_dict()["tried"]) == (best_split(30), 30, 1, 406)
    assert_allclose(row["se"], np.exp(-3) * relative_variance(row["sizes"]) ** 0.5, rtol=1e-8)
    assert_allclose(row["no_failure"], np.exp(-rates * row["sizes"]), rtol=1e-8)
    duration = integrate.quad(lambda t: 1 - np.prod((-np.expm1(-rates * t)) ** row["sizes"]), 0, 1)[0]
    assert row["duration"] == pytest.approx(duration, rel=1e-8)
    assert jp.Study.from_file(tmp_path / "study.toml").link == {"rate": "volts"}
    assert " + ".join(map(str, row["sizes"])) in found.render()


def test_the_fewest_units_to_split():
    units = jp.plan("exponential", scheme=LEVELS, relative_se=0.5, **LINKED).plans[0]["n"]
    assert relative_variance(best_split(units)) <= 0.25 < relative_variance(best_split(units - 1))


def test_a_mode_has_its_share_of_the_failures():
    truth = {"rate[a]": 1.0, "rate[b]": 3.0}
    (row,) = jp.plan("exponential", modes=["a", "b"], truth=truth, scheme="type2(n=12,r=8)", criterion="a").plans
    assert row["criterion"] == pytest.approx(1 / 2 + 9 / 6, rel=1e-8)


def test_a_joint_test_is_simulated():
    scheme, truth = 'joint(type2(r=6),lot=["A","B"],sizes=[5,5])', {"rate": 2.0}
    (row,) = jp.plan("exponential", group="lot", truth=truth, scheme=scheme, criterion="a").plans
    assert row["sizes"] == [5, 5] and abs(row["criterion"] - 8 / 3) < 4 * row["mcse"] + 1e-3


def test_an_accelerated_demonstration():
    asked = {"link": "rate=volts", "fix": {"rate:volts": 1}, "demonstrate": "at(mean,volts=1)=100", "level": 0.9}
    (row,) = jp.plan("exponential", scheme="at(type1(n=4),volts=3)", **asked).plans
    assert row["time"] == pytest.approx(100 * np.log(10) / 4 / np.exp(2))
