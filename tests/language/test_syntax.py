"""The one grammar, and arithmetic on targets."""

import contextlib
import math

import jax
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import jaxpower as jp
from jaxpower.language.syntax import Call, Name, joined_by, parse, text_of, without_spaces
from jaxpower.language.terms import read_target

WEIBULL = jp.Model(jp.families.Weibull)
PIECES = [
    *"+-*/^()[],=\"' :.²",
    "**",
    "shape",
    "scale",
    "mean",
    "sd",
    "B10",
    "log(",
    "exp(",
    "hazard(",
    "2",
    "1e3",
    "0",
]


def test_calls_keep_their_text_labels_and_nested_terms():
    at = parse('at( B10 / B0.5, temp=-25, lot="A  b")')
    assert (at.name, at.named, at.text) == ("at", {"temp": -25, "lot": "A  b"}, 'at(B10/B0.5,temp=-25,lot="A  b")')
    assert joined_by("/", at.ordered[0]) == (Name("B10"), Name("B0.5"))
    first, second = joined_by("+", parse("temp * log(volts) + arrhenius(temp, unit='K')"))
    assert list(map(text_of, joined_by("*", first))) == ["temp", "log(volts)"]
    assert second == Call("arrhenius", (Name("temp"),), {"unit": "K"}, "arrhenius(temp,unit='K')")
    assert parse('f([-inf, 0*2, "a b", c])').ordered == ((-math.inf, 0, 0, "a b", Name("c")),)
    assert without_spaces('at(shape[a b], lot = "c d", x = [1, 2])') == 'at(shape[a b],lot="c d",x=[1,2])'


@pytest.mark.parametrize(
    "name", ["shape[A]", "scale[turn]:intercept", "scale:product(temp,log(volts))", "scale:factor(line)[2]", "a[x]-1 ]"]
)
def test_a_parameters_name_is_one_atom(name):
    assert parse(f"{name} - {name}", ["a[x]", name]).operands == (Name(name), Name(name))


@pytest.mark.parametrize(("text", "shown"), [("1-2a*x", r"2a, as in 2\*a"), ("x²", "'²'"), ("(" * 51 + "1", "nesting")])
def test_a_slip_is_shown_in_place(text, shown):
    with pytest.raises(jp.InputError, match=shown):
        parse(text)


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join))
def test_any_arithmetic_reads_back_or_is_refused(text):
    target = None
    with contextlib.suppress(jp.InputError):
        target = read_target(text, WEIBULL)
    if target is not None:
        assert read_target(target.canonical(), WEIBULL) == target
        assert target.axis(WEIBULL).upper == math.inf


def test_new_targets_agree_with_scipy_and_keep_a_finite_logarithm():
    texts, law = ("median", "sd", "variance", "entropy", "residual_life(4)"), stats.weibull_min(0.7, scale=3)
    exact = law.median(), law.std(), law.var(), law.entropy(), law.expect(lambda x: x - 4, lb=4, conditional=True)

    def at(shape):
        return [read_target(text, WEIBULL).real(jp.families.Weibull(shape, 3.0)) for text in (*texts, "(mean-1)/sd")]

    with jax.enable_x64():
        usual, extreme = map(jax.jit(at), (0.7, 0.005))
        heavy = read_target("(mean-1)/sd", WEIBULL)(jp.families.Lomax(1.5, 1.0))
    assert [float(each.value) for each in usual[:-1]] == pytest.approx(exact, rel=1e-7)
    log_ratio = math.lgamma(201) - math.lgamma(401) / 2
    assert (float(extreme[-1].value), float(heavy)) == pytest.approx((math.exp(log_ratio), math.inf), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("text", "value", "is_positive", "direction"),
    [
        ("-shape^2", -4, False, -1),
        ("shape^scale^2", 512, True, 1),
        ("scale/shape*2", 3, True, -1),
        ("scale-shape-1", 0, False, -1),
        ("(shape-scale)^2", 1, False, 0),
        ("sqrt(shape)+exp(-scale)", 2**0.5 + math.exp(-3), True, 1),
        ("log(shape/scale)", math.log(2 / 3), False, 1),
        ("1-reliability(3e-8)", 1e-16, True, 0),
        ("reliability(300)/reliability(300.03)", math.exp(2.0001), True, 0),
        ("log(shape-scale)", math.inf, False, 0),
    ],
)
def test_arithmetic_has_its_value_range_and_direction(text, value, is_positive, direction):
    target = read_target(text, WEIBULL)
    with jax.enable_x64():
        found = float(target(jp.families.Weibull(2.0, 3.0)))
    assert found == pytest.approx(value, rel=1e-9, abs=0 if value else 1e-15)
    assert (target.axis(WEIBULL).is_positive, target.direction(WEIBULL, "shape")) == (is_positive, direction)


def test_arithmetic_that_is_undefined_over_much_of_a_posterior_has_no_interval():
    found = jp.fit([1.0, 2.0, 4.0], "exponential", prior="gamma(2,1)", target=["log(rate-0.5)", "2/rate"]).estimates
    assert (found[0]["status"], found[0]["lower"], found[0]["upper"]) == ("undefined", None, None)
    law = stats.invgamma(5, scale=16)
    assert [found[1][key] for key in ("estimate", "lower", "upper")] == pytest.approx([4, *law.interval(0.95)])
