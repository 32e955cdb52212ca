"""The posterior of two parameters on a grid whose rows follow the conditional's peak and width, however those bend.

The likelihood is evaluated once, and every mean and quantile is a sum over the same weights.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.inference.losses.summaries import Value
from jaxpower.inference.posteriors.base import Cdf, Posterior, Terms
from jaxpower.inference.posteriors.grid_quantiles import GridQuantiles
from jaxpower.inference.posteriors.joint import JointPosterior
from jaxpower.inference.posteriors.line import first_guess
from jaxpower.inference.targets.base import Target, is_parameter
from jaxpower.inference.targets.prediction import Prediction
from jaxpower.numerics.arrays import ZERO, Array, log_range, select
from jaxpower.numerics.elementary import log
from jaxpower.numerics.quadrature import Integral, Logged, Point, Site, trapezoid
from jaxpower.numerics.quadrature.rules import Samples, finite_max, sample
from jaxpower.numerics.quadrature.smoothing import coarser_sums
from jaxpower.numerics.scales import RangeScale, Scale
from jaxpower.numerics.sums import CHUNK

_ROWS_AT_ONCE = 32
# A vague prior's tail goes on far past the range of floating point. It is continued in a straight line, through
# rows at these shares of that range, until its logarithm has fallen by _LAST_FALL.
_SIGHTS = np.array([[-1, -0.8, -0.6], [1, 0.8, 0.6]])
_LAST_FALL = 30.0
_CLOUD = 8192
_SHIFT_OF_A_QUANTILE = 20  # of one in a tail, over the mass that is lost


class _Grid(NamedTuple):
    """Arrays have an axis of rows first. The last few rows are the sights, and have no weight."""

    u: Array
    log_spacing: Array
    w: Array
    log_inner_spacing: Array
    density: Array  # along each row, less its `log_constant`
    log_constant: Array
    is_placed: Array  # the row's peak was found. Any other row is left out, and its mass counts as error.
    middle: tuple[Array, Array]  # the row and column where the density bends most

    @property
    def weighted_rows(self) -> int:
        return len(self.log_spacing)


def _in_blocks(function: Callable[[Any], Any], rows: Any) -> Any:
    """A target may be an integral itself, and hold hundreds of numbers at each node."""
    return jax.lax.map(function, rows, batch_size=_ROWS_AT_ONCE)


class GridPosterior(JointPosterior):
    def _row(self, u: Array) -> tuple[Any, Array, trapezoid.LocalMode]:
        conditional = self._conditional(u)
        peak = trapezoid.find_peak(conditional.log_density, *conditional.site[:2])
        constant = self.priors[self.outer].log_density_along(self.axis, u) + conditional.log_constant
        return conditional.log_density, constant, peak

    def _rough_marginal(self, u: Array) -> Array:
        _, constant, peak = self._row(u)
        return jnp.where(peak.settled, constant + peak.height + log(peak.width), jnp.nan)

    def prepare(self) -> GridPosterior:
        if "_grid" not in vars(self):
            self._grid = jax.lax.stop_gradient(self._lay())
        return self

    def _site_of_prior(self, otherwise: Site) -> Site:
        """A vague prior ends in a cliff, far from the bulk, and a moment's integrand may peak there."""
        density = functools.partial(self.priors[self.outer].log_density_along, self.axis)
        found = trapezoid.find_site(density, otherwise.centre, jnp.ones_like(otherwise.width), otherwise.centre)[0]
        return Site(*select(found.width < 3, found[:2], otherwise[:2]))

    def _lay(self) -> _Grid:
        start, width = first_guess(self._guess[self.outer], self.axis, self.sample)
        reach = log_range(start)
        sights = (reach * _SIGHTS).astype(start.dtype)
        site, (last, before) = trapezoid.find_site(self._rough_marginal, start, width, sights.T[:2])
        fall = (before - last) / (sights[1, 0] - sights[1, 1])
        is_slow = (fall > 0) & (fall * reach < _LAST_FALL)
        lower, upper = reach + jnp.where(is_slow, _LAST_FALL / fall - reach, 0)
        site = site._replace(lower=-lower, upper=upper)
        u, log_spacing = trapezoid.spaced_about_two(site, self._site_of_prior(site), self.rule.order - sights.size)

        def row(u: Array) -> tuple[Array, ...]:
            log_density, constant, peak = self._row(u)
            return *trapezoid.along(log_density, peak, self.inner_rule.order), constant, peak.settled

        every = jnp.append(jnp.clip(u, -reach, reach), sights)
        rows = _in_blocks(row, every) if self.sample.length > CHUNK else jax.vmap(row)(every)
        w, log_inner_spacing, density, constant, is_placed = rows
        middle = jnp.argmin(jnp.abs(u - site.centre))
        places = middle, jnp.argmin(log_inner_spacing[middle])
        return _Grid(jnp.append(u, sights), log_spacing, w, log_inner_spacing, density, constant, is_placed, places)

    def at(self, u: Array, w: Array) -> Distribution:
        return self._given(jnp.clip(u, -log_range(u), log_range(u))).at({self.inner: self.inner_axis.point(w)})

    def _continued(self, logs: jax.Array) -> tuple[jax.Array, Array]:
        """Logarithms for each row, with those beyond the range extrapolated, and how far that may be wrong."""
        u, reach = self._grid.u[: self._grid.weighted_rows], log_range(logs)
        sights = logs[..., len(u) :].reshape(*logs.shape[:-1], *_SIGHTS.shape)
        slopes = -jnp.diff(sights)[..., (u > 0).astype(int), :] / float(reach * (_SIGHTS[1, 0] - _SIGHTS[1, 1]))
        excess = jnp.abs(u) - reach
        change = jnp.where((excess > 0)[:, None] & jnp.isfinite(slopes), slopes * excess[:, None], 0)
        return logs[..., : len(u)] + change[..., 0], jnp.abs(change[..., 0] - change[..., 1])

    def integrate(self, terms: Terms) -> Integral:
        grid = self.prepare()._grid
        count = grid.weighted_rows

        def along(row: tuple[Array, ...]) -> Logged:
            u, w, log_spacing, density = row
            found = sample(lambda w: Point(Logged(ZERO), terms(self.at(u, w))), w)
            return trapezoid.integrals(w, log_spacing, found._replace(density=density))

        rows = _in_blocks(along, (grid.u, grid.w, grid.log_inner_spacing, grid.density))
        rows = Logged(*(x.T for x in rows))
        marginal = rows.log[:1] + grid.log_constant
        placed = jnp.where(grid.is_placed, marginal, jnp.nan)
        logs, doubt = self._continued(jnp.concatenate([placed, rows.log[1:] - rows.log[0]]))
        # So far out, a row's integrand may peak beyond the row's end, which looks like divergence.
        infinite = (rows.infinite & (jnp.abs(grid.u) < log_range(grid.u) / 2))[:, :count]
        by_row = Logged(logs.at[0].set(0), rows.sign[:, :count], infinite, rows.error[:, :count] + doubt)
        found = trapezoid.integrals(grid.u[:count], grid.log_spacing, Samples(logs[0], by_row, None))
        mass, means = (Logged(*(x[part] for x in found)) for part in (0, slice(1, None)))
        is_lost = (~grid.is_placed & jnp.isfinite(marginal[0]) & (jnp.abs(grid.u) < log_range(grid.u)))[:count]
        lost = jnp.where(is_lost, jnp.exp(marginal[0, :count] + grid.log_spacing - mass.log), 0).sum()
        mass = mass._replace(error=mass.error + _SHIFT_OF_A_QUANTILE * lost)
        # Fixed nodes can miss a narrow peak, so a mean is proved infinite only where the density is resolved.
        infinite = means.infinite & self.rule.accepts(mass.error)
        error = jnp.where(means.infinite, jnp.inf, jnp.maximum(means.error, mass.error))
        return Integral(mass, Logged(means.log - mass.log, means.sign, infinite, error), None, None)

    def means(self, terms: Terms) -> Logged:
        """Fixed nodes give one mass whatever the terms, so `status` needs no pass of its own."""
        self.whole = self.integrate(terms)
        return self.whole.means

    @functools.cached_property
    def _weights(self) -> Array:
        grid = self.prepare()._grid
        logs = grid.density + grid.log_inner_spacing
        logs = jnp.where(jnp.isfinite(logs), logs, -jnp.inf)
        masses = jax.nn.logsumexp(logs, 1)
        marginal = self._continued(jnp.where(grid.is_placed, masses + grid.log_constant, jnp.nan))[0] + grid.log_spacing
        logs = (logs - masses[:, None])[: grid.weighted_rows] + marginal[:, None]
        logs = jnp.where(jnp.isfinite(logs), logs, -jnp.inf)
        weights = jnp.exp(logs - finite_max(logs))
        return weights / weights.sum()

    def _over_nodes(self, function: Any) -> Any:
        """A function of the two coordinates, at each node that has a weight."""
        grid = self._grid
        found = _in_blocks(lambda row: jax.vmap(functools.partial(function, row[0]))(row[1]), (grid.u, grid.w))
        return jax.tree.map(lambda x: x[: grid.weighted_rows], found)

    def nodes(self) -> tuple[Array, Array, Array]:
        """The two coordinates of each node, for `at`, and its weight."""
        weights, grid = self._weights, self._grid
        return jnp.broadcast_to(grid.u[: len(weights), None], weights.shape), grid.w[: len(weights)], weights

    def _evenly(self, count: int) -> Distribution:
        """At nodes that part the mass evenly."""
        places = jnp.searchsorted(jnp.cumsum(self._weights.ravel()), (jnp.arange(count) + 0.5) / count)
        row, column = jnp.divmod(places, self.inner_rule.order)
        return self.at(self._grid.u[row], self._grid.w[row, column])

    @functools.cached_property
    def centre(self) -> Distribution:
        row = jnp.argmax(jnp.cumsum(self._weights.sum(1)) >= 0.5)
        return self.at(self._grid.u[row], self._grid.w[row, jnp.argmax(self._weights[row])])

    def cloud(self) -> Distribution:
        return self._evenly(_CLOUD)

    def _scale_of(self, target: Target) -> Scale:
        for name, axis in ((self.outer, self.axis), (self.inner, self.inner_axis)):
            if is_parameter(target, name):
                return RangeScale(axis)
        return target.scale_given(self.model, self.sample)

    def _marginals(self, targets: Sequence[Target]) -> GridQuantiles:
        weights, scales = self._weights, [self._scale_of(target) for target in targets]

        def height(target: Target, scale: Scale, u: Array, w: Array) -> Array:
            if is_parameter(target, self.outer) and self.axis.is_positive:
                return u
            return scale.coordinate(target.real(self.at(u, w)))

        heights = self._over_nodes(lambda u, w: [height(*pair, u, w) for pair in zip(targets, scales, strict=True)])
        return GridQuantiles(weights, jnp.stack(heights), self._grid.middle, scales, self.rule)

    def quantiles(
        self, targets: Sequence[Target], percentiles: Sequence[Array], interval: str, level: Array
    ) -> list[list[Value]]:
        """One search serves all the functions of the parameters."""
        plain = [target for target in targets if not isinstance(target, Prediction)]
        if not plain or (interval == "none" and not percentiles):
            return super().quantiles(targets, percentiles, interval, level)
        values, errors = self._marginals(plain).find(percentiles, interval, level)
        rows = (
            [Value(x, error=error) for x, error in zip(*row, strict=True)] for row in zip(values, errors, strict=True)
        )
        each = functools.partial(self.quantiles_of, percentiles=percentiles, interval=interval, level=level)
        return [each(target) if isinstance(target, Prediction) else next(rows) for target in targets]

    def answer(self, target: Target, question: Any, count: int) -> Any:
        return Posterior.answer(self, target, question, count)

    def _cdf_near(self, target: Target, coordinates: Array, differentiable: bool) -> Cdf:
        axis, weights = target.axis(self.model), self._weights
        if not isinstance(target, Prediction):
            marginals = self._marginals([target])
            return lambda v: marginals.cdf(axis.point(v))

        def cdf(v: Array) -> tuple[Array, Array]:
            chances = self._over_nodes(lambda u, w: target.chance_below(self.at(u, w), self.sample, axis.point(v)))
            sums = coarser_sums(jnp.where(weights > 1e-20, weights * chances, 0))
            return jnp.mean(sums), 0.03 * jnp.ptp(sums)

        return cdf
