"""Plans, against closed forms, mpmath and simulations written in NumPy."""

import itertools
import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import jaxpower as jp
from jaxpower import limits
from jaxpower.planning import choosing, criteria, sharing

TRUTH = {"shape": 2.0, "scale": 1.0}


def weibull(scheme, **options):
    return jp.plan("weibull", truth=TRUTH, scheme=scheme, **options)


def covariance(count, logs, squares):
    """From the sums over the failures of 1, log H and log² H."""
    cross = -(count + logs)
    return np.linalg.inv(np.array([[(count + 2 * logs + squares) / 4, cross], [cross, 4 * count]], float))


def textbook(removed):
    """The covariance and the mean duration, by the alternating sum in 150 digits."""
    with mpmath.workdps(150):
        rates, logs, squares, weights = np.cumsum(np.array(removed)[::-1] + 1)[::-1].tolist(), 0, 0, {}
        for rate in rates:
            weights = {other: weight * rate / (rate - other) for other, weight in weights.items()}
            weights[rate] = 1 - mpmath.fsum(weights.values())
            for other, weight in weights.items():
                mean = -mpmath.euler - mpmath.log(other)
                logs, squares = logs + weight * mean, squares + weight * (mean**2 + mpmath.pi**2 / 6)
        duration = sum(weight * mpmath.gamma(1.5) / mpmath.sqrt(rate) for rate, weight in weights.items())
        return covariance(len(rates), logs, squares), float(duration)


def type1_covariance(units, time):
    def moment(k):
        return integrate.quad(lambda h: math.log(h) ** k * math.exp(-h), 0, time**2, epsabs=0, epsrel=1e-11)[0]

    return covariance(*(units * moment(k) for k in range(3)))


@pytest.mark.parametrize(("kind", "measure"), [("d", np.linalg.det), ("a", np.trace)])
def test_the_best_removals_are_those_of_the_textbook(kind, measure):
    every = [each for each in itertools.product(range(6), repeat=4) if sum(each) == 5]
    best = sorted(every, key=lambda each: measure(textbook(each)[0]))[:10]
    planned = weibull("progressive(n=9,m=4)", criterion=kind)
    found = planned.to_dict()
    assert (found["tried"], found["exhaustive"]) == (len(every), True)
    assert (planned.tried, planned.exhaustive) == (len(every), True)
    assert [tuple(row["removed"]) for row in found["plans"]] == best
    for row in found["plans"]:
        inverse, duration = textbook(row["removed"])
        assert_allclose([row["criterion"], row["duration"]], [measure(inverse), duration], rtol=1e-8)


def test_a_hundred_units_lose_no_digits():
    removed = [1] * 40 + [0] * 20
    (row,) = weibull(jp.Progressive(removed)).plans
    inverse, duration = textbook(removed)
    assert_allclose([row["criterion"], row["duration"], row["failures"]], [np.linalg.det(inverse), duration, 60], 1e-8)
    spacings = np.random.default_rng(1).exponential(size=(40_000, 60)) / np.cumsum(np.array(removed)[::-1] + 1)[::-1]
    logs = np.log(spacings.cumsum(1))
    simulated = covariance(60, logs.sum(1).mean(), (logs**2).sum(1).mean())
    assert row["criterion"] == pytest.approx(np.linalg.det(simulated), rel=0.006)


def test_a_search_finds_what_trying_them_all_does(monkeypatch):
    (best, *_) = weibull("progressive(n=9,m=4)").plans
    monkeypatch.setattr(limits, "PLANS", 10)
    found = weibull("progressive(n=9,m=4)")
    assert found.plans[0]["removed"] == best["removed"]
    assert not found.to_dict()["exhaustive"] and "search" in found.notes[0]


def test_ties_go_to_the_shortest_test():
    found = jp.plan("exponential", truth={"rate": 3e-7}, scheme="progressive(n=9,m=4,group=2)")
    assert found.plans[0]["removed"] == [0, 0, 0, 5] and "the same" in found.notes[0]
    assert_allclose(found.plans[0]["criterion"], 9e-14 / 4, rtol=1e-9)
    assert_allclose(found.plans[0]["duration"], sum(1 / k for k in range(6, 10)) / 6e-7, rtol=1e-8)


def test_whole_schemes_are_ranked():
    schemes = ["type2(n=9,r=4)", "type1(n=9,time=0.6)", "complete(n=9)", "hybrid(n=9,r=9,latest=0.61)"]
    rows = weibull(schemes).plans
    assert [row["scheme"] for row in rows] == [schemes[k] for k in (2, 0, 3, 1)]
    for row, (inverse, duration) in zip(rows, [textbook([0] * 9), textbook([0, 0, 0, 5])], strict=False):
        assert_allclose([row["criterion"], row["duration"]], [np.linalg.det(inverse), duration], rtol=1e-8)
    for row, time in zip(rows[2:], (0.61, 0.6), strict=True):
        duration = integrate.quad(lambda t: 1 - (-math.expm1(-t * t)) ** 9, 0, time)[0]
        wanted = np.linalg.det(type1_covariance(9, time)), duration, -9 * math.expm1(-(time**2)), math.exp(-9 * time**2)
        assert_allclose([row["criterion"], row["duration"], row["failures"], *row["no_failure"]], wanted, rtol=1e-8)


def test_a_simulated_information_has_its_error():
    # This test adapts too late to differ from the plain one.
    (row,) = weibull("progressive([3,0,2,0],adapt=50)").plans
    inverse, duration = textbook([3, 0, 2, 0])
    assert abs(row["criterion"] - np.linalg.det(inverse)) < 4 * row["mcse"] < 0.1 * row["criterion"]
    assert row["duration"] == pytest.approx(duration, rel=0.01)


def test_the_least_size_and_time():
    def relative_se(units, time):
        return math.sqrt(type1_covariance(units, time)[0, 0]) / 2

    (row,) = weibull("type1(time=0.6)", target="shape", relative_se=0.1).plans
    assert relative_se(row["n"], 0.6) <= 0.1 < relative_se(row["n"] - 1, 0.6)
    (row,) = weibull("type1(n=200)", target="shape", relative_se=0.1).plans
    assert relative_se(200, row["time"]) == pytest.approx(0.1, rel=1e-7)
    with pytest.raises(jp.InputError, match=r"at best 0\.174"):
        weibull("type1(n=20)", target="shape", relative_se=0.1)


def test_a_heavy_tail_has_no_duration():
    def duration(shape):
        return jp.plan("lomax", truth={"shape": shape}, fix={"scale": 1}, scheme="complete(n=1)").plans[0]["duration"]

    assert duration(1.0) is None and duration(1.25) == pytest.approx(4, rel=1e-7)


@pytest.mark.parametrize("failures", [0, 2])
def test_a_demonstration_follows_the_binomial_law(failures):
    asked = {"fix": {"shape": 2}, "demonstrate": "reliability(1000)=0.95", "failures": failures, "level": 0.9}
    sized, timed = jp.plan("weibull", scheme=["type1(time=1500)", "type1(n=500)"], truth={"scale": 9e3}, **asked).plans
    chances = stats.binom.cdf(failures, [sized["n"], sized["n"] - 1], 1 - 0.95**2.25)
    assert chances[0] <= 0.1 < chances[1]
    assert sized["passing"] == pytest.approx(stats.binom.cdf(failures, sized["n"], -math.expm1(-1 / 36)))
    assert stats.binom.cdf(failures, 500, 1 - 0.95 ** (timed["time"] / 1000) ** 2) == pytest.approx(0.1)


def test_the_study_and_the_plot_are_of_the_listed_plans(tmp_path):
    found = weibull("progressive(n=9,m=4)", study=tmp_path / "study.toml")
    study = jp.Study.from_file(tmp_path / "study.toml")
    assert (study.scheme, study.truth) == ([row["scheme"] for row in found.plans], TRUTH)
    best = found.plot().axes[0].lines[-1].get_xydata()
    assert best.tolist() == [[found.plans[0]["duration"], found.plans[0]["criterion"]]]
    assert all("progressive" in found.render(format) for format in ("table", "csv", "markdown", "latex"))


def test_the_plot_of_a_sample_size_is_in_standard_errors():
    found = weibull("complete", target="scale", relative_se=0.1)
    *_, best, allowed = found.plot().axes[0].lines
    assert best.get_xydata().tolist() == [[found.plans[0]["n"], found.plans[0]["se"]]]
    assert allowed.get_ydata()[0] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheme": "upper_records(5)"}, "records"),
        ({"scheme": "type1(time=1)"}, "leaves out n"),
        ({"scheme": "complete", "relative_se": 0.1}, "--target"),
        ({"scheme": "complete(n=5)", "truth": {"shape": 2}}, "scale has no true value"),
        ({"scheme": "complete(n=5)", "target": "new"}, "future value"),
        ({"scheme": "complete(n=5)", "level": 0.9}, "only with --demonstrate"),
        ({"scheme": "progressive(n=5,m=6)"}, "more failures than units"),
        ({"scheme": "type1(n=5)", "demonstrate": "reliability(1)=0.9"}, "--fix shape"),
        ({"scheme": "type1(n=5)", "demonstrate": "reliability(1)=90"}, "between 0 and 1"),
        ({"scheme": "complete(n=5)", "model": "pareto"}, "--fix scale"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(jp.InputError, match=message):
        jp.plan(**{"model": "weibull", "truth": TRUTH} | options)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(0, 7), st.integers(1, 5))
def test_every_sharing_has_one_number(spare, places):
    found = sharing.numbered_sharings(spare, places, np.arange(sharing.count_sharings(spare, places)))
    every = [each for each in itertools.product(range(spare + 1), repeat=places) if sum(each) == spare]
    assert sorted(map(tuple, found.T.tolist())) == every


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 2000), st.integers(-5, 3000))
def test_the_least_whole_number_is_found_from_any_guess(answer, guess):
    assert choosing.least_whole(lambda n: n >= answer, guess, 3, 1500) == (max(answer, 3) if answer <= 1500 else None)


def test_many_matrices_are_inverted_at_once():
    roots = np.random.default_rng(0).normal(size=(20, 4, 6)) * np.array([1e-8, 1, 1e3, 1e9])[:, None]
    matrices = roots @ roots.mT
    inverse, determinant = criteria.invert(matrices.T)
    assert_allclose(inverse.T, np.linalg.inv(matrices), rtol=1e-8)
    assert_allclose(determinant, 1 / np.linalg.det(matrices), rtol=1e-8)
    assert criteria.Criterion("d")(np.outer([1, 0.3], [1, 0.3])) == np.inf
