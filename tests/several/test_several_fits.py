"""Fits, comparisons and studies of several samples, as a user runs them."""

import csv
from importlib import resources

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxpower as jp
from jaxpower import families, targets


def sheet(name):
    header, *rows = csv.reader(resources.files("jaxpower").joinpath(f"data/{name}.csv").read_text().split())
    return dict(zip(header, np.array(rows, float).T, strict=True))


MOTORS, FIBRES = sheet("imotor"), sheet("carbon_fibre")


def by_target(result):
    assert {row["status"] for row in result.estimates} == {"ok"}
    return {row["target"]: row for row in result.estimates}


def motor_log_likelihood(life_at_130, energy, log_sigma):
    """In the log of the median life at 130 °C."""
    mu = life_at_130 + energy * 11604.518 * (1 / (MOTORS["celsius"] + 273.15) - 1 / 403.15)
    law = stats.lognorm(np.exp(log_sigma), scale=np.exp(mu))
    return np.where(MOTORS["failed"], law.logpdf(MOTORS["hours"]), law.logsf(MOTORS["hours"])).sum()


def test_motorettes_agree_with_survreg():
    result = jp.fit(MOTORS, "lognormal", link="mu=arrhenius(celsius)", at={"celsius": 130})
    rows, document = by_target(result), result.to_dict()
    assert rows["mu:arrhenius(celsius)"]["estimate"] == pytest.approx(0.855258, abs=1e-6)
    assert rows["sigma"]["estimate"] == pytest.approx(0.596787, abs=1e-6)
    assert list(rows)[-1] == "at(B10,celsius=130)"
    pooled = optimize.minimize(lambda x: -motor_log_likelihood(x[0], 0, x[1]), [8, 0], method="Nelder-Mead", tol=1e-9)
    # No unit failed at 150 °C, so the link has no test.
    (test,) = document["tests"]
    assert (test["null"], test["df"]) == ("pooled", 1)
    assert test["statistic"] == pytest.approx(2 * (result.log_likelihood + pooled.fun), abs=1e-6)
    text = " ".join(repr(result).split())
    assert "The activation energy is 0.8553 eV" in text
    assert "the data reject the hypothesis that all the rows have one distribution" in text
    assert "celsius = 130 lies outside the data's 150 to 220" in text


@pytest.mark.parametrize(("unit", "origin"), [(1e-9, 0), (1e6, 1e13)])
def test_a_column_may_have_any_unit_and_origin(unit, origin):
    def slope(column):
        result = jp.fit(MOTORS | {"celsius": column}, "lognormal", link={"mu": "celsius"})
        row = by_target(result)["mu:celsius"]
        return np.array([row["estimate"], row["se"]]), result.log_likelihood

    (plain, height), (moved, other) = slope(MOTORS["celsius"]), slope(origin + unit * MOTORS["celsius"])
    np.testing.assert_allclose([*moved * unit, other], [*plain, height], rtol=1e-7)


def test_the_profile_interval_of_a_life_at_use():
    result = jp.fit(MOTORS, "lognormal", link="mu=arrhenius(celsius)", target="at(B50,celsius=130)", interval="profile")
    (row,) = result.estimates
    for end in (row["lower"], row["upper"]):
        best = optimize.minimize(lambda x, end=end: -motor_log_likelihood(np.log(end), *x), [0.8, -0.5], tol=1e-9)
        assert 2 * (result.log_likelihood + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-5)


def test_groups_are_separate_fits_and_a_bare_target_has_a_row_for_each():
    result = jp.fit(FIBRES, "lognormal", column="gpa", group="gauge_mm", target=["mu", "sigma[20.0]", "B50"])
    rows, logs = by_target(result), [np.log(FIBRES["gpa"][FIBRES["gauge_mm"] == gauge]) for gauge in (10, 20)]
    assert list(rows) == ["mu[10]", "mu[20]", "sigma[20.0]", "at(B50,gauge_mm=10)", "at(B50,gauge_mm=20)"]
    wanted = [logs[0].mean(), logs[1].mean(), logs[1].std(), np.exp(logs[0].mean()), np.exp(logs[1].mean())]
    np.testing.assert_allclose([row["estimate"] for row in rows.values()], wanted, rtol=1e-9)
    tests, size = {each["null"]: each for each in result.to_dict()["tests"]}, len(FIBRES["gpa"])
    apart = sum(len(each) * np.log(each.var()) for each in logs)
    within = sum(len(each) * each.var() for each in logs) / size
    assert {null: each["df"] for null, each in tests.items()} == {"pooled": 2, "common mu": 1, "common sigma": 1}
    assert tests["pooled"]["statistic"] == pytest.approx(size * np.log(np.concatenate(logs).var()) - apart)
    assert tests["common sigma"]["statistic"] == pytest.approx(size * np.log(within) - apart)
    assert "too narrow" not in str(result.notes)


def test_small_groups_are_warned_of_though_together_they_have_many_failures():
    rows = np.concatenate([np.flatnonzero(FIBRES["gauge_mm"] == gauge)[:12] for gauge in (10, 20)])
    few = {column: values[rows] for column, values in FIBRES.items()}
    result = jp.fit(few, "lognormal", column="gpa", group="gauge_mm", target=["mu", "sigma[20.0]", "B50"])
    assert "With only 24 failures for 2 distributions, Wald intervals are too narrow" in str(result.notes)


LEVELS = {"hours": [9, 14, 30, 4, 6, 11, 1, 2, 7], "volts": np.repeat([1, 2, 4], 3), "lot": list("ABAABBABA")}


def test_the_link_is_tested_against_a_free_rate_at_each_level():
    result = jp.fit(LEVELS, "exponential", column="hours", link="rate=log(volts)")
    free = sum(-3 * np.log(np.mean(each)) - 3 for each in np.reshape(LEVELS["hours"], (3, 3)))
    _, test = result.to_dict()["tests"]
    assert (test["null"], test["df"]) == ("link", 1)
    assert test["statistic"] == pytest.approx(2 * (free - result.log_likelihood))


def test_the_bootstrap_repeats_each_group_s_test():
    ratio = "rate[A]/rate[B]"
    options = {"column": "hours", "group": "lot", "scheme": "type2(n=8)", "interval": "bootstrap_p(4000)"}
    (row,) = jp.fit(LEVELS, "exponential", target=ratio, level=0.8, **options).estimates
    # The estimate over the truth is F(2·4, 2·5).
    chances = stats.f(8, 10).cdf(np.array([row["lower"], row["upper"]]) / row["estimate"])
    np.testing.assert_allclose(chances, [0.1, 0.9], atol=0.02)


def test_compare_links_each_family_s_own_scale():
    result = jp.compare(MOTORS, ["lognormal", "kumaraswamy"], link="scale=arrhenius(celsius)")
    (row,) = result.models
    assert row["parameters"]["mu:arrhenius(celsius)"] == pytest.approx(0.855258, abs=1e-6)
    assert "For lognormal, mu stands for scale." in result.notes
    assert "kumaraswamy has no scale to link, and is left out." in result.notes
    assert "mu is a line in arrhenius(celsius)" in str(result)


def test_a_near_miss_in_a_link_is_given_the_spelling_that_a_link_takes():
    motors = {"Temp (C)" if name == "celsius" else name: column for name, column in MOTORS.items()}
    with pytest.raises(jp.InputError, match=r"In a link, write it temp_c\."):
        jp.fit(motors, "lognormal", link="mu=arrhenius(temp)")
    assert len(jp.fit(motors, "lognormal", link="mu=arrhenius(temp_c)").estimates) == 3


SHEET = {
    "hours": [900, 900, 610, 480, 820, 150, 260, 310],
    "failed": [0, 0, 1, 1, 1, 1, 1, 1],
    "celsius": [40, 40, 60, 60, 60, 80, 80, 80],
    "fahrenheit": [104, 104, 140, 140, 140, 176, 176, 176],
    "lot": list("AABBBCCC"),
    "volts": [0, 1, 2, 0, 1, 2, 0, 1],
    "site": [1] * 8,
}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"link": "scale=celsius+fahrenheit"}, "scale:fahrenheit is a mixture of those of scale:celsius"),
        ({"link": "scale=site"}, "scale:site has the same value everywhere"),
        ({"link": "scale=celsius", "group": "lot"}, r"scale\[A\]:celsius has the same value"),
        ({"link": "scale=log(volts)"}, "needs positive numbers, and volts is 0"),
        ({"link": "scale=log(lot)"}, "takes lot as a number"),
        ({"link": "scale=lot"}, "No unit failed where lot is A"),
        ({"link": "scale=sqrt(volts)"}, "Unknown function in a link"),
        ({"link": "scale=celsius-1"}, "Cannot read"),
        ({"link": "mu=celsius"}, "Unknown parameter 'mu' of weibull"),
        ({"link": "arrhenius(celsius)"}, "does not say what it is for"),
        ({"link": "scale=celsius", "target": "B10"}, "--at celsius=VALUE"),
        ({"link": "scale=celsius", "at": "kelvin=3"}, "--at celsius=VALUE"),
        ({"link": "scale=celsius", "at": ["celsius=3", "kelvin=3"]}, "Unknown setting 'kelvin'"),
        ({"link": "scale=celsius", "model": "power"}, "an end of the support"),
        ({"group": "lot"}, "No unit failed in A"),
        ({"group": "volts", "target": "at(B10,volts=7)"}, "Unknown volts '7'"),
        ({"group": "volts", "target": 'stress_strength(strength="1",stress="9")'}, "Unknown volts '9'"),
        ({"group": "volts", "target": 'incidence("a")'}, "needs modes of failure"),
        ({"group": "volts", "fix": {"shape[7]": 1}}, "Unknown parameter"),
        ({"group": "volts", "model_for": "7=gamma"}, "Unknown group or mode '7'"),
        ({"group": "volts", "interval": "bootstrap_p", "data": SHEET | {"failed": [1, 1, 0, 0] + [1] * 4}}, "name it"),
        ({"common": "shape"}, "Give --group"),
        ({"target": "at(B10,celsius=3)"}, "has no celsius to set"),
        ({"model": "step_stress(weibull,times=[5,3])"}, "in order"),
        ({"model": "step_stress(power,times=[5])"}, "support of power has an end"),
        ({"data": {"hours": np.arange(1.0, 501), "lot": np.arange(500)}, "group": "lot"}, "There are 500 groups"),
        ({"data": SHEET | {"lot": [*"AABBBCC", ""]}, "group": "lot"}, "has no setting"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(jp.InputError, match=message):
        jp.fit(**{"data": SHEET, "model": "weibull", "column": "hours"} | options)


STUDY = {
    "model": "exponential",
    "group": "line",
    "modes": ["a", "b"],
    "truth": {"rate": 2, "rate[Y,b]": 6},
    "scheme": 'at(type2(n=40,r=30),line="X")+at(complete(n=40),line="Y")',
    "targets": ["rate[X,a]", 'stress_strength(strength="X",stress="Y")'],
    "estimators": {"mle": {"interval": "none"}},
    "replications": 2000,
}


def test_a_study_of_groups_and_modes_has_the_exact_means_and_replays():
    result = jp.run_study(STUDY, progress=False)
    rate, reliability = (row for row in result.rows if row["measure"] == "mean")
    ratio = stats.f(60, 80)
    assert abs(rate["value"] - 2 * 30 / 29) < 4 * rate["mcse"]
    assert abs(reliability["value"] - ratio.expect(lambda f: 2 * f / (2 * f + 1))) < 4 * reliability["mcse"]
    assert result.to_dict()["study"]["modes"] == ["a", "b"]
    replayed = jp.replay(STUDY, 7)
    rows = {name: np.array(column) for name, column in replayed.to_dict()["sample"].items()}
    own = rows["line"] == "X"
    exposure = rows["time"][own] @ (rows["failures"] + rows["censored"])[own]
    assert replayed.estimates[0]["estimate"] == pytest.approx(
        rows["failures"][own & (rows["mode"] == "a")].sum() / exposure
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme": "complete(n=5)"}, "The model needs line"),
        ({"scheme": 'at(complete(n=5),line="X")+complete(n=5)'}, "needs its settings"),
        ({"scheme": 'joint(type2(n=9,r=5),line=["X","Y"],sizes=[4,4])'}, "add up to 8"),
        ({"scheme": 'joint(upper_records(m=4),line=["X","Y"],sizes=[2,2])'}, "cannot share"),
        ({"truth": {"rate[X,a]": 1}}, r"rate\[X,b\] has no true value"),
        ({"masked": 1.5}, "a share below 1"),
    ],
)
def test_refusals_of_a_study(keys, message):
    with pytest.raises(jp.InputError, match=message):
        jp.run_study(STUDY | keys, progress=False)


def test_a_checkpoint_knows_the_layout(tmp_path):
    jp.run_study(STUDY, out=tmp_path, progress=False)
    with pytest.raises(jp.InputError, match="groups, links and modes"):
        jp.run_study(STUDY | {"masked": 0.1}, out=tmp_path, progress=False)


@pytest.mark.parametrize("text", ['model = "step_stress(own.py:Law,times=[1])"', 'model_for = { X = "own.py:Law" }'])
def test_a_study_file_runs_no_code_unasked(text, tmp_path):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(jp.InputError, match="allow-code"):
        jp.Study.from_file(tmp_path / "study.toml")


@pytest.mark.usefixtures("x64")
def test_the_pure_layer_maps_and_differentiates():
    model = jp.Model(families.Exponential, link={"rate": "log(volts)"})
    scheme = jp.At(jp.Type2(9, 5), volts=2.0) + jp.At(jp.Complete(4), volts=8.0)

    def replicate(intercept, key):
        sample = scheme.simulate(key, model.at({"rate:intercept": intercept, "rate:log(volts)": 1.0}))
        own = sample.parts[0].sample
        exact = (own.times.value.sum() + 4 * own.last.value) / 5
        return jp.MLE("none")(model, sample, targets.At(jp.Mean(), volts=2.0)).estimate, exact

    keys = jax.random.split(jax.random.key(0), 3)
    (found, exact), slopes = jax.jit(jax.vmap(jax.value_and_grad(replicate, has_aux=True), (None, 0)))(0.3, keys)
    np.testing.assert_allclose([found, -slopes], [exact, exact], rtol=1e-8)


@pytest.mark.parametrize("method", ["mps", "cramer_von_mises"])
def test_a_criterion_of_ranks_is_summed_over_the_groups(method):
    rates = [
        row["estimate"] for row in jp.fit(LEVELS, "exponential", column="hours", group="lot", method=method).estimates
    ]
    for lot, rate in zip("AB", rates, strict=True):
        lives = np.sort(np.array(LEVELS["hours"])[np.array(LEVELS["lot"]) == lot])

        def cost(rate, lives=lives):
            chances = -np.expm1(-rate * lives)
            if method == "mps":
                return -np.log(np.diff(chances, prepend=0, append=1)).sum()
            return ((chances - (np.arange(len(lives)) + 0.5) / len(lives)) ** 2).sum()

        assert rate == pytest.approx(optimize.minimize_scalar(cost, (0.05, 0.1), tol=1e-10).x, rel=1e-6)


def test_a_long_sheet_with_a_value_on_every_row_is_least_squares():
    rng = np.random.default_rng(3)
    terms = rng.normal([1e5, 0, 2020, 0], [500, 1, 3, 1e-4], (5000, 4))
    logs = (terms - terms.mean(0)) / terms.std(0) @ [0.5, -0.2, 0.1, 0] + rng.normal(5, 0.7, 5000)
    data = dict(zip("abcd", terms.T, strict=True)) | {"hours": np.exp(logs)}
    result = jp.fit(data, "lognormal", column="hours", link="mu=a+b+c+d")
    line, (squares,), *_ = np.linalg.lstsq(np.c_[np.ones(5000), terms - terms.mean(0)], logs, rcond=1e-14)
    found = [row["estimate"] for row in result.estimates]
    np.testing.assert_allclose(
        found, [line[0] - line[1:] @ terms.mean(0), *line[1:], (squares / 5000) ** 0.5], rtol=1e-7
    )
    assert result.to_dict()["tests"][0]["statistic"] == pytest.approx(5000 * np.log(5000 * logs.var() / squares))


def test_flat_priors_on_censored_groups_give_each_group_s_own_posterior():
    lives, censored = [3, 4, 4, 4, 5, 6, 6.5, 7, 9], [0, 1, 1, 1, 0, 0, 0, 0, 0]
    options = {"prior": {"shape": "quasi(1)", "scale": "quasi(1)"}, "interval": "none"}
    data = {"hours": lives + [100 * x for x in lives], "censored": censored * 2, "lot": ["A"] * 9 + ["B"] * 9}
    rows = by_target(jp.fit(data, "weibull", column="hours", group="lot", target="shape", **options))
    shapes, failed = np.linspace(0.01, 20, 4000), np.compress(np.equal(censored, 0), lives)
    weights = shapes**4 * failed.prod() ** shapes / (np.power.outer(lives, shapes).sum(0)) ** 6
    for row in rows.values():
        assert row["estimate"] == pytest.approx(np.average(shapes, weights=weights), abs=0.02 * row["se"])
