"""The log posterior on the whole of real space, for samplers such as NumPyro's and BlackJAX's."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.maximum.objective import feasible_axis
from jaxpower.inference.posteriors.line import best_guess, first_guess
from jaxpower.inference.priors import Prior, check_priors
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import plain
from jaxpower.sampling.likelihood import log_likelihood
from jaxpower.sampling.sample import Sample


class LogPosterior(NamedTuple):
    log_density: Callable[[Array], Array]  # of a vector, with the Jacobian included
    start: Array
    parameters: Callable[[Array], dict[str, Array]]  # from such vectors, along the last axis


def log_posterior(model: Model | type[Distribution], sample: Sample, prior: Mapping[str, Prior]) -> LogPosterior:
    """The unnormalised log posterior of any number of free parameters. Nothing checks that it is proper."""
    model = Model.of(model)
    check_priors(model, prior)
    axes = {name: feasible_axis(model, sample, name, prior[name].kernel()) for name in model.free}

    def points(u: Array) -> dict[str, Array]:
        return {name: axis.point(u[..., index]) for index, (name, axis) in enumerate(axes.items())}

    def log_density(u: Array) -> Array:
        priors = sum(
            prior[name].kernel().log_density_along(axis, u[index]) for index, (name, axis) in enumerate(axes.items())
        )
        return priors + log_likelihood(model.at(points(u)), sample)

    guess = best_guess(model, sample)
    start = jnp.stack([first_guess(guess, name, axis, sample)[0] for name, axis in axes.items()])
    return LogPosterior(log_density, start, lambda u: {name: plain(x) for name, x in points(u).items()})
