"""The answer does not depend on how it was computed."""

import pytest
from studies import QUICK, assert_near, assert_same

import jaxpower as jp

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
