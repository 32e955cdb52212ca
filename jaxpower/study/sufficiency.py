"""Samples that matter only through one or two statistics.

Let the one free parameter be an exponent, and the number of failures be fixed. With a gamma likelihood, the statistic
is the exposure. Otherwise a Type-II sample has two: the exposure at the last failure, and the mean of those before.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.model import Model
from jaxpower.inference.posteriors.build import gamma_likelihood, has_gamma_likelihood
from jaxpower.inference.prediction import New, Prediction, Record
from jaxpower.inference.targets import Target
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, concrete
from jaxpower.numerics.elementary import log
from jaxpower.numerics.magnitude import Chance, Magnitude
from jaxpower.sampling.sample import Sample


class Sufficiency(NamedTuple):
    """What all the samples of a scheme share. `survivors` is `None` if one statistic is enough."""

    failures: Array
    survivors: Array | None = None

    @classmethod
    def find(cls, model: Model, sample: Sample, targets: Sequence[Target]) -> Sufficiency | None:
        futures = [target for target in targets if isinstance(target, Prediction)]
        fixed_count = sample.failures is None and sample.kind not in ("type1", "right_censored")
        if not (model.free == (model.free_exponent,) and fixed_count):
            return None
        failures = sample.failure_count
        if has_gamma_likelihood(model, sample) and all(type(future) in (New, Record) for future in futures):
            return cls(failures)
        survivors = concrete(sample.censored) if sample.kind == "type2" and sample.censored is not None else None
        if survivors is not None and survivors.size == 1 and failures > 1 and all(x.follows_last for x in futures):
            return cls(failures, float(survivors[0]))
        return None

    def statistics(self, model: Model, sample: Sample) -> Array:
        """A vector of logarithms, any values of which belong to some likelihood."""
        if self.survivors is None:
            return log(gamma_likelihood(model, sample).exposure)[None]
        base = model.at({model.free[0]: 1.0})
        exposures = cpu.stored(-(base.log_cdf_at if _descends(model) else base.log_sf_at)(sample.times))
        earlier = exposures[:-1].mean()
        return log(jnp.stack([earlier, exposures[-1] / earlier]))

    def sample(self, model: Model, statistics: Array) -> Sample:
        """A sample with these statistics. Its failures before the last are tied, so its shape is always the same."""
        logs = jnp.stack([statistics[0], statistics.sum()])
        chance = (Chance.from_log_cdf if _descends(model) else Chance.from_log_sf)(-jnp.exp(logs))
        times: Magnitude = model.at({model.free[0]: 1.0}).invert(chance)
        failures = np.array([1.0, 0.0]) * (self.failures - 1) + np.array([0.0, 1.0])
        if self.survivors is None:
            return Sample("lower_records" if _descends(model) else "upper_records", times, failures)
        return Sample("type2", times, failures, np.ones(1) * self.survivors)


def _descends(model: Model) -> bool:
    assert model.family.exponent is not None
    return model.family.exponent.tail == "cdf"
