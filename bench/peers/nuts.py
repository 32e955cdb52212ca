"""NumPyro's NUTS on the Gibbs workload, compiled once, and run to the Gibbs chain's effective sample size."""

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.diagnostics import effective_sample_size
from numpyro.infer.hmc import hmc

from bench.peers import gibbs

_WARM_UP, _MOST_DRAWS, _PILOT_SAMPLES = 150, 8192, 24


@jax.jit
def _sample(seed: jax.Array, rate: jax.Array, draws: jax.Array) -> jax.Array:
    """Rows of the shape and scale/floor. Those past `draws` are zero."""

    def potential(logs: jax.Array) -> jax.Array:
        shape, lift = jnp.exp(logs)
        log_density = (gibbs.UNITS + gibbs.GAMMA_SHAPE) * logs[0] + logs[1]
        return shape * (rate + gibbs.UNITS * lift) + gibbs.PARETO_SHAPE * lift - log_density

    def step(index: jax.Array, carried: tuple) -> tuple:
        state = advance(carried[0])
        shape, lift = jnp.exp(state.z)
        return state, carried[1].at[jnp.maximum(index, 0)].set(jnp.stack([shape, jnp.exp(lift)]))

    begin, advance = hmc(potential, algo="NUTS")
    state = begin(jnp.log(jnp.stack([gibbs.UNITS / rate, 1 / gibbs.UNITS])), _WARM_UP, rng_key=jax.random.key(seed))
    return jax.lax.fori_loop(-_WARM_UP, draws, step, (state, jnp.zeros((_MOST_DRAWS, 2))))[1]


def _chain(rng: np.random.Generator, rate: float, draws: int) -> np.ndarray:
    with jax.enable_x64(), jax.default_device(jax.local_devices(backend="cpu")[0]):
        return np.asarray(_sample(rng.integers(2**31), rate, draws))[:draws]


def _effective_draws(draws: np.ndarray) -> float:
    """From draws by parameters by samples: the worse parameter's, averaged over the samples."""
    return float(effective_sample_size(draws[None]).mean(1).min())


class Nuts:
    def __init__(self) -> None:
        rng = np.random.default_rng(1)
        _, rates = gibbs.statistics(rng, _PILOT_SAMPLES)
        wanted = _effective_draws(np.array(list(gibbs.chain(rng, rates))))
        reached = _effective_draws(np.stack([_chain(rng, rate, gibbs.DRAWS) for rate in rates], -1))
        self.draws = min(round(gibbs.DRAWS * wanted / reached), _MOST_DRAWS)
        # So that the first timed call pays for compiling, as the other programs' do.
        _sample.clear_cache()

    def __call__(self, rng: np.random.Generator, count: int) -> np.ndarray:
        floor, rates = gibbs.statistics(rng, count)
        shapes, ratios = np.transpose([_chain(rng, rate, self.draws).mean(0) for rate in rates])
        return gibbs.tally(np.stack([shapes, floor * ratios]))
