"""What the pure layer takes as a sample: a `Sample`, or a pytree made of several."""

from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.errors import InputError
from jaxpower.sampling.sample import Sample


def check_is_sample(sample: Any) -> None:
    if sample is None or type(sample) in (list, tuple, dict) or jax.tree_util.all_leaves([sample]):
        raise InputError(
            "This takes a Sample, not the times themselves. Pass Sample.of(times), Sample.of(times, censored) or what "
            "a scheme simulates. Or give the times to fit."
        )


def check_one_sample(sample: Any) -> None:
    """A stack of samples would broadcast into one wrong likelihood."""
    check_is_sample(sample)
    if isinstance(sample, Sample):
        times, counts = jnp.asarray(sample.times.offset), jnp.shape(0 if sample.failures is None else sample.failures)
        if times.ndim != 1 or not jnp.issubdtype(times.dtype, jnp.floating) or counts not in ((), times.shape):
            raise InputError(
                f"An estimator takes one sample, with a floating time and at most one count in each row, and this has "
                f"times of shape {times.shape}. For many samples, use jax.vmap."
            )
