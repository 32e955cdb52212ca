"""A method is one class, and the pure layer refuses what is not a sample, a prior or a loss."""

import jax.numpy as jnp
import numpy as np
import pytest

import jaxpower as jp
from jaxpower.inference.estimators.base import Estimator, stack
from jaxpower.inference.estimators.effort import Effort, Rung
from jaxpower.inference.methods import METHODS
from jaxpower.inference.status import flag

TIMES = np.array([1.0, 2.0, 5.0])
EXPONENTIAL = jp.families.Exponential


class Shrunk(Estimator):
    less: float = 0.0

    def run(self, request):
        sample = request.sample
        rate = (sample.failure_count - self.less) / (sample.times.value * sample.failures).sum()
        return stack([[jp.Estimate(rate, jnp.nan, jnp.nan, jnp.nan, jp.Status.OK)]])


def test_a_listed_method_takes_its_own_setting_in_a_study_and_a_fit(monkeypatch):
    monkeypatch.setitem(METHODS, "shrunk", Shrunk)
    assert jp.fit(TIMES, "exponential", method=Shrunk(1)).estimates[0]["estimate"] == pytest.approx(2 / 8)
    estimators = {"unbiased": {"method": "shrunk", "less": 1}}
    study = jp.Study(
        model="exponential", truth={"rate": 2}, scheme="complete(5)", estimators=estimators, replications=200
    )
    bias = next(row for row in jp.run_study(study, progress=False).rows if row["measure"] == "bias")
    assert abs(bias["value"]) < 3 * bias["mcse"] < 0.4


def test_an_overridden_call_is_refused_where_it_would_be_ignored():
    class Halved(jp.MLE):
        def __call__(self, *arguments):
            found = super().__call__(*arguments)
            return found._replace(estimate=found.estimate / 2)

    assert Halved()(EXPONENTIAL, jp.Sample.of(TIMES), "rate").estimate == pytest.approx(3 / 16)
    with pytest.raises(jp.InputError, match="Halved overrides __call__"):
        jp.fit(TIMES, "exponential", method=Halved())
    with pytest.raises(jp.InputError, match="Halved overrides __call__"):
        jp.run_study(jp.Study(model="exponential", truth={"rate": 2}, scheme="complete(5)", estimators={"a": Halved()}))


@pytest.mark.parametrize("times", [TIMES, list(TIMES), None])
@pytest.mark.parametrize(
    "use",
    [
        lambda times: jp.MLE()(EXPONENTIAL, times),
        lambda times: jp.MLE().maximum(EXPONENTIAL, times),
        lambda times: jp.posterior(EXPONENTIAL, times, {"rate": jp.Gamma(2, 1)}),
        lambda times: jp.log_posterior(EXPONENTIAL, times, {"rate": jp.Gamma(2, 1)}),
        lambda times: jp.log_likelihood(EXPONENTIAL(1.0), times),
        lambda times: jp.score(EXPONENTIAL(1.0), times),
    ],
)
def test_plain_times_are_no_sample(use, times):
    with pytest.raises(jp.InputError, match=r"Sample\.of\(times\)"):
        use(times)


@pytest.mark.parametrize("prior", ["gamma(2,1)", {"rate": "gamma(2,1)"}])
def test_a_prior_as_text_is_told_the_object(prior):
    with pytest.raises(jp.InputError, match=r"Gamma\(2, 1\)"):
        jp.Bayes(prior)(EXPONENTIAL, jp.Sample.of(TIMES))


def test_a_loss_must_say_what_it_needs():
    class Quartic(jp.Loss):
        def __call__(self, d, g):
            return (d - g) ** 4

    with pytest.raises(jp.InputError, match=r"def needs\(self\)"):
        jp.Bayes({"rate": jp.Gamma(2, 1)}, jp.Balanced(Quartic(), 0.5))


class Fickle(Estimator):
    """Its k-th rung settles the k-th target alone, and has the value k."""

    def ladder(self, model, sample, targets, *, in_study):
        return tuple(Rung(Effort.QUICK, depth) for depth in range(3))

    def run(self, request):
        depth, places = request.rung.depth, jnp.arange(len(request.targets))[:, None]
        value = jnp.full(places.shape, depth, request.level.dtype)
        return jp.Estimate(*[value] * 4, flag(places != depth, jp.Status.NOT_CONVERGED)).screened()


def test_a_target_that_one_rung_settled_is_not_lost_at_the_next():
    rows = jp.fit(TIMES, "exponential", method=Fickle(), target=["rate", "mean"]).estimates
    assert [(row["estimate"], row["status"]) for row in rows] == [(0, "ok"), (1, "ok")]
    assert Fickle()(EXPONENTIAL, jp.Sample.of(TIMES), ["rate", jp.Mean()]).estimate.tolist() == [0, 1]
