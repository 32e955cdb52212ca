"""What the pure layer takes as a sample: a `Sample`, or a pytree made of several."""

from collections.abc import Container, Iterable
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.distributions.model import Model
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.settings import Settings
from jaxpower.errors import InputError
from jaxpower.sampling.parts import Parts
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


def check_suits(model: Model, sample: Any) -> None:
    """The sample must have the settings that the model needs."""
    if model.is_plain and isinstance(sample, Parts):
        raise InputError(
            "These are several samples, and the model is of one. Give it a group or a link, or to pool them use "
            "Model(...).for_several_samples()."
        )
    for part in Parts.of(sample).parts if not model.is_plain else ():
        check_has_settings(model.layout, part.settings)


def check_has_settings(layout: Layout, settings: Settings) -> None:
    check_has_columns(layout.columns, settings)
    layout.check_settings(settings, also=settings)


def check_has_columns(needed: Iterable[str], given: Container[str]) -> None:
    for column in needed:
        if column not in given:
            raise InputError(
                f"The model needs {column}, and a test does not set it. Write each test as in "
                f"at(type2(n=20,r=10),{column}=VALUE), and add them with +."
            )
