"""A target or a future value under some settings."""

from __future__ import annotations

from typing import Any

import jax

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.population import under
from jaxpower.distributions.several.settings import (
    MODE,
    Labels,
    Settings,
    as_label,
    as_settings,
    label_key,
    spelt,
)
from jaxpower.errors import InputError
from jaxpower.inference.targets.base import Target, as_target
from jaxpower.inference.targets.forecast import FailuresWithin, Forecast
from jaxpower.inference.targets.prediction import New, Prediction, Rise
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Magnitude, Real
from jaxpower.numerics.scales import Scale
from jaxpower.sampling.parts import Parts
from jaxpower.sampling.sample import Sample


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

    def without_settings(self) -> tuple[Target, Settings]:
        return self.target, self.settings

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
