"""Choosing the posterior that suits a model, a sample and priors."""

from collections.abc import Mapping

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.estimators.effort import Effort, Rules, rules_for
from jaxpower.inference.posteriors.base import Posterior
from jaxpower.inference.posteriors.gamma import GammaPosterior
from jaxpower.inference.posteriors.grid import GridPosterior
from jaxpower.inference.posteriors.joint import JointPosterior
from jaxpower.inference.posteriors.line import LinePosterior
from jaxpower.inference.posteriors.modal import ModalPosterior
from jaxpower.inference.posteriors.scale_family import ScaleFamilyPosterior, has_scale_conjugacy
from jaxpower.inference.priors import Prior, check_priors
from jaxpower.sampling.checking import check_one_sample
from jaxpower.sampling.exponent import ExponentLikelihood, is_conjugate
from jaxpower.sampling.sample import Sample


def has_gamma_likelihood(model: Model, sample: Sample) -> bool:
    """Whether the one free parameter is an exponent whose likelihood is a gamma kernel."""
    return model.free == (model.free_exponent,) and is_conjugate(model, sample)


def gamma_likelihood(model: Model, sample: Sample) -> ExponentLikelihood:
    return ExponentLikelihood.of(model.at({model.free[0]: 1.0}), sample)


def check_dimension(model: Model, most: int) -> None:
    if len(model.free) > most:
        raise InputError(
            f"This needs at most {most} free parameters, and {model.family.name} has {len(model.free)}. "
            "Fix some (--fix NAME=VALUE), or use the method mcmc, which takes any number."
        )


def build_posterior(model: Model, sample: Sample, priors: Mapping[str, Prior], rules: Rules) -> Posterior:
    kernels = {name: prior.kernel() for name, prior in priors.items()}
    if has_scale_conjugacy(model, sample, kernels):
        return ScaleFamilyPosterior(model, sample, kernels, rules)
    if rules.line.is_lattice and model.free != (model.free_exponent,):
        return ModalPosterior(model, sample, kernels, rules.line)
    if len(model.free) == 2:
        return (GridPosterior if rules.outer.is_grid else JointPosterior)(model, sample, kernels, rules)
    kernel = kernels[model.free[0]]
    if has_gamma_likelihood(model, sample) and kernel.is_gamma:
        likelihood = gamma_likelihood(model, sample)
        return GammaPosterior(model, sample, likelihood.count + kernel.shape, likelihood.exposure + kernel.rate, rules)
    return LinePosterior.of(model, sample, kernel, rules.line, rules.latent)


def posterior(model: Model | type[Distribution], sample: Sample, prior: Mapping[str, Prior]) -> Posterior:
    """The posterior of one or two free parameters, with `pdf`, `cdf` and `quantile` for any target."""
    model = Model.of(model)
    check_dimension(model, 2)
    check_one_sample(sample)
    check_priors(model, prior)
    return build_posterior(model, sample, prior, rules_for(Effort.CAREFUL, differentiable=True))
