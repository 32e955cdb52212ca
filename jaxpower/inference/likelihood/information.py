"""The score and Fisher's information, by autodiff. Entries follow the order in which the parameters are declared."""

import functools
from collections.abc import Callable, Sequence

import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.errors import unknown
from jaxpower.numerics import newton
from jaxpower.numerics.arrays import Array, epsilon, float_type
from jaxpower.numerics.magnitude import Chance, Real, plain
from jaxpower.numerics.quadrature import Logged, Point, Rule, Site, integrate
from jaxpower.runtime.compiling import stored_jit
from jaxpower.sampling.likelihood import log_likelihood
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import PlannedScheme, Scheme

_FINE_PANELS = Rule(24, 72, 1e-9, differentiable=True)


def _varying(
    distribution: Distribution, parameters: Sequence[str] | None
) -> tuple[newton.Vector, Callable[[newton.Vector], Distribution]]:
    names = list(parameters or distribution.parameters)
    for name in names:
        if name not in distribution.parameters:
            raise unknown("parameter", name, distribution.parameters)
    point = tuple(jnp.asarray(plain(distribution.values[name]), float_type(distribution)) for name in names)
    return point, lambda values: distribution.replace(**dict(zip(names, values, strict=True)))


def score(distribution: Distribution, sample: Sample, parameters: Sequence[str] | None = None) -> Array:
    """The gradient of the log-likelihood, along `parameters` or else all, in their declared order.

    >>> from jaxpower import Sample, families
    >>> round(float(score(families.Exponential(rate=1), Sample.of([1.0, 3.0]))[0]), 4)  # n/rate − Σx
    -2.0
    """
    point, at = _varying(distribution, parameters)
    return jnp.stack(newton.gradient(lambda values: log_likelihood(at(values), sample), point))


def observed_information(distribution: Distribution, sample: Sample, parameters: Sequence[str] | None = None) -> Array:
    """Minus the Hessian of the log-likelihood.

    >>> from jaxpower import Sample, families
    >>> observed_information(families.Exponential(rate=0.5), Sample.of([1.0, 3.0])).round(3).tolist()  # n/rate²
    [[8.0]]
    """
    point, at = _varying(distribution, parameters)
    return jnp.array(newton.expand(lambda values: log_likelihood(at(values), sample), point).curvature)


def expected_information(distribution: Distribution, scheme: Scheme, parameters: Sequence[str] | None = None) -> Array:
    """The covariance of the score under a scheme. An entry may be infinite, and is NaN if it cannot be resolved.

    It is the outer product of the log hazard's gradient, integrated against the expected number of failures (Efron
    and Johnstone, "Fisher's information in terms of the hazard rate"). Lower records use the reversed hazard.

    >>> from jaxpower import Type2, families
    >>> expected_information(families.Exponential(rate=0.5), Type2(n=5, r=3)).round(2).tolist()  # r/rate²
    [[12.0]]
    """
    point, at = _varying(distribution, parameters)
    descends, size = isinstance(scheme, PlannedScheme) and scheme.facts.descends, len(point)

    def integrand(point: newton.Vector, v: Array) -> Point:
        level, distribution = jnp.exp(v), at(point)
        x = distribution.invert((Chance.from_log_cdf if descends else Chance.from_log_sf)(-level))
        hazard = "log_reversed_hazard_at" if descends else "log_hazard_at"
        slopes = [Real.of(each) for each in newton.gradient(lambda values: getattr(at(values), hazard)(x), point)]
        products = tuple(Logged(a.log + b.log, a.sign * b.sign) for a in slopes for b in slopes)
        return Point(Logged(v + scheme.log_exposure(distribution, level)), products)

    zero = jnp.zeros_like(point[0])
    mass, means, *_ = stored_jit(
        lambda point: integrate(functools.partial(integrand, point), Site(zero, zero + 1), _FINE_PANELS)
    )(point)
    resolved = means.error < max(1e-7, 1e4 * epsilon(zero))
    entries = jnp.where(resolved, means.sign * jnp.exp(mass.log + means.log), jnp.nan)
    return jnp.where(means.infinite, means.sign * jnp.inf, entries).reshape(size, size)
