"""Targets of a model of several samples."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.fallback.mapping import elementwise
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.overlap import integral, kinks_of, log_quantiles
from jaxpower.distributions.several.population import under
from jaxpower.distributions.several.settings import (
    MODE,
    Labels,
    Settings,
    as_label,
    as_settings,
    label_key,
    place_of_label,
    spelt,
    typed,
)
from jaxpower.errors import InputError
from jaxpower.inference.targets.base import Target, as_target
from jaxpower.inference.targets.forecast import FailuresWithin, Forecast
from jaxpower.inference.targets.prediction import New, Prediction, Rise
from jaxpower.numerics.arrays import Array, select
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.elementary import expm1, log, log1p
from jaxpower.numerics.magnitude import Chance, Magnitude, Real
from jaxpower.numerics.scales import Scale
from jaxpower.sampling.parts import Parts
from jaxpower.sampling.sample import Sample

_STEP = 0.4
_MOST_COMPONENTS = 100


class At(Target):
    """A target in one group, under some settings, or with `mode` as if that mode of failure acted alone.

    >>> from jaxpower import Model, Quantile, families
    >>> model = Model(families.Exponential, link={"rate": "log(volts)"})
    >>> median = At(Quantile(0.5), volts=4)
    >>> median, round(float(median(model.at({"rate:intercept": 0.0, "rate:log(volts)": -1.0}))), 3)
    (at(quantile(0.5),volts=4), 2.773)
    """

    target: Target
    settings: Settings

    def __new__(cls, target: Any = None, *_: Any, **__: Any) -> Any:
        if isinstance(target, FailuresWithin):
            return object.__new__(ForecastAt)
        return object.__new__(PredictionAt if isinstance(target, Prediction) else cls)

    def __init__(self, target: Target | str, settings: Settings | None = None, **named: Any) -> None:
        if not (isinstance(target, Target | str) and (settings or named)):
            raise InputError('at takes a target and its settings, as in at(B10,temp=40) or at(mean,lot="A").')
        vars(self).update(target=as_target(target), settings=as_settings((settings or {}) | named))

    def made_of(self) -> tuple[Target, ...]:
        return (self.target,)

    def real(self, distribution: Distribution) -> Real:
        return self.target.real(under(distribution, self.settings))

    def axis(self, model: Model) -> Axis:
        return self.target.axis(model)

    def scale_given(self, model: Model, sample: Sample) -> Scale:
        return self.target.scale_given(model, sample)

    def check(self, model: Model, sample: Sample) -> None:
        # A study's estimator may leave out a link of the model that made the data.
        sampled = {column for part in Parts.of(sample).parts for column in part.settings}
        Layout.of(model.family).check_settings(self.settings, also=sampled)
        self.target.check(model, sample)

    def canonical(self) -> str:
        return f"at({self.target.canonical()},{spelt(dict(sorted(self.settings.items())))})"


class PredictionAt(At, Prediction):
    """What `At` makes of a future value. Any but a new unit's life follows on from the sample at those settings."""

    target: Prediction

    def _own(self, sample: Any) -> Sample:
        parts = Parts.of(sample).parts
        if type(self.target) is New:
            return jax.tree.map(lambda x: x[0], parts[0].sample) if parts[0].is_stack else parts[0].sample

        def matches(settings: Settings) -> bool:
            shared = [(value, self.settings.get(column)) for column, value in settings.items()]
            return all(
                isinstance(x, Labels) and isinstance(y, Labels) and label_key(as_label(x)) == label_key(as_label(y))
                for x, y in shared
            )

        found = [part.sample for part in parts if not part.is_stack and matches(part.settings)]
        if len(found) != 1 or MODE in self.settings:
            raise InputError(
                f"{self} follows on from one test, and these settings do not name one group's. Predict `new`."
            )
        return found[0]

    def check(self, model: Model, sample: Sample) -> None:
        Layout.of(model.family).check_settings(self.settings)
        self.target.check(model, self._own(sample))

    def scale_given(self, model: Model, sample: Sample) -> Scale:
        return self.target.scale_given(model, self._own(sample))

    def actual(self) -> Prediction:
        return PredictionAt(self.target.actual(), self.settings)

    def rise(self, sample: Sample) -> Rise:
        return self.target.rise(self._own(sample))

    def quantile(self, distribution: Distribution, sample: Sample, p: Array) -> Array:
        return self.target.quantile(under(distribution, self.settings), self._own(sample), p)

    def cdf(self, distribution: Distribution, sample: Sample, y: Array) -> Array:
        return self.target.cdf(under(distribution, self.settings), self._own(sample), y)

    def after(self, distribution: Distribution, sample: Sample, rise: Array) -> Real:
        return self.target.after(under(distribution, self.settings), self._own(sample), rise)

    def chance_below(self, distribution: Distribution, sample: Sample, y: Magnitude) -> Array:
        return self.target.chance_below(under(distribution, self.settings), self._own(sample), y)

    def draw(self, key: Any, distribution: Distribution, sample: Sample) -> Real:
        return self.target.draw(key, under(distribution, self.settings), self._own(sample))


class ForecastAt(At, Forecast):
    """What `At` makes of a count: it is of the units that have those settings."""

    target: FailuresWithin

    @property
    def t(self) -> Array:
        return self.target.t

    @property
    def kinks(self) -> tuple[Array, ...]:
        return self.target.kinks

    def over(self, t: Array) -> Forecast:
        return ForecastAt(self.target.over(t), self.settings)

    def check(self, model: Model, sample: Sample) -> None:
        model.layout.check_settings(self.settings)
        self.target.check(model, sample, self.settings)

    def at_risk(self, distribution: Any, sample: Any) -> tuple[Array, Array]:
        return self.target.at_risk(distribution, sample, self.settings)


class StressStrength(Target):
    """The chance that at least s of k lives from the group `strength` exceed one and the same life from `stress`.

    With s = k = 1 it is P(X > Y) = ∫ R_X dF_Y.

    >>> from jaxpower import Model, families
    >>> model = Model(families.Exponential, group={"line": ["X", "Y"]})
    >>> round(float(StressStrength("X", "Y")(model.at({"rate[X]": 1.0, "rate[Y]": 3.0}))), 4)
    0.75
    """

    strength: str
    stress: str
    s: int = 1
    k: int = 1

    bounds: ClassVar[tuple[float, float]] = (0.0, 1.0)
    _may_integrate: ClassVar[bool] = True

    def validate(self) -> None:
        vars(self).update(strength=as_label(self.strength), stress=as_label(self.stress))
        if not (isinstance(self.s, int) and isinstance(self.k, int) and 1 <= self.s <= self.k <= _MOST_COMPONENTS):
            raise InputError(f"In {self}, s and k must be whole numbers with 1 ≤ s ≤ k ≤ {_MOST_COMPONENTS}.")
        if label_key(self.strength) == label_key(self.stress):
            raise InputError(f"In {self}, the strength and the stress are one group. Name two.")

    def check(self, model: Model, sample: Sample) -> None:
        layout = Layout.of(model.family)
        if not layout.group:
            raise InputError(f"{self} compares two groups, and the model has none. Give their column (--group).")
        for label in (self.strength, self.stress):
            place_of_label(label, layout.groups, layout.group)

    def _chances(self, narrow: Distribution, wide: Distribution, stress_is_narrow: Array) -> Array:
        """Of success and of failure. The integral is over the narrower law, since the other then varies slowly."""
        s, k = self.s, self.k

        def integrand(x: Magnitude, chance: Chance) -> list[Array]:
            log_sf = wide.log_sf(x)
            above, below = jnp.exp(log_sf), -expm1(log_sf)
            exactly = [float(math.comb(k, j)) * above**j * below ** (k - j) for j in range(k + 1)]
            # The density of the s-th largest strength, over that of any one.
            ratio = float(s * math.comb(k, s)) * chance.sf ** (s - 1) * chance.cdf ** (k - s) if k > 1 else 1
            return select(stress_is_narrow, [sum(exactly[s:]), sum(exactly[:s])], [ratio * below, ratio * above])

        return integral(narrow, integrand, _STEP / math.sqrt(k), kinks_of(wide))

    def _log_odds(self, strength: Distribution, stress: Distribution) -> Array:
        widths = [jnp.diff(log_quantiles(each, 0.2, 0.8))[0] for each in (strength, stress)]
        is_narrow = widths[1] < widths[0]
        if len({jax.tree.structure(each) for each in (strength, stress)}) == 1:
            found = self._chances(select(is_narrow, stress, strength), select(is_narrow, strength, stress), is_narrow)
        else:
            found = jnp.where(is_narrow, self._chances(stress, strength, True), self._chances(strength, stress, False))
        success, failure = jnp.maximum(found, np.finfo(found.dtype).tiny ** 0.45)
        return log(success / failure)

    def real(self, distribution: Any) -> Real:
        column = distribution.layout.group
        laws = [distribution.at({column: Labels((label,))}).distribution() for label in (self.strength, self.stress)]
        odds = jnp.exp(-elementwise(self._log_odds_of, self, *laws))
        return Real(1 / (1 + odds), -log1p(odds))

    @staticmethod
    def _log_odds_of(target: StressStrength, *laws: Distribution) -> Array:
        return target._log_odds(*laws)

    def canonical(self) -> str:
        system = f",s={self.s},k={self.k}" * (self.k != 1 or self.s != 1)
        return f"stress_strength(strength={typed(self.strength)},stress={typed(self.stress)}{system})"


class Incidence(Target):
    """The chance of failing by one mode before t, or with no t at all: ∫ f_mode Π R_others."""

    mode: str
    t: Array = None

    bounds: ClassVar[tuple[float, float]] = (0.0, 1.0)
    _may_integrate: ClassVar[bool] = True

    def validate(self) -> None:
        vars(self)["mode"] = as_label(self.mode)
        if self.t is not None:
            self.require(self.t, lambda t: t > 0, "the time must be a positive number")

    def check(self, model: Model, sample: Sample) -> None:
        modes = Layout.of(model.family).modes
        if not modes:
            raise InputError(
                f"{self} needs modes of failure. Give their column (--mode-column), or in a study `modes`."
            )
        place_of_label(self.mode, modes, MODE)

    def real(self, distribution: Any) -> Real:
        if MODE in distribution.settings:
            raise InputError(f"{self} is among all the modes, so it takes no `mode`. For one alone, use reliability.")
        place, end = (
            place_of_label(self.mode, distribution.layout.modes, MODE),
            math.inf if self.t is None else log(self.t),
        )
        chance = elementwise(
            lambda unit, end: unit.incidence(place, (-math.inf, end)), distribution.distribution(), end
        )
        return Real.from_log(jnp.minimum(log(chance), 0))

    def canonical(self) -> str:
        return f"incidence({','.join(typed(x) for x in (self.mode, self.t) if x is not None)})"
