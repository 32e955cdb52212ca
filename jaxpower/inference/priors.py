"""Priors, and hyperpriors for E-Bayes. Every prior is one kernel, so products are too."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp

from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.numerics.arrays import Array, is_constant
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log1mexp
from jaxpower.numerics.magnitude import Magnitude, Real, plain
from jaxpower.numerics.quadrature import Logged, Point, Rule, Site, integrate
from jaxpower.numerics.term import Term


class Kernel(NamedTuple):
    """x^(shape − 1) · exp(−rate·x − inverse_rate/x − precision·(x − centre)²/2) · (1 − x)^complement on (lower, upper).

    Absent parts are plain Python numbers. With no part but the normal one, it covers the negative numbers too.
    """

    shape: Array = 1.0
    rate: Array = 0.0
    complement: Array = 0.0
    lower: Array = 0.0
    upper: float = math.inf
    inverse_rate: Array = 0.0
    precision: Array = 0.0
    centre: Array = 0.0
    positive: bool = False  # it is cut at 0, even if its parts happen to be flat

    def times(self, other: Kernel) -> Kernel:
        bounds = [bound for bound in (self.lower, other.lower) if not is_constant(bound, 0)]
        precision, centre = self.precision + other.precision, self.centre if self._has_normal else other.centre
        if self._has_normal and other._has_normal:
            centre = centre + (other.centre - centre) * (other.precision / precision)
        return Kernel(
            self.shape + other.shape - 1,
            self.rate + other.rate,
            self.complement + other.complement,
            jnp.maximum(*bounds) if len(bounds) == 2 else (*bounds, 0.0)[0],
            min(self.upper, other.upper),
            self.inverse_rate + other.inverse_rate,
            precision,
            centre,
            not (self.is_signed and other.is_signed),
        )

    @property
    def _has_normal(self) -> bool:
        return not is_constant(self.precision, 0)

    @property
    def _is_gamma_above_lower(self) -> bool:
        return self.upper == math.inf and is_constant(self.inverse_rate, 0) and not self._has_normal

    @property
    def is_gamma(self) -> bool:
        return is_constant(self.lower, 0) and self._is_gamma_above_lower

    @property
    def is_pareto(self) -> bool:
        return is_constant(self.rate, 0) and self._is_gamma_above_lower

    @property
    def is_signed(self) -> bool:
        """Whether it has a density at negative numbers."""
        absent = all(is_constant(part, 0) for part in (self.rate, self.lower, self.inverse_rate))
        return absent and is_constant(self.shape, 1) and self.upper == math.inf and not self.positive

    @property
    def is_flat(self) -> bool:
        return self.is_signed and not self._has_normal

    def _log_normal(self, x: Array) -> Array:
        return -self.precision / 2 * jnp.square(plain(x) - self.centre) if self._has_normal else 0

    def log_density_of_log(self, x: Magnitude) -> Array:
        """The unnormalised log density of log x."""
        total = self.shape * x.log
        if not is_constant(self.rate, 0):
            total = total - jnp.where(self.rate == 0, 0, self.rate * x.value)
        if not is_constant(self.inverse_rate, 0):
            total = total - self.inverse_rate * jnp.exp(jnp.where(self.inverse_rate == 0, 0, -x.log))
        if not is_constant(self.complement, 0):
            total = total + self.complement * log1mexp(x.log)
        return total + self._log_normal(x) if self._has_normal else total

    def log_density(self, x: Array) -> Array:
        """The unnormalised log density of x itself, within the range that the prior allows."""
        if self.is_signed:
            return self._log_normal(x)
        return self.log_density_of_log(Magnitude.of(x)) - Magnitude.of(x).log

    def restrict(self, axis: Axis) -> Axis:
        """The part of a declared range that the prior allows."""
        if self.is_signed:
            return axis
        return Axis(self.lower if axis.lower <= 0 else jnp.maximum(axis.lower, self.lower), min(axis.upper, self.upper))

    def log_density_along(self, axis: Axis, u: Array) -> Array:
        """The unnormalised log density of the coordinate u of a restricted range."""
        x, log_slope = axis.locate(u)
        return log_slope + (self.log_density_of_log(x) if axis.is_positive else self._log_normal(x))

    def site(self, axis: Axis, dtype: Any) -> Site:
        """Where to look for the mass. Only a normal part can be too narrow to be found from 0."""
        zero = jnp.zeros((), dtype)
        if not self._has_normal:
            return Site(zero, zero + 1)
        centre, beside = (axis.coordinate(Real.of(zero + self.centre + k * self.precision**-0.5)) for k in (0, 1))
        width = jnp.fmin(beside - centre, 1)
        return Site(jnp.where(jnp.isfinite(centre), centre, 0), jnp.where(width > 0, width, 1))


class Prior(Term):
    """Priors multiply with `*`."""

    def kernel(self) -> Kernel:
        raise NotImplementedError

    def factors(self) -> tuple[Prior, ...]:
        return (self,)

    def pdf(self, x: Array, within: Axis) -> Array:
        """The density over a parameter's range, for plots. It is NaN if the prior is improper there."""
        kernel = self.kernel()
        axis = kernel.restrict(within)
        site = kernel.site(axis, x.dtype)
        mass = integrate(lambda u: Point(Logged(kernel.log_density_along(axis, u))), site, Rule(24, 48)).mass
        density = jnp.where((x > axis.lower) & (x < axis.upper), jnp.exp(kernel.log_density(x) - mass.log), 0)
        return jnp.where(mass.infinite, jnp.nan, density)

    def __mul__(self, other: Prior) -> Prior:
        if not isinstance(other, Prior):
            raise InputError(f"Only priors multiply, and {other} is not one.")
        return Product(self.factors() + other.factors())


class Gamma(Prior):
    """x^(shape − 1) exp(−rate·x). Zeros give the improper limits."""

    shape: float
    rate: float

    def validate(self) -> None:
        self.require(self.shape, lambda x: x >= 0, "the shape must be 0 or more")
        self.require(self.rate, lambda x: x >= 0, "the rate must be 0 or more")

    def kernel(self) -> Kernel:
        return Kernel(self.shape, self.rate, positive=True)


class InverseGamma(Prior):
    """x^−(shape + 1) exp(−scale/x). Zeros give the improper limits."""

    shape: float
    scale: float

    def validate(self) -> None:
        self.require(self.shape, lambda x: x >= 0, "the shape must be 0 or more")
        self.require(self.scale, lambda x: x >= 0, "the scale must be 0 or more")

    def kernel(self) -> Kernel:
        return Kernel(-self.shape, inverse_rate=self.scale)


class Normal(Prior):
    """exp(−((x − mean)/sd)²/2), cut to the parameter's range."""

    mean: float
    sd: float

    def validate(self) -> None:
        self.require(self.mean, lambda _: True, "the mean must be a finite number")
        self.require(self.sd, lambda x: x > 0, "sd must be a positive number")

    def kernel(self) -> Kernel:
        return Kernel(precision=1 / (self.sd * self.sd), centre=self.mean)


class Pareto(Prior):
    """x^−(shape + 1) above `scale`. Zeros give the improper limits."""

    shape: float
    scale: float

    def validate(self) -> None:
        self.require(self.shape, lambda x: x >= 0, "the shape must be 0 or more")
        self.require(self.scale, lambda x: x >= 0, "the scale must be 0 or more")

    def kernel(self) -> Kernel:
        return Kernel(-self.shape, lower=self.scale)


class Beta(Prior):
    """x^(a − 1) (1 − x)^(b − 1) on (0, 1)."""

    a: float
    b: float

    def validate(self) -> None:
        self.require(self.a, lambda x: x >= 0, "a must be 0 or more")
        self.require(self.b, lambda x: x >= 0, "b must be 0 or more")

    def kernel(self) -> Kernel:
        return Kernel(self.a, complement=self.b - 1, upper=1.0)


class Uniform(Prior):
    """Flat over the parameter's range."""

    def kernel(self) -> Kernel:
        return Kernel()


class Jeffreys(Prior):
    """1/x, for the parameters whose Jeffreys prior that is."""

    def kernel(self) -> Kernel:
        return Kernel(0.0)


class Quasi(Prior):
    """x^−d."""

    d: float

    def validate(self) -> None:
        self.require(self.d, lambda _: True, "d must be a finite number")

    def kernel(self) -> Kernel:
        return Kernel(1 - self.d, positive=True)


class Product(Prior):
    parts: tuple[Prior, ...]

    def factors(self) -> tuple[Prior, ...]:
        return self.parts

    def kernel(self) -> Kernel:
        kernel = self.parts[0].kernel()
        for part in self.parts[1:]:
            kernel = kernel.times(part.kernel())
        return kernel

    def canonical(self) -> str:
        return "*".join(part.canonical() for part in self.parts)


class Hyperprior(Term):
    """A law for a gamma prior's own parameters: its shape is Beta(s, g), and its rate lies in (0, k)."""

    s: float
    g: float
    k: float

    tilt: ClassVar[int]  # the rate's density is (1 + tilt·(2b/k − 1))/k

    def validate(self) -> None:
        for name, value in self.arguments().items():
            self.require(value, lambda x: x > 0, f"{name} must be a positive number")


class HyperUniform(Hyperprior):
    """The rate has density 1/k."""

    tilt: ClassVar[int] = 0


class HyperDecreasing(Hyperprior):
    """The rate has density 2(k − b)/k²."""

    tilt: ClassVar[int] = -1


class HyperIncreasing(Hyperprior):
    """The rate has density 2b/k²."""

    tilt: ClassVar[int] = 1


LISTED: list[type[Term]] = [
    Gamma,
    InverseGamma,
    Normal,
    Pareto,
    Beta,
    Uniform,
    Jeffreys,
    Quasi,
    HyperUniform,
    HyperDecreasing,
    HyperIncreasing,
]


def _check_overlap(name: str, prior: Prior, axis: Axis) -> None:
    for factor in prior.factors():
        kernel = factor.kernel()
        if not kernel.is_signed and (axis.upper <= 0 or kernel.upper <= axis.lower):
            raise InputError(
                f"{factor} gives no weight to the range of {name}, ({axis.lower:g}, {axis.upper:g}). "
                "Choose a prior that does, such as normal(0,10) or uniform."
            )


def check_priors(model: Model, priors: Mapping[str, Any], kind: type = Prior) -> None:
    """Every free parameter, and no other, must have a prior of this kind."""
    if not isinstance(priors, Mapping):
        raise InputError(f"Give the priors by parameter, as in {{'{model.free[0]}': {priors}}}.")
    for name, prior in priors.items():
        if name in model.fixed:
            raise InputError(f"{name} is fixed and has a prior too. Remove one of the two.")
        if name not in model.free:
            raise unknown(f"parameter of {model.family.name}", name, model.free)
        if not isinstance(prior, kind):
            needs = "a prior such as gamma(2,1)" if kind is Prior else "a hyperprior such as hyper_uniform(0.5,0.5,12)"
            raise InputError(f"{name} has {prior}, but this method needs {needs}. Hyperpriors go with ebayes alone.")
        uses_jeffreys = isinstance(prior, Prior) and any(isinstance(each, Jeffreys) for each in prior.factors())
        if uses_jeffreys and name not in model.family.jeffreys:
            raise InputError(
                f"Jeffreys' prior for the {name} of {model.family.name} is not 1/x. For 1/x, write quasi(1)."
            )
        if isinstance(prior, Prior):
            _check_overlap(name, prior, model.family.parameters[name].axis)
    for name in model.free:
        if name not in priors:
            raise InputError(
                f"{name} is free and has no prior. Give it one (--prior {name}=PRIOR) or fix it (--fix {name}=VALUE)."
            )
