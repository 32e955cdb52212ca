"""The answer does not depend on how it was computed."""

import jax
import pytest
from studies import QUICK, assert_same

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


@pytest.fixture
def compilations():
    events = []

    def listen(event, *_, **__):
        events.append(event)

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield lambda: sum("backend_compile" in event for event in events)
    jax.monitoring.unregister_event_duration_listener(listen)


def test_true_values_share_a_compilation(compilations):
    jp.run_study(QUICK)
    counts = [compilations()]
    for shapes in ([1], [1, 2, 3, 4]):
        jp.run_study(QUICK | {"truth": {"shape": shapes, "scale": 3}})
        counts.append(compilations())
    assert counts[2] - counts[1] == counts[1] - counts[0] > 0


def test_fit_does_not_compile_again_for_new_values(compilations):
    def fit(last, rate):
        return jp.fit([0.2, 0.5, last], "power", fix={"scale": 1}, prior=f"gamma(2,{rate})").estimates[0]["estimate"]

    fit(0.7, 1)
    before = compilations()
    assert fit(0.1, 3) == pytest.approx(5 / (3 + 4.605170186))
    assert compilations() == before > 0
