"""The likelihood and the targets of several samples, against SciPy."""

import math

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import jaxpower as jp
from jaxpower import families, targets
from jaxpower.api.reading import Source
from jaxpower.language.several import Arrangement
from jaxpower.numerics.chi_square import chi_square_tail
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.runtime.builds import Build
from jaxpower.runtime.programs import Program

pytestmark = pytest.mark.usefixtures("x64")


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def log_likelihood(sheet, model, values, scheme=None, group=None, link=None, model_for=None, **columns):
    source = Source(sheet, scheme, None, Arrangement(group, None, None, link, model_for), [], **columns)
    known = source.model(model)
    assert set(known.free) == set(values)
    return float(jax.jit(jp.log_likelihood)(known.at(values), source.observations(known).sample()))


def test_a_link_with_products_factors_and_every_kind_of_row():
    sheet = {
        "lower": [5, 0, 4, 7, 9, 3, 6, 2],
        "upper": [5, 3, 6, None, 9, 3, 8, 2],
        "entry": [0, 0, 1, 2, 4, 0, 0, 1],
        "cutoff": [None, None, None, None, 12, 20, 10, None],
        "count": [1, 2, 3, 4, 1, 2, 1, 1],
        "Temp (K)": [300, 320, 340, 300, 320, 340, 310, 330],
        "volts": [1, 2, 3, 3, 1, 1, 5, 4],
        "line": [10, 2, 10, 2, 2, 10, 10, 2],
    }
    line = {"intercept": -2.0, "arrhenius(temp_k)": 0.1, "log(volts)": 0.3, "factor(line)[10]": 0.2}
    line["product(arrhenius(temp_k),log(volts))"] = -0.01
    values = {f"scale:{term}": value for term, value in line.items()} | {"shape:intercept": 0.2, "shape:volts": 0.1}
    link = {"scale": 'arrhenius(Temp_K, unit="K") * log(volts) + factor(line)', "shape": "volts"}
    wanted = 0.0
    for lower, upper, entry, cutoff, count, kelvins, volts, made in zip(*sheet.values(), strict=True):
        heat, strain = 11604.518 / kelvins, np.log(volts)
        scale = np.exp(-2 + 0.1 * heat + 0.3 * strain + 0.2 * (made == 10) - 0.01 * heat * strain)
        law = weibull(np.exp(0.2 + 0.1 * volts), scale)
        seen = law.pdf(upper) if lower == upper else law.sf(lower) - law.sf(upper or np.inf)
        wanted += count * np.log(seen / (law.sf(entry) - law.sf(cutoff or np.inf)))
    columns = {name: name for name in ("lower", "upper", "entry", "cutoff", "count")}
    assert log_likelihood(sheet, "weibull", values, link=link, **columns) == pytest.approx(wanted, rel=1e-12)


def test_modes_of_two_families_that_are_masked_or_found_at_inspections():
    sheet = {
        "lower": [2, 5, 7, 0, 3, 4, 9],
        "upper": [2, 5, 7, 3, 8, 6, None],
        "mode": ["seal", "wear", "?", "seal", "wear", "unknown", ""],
    }
    laws = {"seal": stats.lognorm(1.5, scale=np.exp(2)), "wear": weibull(12, 6.5)}
    values = {"mu[seal]": 2.0, "sigma[seal]": 1.5, "shape[wear]": 12.0, "scale[wear]": 6.5}

    def density(x, mode):
        both = {"seal": laws["seal"].pdf(x) * laws["wear"].sf(x), "wear": laws["wear"].pdf(x) * laws["seal"].sf(x)}
        return both.get(mode, sum(both.values()))

    chances = [
        density(lower, mode) if lower == upper else integrate.quad(density, lower, upper, (mode,), epsrel=1e-12)[0]
        for lower, upper, mode in list(zip(*sheet.values(), strict=True))[:-1]
    ]
    wanted = np.log(chances).sum() + sum(law.logsf(9) for law in laws.values())
    columns = {name: name for name in sheet}
    found = log_likelihood(sheet, "weibull", values, model_for={"seal": "lognormal"}, **columns)
    assert found == pytest.approx(wanted, abs=1e-7)


def test_steps_of_stress_in_groups_with_a_failure_at_a_change():
    sheet = {"time": [0.1, 0.3, 0.5, 0.7, 0.9, 1.1], "failed": [1, 1, 1, 1, 1, 0], "lot": list("ABABAB")}
    values = {"shape[A]": 2.0, "scale[A]": 1.5, "slope[A]": 0.02, "shape[B]": 0.7, "scale[B]": 3.0, "slope[B]": 0.05}
    wanted = 0.0
    for time, failed, lot in zip(*sheet.values(), strict=True):
        speeds = np.exp(values[f"slope[{lot}]"] * np.array([0, 20, 50]))
        exposure = speeds @ np.diff(np.minimum([0, 0.3, 0.7, np.inf], time))
        law, speed = (
            weibull(values[f"shape[{lot}]"], values[f"scale[{lot}]"]),
            speeds[np.searchsorted([0.3, 0.7], time)],
        )
        wanted += np.log(speed * law.pdf(exposure) if failed else law.sf(exposure))
    model = "step_stress(weibull,times=[0.3,0.7],stress=[100,120,150])"
    assert log_likelihood(sheet, model, values, group="lot") == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize(
    ("scheme", "censored"),
    [
        ("type2(n=5)", {"A": [(4, 2)], "B": [(6, 3)]}),
        ("progressive(removed=[1,0,2])", None),
        (
            'at(type1(n=4,time=9),lot="A")+at(progressive(removed=[2,1]),lot="B")',
            {"A": [(9, 1)], "B": [(3, 2), (6, 1)]},
        ),
        ('joint(type2(r=5),lot=["A","B"],sizes=[4,6])', {"A": [(6, 1)], "B": [(6, 4)]}),
    ],
)
def test_a_scheme_adds_the_survivors_of_each_group(scheme, censored):
    sheet = {"time": [1, 3, 2, 4, 6], "lot": list("ABAAB")}
    values, rates = {"rate[A]": 0.3, "rate[B]": 0.1}, {"A": 0.3, "B": 0.1}
    if censored is None:
        with pytest.raises(jp.InputError, match='Under lot="B": There are 2 failures but 3 removals'):
            log_likelihood(sheet, "exponential", values, scheme, "lot")
        return
    wanted = sum(np.log(rates[lot]) - rates[lot] * time for time, lot in zip(*sheet.values(), strict=True))
    wanted -= sum(rates[lot] * time * count for lot, own in censored.items() for time, count in own)
    assert log_likelihood(sheet, "exponential", values, scheme, "lot") == pytest.approx(wanted, rel=1e-12)


def test_records_are_taken_in_each_group_and_families_may_differ():
    sheet = {"time": [1, 5, 3, 2, 4, 7], "lot": [1, 2, 1, 1, 2, 2]}
    first, second = stats.expon(scale=2), weibull(2, 5)
    wanted = np.log(first.pdf([1, 3]).prod() / first.sf(1) * second.pdf([5, 7]).prod() / second.sf(5))
    values = {"rate[1]": 0.5, "shape[2]": 2.0, "scale[2]": 5.0}
    found = log_likelihood(sheet, "weibull", values, "upper_records", "lot", model_for={"1.0": "exponential"})
    assert found == pytest.approx(wanted, rel=1e-12)


def survives(strength, stress, s, k):
    """By 400,000 points in the logit of the stress's chance."""
    chances = special.expit(np.linspace(-30, 30, 400_001))
    reliability = strength.sf(stress.ppf(chances))
    system = sum(math.comb(k, j) * reliability**j * (1 - reliability) ** (k - j) for j in range(s, k + 1))
    return np.average(system, weights=chances * (1 - chances))


_TWO_WEIBULLS = jp.Model(families.Weibull, group={"line": ["X", "Y"]})


@jax.jit
def _of_weibulls(values):
    population = _TWO_WEIBULLS.at(dict(zip(_TWO_WEIBULLS.free, values, strict=True)))
    return [targets.StressStrength("X", "Y", *system)(population) for system in ((1, 1), (2, 5))]


@pytest.mark.filterwarnings("ignore:overflow")
@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.floats(0.3, 40), st.floats(0.3, 40), st.floats(-2, 2), st.floats(-12, 12))
def test_stress_strength_of_any_two_weibulls(shape_x, shape_y, gap, log_unit):
    values = np.array([shape_x, np.exp(log_unit + gap / min(shape_x, shape_y)), shape_y, np.exp(log_unit)])
    wanted = [survives(weibull(*values[:2]), weibull(*values[2:]), *system) for system in ((1, 1), (2, 5))]
    np.testing.assert_allclose(_of_weibulls(values), wanted, atol=2e-8)


def test_a_tiny_chance_of_failure_keeps_its_digits():
    model = jp.Model(families.Lognormal, group={"line": ["X", "Y"]})
    population = model.at({"mu[X]": 3.0, "sigma[X]": 0.3, "mu[Y]": 0.5, "sigma[Y]": 0.4})
    assert 1 - targets.StressStrength("X", "Y")(population) == pytest.approx(stats.norm.sf(5), rel=1e-4)


@pytest.mark.parametrize(
    ("other", "values", "stress"),
    [
        (jp.Power, {"shape[Y]": 0.6, "scale[Y]": 3.0}, stats.powerlaw(0.6, scale=3)),
        (families.Pareto, {"shape[Y]": 2.0, "scale[Y]": 1.2}, stats.pareto(2, scale=1.2)),
    ],
)
def test_stress_strength_where_the_supports_differ(other, values, stress):
    model = jp.Model(jp.Power, group={"line": ["X", "Y"]}, model_for={"Y": other})
    found = targets.StressStrength("X", "Y", 1, 2)(model.at(values | {"shape[X]": 2.5, "scale[X]": 2.0}))
    assert found == pytest.approx(survives(stats.powerlaw(2.5, scale=2), stress, 1, 2), abs=1e-7)


def test_incidence_and_the_whole_unit_under_three_modes():
    laws = [weibull(0.5, 900), weibull(25, 300), weibull(3, 400)]
    values = {"shape[a]": 0.5, "scale[a]": 900, "shape[b]": 25, "scale[b]": 300, "shape[c]": 3, "scale[c]": 400}
    population = jp.Model(families.Weibull, modes=["a", "b", "c"]).at(jax.tree.map(float, values))
    asked = [targets.Incidence("a", 310), targets.Incidence("a"), targets.Incidence("b"), targets.Incidence("c")]
    asked += [jp.Quantile(0.1), targets.At(jp.Quantile(0.1), mode="b")]
    early, *shares, life, alone = jax.jit(lambda each: [target(each) for target in asked])(population)
    wanted = integrate.quad(lambda x: laws[0].pdf(x) * laws[1].sf(x) * laws[2].sf(x), 0, 310, points=[1, 280])[0]
    assert (early, sum(shares)) == pytest.approx((wanted, 1), abs=1e-7)
    assert (np.prod([law.sf(life) for law in laws]), alone) == pytest.approx((0.9, laws[1].ppf(0.1)))


def test_targets_of_step_stress_are_under_a_constant_stress():
    population = jp.Model(jp.step_stress(families.Weibull, [1], [10, 20])).at(
        {"shape": 2.0, "scale": 5.0, "slope": 0.1}
    )
    assert jp.Reliability(3.0)(population) == pytest.approx(weibull(2, 5).sf(3))
    assert targets.At(jp.Quantile(0.1), stress=5)(population) == pytest.approx(weibull(2, 5).ppf(0.1) * np.exp(0.5))


@given(st.floats(0, 1500), st.integers(1, 59))
@settings(max_examples=60, derandomize=True)
def test_chi_square_tail(statistic, df):
    assert chi_square_tail(statistic, df) == pytest.approx(stats.chi2.sf(statistic, df), rel=1e-10, abs=1e-300)


def test_stress_strength_under_a_common_shape_in_a_tuned_program():
    model = jp.Model(families.Weibull, group={"line": ["X", "Y"]}, common=["shape"])

    def value(logs):
        values = {name: Magnitude(1.0, x) for name, x in zip(model.free, logs, strict=True)}
        return targets.StressStrength("X", "Y")(model.at(values))

    logs = np.random.default_rng(0).normal([0, 7, 6], 0.5, (500, 3))
    found, slopes = Program(jax.vmap(lambda x: jax.jvp(value, (x,), (np.eye(3)[1],))), build=Build.TUNED)(logs)
    wanted = special.expit(np.exp(logs[:, 0]) * (logs[:, 1] - logs[:, 2]))
    np.testing.assert_allclose([found, slopes], [wanted, np.exp(logs[:, 0]) * wanted * (1 - wanted)], atol=1e-7)
