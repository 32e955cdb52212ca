"""Kumaraswamy's distribution, for proportions."""

import jax.numpy as jnp

from jaxpower.distributions.declarations import Exponent, Parameter
from jaxpower.distributions.families.forms import ByCumulativeHazard, ByMoments
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.elementary import log, log1mexp, log1mexp_of_exp, log_minus_log
from jaxpower.numerics.magnitude import Magnitude, Quantity
from jaxpower.numerics.special import harmonic_number, log_gamma_bend, log_gamma_or_infinity, log_gamma_ratio


class Kumaraswamy(ByCumulativeHazard, ByMoments):
    """R(x) = (1 − x^a)^b on (0, 1).

    >>> round(float(Kumaraswamy(a=2.0, b=2.0).sf(0.5)), 4)
    0.5625
    """

    a = Parameter()
    b = Parameter()
    support = (0.0, 1.0)
    exponent = Exponent("b", "sf")
    jeffreys = ("a", "b")
    peaks = "one"

    def _log_rest(self, x: Magnitude) -> Array:
        """log(1 − x^a)."""
        return log1mexp(self.a * x.log)

    def _log_cumulative_hazard(self, x: Magnitude) -> Array:
        return self.magnitude("b").log + log_minus_log(self._log_rest(x), self.a * x.log)

    def _time_at(self, log_cumulative_hazard: Array) -> Magnitude:
        return Magnitude.from_log(log1mexp_of_exp(log_cumulative_hazard - self.magnitude("b").log) / self.a)

    def _log_first_hazard(self, x: Magnitude) -> Array:
        """The hazard's leading term near 0."""
        return (self.magnitude("a").log + self.magnitude("b").log) + (self.a - 1) * x.log

    def log_sf_at(self, x: Magnitude) -> Array:
        return self.b * self._log_rest(x)

    def log_hazard_at(self, x: Magnitude) -> Array:
        return self._log_first_hazard(x) - self._log_rest(x)

    def log_pdf_at(self, x: Magnitude) -> Array:
        log_rest = self._log_rest(x)
        return self._log_first_hazard(x) + (self.b - 1) * jnp.where((self.b == 1) & (x.log == 0), 0, log_rest)

    def _log_moment(self, r: Number) -> Array:
        order = r / self.a
        return log_gamma_or_infinity(1 + order) - log_gamma_ratio(1 + self.b, jnp.where(order <= -1, 0.0, order))

    def _log_dispersion(self) -> Array:
        return log_gamma_bend(1.0, 1 / self.a) - log_gamma_bend(1 + self.b, 1 / self.a)

    def entropy(self) -> Array:
        log_product = self.magnitude("a").log + self.magnitude("b").log
        return 1 - 1 / self.b + (1 - 1 / self.a) * harmonic_number(self.b) - log_product

    def mode(self) -> Array:
        a, b = self.a, self.b
        inside = (a > 1) & (b > 1)
        peak = jnp.exp(log(jnp.where(inside, a - 1, 1.0) / jnp.where(inside, a * b - 1, 1.0)) / a)
        return jnp.where(inside, peak, jnp.where((a < 1) | (a == 1) & (b >= 1), 0, 1))

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        # Well below 1 the family is a Weibull, of shape a.
        shapes = [k / sd_log for k in (1.28, 0.9, 0.5, 0.15)]
        return [{"a": a, "b": Magnitude.from_log(-a * mean_log - 0.58)} for a in shapes]
