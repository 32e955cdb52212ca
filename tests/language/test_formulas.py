"""Families by formula: against mpmath and the built-in families, and on any text."""

import contextlib
import pickle

import jax
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxpower as jp
from jaxpower.distributions.expressions import Evaluation
from jaxpower.language import formulas
from jaxpower.language.models import family_from, read_model
from jaxpower.language.syntax import parse
from jaxpower.numerics.magnitude import Chance, Magnitude
from jaxpower.runtime.user_code import has_user_code

pytestmark = pytest.mark.usefixtures("x64")
SEEDED = {"derandomize": True, "deadline": None, "database": None}


def compound(inner):
    signs = st.sampled_from(["{}+{}", "{}-{}", "{}*{}", "{}/{}", "({}-{})", "({})*({})", "(exp({}))**({})"])
    calls = st.sampled_from(["1-{}", "{}-1", "-{}", "exp(-{})", "({})**2", "({})**3", "log(1+({})**2)", "atan({})"])
    return st.builds(str.format, signs, inner, inner) | st.builds(str.format, calls, inner)


@settings(max_examples=150, **SEEDED)
@given(st.recursive(st.sampled_from(["x", "a", "m", "2.5", "x**a", "erf(m)", "gamma(a)"]), compound, max_leaves=6))
def test_an_expression_has_the_value_and_logarithm_that_mpmath_gives_it(text):
    values = {"x": 0.7, "a": 1.9, "m": -0.45}
    with mpmath.workdps(40), contextlib.suppress(ZeroDivisionError, OverflowError):
        exact = float(eval(text, vars(mpmath) | {name: mpmath.mpf(x) for name, x in values.items()}))
        at = Evaluation({name: Magnitude.of(x) if x > 0 else x for name, x in values.items()})
        tree = formulas._tree(parse(text))
        if abs(exact) < 1e12:
            assert float(at.value(tree)) == pytest.approx(exact, rel=1e-9, abs=1e-12)
            assert float(at.sign(tree) * np.exp(at.log_size(tree))) == pytest.approx(exact, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("term", "built_in"),
    [
        ('cdf="1-exp(-(x/scale)^shape)"', jp.families.Weibull(2.5, 3.0)),
        ('cdf="(1-exp(-rate*x))**shape"', jp.families.ExponentiatedExponential(2.5, 3.0)),
        ('sf="(1+(x/scale)^shape)^-tail"', jp.families.Burr12(2.5, 0.5, 3.0)),
        ('cdf="normal_cdf((log(x)-mu)/sigma)",mu=[-inf,inf]', jp.families.Lognormal(-1.0, 0.5)),
        ('cdf="gammainc(shape,x/scale)"', jp.families.Gamma(2.5, 3.0)),
        ('cdf="1-(1-x^a)^b",support=[0,1]', jp.families.Kumaraswamy(2.5, 30.0)),
        ('sf="(scale/x)^shape",support=["scale",inf]', jp.families.Pareto(2.5, 3.0)),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_a_formula_keeps_its_digits_in_both_tails(term, built_in):
    own = family_from(parse(f"formula({term})"))(**built_in.values)
    log_sf = np.array([-1e-9 if built_in.name == "pareto" else -1e-80, -1e-5, -1, -30, -200])

    @jax.jit
    def both():
        x = built_in.invert(Chance.from_log_sf(log_sf))
        return [[each.log_sf_at(x), each.log_cdf_at(x), each.log_pdf_at(x)] for each in (own, built_in)]

    np.testing.assert_allclose(*both(), rtol=1e-9)


PIECES = [*"+-*/^(),[]' .=:_²xxae21", "**", "exp(", "betainc(", "lambda", "gamma", "pi", "1e999", "__import__", "mean"]
RANGES = st.sampled_from(["", ",a=[-inf,inf]", ",a=1", ",a=[2,1]", ",b=[0,1]", ",support=[0,a]", ',support=["x",0]'])


@settings(max_examples=600, **SEEDED)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(), RANGES)
def test_any_text_gives_a_family_that_reads_back_or_a_short_refusal(text, more):
    try:
        family = family_from(parse(f'formula(sf="x*a*{text}"{more})'))
    except jp.InputError as refusal:
        assert len(str(refusal)) < 600
    else:
        assert family_from(parse(family.name)) is family


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("1-e^(-a*x)", "Write exp"),
        ("1-exp(-a(x+1))", r"a\*"),
        ("1-exp(-a*t)", "has no x"),
        ("a if x else 1", "sign is missing"),
        ("x.real*a", "'.real"),
        ("a*x" + "+1" * 1000, "2,000"),
        ("exp(" * 51 + "a*x" + ")" * 51, "50 levels"),
        ("exp(-a*x)", r"no distribution at a = \d.* falls after x = "),
        ("(1+c)*(1-exp(-x))-c*(1-exp(-x))^2", r"at c = 7.9.*its range"),
    ],
    ids=lambda each: each[:12],
)
def test_refusals_say_why(text, reason):
    with pytest.raises(jp.InputError, match=reason):
        read_model(f'formula(cdf="{text}")')


@pytest.mark.parametrize("text", ["+".join("a*x" for _ in range(500)), "exp(1-a*-" * 50 + "x" + ")" * 50])
def test_the_longest_and_deepest_formulas_can_be_traced(text):
    family = family_from(parse(f'formula(sf="{text}")'))
    assert jax.eval_shape(lambda a: family(a).log_sf(a), 1.0).shape == ()


def test_a_formula_is_no_code_and_is_stored_by_its_text():
    model = read_model('formula(sf="exp(-x/variance)")')
    assert not has_user_code(model)
    assert pickle.loads(pickle.dumps(jax.tree.structure(model))) == jax.tree.structure(model)
    assert repr(model.family) != repr(family_from(parse('formula(sf="exp(-x*variance)")')))
    estimates = jp.fit([1.0, 2.0, 6.0], model, target=["variance", "sd", "residual_life(4)", "median"]).estimates
    assert [each["estimate"] for each in estimates] == pytest.approx([3, 3, 3, 3 * np.log(2)], rel=1e-7)


def test_a_range_has_its_ends_unless_the_formula_has_no_value_there():
    ends = [f'formula(sf="{text}",p=[0,1])' for text in ("exp(-x-p*x)", "log(1-(1-p)*exp(-x))/log(p)")]
    assert [family_from(parse(term)).parameters["p"].closed for term in ends] == [True, False]
