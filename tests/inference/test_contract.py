"""What holds across the pure layer: transformations, precision, invariants, the docstrings and a quiet import."""

import doctest
import importlib
import subprocess
import sys
from pathlib import Path

import chex
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import jaxpower as jp
from jaxpower.inference.methods import METHODS

PACKAGE = Path(jp.__file__).parent
KEY = 7


def pipeline(family, fixed, scheme, estimator):
    """From a true value, through a sample, to an estimate and its interval."""

    def estimate(truth):
        model = jp.Model(family, **fixed)
        sample = scheme.simulate(jax.random.key(KEY), family(**fixed, **{model.free[0]: truth}))
        return estimator(model, sample, model.free[0])

    return estimate


PIPELINES = {
    "bayes": pipeline(jp.Power, {"scale": 1.0}, jp.LowerRecords(5), jp.Bayes({"shape": jp.Gamma(2, 1)})),
    "mle": pipeline(jp.Power, {"scale": 2.0}, jp.Type2(9, 5), jp.MLE()),
    "ebayes": pipeline(
        jp.Chen, {"shape": 2.0}, jp.Progressive([1, 0, 2]), jp.EBayes({"rate": jp.HyperUniform(1, 2, 3)})
    ),
}


PRIORS = {
    "ebayes": {"prior": "hyper_uniform(2,2,1)"},
    "hbayes": {"prior": "hyper_uniform(2,2,1)"},
    "gibbs": {"prior": {"shape": "gamma(2,1)", "scale": "pareto(2,0.5)"}, "draws": 2000},
}


@pytest.mark.parametrize("name", METHODS)
def test_every_listed_method_finds_the_law_of_a_typical_sample(name):
    model = "power" if name == "gibbs" else "exponential"
    p = (np.arange(60) + 0.5) / 60
    options = PRIORS.get(name, {"prior": "gamma(2,1)"} if "prior" in METHODS[name].__dataclass_fields__ else {})
    row = jp.fit(p**0.5 if name == "gibbs" else -np.log(p) / 2, model, method=name, **options).estimates[0]
    assert (row["method"], row["status"]) == (name, "ok")
    assert row["estimate"] == pytest.approx(2, rel=0.05)
    assert METHODS[name].__name__ in jp.__all__


class TestVariants(chex.TestCase):
    @chex.variants(with_jit=True, without_jit=True, with_device=True)
    def test_an_estimate_has_an_axis_of_targets_and_one_of_losses(self):
        estimator = jp.Bayes({"rate": jp.Gamma(2, 1)}, [jp.Squared(), jp.Weighted()], "none")
        found = self.variant(lambda times: estimator(jp.families.Exponential, jp.Sample.of(times)))(np.float32([1, 3]))
        chex.assert_shape(list(found), (1, 2))
        assert_allclose(found.estimate, [[4 / 5, 3 / 5]], rtol=1e-5)


def test_a_stack_of_samples_is_refused():
    with pytest.raises(jp.InputError, match="vmap"):
        jp.MLE()(jp.Power, jp.Sample.of(np.ones((2, 3))))


@pytest.mark.parametrize("name", ["bayes", "mle"])
def test_jit_vmap_and_grad(name, x64):
    def total(truth):
        found = PIPELINES[name](truth)
        return found.estimate + found.se + found.lower + found.upper

    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(total)))(1.5 + np.array([-1e-4, 0, 1e-4]))
    assert np.isfinite(values).all()
    assert_allclose(slopes[1], (values[2] - values[0]) / 2e-4, rtol=1e-6)


@pytest.mark.parametrize("name", PIPELINES)
def test_single_precision_stays_single(name, x64):
    found = jax.eval_shape(PIPELINES[name], np.float32(1.5))
    assert [field.dtype for field in found] == [jnp.float32] * 4 + [jnp.int32]


@pytest.mark.parametrize("family", [jp.Power, jp.WeightedPower, jp.Chen])
def test_distributions_keep_single_precision(family, x64):
    def everything(x):
        each = family(x, x)
        at_a_point = [getattr(each, name)(x) for name in ("pdf", "cdf", "sf", "hazard", "quantile")]
        return [*at_a_point, each.mode(), each.entropy(), each.sample(jax.random.key(KEY), 2)]

    assert {each.dtype for each in jax.eval_shape(everything, np.float32(0.5))} == {np.dtype("float32")}


@jax.jit
def round_trip(distribution, p):
    x = distribution.quantile(p)
    return distribution.cdf(x), distribution.sf(x), distribution.pdf(x), jax.grad(distribution.cdf)(x)


SHAPES = st.floats(0.1, 30)
DISTRIBUTIONS = st.one_of(
    st.builds(jp.Power, SHAPES, st.floats(1e-6, 1e6)),
    st.builds(jp.WeightedPower, SHAPES, st.floats(0, 1, allow_subnormal=False)),
    st.builds(jp.Chen, st.floats(1e-6, 1e3), SHAPES),
)
quick = settings(max_examples=150, derandomize=True, deadline=None, database=None)


@quick
@given(DISTRIBUTIONS, st.floats(1e-12, 0.999))
def test_the_cdf_inverts_the_quantile_and_has_the_density_as_slope(distribution, p):
    with jax.enable_x64():
        cdf, sf, pdf, slope = round_trip(distribution, p)
    assert_allclose([cdf, sf, slope], [p, 1 - p, pdf], rtol=1e-9)


@jax.jit
def ordered_estimates(times, a, b):
    losses = [jp.Entropy(2), jp.Weighted(), jp.Squared(), jp.Precautionary(), jp.Degroot()]
    estimator = jp.Bayes({"shape": jp.Gamma(a, b)}, losses, "none")
    return estimator(jp.Model(jp.Power, scale=1), jp.Sample.of(times), "shape").estimate


@quick
@given(st.lists(st.floats(1e-200, 0.999999), min_size=3, max_size=3), st.floats(0, 1e6), st.floats(0, 1e6))
def test_power_means_come_in_order(times, a, b):
    with jax.enable_x64():
        assert (np.diff(ordered_estimates(np.array(times), a, b)) > 0).all()


@pytest.mark.parametrize(
    "module",
    sorted(
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for path in PACKAGE.rglob("*.py")
        if ">>> " in path.read_text("utf-8")
    ),
)
def test_docstring_examples(module):
    outcome = doctest.testmod(importlib.import_module(module))
    assert outcome.attempted and not outcome.failed


def test_importing_changes_no_setting_and_touches_no_device():
    script = """
import jax
before = dict(jax.config.values)
from jaxpower import *
assert {name: jax.config.values[name] for name in before} == before
jax.config.update("jax_num_cpu_devices", 3)  # refused once a device has been touched
assert jax.device_count("cpu") == 3
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=PACKAGE.parent)
