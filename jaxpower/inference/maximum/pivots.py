"""Exact confidence intervals, from pivots."""

from __future__ import annotations

import jax.numpy as jnp

from jaxpower.distributions.model import Model
from jaxpower.inference.maximum.search import is_always_on_edge
from jaxpower.inference.posteriors import intervals
from jaxpower.inference.posteriors.build import gamma_likelihood, has_gamma_likelihood
from jaxpower.inference.posteriors.gamma import GammaLaw
from jaxpower.inference.posteriors.scale_family import ScaleStatistics
from jaxpower.inference.priors import Kernel
from jaxpower.inference.targets.base import ParameterTarget, Target, is_parameter
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import expm1, log1p
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.exponent import ExponentLikelihood
from jaxpower.sampling.sample import Sample


def has_pivot(model: Model, sample: Sample, target: Target) -> bool:
    if has_gamma_likelihood(model, sample):
        return sample.facts.fixed_count and target.direction(model, model.free[0]) != 0
    return is_always_on_edge(model, sample) and sample.facts.fixed_count and isinstance(target, ParameterTarget)


def _is_pareto_form(model: Model) -> bool:
    return model.family.exponent is not None and model.family.exponent.tail == "sf"


def _edge_statistics(model: Model, sample: Sample) -> ScaleStatistics:
    """A Pareto life is the reciprocal of a power function's, with the first failure for the largest time."""
    if not _is_pareto_form(model):
        return ScaleStatistics.of(model, sample, Kernel(0.0), Kernel(0.0))
    edge = sample.smallest_failure
    count, exposure, *_ = ExponentLikelihood.of(model.at({"shape": 1.0, "scale": edge}), sample)
    at_risk = (1.0 if sample.facts.records else sample.size) * (1.0 if sample.group is None else sample.group)
    return ScaleStatistics(jnp.asarray(count, sample.dtype), exposure, at_risk, 0.0, edge)


def exact(model: Model, sample: Sample, target: Target, level: Array) -> list[Array]:
    tails = jnp.stack(intervals.equal_tail(level))
    if has_gamma_likelihood(model, sample):
        count, exposure, *_ = gamma_likelihood(model, sample)
        ends = GammaLaw(jnp.asarray(count, level.dtype), exposure).quantile(tails)
        return [target(model.at({model.free[0]: Magnitude.from_log(u)})) for u in ends][
            :: target.direction(model, model.free[0])
        ]
    count, exposure, units, _, edge = _edge_statistics(model, sample)
    if is_parameter(target, model.free_exponent):
        return list(jnp.exp(GammaLaw(count - 1, exposure).quantile(tails)))
    # units·shape·log(scale/max x) is a standard exponential. Over the shape's own pivot it is F(2, 2·count − 2).
    exponential = -log1p(-tails)
    if model.free_exponent:
        excess = exposure * expm1(exponential / (count - 1)) / units
    else:
        (shape,) = model.fixed.values()
        excess = exponential / (units * shape)
    return list(Magnitude(edge.unit, edge.offset + (-excess[::-1] if _is_pareto_form(model) else excess)).value)
