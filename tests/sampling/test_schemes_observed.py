"""What each scheme makes of a file, and what it refuses."""

import jax
import numpy as np
import pytest
from scipy import integrate, stats

import jaxpower as jp
from jaxpower.language.terms import read_scheme
from jaxpower.runtime.compiling import stored_jit
from jaxpower.sampling.observing import observe
from jaxpower.sampling.rows import LifeData

pytestmark = pytest.mark.usefixtures("x64")

TRUTH, LAW = jp.families.Weibull(1.5, 4.0), stats.weibull_min(1.5, scale=4)
log_likelihood = stored_jit(jp.log_likelihood)


def observed(term, times, **columns):
    columns = {name: np.array(column, bool if name == "censored" else None) for name, column in columns.items()}
    return observe(LifeData(np.array(times, float), **columns), read_scheme(term))


def left_at(found):
    return {time: count for time, count in zip(found.times, found.censored, strict=True) if count}


# The scheme, its failures, and how many units left at which times.
GIVEN = [
    ("hybrid(9,5,latest=6)", [3, 1, 2], {6: 6}),
    ("hybrid(9,3,latest=6)", [1, 2, 3], {3: 6}),
    ("hybrid(9,2,earliest=6)", [1, 2, 6], {6: 6}),
    ("hybrid(9,3,earliest=2)", [1, 2, 3], {3: 6}),
    ("hybrid(3,2,earliest=6)", [1, 2, 3], {}),
    ("hybrid(9,2,earliest=4,latest=5)", [1, 2, 3], {4: 6}),
    ("hybrid(9,5,earliest=1,latest=2,at_least=3)", [1, 2, 3], {3: 6}),
    ("hybrid(9,2,latest=6)", [1, 2, 2], {2: 6}),
    ("hybrid(9,3)", [1, 2, 3], {3: 6}),
    ("hybrid(9,3,latest=2)", [], {2: 9}),
    ("progressive([1,2],latest=2)", [], {2: 5}),
    ("progressive([2,0,1,0,3],latest=5)", [1, 2, 3], {1: 2, 3: 1, 5: 5}),
    ("progressive([2,0,1],latest=5)", [1, 2, 3], {1: 2, 3: 1}),
    ("progressive([1*5],latest=1.5,at_least=3)", [1, 2, 3], {1: 1, 2: 1, 3: 5}),
    ("progressive([2*3],adapt=1.5)", [1, 2, 3], {1: 2, 3: 4}),
    ("progressive([2*3],earliest=5)", [1, 2, 3, 4], {1: 2, 2: 2, 5: 1}),
    ("progressive([2*3],earliest=2.5,latest=4)", [1, 2, 3], {1: 2, 2: 2, 3: 2}),
    ("progressive([2*3],adapt=2)", [1, 2, 3], {1: 2, 2: 2, 3: 2}),
    ("progressive([2*4],adapt=1.5,latest=4,group=2)", [1, 2, 3], {1: 2, 4: 7}),
    ("progressive([2,0,1],group=3)", [1, 2, 3], {1: 2, 3: 1}),
    ("progressive([0*3],group=3)", [1, 2, 3], {}),
    ("binomial_removals(7,3,1)", [1, 2, 3], {1: 4}),
]


@pytest.mark.parametrize(("term", "times", "left"), GIVEN)
def test_the_scheme_gives_the_rest(term, times, left):
    scheme, found = read_scheme(term), observed(term, times)
    assert left_at(found) == left
    assert (found.size, found.facts) == (scheme.size, scheme.facts)
    k = getattr(scheme, "group", None) or 1
    expected = (LAW.logpdf(times) + (k - 1) * LAW.logsf(times)).sum()
    expected += sum(k * count * LAW.logsf(time) for time, count in left.items())
    assert log_likelihood(TRUTH, found.sample()) == pytest.approx(expected, rel=1e-12)
    assert log_likelihood(TRUTH, scheme.sample(times)) == pytest.approx(expected, rel=1e-12)


def test_times_may_be_traced():
    scheme, times = read_scheme("progressive([2*4],adapt=1.5,latest=4)"), np.array([3.0, 1, 2])
    np.testing.assert_array_equal(stored_jit(lambda times: scheme.sample(times).censored)(times), [2, 0, 0, 7])


@pytest.mark.parametrize(
    ("term", "times", "columns", "left"),
    [
        ("hybrid(r=3,latest=6)", [1, 6], {"censored": [0, 1], "counts": [2, 5]}, {6: 5}),
        ("hybrid(5,3,latest=6)", [6], {"censored": [1], "counts": [5]}, {6: 5}),
        ("progressive([1,1],latest=6)", [6], {"censored": [1], "counts": [4]}, {6: 4}),
        ("progressive([2,1,1],latest=6)", [1, 2], {"removed": [2, 1]}, {1: 2, 2: 1, 6: 2}),
        ("progressive(group=2)", [1, 2], {"removed": [2, 1]}, {1: 2, 2: 1}),
        ("binomial_removals(6,3,0.2)", [1, 2, 3], {"removed": [0, 2, 1]}, {2: 2, 3: 1}),
        ("random_censoring(3,0.1)", [1, 2, 3], {"censored": [0, 1, 0]}, {2: 1}),
        ("inspected(times=[1,2])", [1, 2], {"censored": [0, 1], "counts": [2, 3]}, {2: 3}),
        ("inspected(101,[1,2],[0.29])", [1], {}, {1: 29, 2: 71}),
    ],
)
def test_the_file_may_list_more(term, times, columns, left):
    assert left_at(observed(term, times, **columns)) == left


def test_inspections_are_given_by_their_times_or_their_intervals():
    term, times = "inspected(12,[1,2,3,4],[0.25,0,0.5])", [1, 1, 3, 3, 3, 4]
    expected = 2 * LAW.logcdf(1) + 3 * np.log(LAW.sf(2) - LAW.sf(3)) + np.log(LAW.sf(3) - LAW.sf(4))
    expected += 2 * LAW.logsf([1, 3, 4]).sum()
    by_interval = observed(term, [1, 3, 4], lower=[0, 2, 3], counts=[2, 3, 1])
    for sample in (observed(term, times).sample(), by_interval.sample(), read_scheme(term).sample(times)):
        assert log_likelihood(TRUTH, sample) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("term", "series", "records"),
    [
        ("upper_records(k=2)", [1, 2, 2, 5], [1, 2, 2, 5]),
        ("upper_records(k=2)", [3, 1, 2, 1.5, 6, 4, 3.5], [1, 2, 3, 4]),
        ("lower_records(k=3)", [5, 7, 6, 8, 1, 5.5, 9, 2], [7, 6, 5.5, 5]),
        ("upper_records(k=1)", [1, 2, 2, 5], [1, 2, 5]),
    ],
)
def test_k_records_are_the_records_of_a_power_of_the_tail(term, series, records):
    found, k = observed(term, series), read_scheme(term).k
    assert found.times.tolist() == records
    log_tail = LAW.logsf(records) if term.startswith("upper") else LAW.logcdf(records)
    expected = (LAW.logpdf(records) - log_tail).sum() + k * log_tail[-1]
    for sample in (found.sample(), read_scheme(term).sample(records)):
        assert log_likelihood(TRUTH, sample) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("term", "times", "columns", "message"),
    [
        ("hybrid(9,5,latest=60)", [10, 72, 35, 80], {}, "position 2, the failure at 72 is after .* at 60"),
        ("hybrid(9,2,latest=60)", [10, 35, 50], {}, "failure at 50 is after .* at 35"),
        ("hybrid(9,2,earliest=40)", [10, 35, 50], {}, "failure at 50 is after .* at 40"),
        ("hybrid(9,4,earliest=40)", [10, 35], {}, "2 failures, the last at 35, .* waited"),
        ("hybrid(9,4,latest=40,at_least=3)", [10, 35], {}, "waited"),
        ("hybrid(2,2,earliest=40)", [1, 2, 3], {}, "only 2 units"),
        ("hybrid(3,3,latest=40)", [1, 2, 30], {"censored": [0, 0, 1]}, "censored at 30"),
        ("hybrid(n=9,latest=40)", [1], {}, "what r is"),
        ("progressive([1*3],latest=2.5)", [1, 2, 3], {}, "failure at 3 is after .* at 2.5"),
        ("progressive([1*2],latest=9)", [1, 2, 3], {}, "failure at 3 is after .* at 2"),
        ("progressive([1*2],latest=9)", [1, 2, 2], {}, "3 failures, up to 2"),
        ("progressive([1*3],adapt=1)", [1, 2], {}, "waited"),
        ("progressive([1*3],adapt=1)", [1, 2, 3], {"removed": [1, 1, 1]}, "1 withdrawn at 2"),
        ("progressive([1*3],latest=4)", [1, 2], {"removed": [0, 1]}, "0 withdrawn at 1"),
        ("progressive([1*3],earliest=2.5)", [1, 2, 3, 4], {}, "after"),
        ("binomial_removals(adapt=1.5)", [1, 2, 3], {"removed": [1, 1, 1]}, "1 withdrawn at 2"),
        ("progressive(adapt=1)", [1, 2], {"removed": [0, 1]}, "what removed is"),
        ("binomial_removals(6,3,0.2)", [1, 2, 3], {}, "--removed-column"),
        ("binomial_removals(6,3,0.2)", [1, 2, 3], {"removed": [0, 0, 1]}, "has 4 units"),
        ("binomial_removals(4,3,0)", [1, 2, 3], {"removed": [1, 0, 0]}, "Mend p"),
        ("random_censoring(5,0.1)", [1, 2], {}, "list every unit"),
        ("inspected(5,[1,2])", [1, 1.5], {}, "failure at 1.5"),
        ("inspected(5,[1,2])", [7], {}, "failure at 7"),
        ("inspected(5,[1,2])", [2], {"lower": [0]}, "between 0 and 2"),
        ("inspected(5,[1,2],[0.5])", [1, 2, 2, 2], {}, "3 failures at 2, .* only 2"),
        ("inspected(5,[1,2])", [1, 1.5], {"censored": [0, 1]}, "1 withdrawn at 1.5"),
        ("upper_records(k=2)", [3, 2, 1], {}, "strictly fall"),
        ("upper_records(k=4)", [1, 3, 2], {}, "no 4-record"),
        ("upper_records(2,k=2)", [1, 2, 3], {}, "has 3 records"),
    ],
)
def test_failures_that_the_scheme_could_not_have_given_are_refused(term, times, columns, message):
    with pytest.raises(jp.InputError, match=message):
        observed(term, times, **columns)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("hybrid(5,6,latest=1)", "r must be at most n"),
        ("hybrid(5,3,latest=1,at_least=4)", "at_least must be at most r"),
        ("hybrid(5,3,earliest=2,latest=1)", "earliest must be at most latest"),
        ("hybrid(5,3,latest=0)", "positive"),
        ("progressive([1,1],latest=1,at_least=3)", "2 planned failures"),
        ("progressive([1,1],group=1.5)", "whole"),
        ("binomial_removals(5,3,1.2)", "from 0 to 1"),
        ("random_censoring(5,-1)", "from 0 up"),
        ("inspected(5,[2,1])", "later than"),
        ("inspected(5,[])", "at least one"),
        ("inspected(5,[1,2],[0.5,0.5])", "1 shares"),
        ("inspected(5,[1,2],[3])", "from 0 to 1"),
        ("upper_records(5,k=0)", "whole"),
    ],
)
def test_numbers_that_make_no_test_are_refused(term, message):
    with pytest.raises(jp.InputError, match=message):
        read_scheme(term)


def failures_by(n, time):
    return np.arange(n + 1), stats.binom.pmf(np.arange(n + 1), n, 1 - np.exp(-time))


def at_risk_in_hybrid(level):
    failed, chances = failures_by(6, level)
    return chances @ ((6 - failed) * (failed < (6 if level < 0.5 else 4 if level < 1 else 2)))


def at_risk_in_progressive(level):
    """Of three pairs, one is withdrawn at the first failure."""
    second = integrate.quad(lambda first: 6 * np.exp(-6 * first - 2 * (level - first)), 0, level)[0]
    return 6 * np.exp(-6 * level) + 2 * second * (level < 1)


@pytest.mark.parametrize(
    ("term", "at_risk"),
    [
        ("hybrid(6,4,earliest=0.5,latest=1,at_least=2)", at_risk_in_hybrid),
        ("progressive([1,0],latest=1,at_least=1,group=2)", at_risk_in_progressive),
        ("random_censoring(6,0.5)", lambda level: 6 * np.exp(-1.5 * level)),
        ("upper_records(4,k=3)", lambda level: 3 * stats.poisson.cdf(3, 3 * level)),
    ],
)
def test_the_expected_number_at_risk(term, at_risk):
    levels, scheme = np.array([0.2, 0.7, 1.6]), read_scheme(term)
    found = stored_jit(jax.vmap(lambda level: scheme.log_exposure(jp.families.Exponential(1.0), level)))(levels)
    np.testing.assert_allclose(np.exp(found), [at_risk(level) for level in levels], rtol=1e-9)
