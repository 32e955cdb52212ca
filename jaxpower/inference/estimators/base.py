"""The base of the estimators. `fit`, a study and a user's own `jit` all go through `run`."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, final

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError, unknown
from jaxpower.inference.estimators import pure
from jaxpower.inference.estimators.effort import Effort, Rules, Rung, rules_for
from jaxpower.inference.losses.base import Loss
from jaxpower.inference.status import Estimate
from jaxpower.inference.targets.base import Target, as_target
from jaxpower.numerics.arrays import Array, Number, concrete
from jaxpower.numerics.random import Stream
from jaxpower.numerics.term import Term
from jaxpower.sampling.checking import check_one_sample, check_suits
from jaxpower.sampling.sample import Sample

SIDES = ("lower", "upper")
# For each target, an estimate for each loss.
Estimates = list[list[Estimate]]


class Request(NamedTuple):
    """What is asked of one sample, and the rung on which to try."""

    model: Model
    sample: Sample
    targets: tuple[Target, ...]
    level: Any
    stream: Stream | None = None
    rung: Rung = Rung(Effort.RESCUE)
    with_se: bool = True
    scheme: Any = None  # for a bootstrap
    anchors: Estimate | None = None  # each target's MLE, for a loss that needs it

    @property
    def effort(self) -> Effort:
        return self.rung.effort

    @property
    def differentiable(self) -> bool:
        return self.rung.differentiable

    @property
    def rules(self) -> Rules:
        return rules_for(self.effort, self.differentiable, self.rung.depth, self.rung.tolerance)

    def on(self, rung: Rung) -> Request:
        return self._replace(rung=dataclasses.replace(rung, differentiable=self.differentiable))

    def without_derivatives(self) -> Request:
        return self._replace(rung=dataclasses.replace(self.rung, differentiable=False))


# Gives what is wanted of one sample, and the statuses. Its last argument is what the case has `besides`.
Job = Callable[[Any, Request, Any], tuple[Any, Array]]
# Takes a job up an estimator's ladder for one sample, and gives its results on the host.
Solve = Callable[[Any, Request, Job], Any]


def estimates(estimator: Estimator, request: Request, _: Any) -> tuple[Estimate, Array]:
    """The usual job."""
    found = estimator.run(request)
    return found, found.status


class Report(NamedTuple):
    """What a method tells `fit` about one sample."""

    estimates: Estimate  # targets by losses
    intervals: Sequence[str]  # the kind of each target's
    columns: Mapping[str, Any] = {}  # further fields of the rows, each targets by losses
    notes: tuple[str, ...] = ()
    maximum: Any = None  # the `MaximumLikelihood`, if the estimates are its own
    draws: dict[str, Any] | None = None  # of each parameter, chains by draws


def check_level(level: Number) -> None:
    known = concrete(level)
    if known is not None and not (known.dtype.kind == "f" and 0 < known < 1):
        raise InputError(f"The level is {level}. Give a probability strictly between 0 and 1, such as 0.95.")


class Estimator(Term):
    """Call one with a model and a sample. It is a pure function, and reports failure as a status.

    A method's settings are its fields, and it must write `run`. All else has a default.
    """

    # "lower" or "upper", for a one-sided limit. Its callers see to that, so `run` always gives both ends.
    side: str | None = dataclasses.field(default=None, kw_only=True)

    spelt_with_keywords: ClassVar[bool] = True
    interval_kinds: ClassVar[tuple[str, ...]] = ("auto", "none")
    usual_interval: ClassVar[str] = "none"  # what "auto" gives
    # Whether it seeks the peak of the "likelihood", the "posterior" or another "criterion". `fit` explains by that.
    peak_of: ClassVar[str] = ""
    # Whether its result depends on the sample through the likelihood alone, which lets a study tabulate it.
    follows_likelihood: ClassVar[bool] = False
    forecasts_counts: ClassVar[bool] = False

    @property
    def losses(self) -> Sequence[Loss | None]:
        return (None,)

    @property
    def bootstrap(self) -> Any:
        """The `Bootstrap` that gives its intervals, if one does. Its callers see to that too, by repeating `run`."""
        return None

    @final
    @property
    def is_bayesian(self) -> bool:
        return self.losses[0] is not None

    @final
    @property
    def interval_kind(self) -> str:
        asked = getattr(self, "interval", "none")
        return self.usual_interval if asked == "auto" else asked

    @final
    @property
    def has_interval(self) -> bool:
        return self.interval_kind != "none"

    @final
    @property
    def loss_needs_mle(self) -> bool:
        return any(loss.needs_mle for loss in self.losses if loss is not None)

    @final
    @property
    def is_self_contained(self) -> bool:
        """Whether all that a study needs of it is what `run` gives for the one sample."""
        return not (self.bootstrap or self.loss_needs_mle or self.on_host)

    @final
    def two_sided(self, level: Any) -> Any:
        """The level of the equal-tailed interval that has its limit at `level` for an end."""
        if self.side is None:
            return level
        if self.side not in SIDES:
            raise unknown("side", str(self.side), SIDES)
        if self.interval_kind == "hpd":
            raise InputError("An hpd interval has no one-sided form. Use equal_tail, or leave out the side.")
        if (known := concrete(level)) is not None and known <= 0.5:
            raise InputError(f"The level is {level}, and a one-sided limit needs one above 0.5, such as 0.95.")
        return 2 * level - 1

    @final
    def on_its_side(self, found: Estimate) -> Estimate:
        """With NaN for the open end."""
        if self.side is None:
            return found
        return (
            found._replace(upper=found.upper * math.nan)
            if self.side == "lower"
            else found._replace(lower=found.lower * math.nan)
        )

    def validate(self) -> None:
        interval = getattr(self, "interval", "none")
        if interval not in self.interval_kinds:
            raise InputError(
                f"{self.name} has no '{str(interval)[:40]}' interval. Choose from: {', '.join(self.interval_kinds)}."
            )

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        """Raise `InputError` for what no sample of this kind could mend."""
        check_suits(model, sample)
        for target in targets:
            if target.is_count and (self.bootstrap or not self.forecasts_counts):
                raise InputError(f"{self.bootstrap or self.name} does not forecast {target}. Use plain mle, or bayes.")
            target.check(model, sample)

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        """The rungs to try in turn. A fit wants more digits than one of a study's many replications."""
        return (Rung(Effort.CAREFUL),)

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        """About how many numbers a replication holds at once, which sets the size of a batch."""
        return 4 * sample.length

    def posed(self, model: Model, targets: Sequence[Target]) -> Estimator:
        """As a program takes it: spelt so that it shares one with as many other estimators as it can."""
        return self

    def run(self, request: Request) -> Estimate:
        """Its fields are targets by losses."""
        raise NotImplementedError

    def report(self, request: Request, solve: Solve) -> Report:
        """For `fit`, on the host. A method with more to tell than its estimates gives `solve` a job of its own."""
        kinds = [self.interval_kind if self.has_interval_for(each) else "none" for each in request.targets]
        return Report(solve(self, request, estimates), kinds, notes=self.notes())

    # Only a user's function, in `methods/function.py`, departs from the next five.

    accepts_padding: ClassVar[bool] = True

    @property
    def on_host(self) -> Callable[[Any], Any] | None:
        """What cannot be compiled. It takes cases of a sample and a stream, and `run` gets its result as the sample."""
        return None

    def under(self, scheme: Any) -> Estimator:
        """For the samples of one scheme."""
        return self

    def has_interval_for(self, target: Target) -> bool:
        return self.has_interval

    def notes(self) -> tuple[str, ...]:
        """What its user should know of how it ran."""
        return ()

    def __call__(
        self,
        model: Model | type[Distribution],
        sample: Sample,
        target: Target | str | Sequence[Target | str] | None = None,
        *,
        level: Number = 0.95,
        key: Any = None,
        scheme: Any = None,
    ) -> Estimate:
        """Fields have an axis for a list of targets (by default the free parameters), then one for a list of losses.

        Gibbs sampling needs a `key`, and a bootstrap needs that and the `scheme`.
        """
        model = Model.of(model)
        self = with_priors_spread(self, model)
        single = isinstance(target, Target | str)
        targets = tuple(map(as_target, [target] if isinstance(target, Target | str) else target or model.free))
        check_level(level)
        level = self.two_sided(level)
        check_one_sample(sample)
        self.check(model, sample, targets)
        stream = None if key is None else Stream.of(key)
        request = Request(model, sample, targets, jnp.asarray(level, sample.dtype), stream, scheme=scheme)
        found = self.bootstrap.pure(self, request) if self.bootstrap else pure.climb(estimates, self, request)
        losses = slice(None) if isinstance(getattr(self, "loss", None), tuple) else 0
        return jax.tree.map(lambda x: x[0 if single else slice(None), losses], self.on_its_side(found))


def with_priors_spread(estimator: Any, model: Model) -> Any:
    """A prior under a plain name is for that parameter in every group and mode."""
    if model.is_plain or not isinstance(getattr(estimator, "prior", None), Mapping):
        return estimator
    return dataclasses.replace(estimator, prior=model.spread(estimator.prior))


def check_not_overridden(estimator: Estimator) -> None:
    """Fits and studies go through `run`, so they would give the parent's estimates under the subclass's name."""
    if type(estimator).__call__ is not Estimator.__call__:
        raise InputError(
            f"{type(estimator).__name__} overrides __call__, which fits and studies do not use. Write it as a "
            "function of the sample that returns the estimates by target, and give that function as the method."
        )


def stack(estimates: Estimates) -> Estimate:
    """One `Estimate` of arrays, targets by losses."""
    return Estimate(*(jnp.array([[each[field] for each in row] for row in estimates]) for field in range(5)))
