"""The conditional law of the two pivots of a location μ and a scale σ: t = σ̂/σ and w = (μ − μ̂)/σ.

The log-likelihood is concave in them, so fixed nodes hold it however few the failures. A B-life, the mean or the
reliability passes a value along one line in w for each t, so its distribution function is a sum over the rows.
Any other target is read off the nodes as off a posterior's grid.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.inference.estimators.base import Request
from jaxpower.inference.estimators.effort import Effort
from jaxpower.inference.likelihood import likelihood_of
from jaxpower.inference.posteriors import intervals
from jaxpower.inference.posteriors.grid_quantiles import GridQuantiles
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.targets.base import Mean, ParameterTarget, Quantile, Reliability, is_parameter
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Magnitude, plain
from jaxpower.numerics.quadrature import Rule
from jaxpower.numerics.scales import RangeScale, Scale

# The ends of the evenly spaced variables, which are stretched into the tails.
_ROWS, _COLUMNS = (-7.0, 6.5), (-5.5, 5.5)
_HALVINGS = 36


def suits(model: Model) -> bool:
    return model.is_plain and len(model.free) == 2


class _Cumulative(NamedTuple):
    """Integrals along the last axis of weights at even steps, to the fourth order."""

    weights: Array
    totals: Array

    @classmethod
    def of(cls, weights: Array) -> _Cumulative:
        return cls(weights, jnp.cumsum(weights, -1) - weights / 2 - jnp.asarray(jnp.gradient(weights, axis=-1)) / 12)

    def share_below(self, places: Array) -> Array:
        """Of all the rows together. A place runs from 0 to 1 along its row."""
        last = self.weights.shape[-1] - 1
        places = jnp.clip(places, 0, 1) * last
        cell = jnp.minimum(places.astype(jnp.int32), last - 1)
        u, rows = places - cell, np.arange(len(places))
        (f, g), (a, b) = ((x[rows, cell], x[rows, cell + 1]) for x in self)
        return (a + u * u * (3 - 2 * u) * (b - a) + u * (1 - u) * ((1 - u) * f - u * g)).sum() / self.totals[
            :, -1
        ].sum()


class _Pivots:
    def __init__(self, request: Request, fitted: Distribution) -> None:
        self._fitted, self._form, dtype = fitted, request.model.family.log_life, request.sample.dtype
        self._model, self._sample = request.model, request.sample
        self._sigma = fitted.parameter(self._form.spread).value ** self._form.power
        self._is_rough = request.effort <= Effort.QUICK
        likelihood, fineness = likelihood_of(request.model, request.sample), 1 if self._is_rough else 3
        # A rule of twice the step has some sixteen times the error.
        self._allowed = 2e-2 if self._is_rough else 1e-3
        (tt, tw), (_, ww) = -jax.jacfwd(jax.jacfwd(lambda x: likelihood(self._at(*x))))(jnp.array([1, 0], dtype))
        self._spread, self._width = (tt - tw * tw / ww) ** -0.5, ww**-0.5
        x, y = (np.linspace(*ends, count * fineness + 1, dtype=dtype) for ends, count in ((_ROWS, 72), (_COLUMNS, 56)))
        self._t = self._t_at(x)
        self._centres = -tw / ww * (self._t - 1)
        self._w = w = self._centres[:, None] + 2 * self._width * np.sinh(y / 2)
        heights = jax.vmap(jax.vmap(lambda t, w: likelihood(self._at(t, w)), (None, 0)))(self._t, w)
        # The prior dμ dσ/σ is dw d(log t)/t.
        heights += (np.log(0.79 + 0.21 * np.exp(-0.6 * x)) - jnp.log(self._t))[:, None] + np.log(np.cosh(y / 2))
        self._weights = weights = jnp.exp(heights - heights.max())
        self._beyond = (weights[np.array([0, -1])].sum() + weights[:, np.array([0, -1])].sum()) / weights.sum()

    def _t_at(self, x: Array) -> Array:
        return jnp.exp(self._spread * (0.79 * x - 0.35 * jnp.expm1(-0.6 * x)))

    def _at(self, t: Array, w: Array | int) -> Distribution:
        (location, spread, power), fitted = self._form, self._fitted
        centre, shift = fitted.parameter(location), self._sigma * w / t
        moved = (
            Magnitude.from_log(centre.log + shift)
            if fitted.parameters[location].axis.is_positive
            else centre.value + shift
        )
        return fitted.replace(**{location: moved, spread: plain(fitted.values[spread]) * t**-power})

    def limits(self, target: Any, level: Array) -> tuple[Array, Array]:
        """The target's equal-tailed limits, and whether they are resolved."""
        if is_parameter(target, self._form.spread):
            laws = [_Cumulative.of(self._weights[::step].sum(1)[None]) for step in (1, 2)]
            keys, error = _solved(laws, lambda key, _: 0.5 + key[None], level)
            found = jax.vmap(lambda t: target(self._at(t, 0)))(self._t_at(np.mean(_ROWS) + keys * np.ptp(_ROWS)))
        elif type(target) in (ParameterTarget, Quantile, Mean) or (type(target) is Reliability and target.age is None):
            keys, error = self._keys_of(target, level)
            found = jax.vmap(lambda w: target(self._at(jnp.ones_like(w), w)))(keys)
        else:
            scale = target.scale_given(self._model, self._sample)
            at = jax.vmap(lambda t, w: scale.coordinate(target.real(self._at(t, w))), (None, 0))
            found, error = self._over_nodes(jax.vmap(at)(self._t, self._w), scale, level)
        is_resolved = (error + 16 * self._beyond <= self._allowed * (1 - level) / 2) & ~jnp.isnan(found).any()
        return jnp.sort(found), is_resolved

    def _keys_of(self, target: Any, level: Array) -> tuple[Array, Array]:
        """The values of w at which the target has its limits when t is 1. Along a row, a key is a line in w."""
        if type(target) is Reliability:
            location = self._fitted.parameter(self._form.location)
            centre = location.log if self._model.declared(self._form.location).axis.is_positive else location.value
            starts = (1 - self._t) * (jnp.log(target.t) - centre) / self._sigma
            if self._is_rough:
                return self._along_rows(starts, jnp.ones_like(starts), level)
            # With two or three early failures, a limit's line may run nearly along the rows.
            return self._over_nodes(starts[:, None] + self._w, RangeScale(Axis(-np.inf)), level)

        def key(t: Array) -> Array:
            value = target.real(self._at(t, 0))
            return value.log if target.axis(self._model).is_positive else value.value

        starts = (jax.vmap(key)(self._t) - key(jnp.ones_like(self._sigma))) / self._sigma
        return self._along_rows(starts, 1 / self._t, level)

    def _along_rows(self, starts: Array, slopes: Array, level: Array) -> tuple[Array, Array]:
        def places(key: Array, step: int) -> Array:
            y = 2 * jnp.arcsinh(((key - starts) / slopes - self._centres) / (2 * self._width))
            return 0.5 + y[::step] / np.ptp(_COLUMNS).item()

        return _solved([_Cumulative.of(self._weights[::k, ::k]) for k in (1, 2)], places, level)

    def _over_nodes(self, heights: Array, scale: Scale, level: Array) -> tuple[Array, Array]:
        """Its error is a quantile's, which is some twenty times a chance's, as the coarser rule's is."""
        # Its check takes every other node, and needs an even number of them.
        weights = self._weights[1:, 1:]
        middle, rule = jnp.divmod(jnp.argmax(weights), weights.shape[1]), Rule(len(weights), 0, self._allowed / 100)
        law = GridQuantiles(weights / weights.sum(), heights[None, 1:, 1:], middle, [scale], rule)
        found, errors = law.find((), "equal_tail", level)
        return found[0], errors.max()


def _solved(laws: Sequence[_Cumulative], places: Any, level: Array) -> tuple[Array, Array]:
    """The keys that cut off equal tails by the finer law, and how far either law is from that."""

    def one(chance: Array) -> tuple[Array, Array]:
        def halve(step: Array, at: Array) -> Array:
            is_past = laws[0].share_below(places(jnp.sinh(at), 1)) > chance
            return at + jnp.where(is_past, -4, 4) * 0.5 ** step.astype(at.dtype)

        key = jnp.sinh(jax.lax.fori_loop(0, _HALVINGS, halve, jnp.zeros_like(chance)))
        fine, coarse = (jnp.abs(law.share_below(places(key, step)) - chance) for step, law in enumerate(laws, 1))
        return key, fine + coarse

    keys, errors = jax.vmap(one)(jnp.stack(intervals.equal_tail(level)))
    return keys, errors.max()


def limits_of(request: Request, fitted: Distribution) -> Estimate:
    """Each target's equal-tailed limits and their status, as a column."""
    pivots, level = _Pivots(request, fitted), request.level
    ends, is_resolved = map(jnp.stack, zip(*(pivots.limits(each, level) for each in request.targets), strict=True))
    lower, upper = ends[:, :1].astype(level.dtype), ends[:, 1:].astype(level.dtype)
    return Estimate(lower * jnp.nan, lower * jnp.nan, lower, upper, flag(~is_resolved, Status.NOT_CONVERGED)[:, None])
