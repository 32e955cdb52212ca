"""From a posterior to estimates, under any losses."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.inference.estimators.base import Request, stack
from jaxpower.inference.losses.base import Loss
from jaxpower.inference.losses.summaries import Percentile, StandardDeviation, Summary, Value
from jaxpower.inference.posteriors.base import Posterior
from jaxpower.inference.posteriors.on_lattice import OnLattice
from jaxpower.inference.status import Estimate, Status, flag
from jaxpower.inference.targets.base import Target
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics.arrays import NAN, ONE, ZERO, Array, select
from jaxpower.numerics.magnitude import Real
from jaxpower.numerics.quadrature import Logged

Key = str
SPREAD = StandardDeviation()


class _Asked(NamedTuple):
    interval: str
    level: Array
    status: Array  # of the posterior whose margin this is, if it is one
    anchors: Estimate | None


def anchor_of(anchors: Estimate | None, places: Any) -> Estimate | None:
    return jax.tree.map(lambda x: x[places], anchors)


class Needs:
    """The distinct summaries that some losses need of a target, and how to put their rules together."""

    def __init__(self, losses: Sequence[Loss], with_se: bool) -> None:
        self.rules = [(loss, loss.needs()) for loss in losses]
        wanted = [summary for _, summaries in self.rules for summary in summaries] + [SPREAD] * with_se
        self.summaries = {summary.identity(): summary for summary in wanted}
        self.percentiles = {key: each for key, each in self.summaries.items() if isinstance(each, Percentile)}
        self.averaged = {key: each for key, each in self.summaries.items() if key not in self.percentiles}

    def estimates(
        self,
        values: Mapping[Key, Value],
        ends: Array | Sequence[Array],
        status: Array,
        anchor: Estimate | None,
        accepts: Callable[[Array], Array],
    ) -> list[Estimate]:
        """Of one target, whose MLE is the `anchor`."""
        spread = values.get(SPREAD.identity(), Value(NAN))
        exact = jnp.zeros_like(ends[0])
        se = jnp.where(spread.infinite | ~accepts(exact + spread.error), jnp.nan, spread.value)
        found = []
        for loss, summaries in self.rules:
            parts = [values[summary.identity()] for summary in summaries]
            infinite = functools.reduce(jnp.logical_or, [part.infinite for part in parts])
            error = functools.reduce(jnp.maximum, [part.error for part in parts], exact)
            own = jnp.where(infinite, jnp.int32(Status.UNDEFINED), flag(~accepts(error), Status.NOT_CONVERGED))
            estimate = loss.rule_about(anchor and anchor.estimate, [part.value for part in parts])
            if anchor and loss.needs_mle:
                own = jnp.maximum(own, jnp.where(anchor.status > Status.BOUNDARY, anchor.status, 0))
            found.append(Estimate(estimate, se, ends[0], ends[1], jnp.maximum(status, own)).screened())
        return found

    def of_targets(
        self,
        values: Mapping[Key, Value],
        ends: Array | Sequence[Array],
        status: Array,
        anchors: Estimate | None,
        accepts: Callable[[Array], Array],
    ) -> Estimate:
        """Arrays of targets by losses, from arguments that have an axis of targets."""
        by_loss = jax.vmap(functools.partial(self.estimates, accepts=accepts))(values, ends, status, anchors)
        return jax.tree.map(lambda *columns: jnp.stack(columns, -1), *by_loss)


def all_terms(summaries: Sequence[Summary], centre: Real, target: Real) -> list[Real]:
    return [term for summary in summaries for term in summary.terms(target, centre)]


def finish_all(summaries: Sequence[Summary], means: Iterator[Logged]) -> dict[Key, Value]:
    """Each summary takes as many means as it has terms."""
    return {summary.identity(): summary.finish([next(means) for _ in range(summary.size)]) for summary in summaries}


def summary_values(
    posterior: Posterior, targets: Sequence[Target], wanted: Mapping[Key, Summary]
) -> list[dict[Key, Value]]:
    """Every average of every target, with one pass of quadrature for all that have no closed form."""
    values: list[dict[Key, Value]] = [{} for _ in targets]
    pending: list[list[Summary]] = [[] for _ in targets]
    for target, known, left in zip(targets, values, pending, strict=True):
        for key, summary in wanted.items():
            if (closed := posterior.closed_form(target, summary)) is not None:
                known[key] = closed
            else:
                left.append(summary)
    parts = []
    for target, left in zip(targets, pending, strict=True):
        if left:
            centre = posterior.typical(target) if any(summary.needs_centre for summary in left) else Real(ONE, ZERO)
            parts.append(posterior.terms_of(target, functools.partial(all_terms, left, centre)))
    if parts:
        means = posterior.means(lambda distribution: sum((part(distribution) for part in parts), ()))
        one_by_one = (jax.tree.map(lambda x, index=index: x[index], means) for index in range(len(means.log)))
        for known, left in zip(values, pending, strict=True):
            known |= finish_all(left, one_by_one)
    return values


def by_posterior(posterior: Posterior, targets: Sequence[Target]) -> Iterator[tuple[Posterior, list[int]]]:
    """The targets' places, grouped by the simplest posterior that serves them. A lattice takes one prediction."""
    groups: dict[tuple[Posterior, int], list[int]] = {}
    for place, target in enumerate(targets):
        alone = posterior.rule.is_lattice and isinstance(target, Prediction)
        groups.setdefault((posterior.about(target), place if alone else -1), []).append(place)
    return ((each, places) for (each, _), places in groups.items())


def _status_of_spread(values: Mapping[Key, Value], accepts: Callable[[Array], Array]) -> Array:
    """A standard deviation that is merely unresolved deserves the next rung, where an infinite one is final."""
    spread = values.get(SPREAD.identity(), Value(NAN))
    return flag(~(spread.infinite | accepts(jnp.asarray(spread.error))), Status.NOT_CONVERGED)


def _by_quadrature(posterior: Posterior, targets: Sequence[Target], needs: Needs, request: _Asked) -> Estimate:
    found, accepts = [], posterior.rule.accepts
    chances = [each.p for each in needs.percentiles.values()]
    averages = summary_values(posterior, targets, needs.averaged)
    of_posterior = jnp.maximum(request.status, posterior.status)
    quantiles = posterior.quantiles(targets, chances, request.interval, request.level)
    for place, values in enumerate(averages):
        *percentiles, lower, upper = quantiles[place]
        values |= zip(needs.percentiles, percentiles, strict=True)
        status, ends = of_posterior, [lower.value, upper.value]
        if request.interval != "none":
            resolved = accepts(jnp.maximum(lower.error, upper.error)) & (lower.value <= upper.value)
            status = jnp.maximum(status, flag(~resolved, Status.NOT_CONVERGED))
        if not posterior.rule.panels:
            status = jnp.maximum(status, _status_of_spread(values, accepts))
        found.append(needs.estimates(values, ends, status, anchor_of(request.anchors, place), accepts))
    return stack(found)


def _with_closed_forms(posterior: Posterior, targets: Sequence[Target], summary: Summary, found: Value) -> Value:
    closed = [posterior.closed_form(target, summary) for target in targets]
    if not any(closed):
        return found
    rows = [own or Value(*(x[place] for x in found)) for place, own in enumerate(closed)]
    return Value(
        *(jnp.stack([jnp.asarray(x, like.dtype) for x in column]) for like, *column in zip(found, *rows, strict=True))
    )


def _by_lattice(posterior: Posterior, targets: Sequence[Target], needs: Needs, request: _Asked) -> Estimate:
    averaged, percentiles, accepts = needs.averaged, needs.percentiles, posterior.rule.accepts
    lattice = OnLattice(posterior, targets, list(averaged.values()))
    means, quantiles, improper = lattice.answers(
        [each.p for each in percentiles.values()], request.interval, request.level
    )
    values = {
        key: _with_closed_forms(posterior, targets, summary, found)
        for (key, summary), found in zip(averaged.items(), means, strict=True)
    }
    for place, key in enumerate(percentiles):
        values[key] = Value(quantiles.value[:, place], jnp.zeros(len(targets), bool), quantiles.error[:, place])
    status = jnp.full(len(targets), jnp.maximum(request.status, posterior.status))
    if not posterior.is_known_proper:
        # With two parameters or fewer, the verdict is left to the panels.
        status = jnp.maximum(
            status, flag(improper, Status.NO_ESTIMATE if len(posterior.model.free) > 2 else Status.NOT_CONVERGED)
        )
    ends, of_posterior = jnp.full((len(targets), 2), jnp.nan, request.level.dtype), status
    if request.interval != "none":
        ends = quantiles.value[:, -2:]
        resolved = accepts(quantiles.error[:, -2:].sum(-1) / 3) & (ends[:, 0] <= ends[:, 1])
        status = jnp.maximum(status, flag(~resolved, Status.NOT_CONVERGED))
    status = jnp.maximum(status, _status_of_spread(values, accepts))
    found = needs.of_targets(values, ends, status, request.anchors, accepts)
    if (meaningless := lattice.meaningless()) is None:
        return found
    nothing = Estimate(NAN, NAN, NAN, NAN, jnp.maximum(of_posterior, jnp.int32(Status.UNDEFINED))[:, None])
    return select(meaningless[:, None], nothing, found)


def summarise(whole: Posterior, request: Request, losses: Sequence[Loss], interval: str) -> Estimate:
    """Arrays of targets by losses."""
    needs, parts, order = Needs(losses, request.with_se), [], []
    for posterior, places in by_posterior(whole, request.targets):
        status = jnp.int32(Status.OK) if posterior is whole else whole.status
        asked = _Asked(interval, request.level, status, anchor_of(request.anchors, np.array(places)))
        method = _by_lattice if posterior.rule.is_lattice else _by_quadrature
        parts.append(method(posterior, [request.targets[place] for place in places], needs, asked))
        order += places
    if len(parts) == 1:
        return parts[0]
    return jax.tree.map(lambda *rows: jnp.concatenate(rows)[np.argsort(order)], *parts)
