"""A user's code is traced on every call, so a changed global is never missed."""

import dataclasses

import jax
import numpy as np
import pytest
from studies import row

import jaxpower as jp
from jaxpower.language.studies import resolve
from jaxpower.runtime.hardware import Hardware
from jaxpower.study.engine import Engine

KNOBS = {}
TIMES = np.array([0.4, 0.9, 1.1])


@pytest.fixture(autouse=True)
def _knobs():
    KNOBS.update(power=1, factor=1, order=1)


class Own(jp.Distribution):
    rate = jp.Parameter()

    def log_sf(self, x):
        return -self.rate * x ** KNOBS["power"]


class Scaled(jp.Target):
    def __call__(self, distribution):
        return KNOBS["factor"] * distribution.rate


class OfOrder(jp.Loss):
    def __call__(self, d, g):
        return (d - g) ** 2

    def needs(self):
        return [jp.PowerMean(float(KNOBS["order"]))]


def test_a_fit_sees_a_models_global_and_compiles_nothing_if_it_is_as_before(compilations):
    counts = []
    for KNOBS["power"] in (1, 2, 2):
        found = jp.fit(TIMES, Own, interval="none").estimates[0]["estimate"]
        assert found == pytest.approx(3 / (TIMES ** KNOBS["power"]).sum())
        counts.append(compilations())
    assert counts[2] == counts[1] > counts[0]


def test_a_fit_sees_the_globals_of_a_target_and_a_loss():
    for KNOBS["factor"], KNOBS["order"], mean in [(1, 1, 5), (3, 1, 15), (3, -1, 12)]:
        result = jp.fit(TIMES, "exponential", prior="gamma(2,1)", target=Scaled(), loss=OfOrder(), interval="none")
        assert result.estimates[0]["estimate"] == pytest.approx(mean / 3.4)


def test_the_pure_layer_sees_a_global_under_a_new_jit(x64):
    for KNOBS["factor"] in (1, 3):
        estimate = jax.jit(lambda x: jp.MLE("none")(jp.families.Exponential, jp.Sample.of(x), Scaled()).estimate)
        assert estimate(TIMES) == pytest.approx(KNOBS["factor"] * 3 / 2.4)


def test_a_study_sees_a_global_and_its_checkpoint_refuses_to_mix_two(tmp_path):
    study = {"model": "exponential", "truth": {"rate": 1}, "scheme": "complete(n=9)", "targets": [Scaled()]}
    study |= {"replications": 50, "interval": "none", "estimators": {"mle": {}}}
    first = row(jp.run_study(study, out=tmp_path).rows, measure="bias")["value"]
    KNOBS["factor"] = 3
    assert row(jp.run_study(study).rows, measure="bias")["value"] == pytest.approx(3 * first)
    with pytest.raises(jp.InputError, match="computes something else"):
        jp.run_study(study, out=tmp_path, replications=60)
    KNOBS["factor"] = 1
    assert jp.run_study(study, out=tmp_path, replications=60).notes == ["Resumed from 50 saved replications."]


def test_a_users_scheme_and_prediction_get_plain_numbers_and_no_padding():
    class Share(jp.Scheme):
        share: float

        def simulate(self, key, distribution):
            return jp.Type2(10, int(10 * self.share)).simulate(key, distribution)

    class Next(jp.Prediction):
        def quantile(self, distribution, sample, p):
            assert sample.times.value.shape == (4,)
            return distribution.quantile(p)

        def cdf(self, distribution, sample, y):
            return distribution.cdf(y)

    study = {
        "model": "exponential",
        "truth": {"rate": 1},
        "scheme": [Share(0.4), "type2(n=10,r=4)"],
        "targets": [Next()],
    }
    study |= {"replications": 20, "interval": "none", "estimators": {"bayes": {"prior": "gamma(3,3)"}}}
    assert {each["used"] for each in jp.run_study(study).rows} == {20}
    found = jp.fit([1, 2, 3, 4], "exponential", prior="gamma(3,3)", target=Next(), interval="none")
    assert found.estimates[0]["estimate"] == pytest.approx(13 / 6)


class Spread(jp.Target):
    def __call__(self, distribution):
        return distribution.variance()


class Memoryless(jp.Distribution):
    rate = jp.Parameter()

    def log_sf(self, x):
        return -self.rate * x


def test_a_target_that_is_an_integral_gets_small_batches_and_right_digits():
    keys = {"truth": {"rate": 1}, "scheme": "complete(n=9)", "targets": [Spread()], "interval": "none"}
    study = jp.Study(model=Memoryless, estimators={"b": {"prior": "gamma(3,2)"}}, replications=1, **keys)
    design = resolve(study)
    programs, *_ = Engine(design, Hardware.host(), keep=False).for_condition(design.conditions[0], np.ones(1))
    assert programs.solvers[0].batch <= 4
    total = sum(
        jp.replay(dataclasses.replace(study, targets=None, estimators={"m": {}}), 0).to_dict()["sample"]["time"]
    )
    assert jp.run_study(study).rows[0]["value"] == pytest.approx((total + 2) ** 2 / (11 * 10), rel=1e-6)
