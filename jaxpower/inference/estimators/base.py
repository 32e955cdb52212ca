"""The base of the estimators. `fit`, a study and a user's own `jit` all go through `run`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.estimators.effort import Effort, Rules, Rung, rules_for
from jaxpower.inference.losses.base import Loss
from jaxpower.inference.status import Estimate
from jaxpower.inference.targets.base import Target, as_target
from jaxpower.numerics.arrays import Array, concrete
from jaxpower.numerics.random import Stream
from jaxpower.numerics.term import Term
from jaxpower.runtime.compiling import stored_jit
from jaxpower.sampling.sample import Sample

# For each target, an estimate for each loss.
Estimates = list[list[Estimate]]


class Request(NamedTuple):
    model: Model
    sample: Sample
    targets: tuple[Target, ...]
    level: Array
    stream: Stream | None = None
    effort: Effort = Effort.RESCUE
    with_se: bool = True
    differentiable: bool = False
    depth: Array = 1
    tolerance: Array = 3e-8
    scheme: Any = None  # for a bootstrap
    anchors: Estimate | None = None  # each target's MLE, for a balanced loss

    @property
    def rules(self) -> Rules:
        return rules_for(self.effort, self.differentiable, self.depth, self.tolerance)

    def on(self, rung: Rung) -> Request:
        return self._replace(effort=rung.effort, depth=rung.depth, tolerance=rung.tolerance)


def check_level(level: Array) -> None:
    known = concrete(level)
    if known is not None and not (known.dtype.kind == "f" and 0 < known < 1):
        raise InputError(f"The level is {level}. Give a probability strictly between 0 and 1, such as 0.95.")


def _check_shapes(sample: Sample) -> None:
    """A stack of samples would broadcast into one wrong likelihood."""
    import chex

    times = jnp.asarray(sample.times.offset)
    try:
        chex.assert_rank(times, 1)
        chex.assert_type(times, float)
        if jnp.ndim(sample.failures if sample.failures is not None else 0):
            chex.assert_equal_shape([times, jnp.asarray(sample.failures)])
    except AssertionError:
        raise InputError(
            f"An estimator takes one sample, with a floating time and at most one count in each row, and this has "
            f"times of shape {times.shape}. For many samples, use jax.vmap."
        ) from None


class Estimator(Term):
    """Call one with a model and a sample. It is a pure function, and reports failure as a status."""

    spelt_with_keywords: ClassVar[bool] = True
    interval_kinds: ClassVar[tuple[str, ...]] = ("auto", "none")
    # Whether its result depends on the sample through the likelihood alone, which lets a study tabulate it.
    follows_likelihood: ClassVar[bool] = False
    has_own_interval: ClassVar[bool] = True  # whether "auto" gives one
    averages_targets: ClassVar[bool] = False  # whether it needs them at every node of a posterior
    rests_on_maximum: ClassVar[bool] = False  # whether it starts from the MLE

    @property
    def losses(self) -> Sequence[Loss | None]:
        return (None,)

    @property
    def has_interval(self) -> bool:
        return getattr(self, "interval", "none") not in ("none", *["auto"] * (not self.has_own_interval))

    @property
    def bootstrap(self) -> Any:
        """The `Bootstrap` that gives its intervals, if one does."""
        return None

    @property
    def is_self_contained(self) -> bool:
        """Whether all that a study needs of it is what `run` gives for the one sample."""
        return True

    @property
    def maps_intervals(self) -> bool:
        """Whether the interval of a monotone function of a lone parameter is that function of the parameter's."""
        return False

    def validate(self) -> None:
        interval = getattr(self, "interval", "none")
        if interval not in self.interval_kinds:
            raise InputError(
                f"{self.name} has no '{str(interval)[:40]}' interval. Choose from: {', '.join(self.interval_kinds)}."
            )

    def check(self, model: Model, sample: Sample, targets: Sequence[Target]) -> None:
        """Raise `InputError` for what no sample of this kind could mend."""
        for target in targets:
            target.check(model, sample)

    def ladder(self, model: Model, sample: Sample, targets: Sequence[Target], *, in_study: bool) -> tuple[Rung, ...]:
        """The rungs to try in turn. A fit wants more digits than one of a study's many replications."""
        return (Rung(Effort.CAREFUL),)

    def ladder_for_tables(self, model: Model, sample: Sample, targets: Sequence[Target]) -> tuple[Rung, ...]:
        """For the nodes of a study's tables, which need a fit's digits."""
        return self.ladder(model, sample, targets, in_study=False)

    def footprint(self, model: Model, sample: Sample, targets: Sequence[Target], effort: Effort) -> int:
        """About how many numbers a replication holds at once, which sets the size of a batch."""
        return 4 * sample.length

    def in_general_form(self, model: Model) -> Estimator:
        """The same estimator, spelt so that it shares a program with as many others as it can."""
        return self

    def anchored(self, request: Request) -> Request:
        """With the `anchors` that its losses need."""
        return request

    def run(self, request: Request) -> Estimate:
        """Its fields are targets by losses."""
        raise NotImplementedError

    def __call__(
        self,
        model: Model | type[Distribution],
        sample: Sample,
        target: Target | str | Sequence[Target | str] | None = None,
        *,
        level: Array = 0.95,
        key: Any = None,
        scheme: Any = None,
    ) -> Estimate:
        """Fields have an axis for a list of targets (by default the free parameters), then one for a list of losses.

        Gibbs sampling needs a `key`, and a bootstrap needs that and the `scheme`.
        """
        model = Model.of(model)
        single = isinstance(target, Target | str)
        targets = tuple(map(as_target, [target] if isinstance(target, Target | str) else target or model.free))
        check_level(level)
        _check_shapes(sample)
        self.check(model, sample, targets)
        if self.bootstrap:
            self.bootstrap.check(level)
        stream = None if key is None else Stream.of(key)
        found = _run(self, scheme, model, sample, targets, jnp.asarray(level, sample.dtype), stream)
        losses = slice(None) if isinstance(getattr(self, "loss", None), tuple) else 0
        return jax.tree.map(lambda x: x[0 if single else slice(None), losses], found)


def stack(estimates: Estimates) -> Estimate:
    """One `Estimate` of arrays, targets by losses."""
    return Estimate(*(jnp.array([[each[field] for each in row] for row in estimates]) for field in range(5)))


@stored_jit
def _run(estimator: Estimator, scheme: Any, *request: Any) -> Estimate:
    return estimator.run(Request(*request)._replace(differentiable=True, scheme=scheme))
