"""The summaries and quantiles of several targets, from one pass over a lattice. Arrays have an axis of targets."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.inference.estimators.effort import COARSE_SERIES
from jaxpower.inference.losses.summaries import Summary, Value
from jaxpower.inference.posteriors import intervals
from jaxpower.inference.posteriors.base import Frame, Posterior
from jaxpower.inference.targets.arithmetic import Arithmetic
from jaxpower.inference.targets.base import ParameterTarget, Target
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics import cpu, newton
from jaxpower.numerics.arrays import NAN, ZERO, Array, slope
from jaxpower.numerics.lattice import cosines, probes
from jaxpower.numerics.lattice.nodes import Lattice, over_tensor
from jaxpower.numerics.lattice.probes import Step
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.scales import RangeScale, Scale
from jaxpower.numerics.sums import CHUNK, ROW_BY_ROW

# A node of less weight than this may overflow.
_WITHIN_THE_MASS = 12.0  # of log density, below the peak
_NEGLIGIBLE = 1e-25
_SLIDE_IN_A_STUDY = 0.05
_DOUBT_OF_A_RIDGE = 3.0  # how many times its mass may exceed Laplace's estimate


class Heights(NamedTuple):
    """At some nodes: the log density, the targets, and the targets on their own scales."""

    density: Array
    values: Real
    coordinates: Array


class Answers(NamedTuple):
    means: list[Value]  # for each summary
    quantiles: Value  # targets by probabilities
    improper: Array


def _with_latent(frame: Frame, target: Prediction, posterior: Posterior) -> tuple[Callable, tuple[Array, ...]]:
    """A future value needs one more variable: the log of its rise in cumulative hazard."""
    rise = target.rise(posterior.sample)
    centre, width = rise.guess()

    def at(steps: Sequence[Step], chunk: int) -> tuple[Array, list[Real]]:
        density, distribution = frame.at(steps[:-1], chunk)
        v = centre + width * steps[-1].widths + steps[-1].onward
        return density + rise.log_density_of_log(v), [target.after(distribution, posterior.sample, jnp.exp(v))]

    return at, (*frame.widths, width)


class OnLattice:
    """`targets` are functions of the parameters, or one prediction."""

    def __init__(self, posterior: Posterior, targets: Sequence[Target], summaries: Sequence[Summary]) -> None:
        self.posterior, self.targets, self.summaries = posterior, targets, summaries
        self.rule, self.dtype, self.frame = posterior.rule, posterior.sample.dtype, posterior.frame
        self.scales = [self._scale_of(target) for target in targets]
        if isinstance(targets[0], Prediction):
            self._at, widths = _with_latent(self.frame, targets[0], posterior)
        else:
            self._at, widths = self._parameters_at, self.frame.widths
        self.size = len(widths)
        self.lattice = Lattice(self.size, self.rule.depth, self.dtype)
        self._probe(widths)

    def _scale_of(self, target: Target) -> Scale:
        if isinstance(target, ParameterTarget):
            return RangeScale(self.frame.axes[target.parameter])
        return target.scale_given(self.posterior.model, self.posterior.sample)

    def _parameters_at(self, steps: Sequence[Step], chunk: int) -> tuple[Array, list[Real]]:
        density, distribution = self.frame.at(steps, chunk)
        return density, [target.real(distribution) for target in self.targets]

    @cpu.hot_loop()
    def _heights(self, axes: Sequence[Step]) -> Heights:
        def at(*steps: Step) -> tuple[Array, list[Real], list[Array]]:
            density, values = self._at(steps, CHUNK if self.rule.differentiable else ROW_BY_ROW)
            return density, values, [scale.coordinate(x) for scale, x in zip(self.scales, values, strict=True)]

        flat = jax.tree.map(lambda x: x.astype(self.dtype).ravel(), over_tensor(at, axes))
        density, values, coordinates = flat
        is_positive = all(scale.axis.is_positive for scale in self.scales)
        value, log_value, sign = zip(*values, strict=True)
        values = Real(
            cpu.stacked(value),
            cpu.stacked(log_value),
            jnp.ones((len(value), 1), self.dtype) if is_positive else cpu.stacked(sign),
        )
        return Heights(cpu.stored(density), values, cpu.stacked(coordinates))

    def _probe(self, widths: Sequence[Array]) -> None:
        """Find typical values, and look at the tails."""
        steps, size = probes.steps(self.dtype, self.rule.cheap), self.size
        density, values, coordinates = jax.lax.stop_gradient(self._heights([steps] * size))
        self.peak, self.centre, self.middle = density[0], Real(*(x[:, :1] for x in values)), coordinates[:, :1]
        self._is_infinite = ((values.log == jnp.inf) & (density > self.peak - _WITHIN_THE_MASS)).any(-1)
        self.spread = probes.spread(coordinates, size)[:, None]
        positive = np.array([scale.axis.is_positive for scale in self.scales])
        self.noticeable = jnp.where(positive, 0, probes.spread(values.value, size))
        growth = [jnp.zeros_like(density)[None], *(each.log_growth(values, self.centre) for each in self.summaries)]
        distances = [steps.widths + steps.onward / width for width in widths]
        self.verdict = (probes.screen if self.rule.cheap else probes.examine)(
            density, growth, distances, self.lattice.reach
        )

    def meaningless(self) -> Array | None:
        """Arithmetic that is undefined within the posterior's mass has no law, and so not even quantiles."""
        may_be = np.array([isinstance(target, Arithmetic) for target in self.targets])
        return may_be & self._is_infinite if may_be.any() else None

    def verdicts(self) -> list[Value]:
        """For each summary, whether it is infinite, and the share of it that the lattice misses."""
        infinite, missed = (jnp.reshape(x[1:], (-1, len(self.targets))) for x in self.verdict)
        return [Value(NAN, *pair) for pair in zip(infinite, missed + self.verdict.missed[0], strict=True)]

    def _sums(self, of_parameter: bool) -> tuple[Array, Array]:
        """Of the summaries' terms under each rule, and of the series that give quantiles."""
        count, order = len(self.targets), self.rule.order
        # A coarse series over several variables has five digits, and single precision halves its cost.
        kind = cpu.rough_type(self.dtype) if order <= COARSE_SERIES and self.size > 1 else self.dtype

        def is_passed_over(x: Array, weights: Array) -> Array:
            overflows = ~jnp.isfinite(x) & (weights <= _NEGLIGIBLE)
            # A target may be unknown far out. The full probes bound what lies beyond the last of them that knows it.
            return overflows if self.rule.cheap else overflows | jnp.isnan(x) & (weights < 1e-6 * self.rule.tolerance)

        def tile(nodes: list[Array], log_weights: Array, rules: Array) -> tuple[Array, Array]:
            density, values, coordinates = self._heights([Step(z, jnp.zeros_like(z)) for z in nodes])
            weights = jnp.exp(density - self.peak + log_weights)
            weights = cpu.stored(jnp.where(weights < jnp.inf, weights, 0))
            terms = [term for summary in self.summaries for term in summary.near(values, self.centre)]
            weighted = [jnp.where(is_passed_over(x, weights), 0, x) * weights for x in terms]
            z = nodes[0][None] if of_parameter else (coordinates - self.middle) / self.spread
            z = jnp.where(jnp.isnan(z) & is_passed_over(z, weights), 0, z)
            sums = [jnp.matmul(x, rules, precision="highest") for x in (weights[None], *weighted)]
            return jnp.concatenate(sums), cosines.moments(z.astype(kind), weights.astype(kind), order).astype(
                self.dtype
            )

        rows = 1 + count * sum(summary.near_size for summary in self.summaries)
        shapes = (rows, self.lattice.rule_count), (1 if of_parameter else count, order)
        sums, moments = self.lattice.total(tile, tuple(jnp.zeros(shape, self.dtype) for shape in shapes))
        return sums.at[:, 1].add(self._beyond(*self.frame.ridges)) if self.frame.ridges else sums, moments

    def _beyond(self, steps: list[Array], log_volumes: Array) -> Array:
        """What the ridges hold of each sum beyond the lattice. It counts for the rule that guesses at the tails."""
        others = self.size - len(steps)
        density, values = jax.vmap(lambda z: self._at([*map(Step, z), *[Step(ZERO)] * others], CHUNK))(steps)
        log_weights = density - self.peak + log_volumes + others * math.log(2 * math.pi) / 2 - self.lattice.log_cell
        is_beyond = (newton.largest(steps) > self.lattice.reach) & jnp.isfinite(log_weights)
        weights = jnp.where(is_beyond, _DOUBT_OF_A_RIDGE * jnp.exp(log_weights), 0)
        values = Real(*map(jnp.stack, zip(*values, strict=True)))
        terms = jnp.concatenate(
            [jnp.ones_like(weights)[None], *(x for s in self.summaries for x in s.near(values, self.centre))]
        )
        is_passed_over = ~jnp.isfinite(terms) & (weights <= _NEGLIGIBLE)
        return jax.lax.stop_gradient(jnp.where(is_passed_over, 0, terms * weights).sum(-1).astype(self.dtype))

    def _means(self, sums: Array) -> list[Value]:
        rows = iter(jnp.reshape(sums[1:] / sums[0], (-1, len(self.targets), self.lattice.rule_count)))
        found = []
        for summary, verdict in zip(self.summaries, self.verdicts(), strict=True):
            by_rule = summary.from_near([next(rows) for _ in range(summary.near_size)], self.centre)
            value = by_rule[:, 0]
            error = jnp.abs(by_rule[:, 1:] - by_rule[:, :1]).max(-1) / (jnp.abs(value) + self.noticeable)
            found.append(Value(value, verdict.infinite, error + verdict.error))
        return found

    def answers(self, percentiles: Sequence[Array], interval: str, level: Array) -> Answers:
        """The quantiles are the percentiles, then any interval's two ends."""
        asked = [*percentiles, *(() if interval == "none" else intervals.equal_tail(level))]
        model = self.posterior.model
        directions = [target.direction(model, model.free[0]) for target in self.targets]
        of_parameter = self.size == 1 and interval != "hpd" and all(directions)
        sums, moments = self._sums(of_parameter)
        quantiles = Value(jnp.zeros((len(self.targets), 0), self.dtype))
        if asked:
            p = jnp.stack([jnp.asarray(each, self.dtype) for each in asked])
            series = cosines.CosineSeries.of(moments, jnp.abs(sums[0, 1] / sums[0, 0] - 1) + self.verdict.missed[0])
            if of_parameter:
                quantiles = self._through_parameter(series, p, len(percentiles), directions)
            else:
                quantiles = self._on_own_scales(series, p, interval)
        return Answers(self._means(sums), quantiles, self.verdict.infinite[0])

    def _search(self, series: cosines.CosineSeries, p: Array, log_slope: Callable | None = None) -> cosines.Quantiles:
        return cosines.quantiles(series, p, self.rule.tolerance, log_slope, self.rule.differentiable)

    def _through_parameter(self, series: cosines.CosineSeries, p: Array, lone: int, directions: Sequence[int]) -> Value:
        """Targets that are monotone in the one parameter share its quantiles. The first `lone` have no mirror image."""
        count = len(p)
        mirrored = np.r_[count + np.arange(lone), np.arange(count - 1, lone - 1, -1)]
        found = self._search(series, jnp.append(p, 1 - p[:lone]) if min(directions) < 0 else p)

        def at(z: Array) -> Distribution:
            return self.frame.at([Step(z)], CHUNK)[1]

        values = jax.vmap(lambda z: [target(at(z)) for target in self.targets])(found.z[0])
        rows = [x[:count] if direction > 0 else x[mirrored] for x, direction in zip(values, directions, strict=True)]
        return Value(jnp.stack(rows), error=found.error.max() * jnp.maximum(self.spread, 0.5) + 0 * p)

    def _on_own_scales(self, series: cosines.CosineSeries, p: Array, interval: str) -> Value:
        middle, spread = self.middle, self.spread

        def on_scales(method: str, z: Array) -> Array:
            return jnp.stack(
                [getattr(each, method)(v) for each, v in zip(self.scales, middle + spread * z, strict=True)]
            )

        def log_slope(z: Array) -> tuple[Array, Array]:
            return slope(lambda z: on_scales("log_slope", z), z)

        found = self._search(series, p, log_slope if interval == "hpd" else None)
        is_coarse = self.rule.order <= COARSE_SERIES
        doubt = found.error + found.slide * jnp.where(is_coarse & ~found.cut_short, _SLIDE_IN_A_STUDY, 1)
        values, error = on_scales("value", found.z), doubt * jnp.maximum(spread, 0.5)
        if interval == "none":
            return Value(values, error=error)
        length = values[:, -1:] - values[:, -2:-1]
        is_end = np.arange(len(p)) >= len(p) - 2
        against_length = doubt * spread * jnp.exp(on_scales("log_slope", found.z)) / length
        # A study needs an end only to a share of the length, and so does anyone for an end that is all but a bound.
        error = jnp.where(is_end & (found.cut_short | is_coarse), against_length, error)
        bounds = on_scales("value", jnp.where(p < 0.5, -jnp.inf, jnp.inf) + jnp.zeros_like(spread))
        at_bound = found.cut_short & self.rule.accepts(jnp.abs(values - bounds) / length)
        return Value(jnp.where(at_bound, bounds, values), error=error)
