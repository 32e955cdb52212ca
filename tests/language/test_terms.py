"""Every text gives a term or our own error."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxpower as jp
from jaxpower.language import terms

READERS = [
    terms.read_scheme,
    terms.read_prior,
    terms.read_loss,
    lambda text: terms.read_target(text, jp.Model(jp.Power)),
]
NAMES = st.sampled_from([*terms.SCHEMES, *terms.PRIORS, *terms.LOSSES, *terms.TARGETS, "shape"])
NUMBERS = st.integers(-3, 30) | st.integers() | st.floats() | st.sampled_from(["1e999", "1_0", "9" * 400, "-", ""])
VALUES = (NUMBERS | st.lists(NUMBERS, max_size=3)).map(lambda value: str(value).replace("'", ""))
KEYS = st.sampled_from(["", "", "", "n=", "r=", "m=", "time=", "removed=", "shape=", "k="])
CALLS = st.builds(
    lambda name, arguments: f"{name}({','.join(map(''.join, arguments))})",
    NAMES,
    st.lists(st.tuples(KEYS, VALUES), max_size=3),
)
TEXTS = st.lists(CALLS | NAMES, min_size=1, max_size=2).map("*".join) | st.text("gam(),[]=*.-e01 \n") | st.text()


@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(TEXTS)
def test_any_text_gives_a_term_that_reads_back_or_an_input_error(text):
    for read in READERS:
        term = None
        with contextlib.suppress(jp.InputError):
            term = read(text)
        if term is not None:
            assert read(term.canonical()) == term


def test_a_term_is_its_object_and_prints_as_typed():
    prior = terms.read_prior(" gamma(3, rate = 2.0) * quasi(1) ")
    assert prior == jp.Gamma(3, 2) * jp.Quasi(1)
    assert str(prior) == "gamma(3,rate=2.0)*quasi(1)"
    assert terms.read_scheme("type2(r=3, n=5)") == jp.Type2(5, 3)


@pytest.mark.parametrize("text", ["gamma(" + "[" * 5000, "gamma(1,1)*" * 500 + "uniform", "x" * 10**6, "gamma(1 2,3)"])
def test_long_deep_or_ambiguous_terms_are_refused_briefly(text):
    with pytest.raises(jp.InputError) as refusal:
        terms.read_prior(text)
    assert len(str(refusal.value)) < 500


def test_a_repeat_in_a_list_is_the_same_term_and_prints_as_typed():
    scheme = terms.read_scheme("progressive(removed=[10, 0 * 3, 2*2])")
    assert str(scheme) == "progressive(removed=[10,0*3,2*2])"
    assert scheme.canonical() == "progressive(removed=[10,0,0,0,2,2])"


@pytest.mark.parametrize("items", ["19*0", "0*-1", "0*1.5", "0*", "*3", "0*2*2", "0*1e300", "0*15000,1*15000"])
def test_a_repeat_is_a_whole_number_of_bounded_size(items):
    with pytest.raises(jp.InputError):
        terms.read_scheme(f"progressive([1,{items}])")
