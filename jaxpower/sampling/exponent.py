"""The likelihood of an exponent parameter, reduced to its sufficient statistics."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.numerics.arrays import ONE, ZERO, Array, Number, is_constant
from jaxpower.numerics.elementary import expm1, log, log1mexp
from jaxpower.numerics.magnitude import Magnitude
from jaxpower.numerics.sums import CHUNK, weighted_sum
from jaxpower.sampling.likelihood import LikelihoodFactor, factors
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
    if exponent is None or sample.spans is not None:
        return False
    if sample.facts.records:
        return sample.facts.descends == (exponent.tail == "cdf")
    return exponent.tail == "sf" or (sample.censored is None and sample.entries is None and sample.group is None)


def _merged(exposed: list[LikelihoodFactor], sample: Sample) -> list[LikelihoodFactor]:
    """Failures and withdrawals at the same times make one pass over them."""
    first, others = exposed[0], list[Any](each.weights for each in exposed[1:])
    if (
        sample.facts.records
        or sample.entries is not None
        or any(jnp.shape(each) != first.times.offset.shape for each in others)
    ):
        return exposed
    weights = sum(others, ONE if first.weights is None else first.weights)
    return [first._replace(weights=weights)] if others else exposed


def _depths(base: Distribution, sample: Sample) -> tuple[Array, Array]:
    """Minus the log of the tail that is a power, at each span's two ends, the lesser first."""
    assert base.exponent is not None and sample.spans is not None
    lower, upper, _ = sample.spans
    log_tail, near, far = (base.log_sf, lower, upper) if base.exponent.tail == "sf" else (base.log_cdf, upper, lower)

    def depth(end: Array, other: Array, if_open: float) -> Array:
        is_open = jnp.isinf(end)
        return jnp.where(is_open, if_open, -log_tail(Magnitude(sample.times.unit, jnp.where(is_open, other, end))))

    return depth(near, far, 0.0), depth(far, near, jnp.inf)


class ExponentLikelihood(NamedTuple):
    """exp(constant) · θ^count · exp(−θ·exposure) · Π (1 − exp(−θ·t))^w.

    `others` holds the pairs of t and w, and is empty where the exponent is conjugate.
    """

    count: Array  # type: ignore[assignment]
    exposure: Array
    constant: Number
    others: tuple[tuple[Array, Array], ...]

    @classmethod
    def of(cls, base: Distribution, sample: Sample) -> ExponentLikelihood:
        """`base` gives the other parameters. Its own exponent is ignored."""
        assert base.exponent is not None
        tail = base.exponent.tail
        base = base.replace(**{base.exponent.parameter: 1.0})
        # A unit may be withdrawn, or come under watch, before the support begins.
        log_tail = getattr(base, f"log_{tail}_at" if is_constant(base.extent().lower, 0) else f"log_{tail}")
        log_hazard = base.log_hazard_at if tail == "sf" else base.log_reversed_hazard_at
        constant = ZERO
        exposed, others = [], []
        for factor in factors(sample):
            hazards, own, other = _POWERS[tail][factor.function]
            if hazards:
                constant = constant + factor.total(log_hazard)
            if own:
                exposed.append(factor)
            if other:
                others.append((-log_tail(factor.times), other * (ONE if factor.weights is None else factor.weights)))
        exposure = -sum(factor.total(log_tail) for factor in _merged(exposed, sample))
        if sample.spans is not None:
            near, far = _depths(base, sample)
            exposure = exposure + weighted_sum(lambda t: t, near, sample.spans.counts)
            others.append((jnp.where(far < jnp.inf, far - near, 1), jnp.where(far < jnp.inf, sample.spans.counts, 0)))
        return cls(sample.timed_count, jnp.asarray(exposure), constant, tuple(others))

    def _over_others(self, term: Callable[[Array], Array], theta: Number, chunk: int = CHUNK) -> Array:
        pairs = ((t, jnp.broadcast_to(weights, jnp.shape(t))) for t, weights in self.others)
        return sum((weighted_sum(lambda t: term(theta * t), *pair, chunk) for pair in pairs), ZERO)

    def log_kernel(self, theta: Magnitude, chunk: int = CHUNK) -> Array:
        """The log-likelihood, less `constant`."""
        value = theta.value
        others = self._over_others(lambda x: log1mexp(-x), value, chunk)
        return self.count * theta.log - self.exposure * value + others

    def guess(self, shape: Number = 0.0, rate: Number = 0.0) -> tuple[Array, Array]:
        """Roughly the mode of log θ and its width, under a gamma kernel. Another factor counts as part of a failure."""
        count, exposure = self.count + shape, self.exposure + rate
        if self.others:
            halfway = jnp.maximum(count + jnp.maximum(self._over_others(jnp.ones_like, 1.0), 0) / 2, 0.1) / exposure
            count = count + self._over_others(lambda x: jnp.where(x > 1e-8, x / expm1(x), 1), halfway)
        count = jnp.maximum(count, 0.1)
        return log(count / exposure), count**-0.5
