"""A user's function as an estimator, in studies and fits."""

import math
import os
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from studies import assert_near, assert_same, row

import jaxpower as jp
from jaxpower.language.estimators import read_estimators
from jaxpower.runtime import processes
from jaxpower.runtime.functions import code_digest, pickled

SETTINGS = {"less": 1}
TIMES = [1.0, 2.0, 2.0, 5.0]
STUDY = {
    "model": "exponential",
    "truth": {"rate": 2.0},
    "scheme": "type2(n=12,r=8)",
    "targets": ["rate", "mean"],
    "replications": 1500,
}


def unbiased(sample):
    time_on_test = (sample.times.value * (sample.failures + sample.censored)).sum()
    return {"rate": (sample.failures.sum() - SETTINGS["less"]) / time_on_test}


def by_numpy(sample):
    return {"rate": float(unbiased(sample)["rate"])}


def run(estimators, out=None, **keys):
    return jp.run_study(STUDY | keys | {"estimators": estimators}, out=out, progress=False)


def of(result, name):
    return [each | {"estimator": ""} for each in result.rows if each["estimator"] == name]


def test_traced_and_host_functions_see_the_same_samples_and_keys(as_if_large):
    def noisy(sample, key, scheme):
        return {"rate": scheme.r / len(sample.failures) + jax.random.uniform(key)}

    def fragile(sample, level):
        total = float(np.dot(sample.times.value, sample.failures + sample.censored))
        if total > 5:
            raise ArithmeticError("too long")
        return {"rate": (math.nan if total < 3 else 8 / total, *stats.gamma.interval(level, 8, scale=1 / total))}

    as_if_large()
    estimators = {"traced": unbiased, "host": by_numpy, "noisy": noisy, "fragile": {"method": fragile}}
    estimators["noisy_host"] = lambda sample, key, scheme: {"rate": float(noisy(sample, key, scheme)["rate"])}
    result = run(estimators)
    assert_near(row(result.rows, estimator="traced", target="rate", measure="bias"), 0)
    assert_near(row(result.rows, estimator="traced", target="mean", measure="mean"), 4 / 7)
    assert_near(row(result.rows, estimator="noisy", target="rate", measure="sd"), 12**-0.5)
    assert_same(of(result, "traced"), of(result, "host"))
    assert_same(of(result, "noisy"), of(result, "noisy_host"))
    causes = row(result.rows, estimator="fragile", target="rate", measure="coverage")["failed_by_cause"]
    law = stats.gamma(8, scale=0.5)
    assert causes == pytest.approx({"raised": 1500 * law.sf(5), "no_estimate": 1500 * law.cdf(3)}, abs=65)
    assert not [each for each in result.rows if (each["target"], each["measure"]) == ("mean", "coverage")]
    assert any("by_numpy is not compiled" in note and "of test_functions.py)" in note for note in result.notes)
    assert any("fragile raised ArithmeticError: too long (line" in note for note in result.notes)
    assert not any("unbiased" in note for note in result.notes)


@pytest.mark.parametrize("function", [unbiased, by_numpy])
def test_a_changed_global_never_resumes(function, tmp_path, monkeypatch):
    run({"own": function}, tmp_path, replications=20)
    assert "Resumed from 20" in run({"own": function}, tmp_path, replications=40).notes[0]
    monkeypatch.setitem(SETTINGS, "less", 2)
    with pytest.raises(jp.InputError, match=r"code|estimators"):
        run({"own": function}, tmp_path, replications=60)


def test_a_fit_gives_a_row_for_each_failure_and_bootstraps():
    def sized(sample):
        return {"rate": 1 / sample.times.value.mean(), "B50": jnp.median(sample.times.value) + len(sample.censored)}

    found = jp.fit(TIMES, "exponential", method=sized, target=["quantile(0.5)", "mean"], interval="bootstrap_normal")
    median, mean = found.estimates
    assert (median["estimate"], mean["estimate"], mean["method"]) == (pytest.approx(6), pytest.approx(2.5), "sized")
    assert (mean["lower"], mean["upper"]) == pytest.approx(stats.norm.interval(0.95, 2.5, 1.25), abs=0.25)


def test_a_study_file_names_code_only_with_leave(tmp_path):
    (tmp_path / "own.py").write_text(
        "import jaxpower as jp\nclass Failed(jp.Target):\n    t: float\n"
        "    def __call__(self, law): return law.cdf(self.t)\ndef two(sample): return {'rate': 2}\n"
    )
    top = 'model = "exponential"\ntruth = {rate = 2}\nscheme = "complete(n=3)"\nreplications = 5\n'
    target, method = 'targets = "own.py:Failed(1)"\n', '[estimators.a]\nmethod = "own.py:two"\n'
    for text in (top + target + "[estimators.a]", top + method, top + target + method):
        (tmp_path / "study.toml").write_text(text)
        with pytest.raises(jp.InputError, match="allow-code"):
            jp.Study.from_file(tmp_path / "study.toml")
    rows = jp.run_study(jp.Study.from_file(tmp_path / "study.toml", allow_code=True), progress=False).rows
    assert row(rows, target="own.py:Failed(1)", measure="mean")["value"] == pytest.approx(-math.expm1(-2))


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        (lambda sample: 1.0, "Return a dictionary"),
        (lambda sample: {"rate": sample.failures}, "neither one number nor three"),
        (lambda sample: {"rat": 1.0}, "Did you mean 'rate'"),
        (lambda sample: {"mean": 1.0}, "none of rate"),
        (lambda sample, n: {}, "takes n"),
        (lambda sample: {"rate": sample.time}, "raised AttributeError"),
    ],
)
def test_a_function_that_gives_no_estimates_is_refused(function, reason):
    with pytest.raises(jp.InputError, match=reason):
        jp.fit(TIMES, "exponential", method=function)


def test_numbers_from_numpys_generators_are_not_frozen_into_a_program():
    random = np.random.default_rng(0)
    result = run({"own": lambda sample: {"rate": 1 + random.random()}}, replications=200)
    assert_near(row(result.rows, target="rate", measure="sd"), 12**-0.5)


def test_a_function_travels_by_value_to_other_processes(monkeypatch):
    def times(factor):
        return lambda x: (x * factor * math.pi, x and os.getpid())

    assert pickle.loads(pickled(times(2)))(0) == (0, 0)
    assert code_digest(times(2)) == code_digest(times(2)) != code_digest(times(3))
    monkeypatch.setattr(processes, "_SECONDS_ALONE", 0)
    monkeypatch.setattr(processes, "cores", lambda: 2)
    values, places = zip(*processes.OnEveryCore(times(2))(range(9)), strict=True)
    assert values == pytest.approx(2 * math.pi * np.arange(9))
    assert os.getpid() not in places


def test_lists_of_methods_share_out_the_options():
    found = jp.fit(TIMES, "exponential", method="mle, mps,bayes", prior="gamma(2,1)", interval="plain_wald,hpd")
    assert [(each["method"], each["interval"]) for each in found.estimates] == [
        ("mle", "plain_wald"),
        ("mps", "plain_wald"),
        ("bayes", "hpd"),
    ]
    mle, mps, bayes = found.estimates
    assert (mle["estimate"], mle["se"], bayes["estimate"]) == pytest.approx((0.4, 0.2, 6 / 11))

    def criterion(rate):
        spacings = -np.diff(np.exp(-rate * np.array([0, 1, 2, 5, np.inf])))
        return np.log(spacings).sum() + stats.expon.logpdf(2, scale=1 / rate)

    curvature = np.diff([criterion(mps["estimate"] + step) for step in (-1e-4, 0, 1e-4)], 2)[0] / 1e-8
    assert mps["upper"] - mps["estimate"] == pytest.approx(stats.norm.isf(0.025) / (-curvature) ** 0.5, rel=1e-5)
    for options in ({"interval": "hpd"}, {"loss": "absolute"}):
        with pytest.raises(jp.InputError, match="None of the methods"):
            jp.fit(TIMES, "exponential", method=["mle", "mps"], **options)


def test_under_a_link_a_function_gets_each_test_and_an_estimator_may_ignore_it():
    def by_levels(sample):
        low, high = (jnp.log(unbiased(part.sample)["rate"]) for part in sample.parts)
        return {"rate:intercept": low, "rate:volts": high - low}

    keys = {"link": {"rate": "volts"}, "truth": {"rate:intercept": 0, "rate:volts": 1}, "interval": "none"}
    keys |= {"scheme": "at(complete(n=6),volts=0)+at(complete(n=6),volts=1)"}
    rows = run({"own": by_levels, "pooled": {"link": {}}}, targets=["rate:volts", "at(mean,volts=0)"], **keys).rows
    assert_near(row(rows, target="rate:volts", measure="bias"), 0)
    assert_near(row(rows, estimator="pooled", measure="mean"), (1 + math.exp(-1)) / 2)


def test_a_prior_and_a_hyperprior_each_go_to_their_method():
    prior, model = {"rate": ["hyper_uniform(2,3,4)", "gamma(2,1)"]}, jp.Model(jp.families.Exponential)
    found = read_estimators({"method": "bayes,ebayes", "prior": prior}, model, {})
    assert [str(each.prior["rate"]) for each in found] == prior["rate"][::-1]
    with pytest.raises(jp.InputError, match="twice"):
        read_estimators({"prior": prior}, model, {})
