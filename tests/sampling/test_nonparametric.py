import numpy as np
import pytest
from scipy import optimize, stats

from jaxpower.sampling.nonparametric import estimate_steps
from jaxpower.sampling.observations import BoundedLives


def lives_of(lower, upper, entry=0.0, cutoff=np.inf, counts=1):
    return BoundedLives(*np.broadcast_arrays(*(np.asarray(x, float) for x in (lower, upper, entry, cutoff)), counts))


def reliability_at(steps, times):
    return np.r_[1, steps.after][np.searchsorted(steps.upper, times, "right")]


def simulated(seed, count, entry=False, cutoff=False, intervals=False, digits=12):
    """Weibull lives of shape 2, a third of them timed even if the others are only inspected."""
    random = np.random.default_rng(seed)
    life = random.weibull(2, count).round(digits) + 10.0**-digits
    entries = entry * np.maximum(random.uniform(-0.5, 1, count), 0).round(digits)
    cutoffs = random.uniform(1, 3.5, count).round(digits) if cutoff else np.full(count, np.inf)
    visits = np.cumsum(random.uniform(0.1, 0.6, (count, 4)), 1).round(digits) + entries[:, None]
    lower = np.where(visits < life[:, None], visits, entries[:, None]).max(1)
    upper = np.minimum(np.where(visits >= life[:, None], visits, np.inf).min(1), cutoffs)
    timed = np.isfinite(upper) & ((np.arange(count) % 3 == 0) | (not intervals))
    columns = np.where(timed, life, lower), np.where(timed, life, upper), entries, cutoffs
    return lives_of(*(column[(entries < life) & (life <= cutoffs)] for column in columns))


def test_kaplan_meier_agrees_with_scipy_under_ties():
    times = np.array([1.0, 2, 3, 5, 8])
    failures, censored = np.array([2, 1, 0, 3, 1]), np.array([0, 3, 4, 0, 2])
    columns = np.array([np.r_[times, times], np.r_[times, times * np.inf], np.r_[failures, censored]])
    lower, upper, counts = columns[:, columns[2] > 0]
    lives = lives_of(lower, upper, counts=counts)
    data = stats.CensoredData(np.repeat(times, failures), right=np.repeat(times, censored))
    np.testing.assert_allclose(reliability_at(estimate_steps(lives), times), stats.ecdf(data).sf.evaluate(times))


def test_late_entrants_are_at_risk_only_after_entry():
    lives = simulated(0, 200, entry=True, digits=1)
    steps = estimate_steps(lives)
    hazards = [(lives.upper == t).sum() / ((lives.entry < t) & (t <= lives.lower)).sum() for t in steps.upper]
    assert steps.method == "Kaplan–Meier"
    np.testing.assert_allclose(steps.after, np.cumprod(1 - np.array(hazards)))


def test_one_inspection_each_gives_the_isotonic_regression():
    random = np.random.default_rng(1)
    ages = np.sort(random.uniform(0.1, 2, 60))
    failed = random.weibull(2, 60) <= ages
    steps = estimate_steps(lives_of(np.where(failed, 0, ages), np.where(failed, ages, np.inf)))
    # Two neighbouring blocks here have the same share, which is where the iteration is slowest.
    np.testing.assert_allclose(1 - reliability_at(steps, ages), optimize.isotonic_regression(failed).x, atol=5e-4)


def test_right_truncation_gives_lynden_bells_estimate():
    lives = simulated(2, 80, cutoff=True)
    lives = BoundedLives(*(column[lives.lower == lives.upper] for column in lives))
    times = np.sort(lives.upper)
    factors = np.array([1 - 1 / ((lives.upper <= t) & (t <= lives.cutoff)).sum() for t in times])
    expected = [factors[times > t].prod() for t in times]
    np.testing.assert_allclose(1 - reliability_at(estimate_steps(lives), times), expected, atol=1e-6)


@pytest.mark.parametrize(("entry", "cutoff"), [(False, False), (True, False), (False, True), (True, True)])
def test_no_distribution_on_a_fine_grid_is_likelier_than_turnbulls(entry, cutoff):
    lives = simulated(3, 60, entry, cutoff, intervals=True, digits=1)
    steps = estimate_steps(lives)
    ends = np.unique(np.concatenate(lives[:4]))
    ends = ends[np.isfinite(ends)]
    atoms = np.r_[ends, (ends[1:] + ends[:-1]) / 2, 99]
    lower, upper, start, end = (column[:, None] for column in lives[:4])
    holds, shows = ((lower < atoms) & (atoms <= upper)) | (atoms == upper), (start < atoms) & (atoms <= end)

    def cost(mass):
        inside, seen = holds @ mass, shows @ mass
        return np.log(seen / inside).sum(), (1 / seen) @ shows - (1 / inside) @ holds

    best = optimize.minimize(cost, np.ones(len(atoms)), jac=True, bounds=[(1e-10, None)] * len(atoms), tol=1e-13)
    ours = np.zeros(len(atoms))
    ours[np.searchsorted(ends, steps.upper)], ours[-1] = steps.before - steps.after, steps.after[-1]
    assert steps.left_out == 0 and cost(ours)[0] == pytest.approx(best.fun, abs=1e-3)


@pytest.mark.parametrize("intervals", [False, True])
def test_a_large_sample_is_rounded_and_stays_near_the_truth(intervals):
    steps = estimate_steps(simulated(4, 20_000, entry=True, cutoff=True, intervals=intervals))
    assert 50 < len(steps.upper) <= 400
    np.testing.assert_allclose(steps.after, np.exp(-(steps.upper**2)), atol=0.015)


def test_an_early_failure_alone_at_risk_does_not_end_the_estimate():
    steps = estimate_steps(lives_of([1, 4, 5, 6], [1, 4, 5, np.inf], entry=[0, 2, 3, 3]))
    assert (steps.start, steps.left_out) == (2, 1)
    np.testing.assert_allclose(steps.after, [2 / 3, 1 / 3])


def test_no_failure_gives_no_step():
    assert estimate_steps(lives_of([3, 4], np.inf)).upper.size == 0
