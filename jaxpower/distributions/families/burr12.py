"""Burr's type XII distribution, and the form that it shares with the Lomax and the log-logistic."""

import jax.numpy as jnp

from jaxpower.distributions.declarations import Exponent, LimitingLaw, Outline, Parameter
from jaxpower.distributions.families.forms import ByCumulativeHazard, ByMoments, HeavyTailed, scaled, sharp_end
from jaxpower.numerics.arrays import Array, Number
from jaxpower.numerics.elementary import log, log_expm1_of_exp, log_softplus, softplus
from jaxpower.numerics.magnitude import Magnitude, Quantity
from jaxpower.numerics.special import harmonic_number, log_gamma_bend, log_gamma_or_infinity, log_gamma_ratio


class BurrForm(ByCumulativeHazard, ByMoments, HeavyTailed):
    """R(x) = (1 + (x/scale)^inner)^−outer."""

    def _powers(self) -> tuple[Magnitude, Magnitude]:
        """The inner and the outer."""
        raise NotImplementedError

    def _log_odds(self, x: Magnitude) -> Array:
        """Those of failure, were the outer power 1."""
        return self._powers()[0].value * x.log_over(self.magnitude("scale"))

    def _time_at_odds(self, log_odds: Array) -> Magnitude:
        return scaled(self.magnitude("scale"), log_odds / self._powers()[0].value)

    def _log_cumulative_hazard(self, x: Magnitude) -> Array:
        return self._powers()[1].log + log_softplus(self._log_odds(x))

    def _time_at(self, log_cumulative_hazard: Array) -> Magnitude:
        return self._time_at_odds(log_expm1_of_exp(log_cumulative_hazard - self._powers()[1].log))

    def log_sf_at(self, x: Magnitude) -> Array:
        return -self._powers()[1].value * softplus(self._log_odds(x))

    def log_hazard_at(self, x: Magnitude) -> Array:
        inner, outer = self._powers()
        return (inner.log + outer.log) - x.log - softplus(-self._log_odds(x))

    def _log_moment(self, r: Number) -> Array:
        inner, outer = (power.value for power in self._powers())
        diverges = r / inner >= outer
        order = jnp.where(diverges, 0.0, r / inner)
        standard = log_gamma_or_infinity(1 + order) + log_gamma_ratio(outer, -order)
        return jnp.where(diverges, jnp.inf, r * self.magnitude("scale").log + standard)

    def _log_dispersion(self) -> Array:
        inner, outer = (power.value for power in self._powers())
        return log_gamma_bend(1.0, 1 / inner) + log_gamma_bend(outer, -1 / inner)

    def entropy(self) -> Array:
        inner, outer = self._powers()
        mean_log_odds = 1 / outer.value - harmonic_number(outer.value)
        log_width = self.magnitude("scale").log - inner.log - outer.log
        return log_width + 1 + 1 / outer.value - (1 - 1 / inner.value) * mean_log_odds

    def mode(self) -> Array:
        inner, outer = (power.value for power in self._powers())
        odds = jnp.where(inner > 1, inner - 1, 1.0) / (inner * outer + 1)
        return jnp.where(inner > 1, self._time_at_odds(log(odds)).value, 0)


def _next_to_pareto(sample: Outline) -> dict[str, Quantity]:
    shape, gap = sharp_end(sample)
    return {"shape": shape, "scale": scaled(sample.first_failure, -gap)}


class Burr12(BurrForm):
    """R(x) = (1 + (x/scale)^shape)^−tail.

    >>> round(float(Burr12(shape=2.0, tail=3.0, scale=5.0).sf(5.0)), 4)
    0.125
    """

    shape = Parameter()
    tail = Parameter()
    scale = Parameter()
    exponent = Exponent("tail", "sf")
    jeffreys = ("shape", "tail", "scale")
    limiting_laws = (
        LimitingLaw("weibull", {"tail": 1, "scale": 1}),
        LimitingLaw("pareto", {"shape": 1, "tail": -1}, _next_to_pareto),
    )

    def _powers(self) -> tuple[Magnitude, Magnitude]:
        return self.magnitude("shape"), self.magnitude("tail")

    @classmethod
    def guesses(cls, mean_log: Array, sd_log: Array) -> list[dict[str, Quantity]]:
        # From near the Pareto limit to near the Weibull, each with about the data's mean and spread of the log time.
        rows = [
            (0.1, 10.2, -0.97),
            (0.35, 3.3, -0.73),
            (1.0, 1.8, 0.0),
            (3.0, 1.43, 1.05),
            (15.0, 1.3, 2.5),
            (1.0, 0.5, 3),
        ]
        return [
            {"shape": steepness / sd_log, "tail": tail, "scale": Magnitude.from_log(mean_log + shift * sd_log)}
            for tail, steepness, shift in rows
        ]
