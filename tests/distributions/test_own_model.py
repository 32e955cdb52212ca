import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import jaxpower as jp

Weibull = runpy.run_path(str(Path(__file__).parents[2] / "experiments/own_model/weibull.py"))["Weibull"]


@pytest.mark.parametrize(("shape", "scale"), [(0.6, 0.002), (1.8, 1500.0), (9.0, 3.0)])
def test_a_censored_fit_agrees_with_scipy(shape, scale):
    lives, ends = scale * np.random.default_rng(0).weibull(shape, (2, 30))
    times, censored = np.minimum(lives, 1.2 * ends), lives > 1.2 * ends
    assert 0 < censored.sum() < 20

    result = jp.fit(times, Weibull, censored=censored)

    # SciPy's search has absolute tolerances, so it gets times near 1.
    its_shape, _, ratio = stats.weibull_min.fit(stats.CensoredData.right_censored(times / scale, censored), floc=0)
    assert [row["status"] for row in result.estimates] == ["ok", "ok"]
    assert [row["estimate"] for row in result.estimates] == pytest.approx([its_shape, ratio * scale], rel=2e-4)
    theirs = stats.weibull_min(its_shape, scale=ratio * scale)
    maximum = theirs.logpdf(times[~censored]).sum() + theirs.logsf(times[censored]).sum()
    assert maximum - 1e-9 <= result.log_likelihood <= maximum + 1e-5


def test_a_family_of_plain_formulas_is_named_without_tracing_its_programs():
    class Plain(jp.Distribution):
        rate = jp.Parameter()

        def log_sf(self, x):
            return -self.rate * x

    assert jp.Model(Plain).traced_name()
    assert jp.Model(Plain, group={"lot": ["A", "B"]}).traced_name()
