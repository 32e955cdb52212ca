"""The base class of distributions.

A family writes its formulas once, as the `*_at` methods, for a `Magnitude` that lies inside the support. The public
methods add the limits at and beyond the ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp

from jaxpower.distributions import authoring, fallback
from jaxpower.distributions.declarations import Exponent, LimitingLaw, LogLife, Parameter
from jaxpower.distributions.formulas import batch_shape, has_own
from jaxpower.errors import InputError, unknown
from jaxpower.numerics.arrays import Array, Number, float_type, is_constant, select
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import log, log1mexp
from jaxpower.numerics.incomplete import beta_log_tails
from jaxpower.numerics.magnitude import Chance, Magnitude, Quantity, Real, plain
from jaxpower.numerics.random import Stream
from jaxpower.numerics.special import log_beta
from jaxpower.numerics.term import snake_case, spell


class Distribution:
    """A lifetime distribution. Instances are pytrees of their parameters.

    To add a family, declare its parameters and support, and write `log_sf` or `log_cdf`:

    >>> class Weibull(Distribution):
    ...     shape = Parameter()
    ...     scale = Parameter()
    ...     def log_sf(self, x):
    ...         return -((x / self.scale) ** self.shape)
    >>> round(float(Weibull(shape=1.0, scale=2.0).mean()), 3)
    2.0
    """

    name: ClassVar[str]
    parameters: ClassVar[dict[str, Parameter]] = {}
    support: ClassVar[tuple[float | str, float | str]] = (0.0, math.inf)  # numbers, or names of parameters
    exponent: ClassVar[Exponent | None] = None
    jeffreys: ClassVar[tuple[str, ...]] = ()  # the parameters whose Jeffreys prior is 1/x
    limiting_laws: ClassVar[tuple[LimitingLaw, ...]] = ()
    log_life: ClassVar[LogLife | None] = None

    values: dict[str, Any]

    def __init_subclass__(cls) -> None:
        cls.name = vars(cls).get("name", snake_case(cls.__name__))
        cls.limiting_laws = vars(cls).get("limiting_laws", ())  # a subclass is another law
        cls.log_life = vars(cls).get("log_life")
        declared = {name: value for name, value in vars(cls).items() if isinstance(value, Parameter)}
        cls.parameters = {name: each for name, each in cls.parameters.items() if getattr(cls, name) is each} | declared
        authoring.check_declarations(cls, Distribution)
        authoring.adopt_formulas(cls)
        jax.tree_util.register_pytree_node(cls, lambda each: ((each.values,), None), lambda _, held: cls.holding(*held))

    def __init__(self, *ordered: Quantity, **named: Quantity) -> None:
        values = dict(zip(self.parameters, ordered, strict=False)) | named
        for name in values:
            if name not in self.parameters:
                raise unknown(f"parameter of {self.name}", name, self.parameters)
        if len(ordered) + len(named) != len(self.parameters) or len(values) != len(self.parameters):
            raise InputError(f"{type(self).__name__} takes one value for each of {', '.join(self.parameters)}.")
        for name, value in values.items():
            self.parameters[name].check(value)
        self.values = {name: _as_float(values[name]) for name in self.parameters}

    @classmethod
    def holding(cls, values: dict[str, Any]) -> Self:
        """An instance with these values, unchecked. A positive one may be a `Magnitude`."""
        instance = object.__new__(cls)
        instance.values = values
        return instance

    def replace(self, **values: Quantity) -> Self:
        """A copy with these parameters changed, unchecked."""
        return self.holding(self.values | values)

    def magnitude(self, name: str) -> Magnitude:
        return Magnitude.of(self.values[name])

    def parameter(self, name: str) -> Real:
        value = self.values[name]
        return Real.of(Magnitude.of(value) if self.parameters[name].axis.is_positive else value)

    def extent(self) -> Axis:
        """The support at these parameters."""
        return Axis(*(self.magnitude(end) if isinstance(end, str) else float(end) for end in self.support))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={spell(plain(x))}' for name, x in self.values.items())})"

    # Formulas inside the support. A family gives one of the first two, and may give the rest.

    def log_cdf_at(self, x: Magnitude) -> Array:
        return log1mexp(self.log_sf_at(x))

    def log_sf_at(self, x: Magnitude) -> Array:
        return log1mexp(self.log_cdf_at(x))

    def log_pdf_at(self, x: Magnitude) -> Array:
        """A hazard times its tail."""
        if not has_own(self, "log_sf_at"):
            if has_own(self, "log_reversed_hazard_at"):
                return self.log_reversed_hazard_at(x) + self.log_cdf_at(x)
            log_tail, log_hazard = fallback.log_derivative(self.log_cdf_at, x, self)
        elif has_own(self, "log_hazard_at"):
            return self.log_hazard_at(x) + self.log_sf_at(x)
        else:
            cumulative_hazard, log_hazard = fallback.log_derivative(lambda y: -self.log_sf_at(y), x, self)
            log_tail = -cumulative_hazard
        return jnp.where(log_tail == -jnp.inf, -jnp.inf, log_hazard + log_tail)

    def log_hazard_at(self, x: Magnitude) -> Array:
        if has_own(self, "log_sf_at") and not has_own(self, "log_pdf_at"):
            return fallback.log_derivative(lambda y: -self.log_sf_at(y), x, self)[1]
        return self.log_pdf_at(x) - self.log_sf_at(x)

    def log_reversed_hazard_at(self, x: Magnitude) -> Array:
        if not has_own(self, "log_sf_at") and not has_own(self, "log_pdf_at"):
            return fallback.log_derivative(self.log_cdf_at, x, self)[1]
        return self.log_pdf_at(x) - self.log_cdf_at(x)

    def invert(self, chance: Chance) -> Magnitude:
        """The point that has this chance, strictly between 0 and 1, below it."""
        return fallback.invert(self, chance)

    def log_mean(self) -> Array:
        """The log of the mean life, cheap enough to be averaged over a posterior."""
        return log(self.mean()) if has_own(self, "mean") else fallback.log_mean(self)

    def _log_variance(self) -> Array:
        return log(self.variance())

    # Hints for the optimiser and the integrator.

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        """Parameters to start from, for data whose logarithms have this mean and spread. A guess may hold columns."""
        return fallback.guesses(cls, mean_log, sd_log)

    @classmethod
    def working_form(cls, fixed: dict[str, Quantity]) -> type[Distribution]:
        """The same family in the parameters that suit an optimiser. It answers `parameter` for the original names."""
        return cls

    # How the likelihood's peaks are searched in a study: "one" trusts the best guess, "all" climbs from several,
    # and the name of a parameter climbs again only if a guess slopes away from the peak along that parameter.
    peaks: ClassVar[str] = "all"

    # The public functions.

    def log_cdf(self, x: Quantity) -> Array:
        """log F(x), which keeps its digits far into the lower tail."""
        return self._anywhere(self.log_cdf_at, x, -jnp.inf, 0.0)

    def log_sf(self, x: Quantity) -> Array:
        """log R(x), which keeps its digits far into the upper tail."""
        return self._anywhere(self.log_sf_at, x, 0.0, -jnp.inf)

    def log_pdf(self, x: Quantity) -> Array:
        """log f(x), which is −inf outside the support."""
        return self._anywhere(self.log_pdf_at, x, -jnp.inf, -jnp.inf, limits=True)

    def log_hazard(self, x: Quantity) -> Array:
        """log h(x)."""
        return self._anywhere(self.log_hazard_at, x, -jnp.inf, jnp.inf, limits=True)

    def cdf(self, x: Quantity) -> Array:
        """F(x), the chance of failure by x.

        >>> from jaxpower import Power
        >>> round(float(Power(shape=2, scale=1).cdf(0.5)), 4)
        0.25
        """
        return jnp.exp(self.log_cdf(x))

    def sf(self, x: Quantity) -> Array:
        """The reliability, or survival function: R(x) = 1 − F(x)."""
        return jnp.exp(self.log_sf(x))

    def pdf(self, x: Quantity) -> Array:
        """The density, f(x) = F′(x)."""
        return jnp.exp(self.log_pdf(x))

    def hazard(self, x: Quantity) -> Array:
        """The failure rate, h(x) = f(x)/R(x)."""
        return jnp.exp(self.log_hazard(x))

    def quantile(self, p: Number) -> Array:
        """The time x at which F(x) = p. At 0 and 1 it gives the ends of the support."""
        p = jnp.asarray(p, float_type(p, self))
        lower, upper = map(plain, self.extent())
        inside = self.invert(Chance.of(jnp.where((p <= 0) | (p >= 1), 0.5, p))).value
        return jnp.where(p <= 0, lower, jnp.where(p >= 1, upper, inside))

    def sample(self, key: Any, size: int | tuple[int, ...] = ()) -> Array:
        """Independent lifetimes, of shape `size` followed by the parameters' own shape."""
        shape = ((size,) if isinstance(size, int) else tuple(size)) + batch_shape(self)
        return self.invert(Chance.of(Stream.of(key).uniform(shape, float_type(self)))).value

    def moment(self, r: Number) -> Array:
        """E X^r, which may be infinite."""
        return fallback.moment(self, r)

    def mean(self) -> Array:
        """E X, which may be infinite."""
        return self.moment(1.0)

    def variance(self) -> Array:
        """E (X − E X)², which may be infinite."""
        return fallback.variance(self)

    def mgf(self, t: Array) -> Array:
        """E exp(tX), which may be infinite."""
        return fallback.mgf(self, t)

    def harmonic_mean(self) -> Array:
        """1/E(1/X)."""
        return 1 / self.moment(-1.0)

    def entropy(self) -> Array:
        """Shannon's differential entropy, in nats."""
        return fallback.entropy(self)

    def mode(self) -> Array:
        """Where the density is highest."""
        return fallback.mode(self)

    def order_statistic(self, r: int, n: int) -> Distribution:
        """The distribution of the r-th smallest of n lifetimes."""
        if isinstance(r, int) and isinstance(n, int) and not 1 <= r <= n:
            raise InputError(f"There is no order statistic {r} of {n}. Give 1 ≤ r ≤ n.")
        return OrderStatistic.holding({"parent": self, "rank": 1.0 * r, "size": 1.0 * n})

    def _anywhere(
        self, formula: Callable[[Magnitude], Array], x: Quantity, below: float, above: float, *, limits: bool = False
    ) -> Array:
        """A formula at any x. With `limits`, its value on an end is its limit from inside."""
        extent = self.extent()
        lower, upper = extent
        if isinstance(x, Magnitude):
            low = False if is_constant(lower, 0) else x.log_over(Magnitude.of(lower)) <= 0
            high = False if is_constant(upper, math.inf) else x.log_over(Magnitude.of(upper)) >= 0
            if low is False and high is False:
                return formula(x)
            point = x
        else:
            x = jnp.asarray(x, float_type(x, self))
            low, high, point = x <= plain(lower), x >= plain(upper), Magnitude.of(x)
        # The formula must see a harmless point outside too, or its gradient there would be NaN.
        harmless = jax.lax.stop_gradient(extent.point(jnp.zeros((), float_type(point, self))))
        outside = jnp.where(low, below, above)
        if limits and not isinstance(x, Magnitude):
            at_lower, at_upper = fallback.limits(formula, extent, x.dtype, above)
            outside = jnp.where(x == plain(lower), at_lower, jnp.where(x == plain(upper), at_upper, outside))
        return jnp.where(low | high, outside, formula(select(low | high, harmless, point)))


def _as_float(value: Quantity) -> Quantity:
    if isinstance(value, Magnitude):
        return value
    return float(value) if isinstance(value, int | float) else jnp.asarray(value, float_type(jnp.asarray(value)))


class OrderStatistic(Distribution):
    """The `rank`-th smallest of `size` draws from a `parent`."""

    def extent(self) -> Axis:
        return self.values["parent"].extent()

    def _counts(self) -> tuple[Array, Array]:
        return self.values["rank"], self.values["size"] - self.values["rank"] + 1

    def _log_tails(self, x: Magnitude) -> tuple[Array, Array]:
        parent = self.values["parent"]
        return beta_log_tails(*self._counts(), parent.log_cdf_at(x), parent.log_sf_at(x))

    def log_cdf_at(self, x: Magnitude) -> Array:
        return self._log_tails(x)[0]

    def log_sf_at(self, x: Magnitude) -> Array:
        return self._log_tails(x)[1]

    def log_pdf_at(self, x: Magnitude) -> Array:
        parent, (below, above) = self.values["parent"], self._counts()
        lower_factor = jnp.where(below == 1, 0, (below - 1) * parent.log_cdf_at(x))
        upper_factor = jnp.where(above == 1, 0, (above - 1) * parent.log_sf_at(x))
        return parent.log_pdf_at(x) + lower_factor + upper_factor - log_beta(below, above)
