"""The priors."""

from __future__ import annotations

import dataclasses

import jax.numpy as jnp
import numpy as np

from jaxpower.errors import InputError
from jaxpower.inference.priors.kernel import Bell, Kernel
from jaxpower.numerics.arrays import Array, concrete
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.quadrature import Logged, Point, Rule, integrate
from jaxpower.numerics.term import Term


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
    """The gamma prior, proportional to x^(shape − 1) exp(−rate·x). Zeros give the improper limits.

    The lifetime distribution is `families.Gamma`.

    >>> from jaxpower import fit
    >>> result = fit([0.2, 0.5, 0.7], "power", fix={"scale": 1}, prior=Gamma(shape=2, rate=1))
    >>> round(result.estimates[0]["estimate"], 4)
    1.3664
    """

    shape: float
    rate: float

    def validate(self) -> None:
        self.require(self.shape, lambda x: x >= 0, "the shape must be 0 or more")
        self.require(self.rate, lambda x: x >= 0, "the rate must be 0 or more")

    def kernel(self) -> Kernel:
        return Kernel(self.shape, self.rate, positive=True)


class InverseGamma(Prior):
    """The inverse gamma prior, proportional to x^−(shape + 1) exp(−scale/x). Zeros give the improper limits."""

    shape: float
    scale: float

    def validate(self) -> None:
        self.require(self.shape, lambda x: x >= 0, "the shape must be 0 or more")
        self.require(self.scale, lambda x: x >= 0, "the scale must be 0 or more")

    def kernel(self) -> Kernel:
        return Kernel(-self.shape, inverse_rate=self.scale)


class Normal(Prior):
    """The normal prior, proportional to exp(−((x − mean)/sd)²/2), cut to the parameter's range."""

    mean: float
    sd: float

    def validate(self) -> None:
        self.require(self.mean, lambda _: True, "the mean must be a finite number")
        self.require(self.sd, lambda x: x > 0, "sd must be a positive number")

    def kernel(self) -> Kernel:
        return Kernel(normal=Bell(1 / (self.sd * self.sd), self.mean))


class Lognormal(Prior):
    """The lognormal prior, proportional to exp(−((log x − mu)/sigma)²/2)/x."""

    mu: float
    sigma: float

    def validate(self) -> None:
        self.require(self.mu, lambda _: True, "mu must be a finite number")
        self.require(self.sigma, lambda x: x > 0, "sigma must be a positive number")

    def kernel(self) -> Kernel:
        return Kernel(0.0, lognormal=Bell(1 / (self.sigma * self.sigma), self.mu), positive=True)


class Pareto(Prior):
    """Pareto's prior, proportional to x^−(shape + 1) above `scale`. Zeros give the improper limits.

    The lifetime distribution is `families.Pareto`.
    """

    shape: float
    scale: float

    def validate(self) -> None:
        self.require(self.shape, lambda x: x >= 0, "the shape must be 0 or more")
        self.require(self.scale, lambda x: x >= 0, "the scale must be 0 or more")

    def kernel(self) -> Kernel:
        return Kernel(-self.shape, lower=self.scale)


class Beta(Prior):
    """The beta prior, proportional to x^(a − 1) (1 − x)^(b − 1) on (0, 1)."""

    a: float
    b: float

    def validate(self) -> None:
        self.require(self.a, lambda x: x >= 0, "a must be 0 or more")
        self.require(self.b, lambda x: x >= 0, "b must be 0 or more")

    def kernel(self) -> Kernel:
        return Kernel(self.a, complement=self.b - 1, upper=1.0, positive=True)


class Uniform(Prior):
    """Flat between two bounds, or with none over the parameter's range. The bounds are static under `jit`."""

    lower: float | None = dataclasses.field(default=None, metadata={"static": True})
    upper: float | None = dataclasses.field(default=None, metadata={"static": True})

    def validate(self) -> None:
        if self.lower is None and self.upper is None:
            return
        ends = [concrete(end) for end in (self.lower, self.upper)]
        if any(end is None or end.shape or end.dtype.kind not in "fiu" or not np.isfinite(end) for end in ends):
            raise InputError("uniform takes two finite numbers, as in uniform(0,10), or none. They cannot be traced.")
        lower, upper = map(float, ends)  # type: ignore[arg-type]
        vars(self).update(lower=lower, upper=upper)
        self.require(lower, lambda x: x < upper, "the lower bound must be below the upper")

    def kernel(self) -> Kernel:
        return Kernel() if self.lower is None or self.upper is None else Kernel(upper=self.upper, floor=self.lower)


class Jeffreys(Prior):
    """Jeffreys's prior, proportional to 1/x, for the parameters whose Jeffreys prior that is."""

    def kernel(self) -> Kernel:
        return Kernel(0.0)


class Quasi(Prior):
    """An improper prior, proportional to x^−d."""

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
