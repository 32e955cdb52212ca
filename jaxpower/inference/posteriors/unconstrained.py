"""The log posterior on the whole of real space, for samplers such as NumPyro's and BlackJAX's."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.likelihood.coordinates import Coordinates
from jaxpower.inference.maximum.objective import Objective
from jaxpower.inference.priors import Prior, check_priors
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import plain
from jaxpower.sampling.checking import check_one_sample
from jaxpower.sampling.sample import Sample


class LogPosterior(NamedTuple):
    log_density: Callable[[Array], Array]  # of a vector, with the Jacobian included
    start: Array
    parameters: Callable[[Array], dict[str, Array]]  # from such vectors, along the last axis


def log_posterior(model: Model | type[Distribution], sample: Sample, prior: Mapping[str, Prior]) -> LogPosterior:
    """The unnormalised log posterior of any number of free parameters. Nothing checks that it is proper."""
    model = Model.of(model)
    check_one_sample(sample)
    check_priors(model, prior)
    likelihood = likelihood_of(model, sample)
    coordinates = Coordinates(likelihood, {name: each.kernel() for name, each in prior.items()})

    def log_density(u: Array) -> Array:
        return coordinates.log_prior(list(u)) + likelihood.anywhere(coordinates.at(list(u)))

    def parameters(u: Array) -> dict[str, Array]:
        return {name: plain(x) for name, x in coordinates.values(list(jnp.moveaxis(u, -1, 0))).items()}

    start = jnp.array(coordinates.of(Objective(model, sample).best_guess()), sample.dtype)
    return LogPosterior(log_density, jnp.where(jnp.isfinite(start), start, 0), parameters)
