"""Future values under the schemes that group units, withdraw them or run out of time."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxpower as jp
from jaxpower.language.terms import read_scheme, read_target
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.runtime.compiling import stored_jit
from jaxpower.sampling.observing import observe
from jaxpower.sampling.rows import LifeData

pytestmark = pytest.mark.usefixtures("x64")

TRUTH, LAW = jp.families.Weibull(1.5, 4.0), stats.weibull_min(1.5, scale=4)
MODEL, TIMES = jp.Model(jp.families.Weibull), np.array([1.0, 2, 3])


def observed(term, times=TIMES):
    return observe(LifeData(times), read_scheme(term)).sample()


def among(rank, units, since, items=1):
    """The cdf of an order statistic of the units that outlived a time."""
    return lambda y: stats.binom.sf(rank - 1, units, 1 - (LAW.sf(y) / LAW.sf(since)) ** items)


@pytest.mark.parametrize(
    ("term", "target", "cdf"),
    [
        ("progressive([0,0,4],group=3)", "new", LAW.cdf),
        ("progressive([0,0,4],group=3)", "survivor", among(1, 1, 3, 3)),
        ("progressive([0,0,4],group=3)", "failure(5)", among(2, 4, 3, 3)),
        ("progressive([1,3,4],group=3)", "withdrawn(2,2)", among(2, 3, 2, 3)),
        ("progressive([2*3],adapt=1.5)", "withdrawn(3,4)", among(4, 4, 3)),
        ("progressive([2*5],latest=3.2)", "withdrawn(3,1)", among(1, 2, 3)),
        ("progressive([2*5],latest=1,at_least=3)", "withdrawn(3,5)", among(5, 8, 3)),
        ("hybrid(9,5,latest=3.2)", "failure(5)", among(2, 6, 3.2)),
        ("inspected(9,[1,2,3,3.2])", "failure(5)", among(2, 6, 3.2)),
        ("upper_records(k=2)", "record(5)", lambda y: stats.gamma.cdf(2 * (LAW.logsf(3) - LAW.logsf(y)), 2)),
    ],
)
def test_the_law_of_a_future_value(term, target, cdf):
    target, y = read_target(target, MODEL), 3.7

    def law(sample):
        draws = jax.vmap(lambda key: target.draw(key, TRUTH, sample).value)(jax.random.split(jax.random.key(0), 2000))
        return target.chance_below(TRUTH, sample, Magnitude.of(y)), draws

    padded, pure = observed(term), read_scheme(term).sample(TIMES)
    target.check(MODEL, padded)
    chance, draws = stored_jit(law)(padded)
    assert chance == pytest.approx(cdf(y), rel=1e-9)
    assert stats.kstest(draws, cdf).pvalue > 1e-3
    assert float(target.rise(pure).steps) == float(target.rise(padded).steps)
    assert target.rise(pure).among == target.rise(padded).among


@pytest.mark.parametrize(
    ("term", "target", "message"),
    [
        ("progressive([1,0,2])", "withdrawn(2,1)", "0 were withdrawn at failure 2"),
        ("progressive([1,0,2])", "withdrawn(3,3)", "rank up to 2"),
        ("progressive([1,0,2])", "withdrawn(4,1)", "beyond the test's 3 failures"),
        ("progressive([1,0,2])", "withdrawn(0,1)", "from 1 up"),
        ("progressive([1*3],adapt=1)", "withdrawn(2,1)", "0 were withdrawn"),
        ("type1(5,4)", "withdrawn(3,1)", "0 were withdrawn"),
        ("complete", "withdrawn(1,1)", "has none"),
        ("inspected(9,[1,2,3],[0.5,0])", "withdrawn(1,1)", "has none"),
        ("inspected(4,[1,2,3],[0.5,0])", "survivor", "there is none"),
        ("random_censoring", "survivor", "outlive a test"),
    ],
)
def test_a_future_value_that_the_data_has_not_is_refused(term, target, message):
    with pytest.raises(jp.InputError, match=message):
        read_target(target, MODEL).check(MODEL, observed(term))


@pytest.mark.parametrize(
    ("term", "target", "message"),
    [
        ("progressive([2*3],adapt=1)", "withdrawn(1,1)", "chance decides"),
        ("progressive([2*3],latest=1,at_least=2)", "withdrawn(2,1)", "chance decides"),
        ("binomial_removals(9,3,0.2)", "withdrawn(3,1)", "chance decides"),
        ("hybrid(9,3,latest=1)", "withdrawn(3,1)", "chance decides"),
        ("binomial_removals(9,3,0.2)", "failure(4)", "withdrawn early"),
        ("progressive([2*3],adapt=1)", "failure(4)", "withdrawn early"),
        ("hybrid(9,3,earliest=1)", "failure(4)", "some replications"),
    ],
)
def test_a_future_value_that_only_some_replications_have_is_refused(term, target, message):
    with pytest.raises(jp.InputError, match=message):
        read_target(target, MODEL).check(MODEL, read_scheme(term).plan(16).blank)


def test_a_withdrawal_that_the_design_fixes_may_be_studied():
    target, blank = (
        read_target("withdrawn(1,2)", MODEL),
        read_scheme("progressive([2*3],latest=1,at_least=2)").plan(8).blank,
    )
    target.check(MODEL, blank)
    assert target.rise(blank) == (2, 2)


@pytest.mark.parametrize("target", ["withdrawn(2,1)", "failure(4)"])
def test_a_traced_sample_without_the_future_value_gives_nan(target):
    scheme, target = read_scheme("progressive([2*3],adapt=1.5)"), read_target(target, MODEL)
    chance = stored_jit(lambda times: target.cdf(TRUTH, scheme.sample(times), 9.0))
    assert np.isnan(chance(TIMES))
    assert 0 < chance(TIMES * (2 if isinstance(target, jp.Failure) else 0.5)) < 1
