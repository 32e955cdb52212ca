"""Posteriors of one parameter. Cases that share shapes share one compilation, since every number is traced."""

import math

import exact_answers as exact
import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from running import run, single
from scipy import optimize, stats

import jaxpower as jp
from jaxpower import Status

pytestmark = pytest.mark.usefixtures("x64")

POWER = jp.Model(jp.Power, scale=1.0)
EARLY = np.array([0.1, 0.25, 0.4])
RECORDS = np.array([0.8, 0.5, 0.2])
EXPOSURE = -math.log(0.2)
SHAPE, RELIABILITY, HAZARD, QUANTILE, MEAN = range(5)
SQUARED, ABSOLUTE, ENTROPY, LINEX, PRECAUTIONARY, WEIGHTED, DEGROOT = range(7)


def all_losses(c=2, k=1):
    return [jp.Squared(), jp.Absolute(), jp.Entropy(c), jp.Linex(k), jp.Precautionary(), jp.Weighted(), jp.Degroot()]


def all_targets(t=0.5, p=0.5):
    return ["shape", jp.Reliability(t), jp.Hazard(t), jp.Quantile(p), jp.Mean()]


def everything(sample, a, b, *, t=0.5, p=0.5, c=2, k=1, level=0.95):
    return jax.device_get(
        run(jp.Bayes({"shape": jp.Gamma(a, b)}, all_losses(c, k)), POWER, sample, all_targets(t, p), level)
    )


def assert_agrees(found, truth, family, targets, losses, level=0.95, undefined=()):
    for row, target in enumerate(targets):
        g = exact.value_of(target, family)
        for column, loss in enumerate(losses):
            estimate, se, lower, upper, status = (field[row, column] for field in found)
            if (row, column) in undefined:
                assert status == Status.UNDEFINED and np.isnan(estimate), (target, loss)
            else:
                assert status == Status.OK, (target, loss)
                assert_allclose(estimate, truth.estimate(g, loss), rtol=1e-7, err_msg=f"{target} {loss}")
            assert_allclose([lower, upper], truth.interval(g, level), rtol=1e-7, err_msg=str(target))
        assert_allclose(se, truth.sd(g), rtol=1e-7, err_msg=str(target))


@pytest.mark.parametrize(
    ("n", "a", "b", "t", "p", "c", "k", "level"),
    [
        (10, 2, 1, 0.5, 0.5, 2, 1, 0.95),
        (10**6, 0, 0, 0.5, 0.5, 2, -1, 0.95),
        (4, 0, 0, 0.999999, 0.999, -2, 1e-6, 0.999999),
        (20, 1e6, 1e6, 0.5, 0.5, 1e-5, -5, 0.01),
        (20, 5e3, 1e-3, 0.999, 0.5, -30, 1, 1 - 1e-9),
    ],
)
def test_type2_under_every_loss_and_target(n, a, b, t, p, c, k, level):
    found = everything(jp.Type2(n=n).sample(EARLY), a, b, t=t, p=p, c=c, k=k, level=level)
    truth = exact.Posterior.of(exact.Power, exact.censored_rows(EARLY, [n - 3]), a, b)
    undefined = [(QUANTILE, WEIGHTED)] + [(QUANTILE, ENTROPY)] * (c > 0)
    assert_agrees(found, truth, exact.Power, all_targets(t, p), all_losses(c, k), level, undefined)


@pytest.mark.parametrize(("a", "b", "t"), [(2, 1, 0.5), (0, 0, 0.9999), (3000, 20, 0.99)])
def test_lower_records_under_every_loss_and_target(a, b, t):
    found = everything(jp.LowerRecords().sample(RECORDS), a, b, t=t)
    truth = exact.Posterior.of(exact.Power, exact.record_rows(RECORDS, lower=True), a, b)
    undefined = [(QUANTILE, WEIGHTED), (QUANTILE, ENTROPY)]
    assert_agrees(found, truth, exact.Power, all_targets(t), all_losses(), undefined=undefined)


def test_a_mean_that_comes_from_far_out_in_the_tail():
    found = everything(jp.LowerRecords().sample(RECORDS * 1e-100), 0, 0, p=1e-6)
    product = -mp.log(0.2e-100) * -mp.log(1e-6)
    assert_allclose(found.estimate[QUANTILE, SQUARED], float(product**1.5 * mp.besselk(3, 2 * mp.sqrt(product))), 1e-7)


# With a gamma(0, 0) prior, the records give a Gamma(3, EXPOSURE) posterior. The Type-II posterior falls as θ^(5 − 1)
# toward zero, and at the rate −Σ log x toward infinity.
TAILS = {
    "records": (lambda: jp.LowerRecords().sample(RECORDS), 3, EXPOSURE),
    "type2": (lambda: jp.Type2(n=5).sample(EARLY), 5, -np.log(EARLY).sum()),
}


@pytest.mark.parametrize("scheme", TAILS)
@pytest.mark.parametrize("share", [0.9, 0.999, 1.001, 1.1, 5])
def test_moments_exist_up_to_their_thresholds(scheme, share):
    sample, power, rate = TAILS[scheme]
    expected = Status.OK if share < 1 else Status.UNDEFINED
    found = everything(sample(), 0, 0, t=0.99, c=share * power, k=-share * rate)
    assert found.status[SHAPE, ENTROPY] == found.status[RELIABILITY, ENTROPY] == found.status[MEAN, ENTROPY] == expected
    assert found.status[SHAPE, LINEX] == expected
    assert found.status[RELIABILITY, LINEX] == found.status[HAZARD, ENTROPY] == Status.OK
    assert np.isfinite(found.lower).all() and np.isfinite(found.upper).all()
    assert everything(sample(), 0, 0, t=math.exp(-share * rate / 2)).status[HAZARD, ENTROPY] == expected


@pytest.mark.parametrize("scheme", TAILS)
def test_a_moment_on_its_threshold_is_infinite(scheme):
    sample, power, _ = TAILS[scheme]
    status = everything(sample(), 0, 0, c=power).status
    assert status[SHAPE, ENTROPY] == status[RELIABILITY, ENTROPY] == Status.UNDEFINED


def test_moments_that_barely_exist_are_right():
    c, k = 2.999, -0.999 * EXPOSURE
    found = everything(jp.LowerRecords().sample(RECORDS), 0, 0, c=c, k=k)
    moment = lambda order: mp.gamma(3 + order) / 2 / mp.mpf(EXPOSURE) ** order  # noqa: E731
    assert_allclose(found.estimate[SHAPE, ENTROPY], float(moment(-c) ** (-1 / c)), rtol=1e-9)
    assert_allclose(found.estimate[SHAPE, LINEX], 3 * math.log1p(k / EXPOSURE) / k, rtol=1e-9)
    # The mean life is θ/(θ + 1), and that expectation is Tricomi's function.
    tricomi = EXPOSURE**3 / 2 * mp.gamma(3 - c) * mp.hyperu(3 - c, 4, EXPOSURE)
    assert_allclose(found.estimate[MEAN, ENTROPY], float(tricomi ** (-1 / c)), rtol=1e-7)


def test_a_sample_outside_the_support_has_no_estimate():
    for sample in (jp.Type2(n=5).sample(EARLY * 3), jp.LowerRecords().sample(RECORDS * 2)):
        found = everything(sample, 2, 1)
        assert (found.status == Status.NO_ESTIMATE).all() and np.isnan(found[:4]).all()


CHEN_RECORDS = np.array([0.3, 0.7, 1.1])


def chen_rate(t, c):
    estimator = jp.Bayes({"rate": jp.Gamma(1, 2)}, [jp.Squared(), jp.Entropy(c)])
    targets = ["rate", jp.Reliability(t), jp.Hazard(t), jp.Quantile(0.3)]
    return (
        run(estimator, jp.Model(jp.Chen, shape=2.0), jp.UpperRecords().sample(CHEN_RECORDS), targets),
        targets,
        estimator,
    )


def test_chen_rate_from_upper_records():
    found, targets, estimator = chen_rate(0.6, 2)
    family = lambda rate: exact.Chen(rate, 2)  # noqa: E731
    truth = exact.Posterior.of(family, exact.record_rows(CHEN_RECORDS, lower=False), 1, 2)
    assert_agrees(jax.device_get(found), truth, family, targets, estimator.losses)


@pytest.mark.parametrize("share", [0.5, 0.999, 1.001, 2])
def test_negative_moments_of_chen_reliability(share):
    rate = 2 + math.expm1(1.1**2)
    c = share * rate / math.expm1(1.5**2)
    estimate, *_, status = (field[1, 1] for field in chen_rate(1.5, c)[0])
    assert status == (Status.OK if share < 1 else Status.UNDEFINED)
    assert_allclose(estimate, (1 - share) ** (4 / c) if share < 1 else np.nan, rtol=1e-7)


TIMES = np.array([0.15, 0.3, 0.45, 0.7])
FLAGS = np.array([0, 1, 0, 1])
SCHEMES = {
    "complete": (lambda: jp.Complete().sample(TIMES), exact.censored_rows(TIMES)),
    "type1": (lambda: jp.Type1(n=9, time=0.8).sample(TIMES), [*exact.censored_rows(TIMES), (0.8, 0, 0, 5)]),
    "progressive": (lambda: jp.Progressive([2, 0, 3, 1]).sample(TIMES), exact.censored_rows(TIMES, [2, 0, 3, 1])),
    "right_censored": (
        lambda: jp.Sample.of(TIMES, FLAGS),
        [(x, 1 - c, 0, c) for x, c in zip(TIMES, FLAGS.tolist(), strict=True)],
    ),
    "upper_records": (lambda: jp.UpperRecords().sample(TIMES), exact.record_rows(TIMES, lower=False)),
    "lower_records": (lambda: jp.LowerRecords().sample(TIMES[::-1]), exact.record_rows(TIMES[::-1], lower=True)),
}
MODELS = {
    "power": (POWER, exact.Power),
    "chen rate": (jp.Model(jp.Chen, shape=0.7), lambda rate: exact.Chen(rate, 0.7)),
    "chen shape": (jp.Model(jp.Chen, rate=0.7), lambda shape: exact.Chen(0.7, shape)),
}


@pytest.mark.parametrize(
    ("name", "scheme"),
    [
        *(("power", scheme) for scheme in ("complete", "type1", "right_censored", "upper_records")),
        ("chen rate", "lower_records"),
        ("chen shape", "progressive"),
    ],
)
def test_each_scheme(name, scheme):
    (model, family), (sample, rows) = MODELS[name], SCHEMES[scheme]
    found = run(jp.Bayes({model.free[0]: jp.Gamma(3, 2) * jp.Quasi(1)}), model, sample(), model.free)
    truth = exact.Posterior.of(family, rows, 2, 2, search=(-5, 5))
    assert_agrees(jax.device_get(found), truth, family, model.free, [jp.Squared()])


@pytest.mark.parametrize(("kind", "threshold"), [("records", 4), ("type2", 6)])
def test_an_improper_posterior_has_no_estimate(kind, threshold):
    sample = TAILS[kind][0]()
    for excess in (-0.2, 0, 0.01, 50):
        found = single(jp.Bayes({"shape": jp.Quasi(threshold + excess)}, interval="none"), POWER, sample, "shape")
        assert found.status == (Status.OK if excess < 0 else Status.NO_ESTIMATE)
        assert np.isnan(found.estimate) == (excess >= 0)


@pytest.mark.parametrize(("index", "bound"), [(3, 0.1), (0, 0), (2, 5)])
def test_a_free_scale_has_a_pareto_posterior(index, bound):
    losses = [jp.Squared(), jp.Precautionary(), jp.Linex(-0.01), jp.Absolute()]
    found = run(
        jp.Bayes({"scale": jp.Pareto(index, bound)}, losses),
        jp.Model(jp.Power, shape=0.4),
        jp.Sample.of(TIMES),
        ["scale"],
    )
    found = jax.tree.map(lambda x: x[0], found)
    truth = stats.pareto(index + 1.6, scale=max(bound, 0.7))
    root_square = truth.moment(2) ** 0.5 if index else np.nan
    assert_allclose(found.estimate, [truth.mean(), root_square, np.nan, truth.median()], rtol=1e-7)
    assert found.status.tolist() == [Status.OK, Status.OK if index else Status.UNDEFINED, Status.UNDEFINED, Status.OK]
    assert_allclose([found.lower[0], found.upper[0]], truth.interval(0.95), rtol=1e-7)
    assert_allclose(found.se[0], truth.std() if index else np.nan, rtol=1e-7)


def shortest_of_gamma(shape, level):
    law = stats.gamma(shape)
    if shape <= 1:
        return 0, law.ppf(level)
    above = lambda u: law.isf(1 - level - law.cdf(math.exp(u)))  # noqa: E731
    last = math.log(law.ppf((1 - level) * 0.9))
    u = optimize.brentq(lambda u: law.logpdf(math.exp(u)) - law.logpdf(above(u)), -300, last, xtol=1e-13)
    return math.exp(u), above(u)


@pytest.mark.parametrize(
    ("shape", "level"), [(5, 0.95), (0.6, 0.95), (1, 0.9), (1.2, 0.95), (2, 0.999999), (3, 0.05), (1e4, 0.95)]
)
def test_hpd_of_a_gamma(shape, level):
    estimator = jp.Bayes({"shape": jp.Quasi(4 - shape)}, interval="hpd")
    found = single(estimator, POWER, jp.LowerRecords().sample(RECORDS), "shape", level)
    assert_allclose(np.array([found.lower, found.upper]) * EXPOSURE, shortest_of_gamma(shape, level), rtol=1e-7)


def ends_and_jacobian(scheme, interval):
    def ends(v):
        found = jp.Bayes({"shape": jp.Gamma(v[3], v[4])}, interval=interval)(POWER, scheme.sample(v[:3]), "shape")
        return (jnp.stack([found.lower, found.upper, found.estimate]),) * 2

    return jax.jit(jax.jacrev(ends, has_aux=True))


@pytest.mark.parametrize(("scheme", "interval"), [(jp.Complete(), "equal_tail"), (jp.Type2(n=8), "hpd")], ids=str)
def test_gradients_of_intervals(scheme, interval):
    ends, point = ends_and_jacobian(scheme, interval), np.array([*EARLY, 2.0, 1.0])
    jacobian, (lower, upper, _) = ends(point)
    differences = [(ends(point + step)[1] - ends(point - step)[1]) / 2e-5 for step in 1e-5 * np.eye(5)]
    assert_allclose(jacobian, np.transpose(differences), rtol=1e-5)
    if interval == "hpd":
        truth = exact.Posterior.of(exact.Power, exact.censored_rows(EARLY, [(scheme.n or 3) - 3]), 2, 1)
        assert_allclose(truth.pdf(float(lower)), truth.pdf(float(upper)), rtol=1e-7)
        assert_allclose(float(truth.cdf(float(upper)) - truth.cdf(float(lower))), 0.95, rtol=1e-8)


class Distance(jp.Target):
    """It falls and then rises with the shape, so its quantiles are not those of the shape."""

    centre: float

    def __call__(self, distribution):
        return (distribution.shape - self.centre) ** 2 + 1


class Pinball(jp.Loss):
    p: float

    def __call__(self, d, g):
        return (g - d) * (self.p - (g < d))

    def needs(self):
        return [jp.Percentile(self.p)]


class SquaredLog(jp.Loss):
    def __call__(self, d, g):
        return jnp.log(d / g) ** 2

    def needs(self):
        return [jp.Expectation(jnp.log)]

    def rule(self, mean_log):
        return jnp.exp(mean_log)


def test_a_target_and_losses_of_ones_own():
    estimator = jp.Bayes({"shape": jp.Gamma(2, 1)}, [jp.Squared(), SquaredLog(), Pinball(0.8)], "none")
    found = run(estimator, POWER, jp.LowerRecords().sample(RECORDS), [Distance(2.0)], with_se=False)
    law = stats.gamma(5, scale=1 / (1 + EXPOSURE))
    reach = optimize.brentq(lambda d: law.cdf(2 + d) - law.cdf(2 - d) - 0.8, 0, 5, xtol=1e-13)
    mean_log = law.expect(lambda x: math.log((x - 2) ** 2 + 1), epsabs=1e-11)
    assert_allclose(found.estimate[0], [law.var() + (law.mean() - 2) ** 2 + 1, math.exp(mean_log), reach**2 + 1], 1e-7)


@pytest.mark.parametrize("loss", all_losses(1.5, -0.7), ids=str)
def test_each_rule_minimises_its_own_loss(loss):
    g = np.array([0.4, 0.9, 1.1, 2.0, 3.5])
    best = optimize.minimize_scalar(lambda d: float(np.mean(loss(d, g))), bounds=(0.3, 4), options={"xatol": 1e-9}).x
    expected = 1.1 if loss.name == "absolute" else exact.rule(loss, lambda f: mp.fsum(map(f, g)) / 5)
    assert_allclose(best, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("model", "prior", "target", "message"),
    [
        (POWER, {"shape": jp.Uniform()}, jp.Reliability(1.0), "outside the support"),
        (POWER, {"shape": jp.Uniform()}, "scale", "is fixed"),
        (POWER, {"shape": jp.HyperUniform(1, 1, 1)}, "shape", "Hyperpriors go with ebayes"),
        (jp.Power, {"shape": jp.Uniform()}, "shape", "scale is free and has no prior"),
        (jp.Model(jp.Chen, rate=1), {"shape": jp.Jeffreys()}, "shape", r"quasi\(1\)"),
    ],
)
def test_refusals(model, prior, target, message):
    with pytest.raises(jp.InputError, match=message):
        jp.Bayes(prior)(model, jp.Sample.of(TIMES), target)
