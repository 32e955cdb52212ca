"""Each simulator against the test itself, run unit by unit."""

import functools
import math
from fractions import Fraction

import jax
import numpy as np
import pytest
from scipy import stats

import jaxpower as jp
from jaxpower.language.terms import read_scheme
from jaxpower.numerics.binomial import binomial_draw
from jaxpower.numerics.random import Stream
from jaxpower.runtime.compiling import stored_jit

pytestmark = pytest.mark.usefixtures("x64")

SHAPE, SCALE, RUNS, LENGTH = 1.5, 2.0, 1500, 16
TRUTH = jp.families.Weibull(SHAPE, SCALE)


def lives(rng, size):
    return SCALE * rng.weibull(SHAPE, size)


# Each literal test gives its failure times, the times at which the other units left, and when it ended.


def hybrid(rng, n, r, earliest=0, latest=math.inf, at_least=None):
    x = np.sort(lives(rng, n))
    end = min(max(x[at_least - 1] if at_least else 0, min(max(x[r - 1], earliest), latest)), x[-1])
    return x[x <= end], [end] * (x > end).sum(), end


def by_stages(rng, alive, stages, withdraw, latest=math.inf, at_least=0, earliest=0):
    alive, failures, left, now = list(alive), [], [], 0
    while len(failures) < stages or (alive and now < earliest):
        if len(failures) >= stages and min(alive) > earliest:
            now = earliest
            break
        if min(alive) > latest and len(failures) >= at_least:
            now = max(now, latest)
            break
        now = min(alive)
        alive.remove(now)
        failures.append(now)
        for _ in range(withdraw(len(failures) - 1, now, len(left)) if len(failures) < stages else 0):
            alive.pop(rng.integers(len(alive)))
            left.append(now)
    return failures, left + [now] * len(alive), now


def progressive(rng, removed, adapt=math.inf, group=1, **stopping):
    units = lives(rng, (len(removed) + sum(removed), group)).min(1)
    return by_stages(rng, units, len(removed), lambda stage, now, _: removed[stage] * (now <= adapt), **stopping)


def binomial_removals(rng, n, r, p, adapt=math.inf):
    return by_stages(rng, lives(rng, n), r, lambda _, now, gone: rng.binomial(n - r - gone, p) * (now <= adapt))


def random_censoring(rng, n, rate):
    x, leaves = lives(rng, n), rng.exponential(1 / rate, n)
    return x[x <= leaves], leaves[x > leaves], np.minimum(x, leaves).max()


def inspected(rng, n, times, withdrawn=None):
    alive, failures, left = lives(rng, n), [], []
    for now, share in zip(times, [*(withdrawn or [0] * (len(times) - 1)), 1], strict=True):
        failures += [now] * (alive <= now).sum()
        alive = alive[alive > now]
        going = math.floor(Fraction(str(share)) * len(alive))
        alive, left = alive[going:], left + [now] * going
        if not len(alive):
            break
    return failures, left, now


def records(sign, rng, m, k):
    largest, found = np.sort(sign * lives(rng, k)), []
    while len(found) < m - 1:
        found.append(sign * largest[0])
        while not (beating := (series := sign * lives(rng, 64))[series > largest[0]]).size:
            pass
        largest = np.sort([*largest[1:], beating[0]])
    found.append(sign * largest[0])
    return found, [], max(found)


LITERAL = {each.__name__: each for each in (hybrid, progressive, binomial_removals, random_censoring, inspected)}
LITERAL |= {"upper_records": functools.partial(records, 1), "lower_records": functools.partial(records, -1)}
# The schemes of one line differ only in their numbers.
FORMS = [
    [
        "hybrid(n=12,r=6,latest=1.5)",
        "hybrid(n=4,r=3,latest=0.4)",
        "hybrid(n=9,r=4,earliest=1.3)",
        "hybrid(n=4,r=2,earliest=3.5)",
        "hybrid(n=12,r=7,latest=1.4,at_least=5)",
        "hybrid(n=12,r=6,earliest=1.2,latest=1.7,at_least=5)",
    ],
    [
        "progressive([2,0,4],earliest=1,latest=1.3)",
        "progressive([1,2],earliest=3)",
        "progressive([2,0,1,0,3],latest=1.3)",
        "progressive([1*6],latest=1,at_least=3)",
        "progressive([1,2],latest=0.3)",
    ],
    ["progressive([1*6],adapt=0.9)", "progressive([4,0,0],adapt=0.4)", "progressive([3],adapt=1)"],
    ["progressive([2*5],adapt=0.4,latest=0.8,at_least=2,group=2)", "progressive([2*3],earliest=0.8,adapt=0.9,group=2)"],
    ["progressive([2,0,1],group=3)", "progressive([0*4],group=2)"],
    ["binomial_removals(14,6,0.2)", "binomial_removals(30,4,0.7)", "binomial_removals(5,3,1)"],
    ["binomial_removals(14,6,0.3,adapt=0.6)", "binomial_removals(5,3,1,adapt=0.5)"],
    ["random_censoring(10,0.3)", "random_censoring(2,3)"],
    ["inspected(25,[0.6,1.2,2],[0.25,0.5])", "inspected(3,[2,3,4,9])", "inspected(6,[0.5,1,2],[0,1])"],
    ["upper_records(4,k=3)", "upper_records(2,k=2)"],
    ["lower_records(3,k=3)"],
]


def describe(sample):
    failures = np.ones(1) if sample.failures is None else sample.failures
    censored = np.zeros(1) if sample.censored is None else sample.censored
    at_failures, times = (failures * sample.times.value).sum(), sample.times.value
    if sample.spans is not None:
        at_failures += (sample.spans.counts * sample.times.unit * jax.numpy.exp(sample.spans.upper)).sum()
    summary = sample.failure_count, sample.duration, at_failures, (censored * times[-len(censored) :]).sum()
    return summary, sample.size, jp.log_likelihood(TRUTH, sample), sample


@functools.cache
def program():
    def simulate(plan, truth, replications):
        key = jax.numpy.uint32(1), jax.numpy.uint32(2)
        return jax.vmap(lambda index: describe(plan.simulate(Stream(key, index), truth)))(replications)

    return stored_jit(simulate)


def simulated(plan):
    return jax.device_get(program()(plan, TRUTH, np.arange(4 * RUNS, dtype=np.uint32)))


def shapes(tree, leading=0):
    return jax.tree.structure(tree), [np.shape(leaf)[leading:] for leaf in jax.tree.leaves(tree)]


@pytest.mark.parametrize("term", [term for form in FORMS for term in form])
def test_a_simulator_agrees_with_the_literal_test(term):
    scheme, rng = read_scheme(term), np.random.default_rng(5)
    given = {name: value for name, value in scheme.arguments().items() if value is not None}
    runs = [LITERAL[scheme.name](rng, **given) for _ in range(RUNS)]
    literal = np.array([(len(failures), end, sum(failures), sum(left)) for failures, left, end in runs]).T
    plan = scheme.plan(LENGTH)
    summary, size, log_likelihood, sample = simulated(plan)
    for ours, theirs in zip(summary, literal, strict=True):
        assert stats.ks_2samp(ours.round(9), theirs.round(9), method="asymp").pvalue > 1e-3
    assert np.all(size == scheme.size)
    assert np.isfinite(log_likelihood).all()
    assert np.isfinite(sample.times.offset).all()
    assert not scheme.facts.fixed_count or np.ptp(literal[0]) == 0
    assert shapes(sample, 1) == shapes(plan.blank)


@pytest.mark.parametrize("form", FORMS, ids=lambda form: form[0])
def test_numbers_share_a_program_and_padding_changes_no_draw(form):
    schemes = [read_scheme(term) for term in form]
    assert all(shapes(each.plan(LENGTH)) == shapes(schemes[0].plan(LENGTH)) for each in schemes)
    padded, bare = simulated(schemes[0].plan(LENGTH)), simulated(schemes[0].plan())
    np.testing.assert_allclose([*padded[0], padded[2]], [*bare[0], bare[2]], rtol=1e-11)
    assert bare[3].times.offset.shape[1] == schemes[0].rows


@pytest.mark.parametrize("form", FORMS, ids=lambda form: form[0])
def test_a_scheme_may_be_traced_and_follows_the_distributions_precision(form):
    truth = jp.Power(np.float32(2), np.float32(3))
    sample = jax.eval_shape(lambda scheme: scheme.simulate(jax.random.key(0), truth), read_scheme(form[0]))
    assert sample.times.offset.dtype == np.float32


def test_a_test_may_be_set_to_run_past_the_end_of_the_support():
    plan = read_scheme("inspected(5,[0.5,2,3])").plan(LENGTH)
    found = stored_jit(lambda key: describe(plan.simulate(key, jp.Power(0.1, 1.0)))[0][:2])(jax.random.PRNGKey(1))
    assert found[0] == 5
    assert round(float(found[1]), 9) in (0.5, 2)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_binomial_draws_are_the_quantiles(dtype):
    trials, p, u = np.meshgrid(
        [0, 1, 7, 60, 5000, 10**6], [0, 1e-4, 0.3, 0.5, 0.93, 1], np.linspace(0.0013, 0.9991, 21)
    )
    found = stored_jit(jax.vmap(binomial_draw))(*(x.ravel().astype(dtype) for x in (trials, p, u)))
    found = np.asarray(found, float).reshape(u.shape)
    counted, rare = np.where(p > 0.5, trials - found, found), np.minimum(p, 1 - p)
    # Rounding accumulates over the thousands of terms that a million trials need.
    slack = np.finfo(dtype).eps * (1 + np.sqrt(trials))
    assert np.all(stats.binom.cdf(counted - 1, trials, rare) <= u + slack)
    assert np.all(stats.binom.cdf(counted, trials, rare) >= u - slack)
