"""Future observations. Each is a function of the distribution, the sample and one latent variable of known law."""

from __future__ import annotations

from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.errors import InputError
from jaxpower.inference.targets.base import Lifetime
from jaxpower.numerics.arrays import ZERO, Array, Number, concrete
from jaxpower.numerics.elementary import expm1, log, log1mexp, log1p
from jaxpower.numerics.magnitude import Chance, Magnitude, Real
from jaxpower.numerics.random import Stream
from jaxpower.numerics.roots import find_root
from jaxpower.numerics.scales import RangeScale, Scale
from jaxpower.numerics.special import erlang_cdf, exponential_order_cdf
from jaxpower.sampling.sample import Sample
from jaxpower.sampling.schemes.base import BY_CHANCE


class Rise(NamedTuple):
    """A rise in cumulative hazard: the sum of `steps` standard exponentials, or the `steps`-th smallest of `among`."""

    steps: Number = 1.0
    among: Array | None = None

    def log_density_of_log(self, v: Array) -> Array:
        rise = jnp.exp(v)
        if self.among is None:
            return self.steps * v - rise
        return v + (self.steps - 1) * log1mexp(-rise) - (self.among - self.steps + 1) * rise

    def guess(self) -> tuple[Array, Array]:
        """Roughly the centre and width of its logarithm."""
        typical = self.steps if self.among is None else -log1p(-self.steps / (self.among + 1))
        return log(typical), self.steps**-0.5

    def cdf(self, rise: Array) -> Array:
        return (
            erlang_cdf(self.steps, rise) if self.among is None else exponential_order_cdf(self.steps, self.among, rise)
        )

    def draw(self, stream: Stream, dtype: Any) -> Array:
        def add(step: Array, total: Array) -> Array:
            at_risk = 1.0 if self.among is None else jnp.asarray(self.among - step, dtype)
            return total - log(stream.uniform_at(step, dtype)) / at_risk

        return jax.lax.fori_loop(0, jnp.asarray(self.steps, jnp.int32), add, jnp.zeros((), dtype))


class Prediction(Lifetime):
    """A future value. A subclass gives its law for known parameters: `quantile`, and for speed `cdf`.

    In a study it is judged against a draw from that law, or from that of `actual()`.
    """

    is_future_value: ClassVar[bool] = True
    # Whether its law uses only the sample's counts and last time, which lets a study tabulate it.
    follows_last: ClassVar[bool] = False

    def quantile(self, distribution: Distribution, sample: Sample, p: Array) -> Array:
        """The future value that has the chance p below it, for known parameters and this sample."""
        raise NotImplementedError

    def cdf(self, distribution: Distribution, sample: Sample, y: Array) -> Array:
        """The chance that the future value is at most y, for known parameters and this sample."""

        def excess(odds: Array) -> Array:
            return log(self.quantile(distribution, sample, jax.nn.sigmoid(odds)) / y)

        return jax.nn.sigmoid(find_root(excess, jnp.zeros_like(y), -30.0, 30.0))

    def actual(self) -> Prediction:
        """What really happens, if this predictor's own law is only a model of it."""
        return self

    def rise(self, sample: Sample) -> Rise:
        return Rise()

    def after(self, distribution: Distribution, sample: Sample, rise: Array) -> Real:
        """The future value at this latent rise."""
        # Past this a probability cannot be told from 1.
        resolved = rise < 30
        value = self.quantile(distribution, sample, -expm1(-jnp.where(resolved, rise, 1)))
        return Real.from_log(jnp.where(resolved, log(value), jnp.nan))

    def chance_below(self, distribution: Distribution, sample: Sample, y: Magnitude) -> Array:
        return self.cdf(distribution, sample, y.value)

    def draw(self, key: Any, distribution: Distribution, sample: Sample) -> Real:
        return self.after(distribution, sample, self.rise(sample).draw(Stream.of(key), sample.dtype))

    def __call__(self, distribution: Distribution) -> Array:
        raise InputError(f"{self} is a future value, not a function of the parameters. It needs a prior.")


class _AlongTail(Prediction):
    """The log of a unit's tail falls by the rise, from where the observation ended."""

    follows_last: ClassVar[bool] = True

    def _start(self, distribution: Distribution, sample: Sample) -> Array:
        origin = self._origin(sample)
        if origin is None:
            return ZERO
        return (distribution.log_cdf_at if self._descends(sample) else distribution.log_sf_at)(origin)

    def _origin(self, sample: Sample) -> Magnitude | None:
        return sample.last

    def scale_given(self, model: Model, sample: Sample) -> Scale:
        """Its density jumps at the origin, and is smooth in the log of the distance from there."""
        axis, origin = self.axis(model), self._origin(sample)
        if origin is not None:
            axis = axis._replace(upper=origin) if self._descends(sample) else axis._replace(lower=origin)
        return RangeScale(axis)

    def _descends(self, sample: Sample) -> bool:
        return False

    def _items(self, sample: Sample) -> Array | None:
        """A group of k items, like a k-record, has the k-th power of an item's tail."""
        return sample.group

    def after(self, distribution: Distribution, sample: Sample, rise: Array) -> Real:
        rise = rise if (items := self._items(sample)) is None else rise / items
        chance = Chance.from_log_cdf if self._descends(sample) else Chance.from_log_sf
        return Real.of(distribution.invert(chance(self._start(distribution, sample) - rise)))

    def chance_below(self, distribution: Distribution, sample: Sample, y: Magnitude) -> Array:
        descends = self._descends(sample)
        rise = self._start(distribution, sample) - (distribution.log_cdf(y) if descends else distribution.log_sf(y))
        rise = rise if (items := self._items(sample)) is None else rise * items
        reached = jnp.where(rise > 0, self.rise(sample).cdf(jnp.where(rise > 0, rise, 1)), 0)
        return 1 - reached if descends else reached

    def quantile(self, distribution: Distribution, sample: Sample, p: Array) -> Array:
        rise = self.rise(sample)
        goal = jnp.asarray(1 - p if self._descends(sample) else p, sample.dtype)
        v = find_root(lambda v: rise.cdf(jnp.exp(v)) - goal, jnp.zeros_like(goal) + rise.guess()[0], -70.0, 30.0)
        return self.after(distribution, sample, jnp.exp(v)).value

    def cdf(self, distribution: Distribution, sample: Sample, y: Array) -> Array:
        return self.chance_below(distribution, sample, Magnitude.of(y))


class New(_AlongTail):
    """The life of a fresh unit. Where the test was of groups, it is a single item."""

    is_new_life: ClassVar[bool] = True

    def _items(self, sample: Sample) -> None:
        return None

    def _origin(self, sample: Sample) -> Magnitude | None:
        return None


def _check_survivors(target: Prediction, sample: Sample) -> None:
    if not sample.facts.may_have_survivors:
        raise InputError(
            f"{target} needs units that outlive a test, such as a Type-I, Type-II or progressive one, and this is a "
            f"{sample.kind} sample. Predict `new` instead, or `record(k)` for records."
        )
    if sample.censored is None or concrete(sample.censored[-1]) == 0:
        raise InputError(
            f"{target} needs a unit alive at the end of the test, and there is none. Predict `new` instead."
        )


def _censored_early(sample: Sample) -> Array:
    return sample.censored[:-1].sum()


def _only_if(exists: Array, count: Array) -> Array:
    """NaN for a sample that turns out not to have the future value. A count that is known stays known."""
    known = concrete(exists)
    return count if known is not None and known else jnp.where(exists, count, jnp.nan)


class Survivor(_AlongTail):
    """The life of a unit that was alive when the test stopped."""

    def check(self, model: Model, sample: Sample) -> None:
        _check_survivors(self, sample)


class Failure(_AlongTail):
    """The time of the s-th failure of the n units, had the test gone on."""

    s: int

    def validate(self) -> None:
        self.require(self.s, lambda s: isinstance(self.s, int) and s >= 1, "s must be a whole number from 1 up")

    def rise(self, sample: Sample) -> Rise:
        steps, left = self.s - sample.failure_count, 1.0 * sample.censored[-1]
        return Rise(steps, _only_if((steps >= 1) & (steps <= left) & (_censored_early(sample) == 0), left))

    def check(self, model: Model, sample: Sample) -> None:
        _check_survivors(self, sample)
        seen, withdrawn, left = map(concrete, (sample.failure_count, _censored_early(sample), sample.censored[-1]))
        if withdrawn:
            raise InputError(f"{self} has no meaning once units were withdrawn early. Predict `survivor` or `new`.")
        if left == BY_CHANCE:
            raise InputError(f"{self} may be observed in some replications. Predict `survivor` or `new`.")
        if seen is not None and left is not None and not seen < self.s <= seen + left:
            problem = "was already observed" if self.s <= seen else f"is beyond the {seen + left:.0f} units on test"
            raise InputError(f"{self} {problem}. Choose s from {seen + 1:.0f} to {seen + left:.0f}.")


class Withdrawn(_AlongTail):
    """The `rank`-th failure among the units that were withdrawn at the `stage`-th failure of the test."""

    stage: int
    rank: int
    follows_last: ClassVar[bool] = False

    def validate(self) -> None:
        whole = isinstance(self.stage, int) and isinstance(self.rank, int)
        self.require([self.stage, self.rank], lambda x: whole & (x >= 1), "both must be whole numbers from 1 up")

    def _time_and_count(self, sample: Sample) -> tuple[Magnitude, Array]:
        """Of the withdrawal. Rows of no failure may come before it, and may hold some of its units."""
        offsets = sample.times.offset
        seen = np.arange(1, len(offsets) + 1) if sample.failures is None else sample.failures.cumsum()
        row = (seen >= self.stage).argmax()
        offset = (offsets if concrete(row) is not None else jnp.asarray(offsets))[row]
        then = ((seen == self.stage) & (offsets == offset))[-len(sample.censored) :]
        return Magnitude(sample.times.unit, offset), 1.0 * (then * sample.censored).sum()

    def _origin(self, sample: Sample) -> Magnitude | None:
        return self._time_and_count(sample)[0]

    def rise(self, sample: Sample) -> Rise:
        count = self._time_and_count(sample)[1]
        return Rise(float(self.rank), _only_if(count >= self.rank, count))

    def check(self, model: Model, sample: Sample) -> None:
        if not sample.facts.may_have_survivors or sample.spans is not None or sample.censored is None:
            raise InputError(
                f"{self} needs units that were withdrawn at a failure, as in a progressive test, and this "
                f"{sample.kind} sample has none. Predict `new` instead."
            )
        seen, count = concrete(sample.failure_count), concrete(self._time_and_count(sample)[1])
        if seen is not None and self.stage > seen:
            raise InputError(f"{self} is beyond the test's {seen:.0f} failures. Choose an earlier stage.")
        if count is not None and count % 1:
            raise InputError(
                f"{self} may not exist in some replications, since chance decides what is withdrawn at failure "
                f"{self.stage}. Predict `survivor` or `new`."
            )
        if count is not None and self.rank > count:
            mend = f"Choose a rank up to {count:.0f}" if count else "Choose a stage at which some were"
            raise InputError(f"{self} does not exist: {count:.0f} were withdrawn at failure {self.stage}. {mend}.")


class Record(_AlongTail):
    """The k-th record, counted from the first."""

    k: int

    def validate(self) -> None:
        self.require(self.k, lambda k: isinstance(self.k, int) and k >= 1, "k must be a whole number from 1 up")

    def _descends(self, sample: Sample) -> bool:
        return sample.facts.descends

    def rise(self, sample: Sample) -> Rise:
        return Rise(self.k - sample.failure_count)

    def check(self, model: Model, sample: Sample) -> None:
        if not sample.facts.records:
            raise InputError(
                f"{self} needs a records scheme, and this is a {sample.kind} sample. Predict `new` instead."
            )
        seen = concrete(sample.failure_count)
        if seen is not None and self.k <= seen:
            raise InputError(f"{self} was already observed. Choose k from {seen + 1:.0f} up.")
