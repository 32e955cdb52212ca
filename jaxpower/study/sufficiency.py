"""Samples that matter to an estimator only through one or two statistics.

The statistics are a vector of logarithms, any values of which belong to some likelihood. `sample` builds a sample that
has them. Its failures before the last are tied, so its shape is always the same.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Estimator
from jaxpower.inference.methods.bayes import Bayes
from jaxpower.inference.posteriors.build import gamma_likelihood, has_gamma_likelihood
from jaxpower.inference.posteriors.scale_family import ScaleStatistics, has_scale_conjugacy
from jaxpower.inference.priors import Kernel, Quasi
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.inference.targets.prediction import New, Prediction, Record
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, Number, concrete
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Chance, Magnitude
from jaxpower.sampling.sample import Sample


class OfExponent(NamedTuple):
    """The one free parameter is an exponent. With a gamma likelihood, `survivors` is `None` and the statistic is the
    exposure. Otherwise a Type-II sample has two: the mean exposure before the last failure, and the last one over it.
    """

    failures: Number
    survivors: Number | None = None

    @property
    def size(self) -> int:
        return 1 if self.survivors is None else 2

    def statistics(self, model: Model, sample: Sample) -> Array:
        if self.survivors is None:
            return log(gamma_likelihood(model, sample).exposure)[None]
        base = model.at({model.free[0]: 1.0})
        exposures = cpu.stored(-(base.log_cdf_at if _descends(model) else base.log_sf_at)(sample.times))
        earlier = (exposures if sample.failures is None else exposures * sample.failures)[:-1].sum() / (
            self.failures - 1
        )
        return log(jnp.stack([earlier, exposures[-1] / earlier]))

    def sample(self, model: Model, statistics: Array) -> Sample:
        logs = jnp.stack([statistics[0], statistics.sum()])
        chance = (Chance.from_log_cdf if _descends(model) else Chance.from_log_sf)(-jnp.exp(logs))
        times = model.at({model.free[0]: 1.0}).invert(chance)
        if self.survivors is None:
            return Sample("lower_records" if _descends(model) else "upper_records", times, _tied(self.failures))
        return Sample("type2", times, _tied(self.failures), np.ones(1) * self.survivors)


class OfShapeAndScale(NamedTuple):
    """A complete sample from the power function, under a Pareto prior that starts at `floor`. The statistics are the
    exposure at the least scale that the posterior allows, and that scale."""

    failures: Number
    floor: Number

    @property
    def size(self) -> int:
        return 2

    def statistics(self, model: Model, sample: Sample) -> Array:
        found = ScaleStatistics.of(model, sample, Kernel(0.0), Kernel(0.0, lower=self.floor))
        return jnp.stack([log(found.exposure), found.edge.log])

    def sample(self, model: Model, statistics: Array) -> Sample:
        log_exposure, log_edge = statistics
        offsets = jnp.stack([-jnp.exp(log_exposure) / (self.failures - 1), 0])
        return Sample("complete", Magnitude(jnp.exp(log_edge), offsets), _tied(self.failures))


Sufficiency = OfExponent | OfShapeAndScale


def _tied(failures: Number) -> Array:
    return np.array([1.0, 0.0]) * (failures - 1) + np.array([0.0, 1.0])


def _count(blank: Sample) -> float:
    return float(blank.length if blank.failures is None else blank.failures.sum())


def _descends(model: Model) -> bool:
    assert model.family.exponent is not None
    return model.family.exponent.tail == "cdf"


def _of_exponent(model: Model, sample: Sample, targets: Sequence[Target]) -> OfExponent | None:
    futures, failures = [target for target in targets if isinstance(target, Prediction)], _count(sample)
    if has_gamma_likelihood(model, sample) and all(type(future) in (New, Record) for future in futures):
        return OfExponent(failures)
    survivors = concrete(sample.censored) if sample.facts.singly_censored and sample.censored is not None else None
    if (
        survivors is not None
        and survivors.size == 1
        and survivors[0] > 0
        and failures > 1
        and all(each.follows_last for each in futures)
    ):
        return OfExponent(failures, float(survivors[0]))
    return None


def find_sufficiency(
    estimator: Estimator, model: Model, sample: Sample, targets: Sequence[Target]
) -> tuple[Sufficiency, Estimator] | None:
    """The statistics, and the estimator to run on the samples that stand for them. `sample` is a scheme's blank."""
    is_plain = estimator.follows_likelihood and estimator.is_self_contained and estimator.side is None
    if not (is_plain and sample.facts.fixed_count and sample.group is None and _count(sample) > 0):
        return None
    if model.free == (model.free_exponent,):
        found = _of_exponent(model, sample, targets)
        return None if found is None else (found, estimator)
    # Other targets have a kink where the scale passes their time.
    smooth = all(isinstance(target, ParameterTarget) for target in targets)
    if not (isinstance(estimator, Bayes) and not sample.facts.records and _count(sample) > 1 and smooth):
        return None
    kernels = {name: prior.kernel() for name, prior in estimator.prior.items()}
    if not has_scale_conjugacy(model, sample, kernels):
        return None
    scale = str(model.family.support[1])
    floor = concrete(kernels[scale].lower)
    if floor is None:
        return None
    # The statistics account for the floor, which would only put a kink beside their range.
    prior = {**estimator.prior, scale: Quasi(1 - kernels[scale].shape)}
    return OfShapeAndScale(_count(sample), float(floor)), dataclasses.replace(estimator, prior=prior)
