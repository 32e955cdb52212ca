"""The shifted predictors at a million replications, on the pure layer.

`run_study` cannot tabulate them to its tolerance, and would take milliseconds a replication. Here the four priors
share one grid in θ. The tests hold the results to those of `jp.fit`.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import jaxpower as jp
from experiments.patel.predictors import Shifted

TRUTH = jp.Power(shape=0.5, scale=1.0)
EXPONENTS = np.arange(4)  # c, in the prior gamma(3,2)*quasi(c)
ENDS = np.array([0.025, 0.975])
# Even in log θ, where the trapezoidal rule converges exponentially.
GRID = np.geomspace(0.02, 10, 32)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_DEPTH, _HALVINGS = 20.0, 18
_BATCH = 100


def posterior_weights(sample: jp.Sample) -> jax.Array:
    """Priors by grid points. They are NaN if the posterior reaches an end of the grid."""
    likelihood = jax.vmap(lambda shape: jp.log_likelihood(TRUTH.replace(shape=shape), sample))(GRID)
    weights = jax.nn.softmax(likelihood + (3 - EXPONENTS[:, None]) * np.log(GRID) - 2 * GRID)
    return jnp.where(jnp.maximum(weights[:, :1], weights[:, -1:]) < 1e-6, weights, jnp.nan)


def predict(predictor: Shifted, sample: jp.Sample) -> tuple[jax.Array, jax.Array, jax.Array]:
    """For each prior, the predictive mean and the two ends."""
    last, weights = sample.last.value, posterior_weights(sample)

    def least_below(log_share: jax.Array) -> jax.Array:
        """At a wait of this share of 1 − x, with the grid as a last axis."""
        return 1 - (1 - jnp.exp(GRID * (log_share + jnp.log1p(-last))[..., None])) ** predictor.among

    weights = weights / least_below(jnp.zeros(()))
    # The mean is the integral of 1 − cdf. With share = t⁴, the integrand is smooth enough at 0.
    t = (_NODES + 1) / 2
    mean = 1 - weights @ (2 * _WEIGHTS * t**3 @ least_below(4 * jnp.log(t)))

    def halve(step: jax.Array, middle: jax.Array) -> jax.Array:
        below = (weights * least_below(middle)).sum(-1) < ENDS[:, None]
        return middle + jnp.where(below, 1, -1) * _DEPTH / (4 << step)

    ends = jnp.exp(jax.lax.fori_loop(0, _HALVINGS, halve, jnp.full((2, len(EXPONENTS)), -_DEPTH / 2)))
    return last + (1 - last) * mean, last + (1 - last) * ends[0], last + (1 - last) * ends[1]


def study_rows(scheme: jp.Type2, predictors: Sequence[Shifted], replications: int) -> list[dict[str, Any]]:
    """Rows like a study's. The replications are rounded down to whole batches."""

    def replicate(key: jax.Array) -> dict[tuple[str, str, str], jax.Array]:
        past, future = jax.random.split(key)
        sample, values = scheme.simulate(past, TRUTH), {}
        for predictor in predictors:
            mean, lower, upper = predict(predictor, sample)
            actual = predictor.actual().draw(future, TRUTH, sample).value
            series = {
                ("squared", "mean"): mean,
                ("squared", "bias"): mean - actual,
                ("squared", "mse"): (mean - actual) ** 2,
                ("squared", "coverage"): 1.0 * ((lower <= actual) & (actual <= upper)),
                ("squared", "length"): upper - lower,
                (f"end({ENDS[0]})", "mean"): lower,
                (f"end({ENDS[1]})", "mean"): upper,
            }
            values |= {(str(predictor), *name): each for name, each in series.items()}
        return values

    def moments(key: jax.Array) -> dict[tuple[str, str, str], jax.Array]:
        values = jax.vmap(replicate)(jax.random.split(key, _BATCH))
        return {name: jnp.stack([each.mean(0), (each**2).mean(0)]) for name, each in values.items()}

    keys = jax.random.split(jax.random.key(0), replications // _BATCH)
    used, rows = len(keys) * _BATCH, []
    for (target, loss, measure), batches in jax.lax.map(moments, keys).items():
        means, squares = np.mean(np.asarray(batches), 0)
        if not np.isfinite(squares).all():
            raise ArithmeticError("A posterior reached an end of the grid. Widen GRID.")
        for c, mean, sd in zip(EXPONENTS, means, np.sqrt(squares - means**2), strict=True):
            row = {"scheme": str(scheme), "truth": {"shape": TRUTH.shape}, "estimator": f"c{c}", "target": target}
            row |= {"loss": loss, "used": used, "failed": 0, "failed_by_cause": {}, "boundary": 0, "warning": None}
            rows.append(row | {"measure": measure, "value": float(mean), "mcse": float(sd / np.sqrt(used - 1))})
            if measure == "mean":
                rows.append(row | {"measure": "sd", "value": float(sd), "mcse": None})
    return rows
