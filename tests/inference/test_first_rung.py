"""Whether an estimate exists, as users meet the question: on the first rung of a fit's ladder and of a study's.

A first rung may pass a sample on. What it does settle must be right, and the whole ladder must settle all.
"""

import jax
import numpy as np
import pytest

import jaxpower as jp
from jaxpower import Status
from jaxpower.inference.estimators.solving import Case, Question, Solver
from jaxpower.inference.targets.base import as_target
from jaxpower.runtime.ladder import Cases

pytestmark = pytest.mark.usefixtures("x64")

EARLY = np.array([0.2, 0.35, 0.6])
POWER, TYPE2 = jp.Model(jp.Power, scale=1.0), jp.Type2(n=5)
SHARES = [0.3, 0.98, 1.02, 3.0]


@pytest.fixture(params=[False, True], ids=["fit", "study"])
def check(request):
    def statuses_are(expected, estimator, model, sample, target, at_once=False):
        question = Question(estimator, jp.Model.of(model), (as_target(target),), 0.95)
        ladder = estimator.ladder(question.model, sample, question.targets, in_study=request.param)
        first, whole = (
            jax.device_get(Solver(question, rungs)(Cases.one(Case(sample)))) for rungs in (ladder[:1], ladder)
        )
        assert whole.status.item() == expected
        assert first.status.item() in ((expected,) if at_once else (expected, Status.NOT_CONVERGED))
        assert np.isfinite(first.estimate.item()) == (first.status.item() == Status.OK)
        if first.status.item() == Status.OK:
            assert first.estimate.item() == pytest.approx(whole.estimate.item())

    return statuses_are


def bayes(loss, **prior):
    return jp.Bayes(prior, loss, interval="none")


@pytest.mark.parametrize("share", SHARES)
def test_a_moment_of_one_parameter(check, share):
    """Near 0 the likelihood is shape^5, so under gamma(1, 1) the moment of order −c is finite for c < 6."""
    estimator = bayes(jp.Entropy(6 * share), shape=jp.Gamma(1.0, 1.0))
    expected = Status.OK if share < 1 else Status.UNDEFINED
    check(expected, estimator, POWER, TYPE2.sample(EARLY), "shape", at_once=share < 0.5)


@pytest.mark.parametrize("share", SHARES)
def test_an_improper_posterior(check, share):
    estimator = bayes(jp.Entropy(-1.0), shape=jp.Quasi(6 * share))
    check(Status.OK if share < 1 else Status.NO_ESTIMATE, estimator, POWER, TYPE2.sample(EARLY), "shape")


@pytest.mark.parametrize("share", [0.2, 1.02, 3.0])
def test_a_moment_of_two_parameters(check, share):
    """Near 0 a Weibull likelihood is shape^n, so under gamma(2, 1) the moment of order −c is finite for c < n + 2."""
    estimator = bayes(jp.Entropy(22 * share), shape=jp.Gamma(2.0, 1.0), scale=jp.Gamma(2.0, 1.0))
    expected = Status.OK if share < 1 else Status.UNDEFINED
    check(expected, estimator, jp.families.Weibull, jp.Sample.of(jp.relief_times()), "shape")


@pytest.mark.parametrize("power", [0.5, 0.9, 1.3, 2.0])
def test_a_maximum(check, power):
    """Gompertz's likelihood has a peak exactly where the times vary less than an exponential's: CV < 1."""
    times = (-np.log((np.arange(20) + 0.5) / 20)) ** power
    expected = Status.OK if times.std() < times.mean() else Status.NO_ESTIMATE
    check(expected, jp.MLE("none"), jp.families.Gompertz, jp.Sample.of(times), "shape")
