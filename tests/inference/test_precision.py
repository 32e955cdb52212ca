"""By default a GPU or a TPU multiplies float32 matrices to three digits."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxpower as jp

PRIORS = {"rate": jp.Gamma(2, 1), "shape": jp.Gamma(3, 1)}
RATE = jp.Model(jp.Chen, shape=1.0)
JOBS = {
    "one parameter": (jp.Bayes({"shape": jp.Gamma(2, 1)}, interval="hpd"), jp.Model(jp.Chen, rate=1.0), None),
    "two parameters": (jp.Bayes(PRIORS, interval="none"), jp.Chen, "shape"),
    "ebayes": (jp.EBayes({"rate": jp.HyperUniform(1, 2, 3)}, jp.Linex(1)), RATE, None),
    "mle": (jp.MLE("wald"), jp.Chen, None),
}


def rough_products(function, *arguments):
    """In the program for an accelerator, which holds every rung."""
    text = jax.jit(function).trace(*arguments).lower(lowering_platforms=("cuda",)).as_text()
    products = [line for line in text.splitlines() if "stablehlo.dot" in line or "stablehlo.convolution" in line]
    return [line for line in products if line.count("HIGHEST") < 2]


def test_a_rough_product_is_found_inside_a_loop():
    assert len(rough_products(lambda x: jax.lax.fori_loop(0, 2, lambda _, y: y @ y, x), jnp.eye(2))) == 1


@pytest.mark.parametrize("name", JOBS)
def test_every_matrix_product_asks_for_full_precision(name):
    estimator, model, target = JOBS[name]
    assert rough_products(lambda x: estimator(model, jp.Sample.of(x), target), np.float32([0.2, 0.5, 0.9])) == []
