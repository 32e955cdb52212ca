"""The likelihood of a model's free parameters, which every method takes, and coordinates for them."""

from jaxpower.distributions.model import Model
from jaxpower.inference.likelihood.base import Likelihood
from jaxpower.inference.likelihood.several import LikelihoodOfParts
from jaxpower.sampling.sample import Sample


def likelihood_of(model: Model, sample: Sample) -> Likelihood:
    return (Likelihood if model.is_plain else LikelihoodOfParts)(model, sample)
