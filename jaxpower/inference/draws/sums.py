"""The summaries of weighted draws. They are made of sums, so the draws can come a batch at a time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.inference.losses.summaries import Summary, Value
from jaxpower.inference.posteriors.summarise import Key, Needs, all_terms, finish_all
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import ONE, Array
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature import Logged

# A draw with less log weight than this may overflow. The weights add up to about 1, or more.
_NEGLIGIBLE = -40.0


class WeightedSums(NamedTuple):
    """Each is `total`·exp(`top`). The first row has the weights, and the rest the summaries' weighted terms."""

    top: Array  # the log of the largest part
    total: Array

    @classmethod
    def of(cls, summaries: Sequence[Summary], centre: Real, draws: Real, log_weights: Array) -> WeightedSums:
        """Over the last axis. `centre` is a typical value."""
        tops, totals = [], []
        with cpu.hot_loop():
            for term in (Real(ONE, jnp.zeros_like(draws.value)), *all_terms(summaries, centre, draws)):
                passed_over = ~(term.log < jnp.inf) & (log_weights < _NEGLIGIBLE)
                logs = cpu.stored(jnp.where(passed_over, -jnp.inf, log_weights + term.log))
                tops.append(jax.lax.stop_gradient(jnp.maximum(logs.max(-1), jnp.finfo(logs.dtype).min)))
                totals.append(jnp.where(passed_over, 0, term.sign * jnp.exp(logs - tops[-1][..., None])).sum(-1))
        return cls(jnp.stack(tops), jnp.stack(totals))

    def against(self, top: Array) -> Array:
        return self.total * jnp.exp(self.top - top)

    def plus(self, other: WeightedSums) -> WeightedSums:
        top = jnp.maximum(self.top, other.top)
        return WeightedSums(top, self.against(top) + other.against(top))

    def summaries(self, summaries: Sequence[Summary]) -> dict[Key, Value]:
        logs = jnp.log(jnp.abs(self.total[1:] / self.total[0])) + (self.top[1:] - self.top[0])
        return finish_all(summaries, map(Logged, logs, jnp.sign(self.total[1:]), self.top[1:] == jnp.inf))


def averages_of(needs: Needs, draws: Real, log_weights: Array) -> dict[Key, Value]:
    """Of one target, with all its draws at hand."""
    summaries, flat = list(needs.averaged.values()), Real(*(jnp.ravel(x) if jnp.ndim(x) else x for x in draws))
    centre = Real(*(x[0] if jnp.ndim(x) else x for x in flat))
    return WeightedSums.of(summaries, centre, flat, log_weights.ravel()).summaries(summaries)
