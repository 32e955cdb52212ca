"""The likelihood of an exponent parameter, reduced to its sufficient statistics."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.elementary import expm1, log, log1mexp
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.sampling.likelihood import Factor, factors
from jaxpower.sampling.sample import Sample

# A density is a hazard times a tail. With P the tail that is a power and Q the other, every function of the
# distribution is (P's hazard)^a · P^b · Q^c, and these are its (a, b, c).
_POWERS = {
    "cdf": {"pdf": (1, 1, 0), "reversed_hazard": (1, 0, 0), "hazard": (1, 1, -1), "cdf": (0, 1, 0), "sf": (0, 0, 1)},
    "sf": {"pdf": (1, 1, 0), "hazard": (1, 0, 0), "reversed_hazard": (1, 1, -1), "sf": (0, 1, 0), "cdf": (0, 0, 1)},
}


def is_conjugate(model: Model, sample: Sample) -> bool:
    """Whether the likelihood of the model's exponent is a gamma kernel under this kind of sample."""
    exponent = model.family.exponent
    if exponent is None:
        return False
    if exponent.tail == "sf":
        return sample.kind != "lower_records"
    return sample.kind != "upper_records" and sample.censored is None


class ExponentLikelihood(NamedTuple):
    """exp(constant) · θ^count · exp(−θ·exposure) · Π (1 − exp(−θ·t))^w.

    `others` holds the pairs of t and w, and is empty where the exponent is conjugate.
    """

    count: Array
    exposure: Array
    constant: Array
    others: tuple[tuple[Array, Array], ...]

    @classmethod
    def of(cls, base: Distribution, sample: Sample) -> ExponentLikelihood:
        """`base` gives the other parameters. Its own exponent is ignored."""
        assert base.exponent is not None
        tail = base.exponent.tail
        base = base.replace(**{base.exponent.parameter: 1.0})
        log_tail = getattr(base, f"log_{tail}_at")
        log_hazard = base.log_hazard_at if tail == "sf" else base.log_reversed_hazard_at
        exposure, constant, others = 0.0, 0.0, []
        for factor in factors(sample):
            hazards, own, other = _POWERS[tail][factor.function]
            if hazards:
                constant = constant + factor.total(log_hazard)
            if own:
                exposure = exposure - factor.total(log_tail)
            if other:
                others.append((-log_tail(factor.times), other * (1.0 if factor.weights is None else factor.weights)))
        return cls(sample.failure_count, jnp.asarray(exposure), constant, tuple(others))

    def _over_others(self, term: Callable[[Array], Array], theta: Array) -> Array:
        total = 0.0
        for t, weights in self.others:
            factor = Factor("", Magnitude(1.0, t), jnp.broadcast_to(weights, jnp.shape(t)))
            total = total + factor.total(lambda x: term(theta * x.offset))
        return total

    def log_kernel(self, theta: Magnitude) -> Array:
        """The log-likelihood, less `constant`."""
        value = theta.value
        return self.count * theta.log - self.exposure * value + self._over_others(lambda x: log1mexp(-x), value)

    def guess(self, shape: Array = 0.0, rate: Array = 0.0) -> tuple[Array, Array]:
        """Roughly the mode of log θ and its width, under a gamma kernel. Another factor counts as part of a failure."""
        count, exposure = self.count + shape, self.exposure + rate
        if self.others:
            halfway = jnp.maximum(count + jnp.maximum(self._over_others(jnp.ones_like, 1.0), 0) / 2, 0.1) / exposure
            count = count + self._over_others(lambda x: jnp.where(x > 1e-8, x / expm1(x), 1), halfway)
        count = jnp.maximum(count, 0.1)
        return log(count / exposure), count**-0.5
