"""R-hat, the effective sample size and Monte Carlo errors, against ArviZ."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from jaxpower.inference.draws import diagnostics

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import arviz


def chains(correlation, length=1000, shift=0.0, spread=1.0):
    draws = signal.lfilter([1], [1, -correlation], np.random.default_rng(1).normal(size=(4, length)))
    draws[0] = draws[0] * spread + shift
    return draws


CASES = {
    "independent": chains(0),
    "sticky": chains(0.95),
    "antithetic": chains(-0.6),
    "odd length": chains(0.5, 501),
    "short": chains(0.3, 12),
    "one astray": chains(0.2, shift=2),
    "one wide": chains(0.2, spread=4),
    "skewed": np.exp(2 * chains(0.5)),
    "tied": np.round(chains(0.5)),
}


@pytest.mark.parametrize("name", CASES)
def test_against_arviz(name):
    draws = CASES[name]
    assert_allclose(diagnostics.rhat(draws), arviz.rhat(draws), rtol=1e-9)
    assert_allclose(diagnostics.bulk_ess(draws), arviz.ess(draws), rtol=1e-9)
    assert_allclose(diagnostics.mcse_of_mean(draws), arviz.mcse(draws), rtol=1e-9)
    if name != "short":
        # ArviZ takes the nearest draws where we interpolate.
        assert_allclose(diagnostics.mcse_of_quantile(draws, 0.5), arviz.mcse(draws, method="quantile", prob=0.5), 0.05)


def test_a_stuck_chain_does_not_pass():
    draws = chains(0)
    draws[0] = 0.1
    for stuck in (draws, np.ones((4, 100))):
        assert not diagnostics.rhat(stuck) <= diagnostics.RHAT_LIMIT
