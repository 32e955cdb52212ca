"""The answer does not depend on how it was computed."""

import itertools
import time

import numpy as np
import pytest
from studies import QUICK, assert_near, assert_same

import jaxpower as jp
from jaxpower.language.studies import resolve
from jaxpower.runtime.builds import Build
from jaxpower.runtime.hardware import Hardware
from jaxpower.study.engine import Engine
from jaxpower.study.worker import Worker

# Some of these replications miss the first try, and go on to the careful search.
SEARCHED = QUICK | {"model": "weighted_power", "truth": {"shape": 2, "weight": 0.7}, "scheme": "complete(n=16)"}


def test_batch_size_and_threads_change_nothing():
    assert_same(jp.run_study(SEARCHED).rows, jp.run_study(SEARCHED, batch_size=37, devices=3).rows)


def test_other_conditions_and_estimators_change_nothing():
    rows = jp.run_study(QUICK).rows
    more = {"truth": {"scale": 3, "shape": [0.5, 2]}, "estimators": {"other": {}, "mle": {}}}
    wider = jp.run_study(QUICK | more).rows
    assert_same(rows, [each for each in wider if (each["truth"]["shape"], each["estimator"]) == (2, "mle")])
    assert rows[0]["value"] != jp.run_study(QUICK, seed=4).rows[0]["value"]


def test_the_tuned_kernel_changes_nothing(as_if_large):
    small = jp.run_study(SEARCHED)
    as_if_large()
    large = jp.run_study(SEARCHED)
    assert_same(small.rows, large.rows, 1e-4)
    assert large.conditions[0]["duration"] == pytest.approx(small.conditions[0]["duration"])


def test_names_and_short_lists_change_nothing():
    study = QUICK | {"model": "exponential", "truth": {"rate": 1}, "replications": 200}
    plain = jp.run_study(study | {"scheme": "progressive(removed=[2,0,0,0])"})
    named = jp.run_study(study | {"scheme": {"I": "progressive(removed=[2,0*3])"}})
    assert [each["value"] for each in named.rows] == [each["value"] for each in plain.rows]
    assert {each["scheme_name"] for each in named.rows} == {"I"}
    (condition,) = named.conditions
    assert condition["observed"] == {"value": 4, "mcse": 0}
    assert_near(condition["duration"], 1 / 6 + 1 / 3 + 1 / 2 + 1)


def test_no_digit_depends_on_the_clock(monkeypatch):
    usual, ticks = jp.run_study(SEARCHED).rows, itertools.count(step=100.0)
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    assert jp.run_study(SEARCHED).rows == usual


@pytest.mark.parametrize(
    ("model", "later"), [("lomax", Build.OPTIMISED), ("weibull", Build.UNOPTIMISED)], ids=["many", "few"]
)
def test_a_pilot_says_whether_hard_samples_earn_a_better_build(model, later):
    keys = {"model": model, "truth": {"shape": 9, "scale": 1}, "scheme": "complete(n=12)", "replications": 2000}
    design = resolve(jp.Study(**QUICK | keys))
    worker = Worker(*Engine(design, Hardware.host(), keep=False).for_condition(design.conditions[0], np.ones(2)))
    assert [each._build for each in worker._solvers[0]._programs.values()][1] == later
