"""Sum an integrand over a rule's nodes, and judge the result."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import chebyshev
from jaxpower.numerics.arrays import ONE, Array, apply_matrix, log_range
from jaxpower.numerics.elementary import log
from jaxpower.numerics.quadrature.bulk import stretch
from jaxpower.numerics.quadrature.law import Law
from jaxpower.numerics.quadrature.panels import lay_panels, spread
from jaxpower.numerics.quadrature.rules import (
    DEPTH_OF_TRUST,
    Integrand,
    Logged,
    Rule,
    Samples,
    Site,
    finite_max,
    sample,
    usable_total,
)
from jaxpower.numerics.quadrature.tails import examine_ends, examine_tails


class Integral(NamedTuple):
    mass: Logged  # of the density; `infinite` if it is improper
    means: Logged  # of the terms, along one axis; an infinite `error` means that existence is undecided
    law: Any  # a `Law`, but for a grid
    kept: Any  # panels by order


def integrate(integrand: Integrand, site: Site, rule: Rule) -> Integral:
    return (_over_panels if rule.panels else _over_bulk)(integrand, site, rule)


class _Sums(NamedTuple):
    log_size: Array  # of the integral of the absolute value, less the density's peak
    net: Array  # the integral over that
    error: Array
    infinite: Array
    peak: Array
    density: Array


def _sum(samples: Samples, jacobian: Array, caution: float) -> _Sums:
    """Arrays are terms by panels by order."""
    density, terms, _ = samples
    basis = chebyshev.basis(density.shape[-1])
    weights = jnp.asarray(basis.weights, density.dtype)
    peak = finite_max(jnp.where(jnp.isfinite(density), density, -jnp.inf))
    depth = density - peak
    total = jnp.where(usable_total(density, terms.log) > -jnp.inf, depth + terms.log, -jnp.inf)
    top = finite_max(total, (1, 2))
    size = jnp.exp(total - top) * jacobian
    gauged = apply_matrix(basis.gauge, terms.sign * size)
    integral, whole = gauged[..., 0].sum(-1), (size * weights).sum((1, 2))
    inherited = jnp.where(size > 1e-30, (terms.error + terms.error[0]) * size * weights, 0).sum((1, 2))
    error = (caution * jnp.abs(gauged[..., 1:]).sum((1, 2)) + inherited) / jnp.where(whole > 0, whole, 1)
    lost = jnp.any(jnp.isnan(terms.log) & (depth > -25), (1, 2))
    return _Sums(
        top[:, 0, 0] + log(whole),
        integral / jnp.where(whole > 0, whole, 1),
        jnp.where(lost, jnp.inf, error),
        _proved_infinite(depth, terms, (1, 2)),
        peak[0, 0],
        size[0],
    )


def _proved_infinite(depth: Array, terms: Logged, axis: int | tuple[int, ...]) -> Array:
    trusted = depth > -DEPTH_OF_TRUST * log_range(depth) / 600
    return jnp.any((terms.infinite & jnp.isfinite(depth)) | ((terms.log == jnp.inf) & trusted), axis)


def _share(log_mass: Array, sums: _Sums) -> Array:
    return jnp.where(log_mass == -jnp.inf, 0, jnp.exp(log_mass - sums.peak - sums.log_size))


def _conclude(sums: _Sums, site: Site, nodes: Array, kept: Any, left: Array, right: Array) -> Integral:
    """`left` and `right` are each term's extrapolated tails, with their signs, over the integral of its size."""
    weights = jnp.asarray(chebyshev.basis(nodes.shape[-1]).weights, nodes.dtype)
    whole = sums.net + left + right
    density = sums.density / ((sums.density * weights).sum() * whole[0])
    logs, signs = sums.log_size + log(jnp.abs(whole)), jnp.sign(whole)
    error = jnp.where(jnp.isnan(sums.error), jnp.inf, sums.error)
    mass = Logged(logs[0] + sums.peak, ONE, sums.infinite[0], error[0])
    means = Logged(logs[1:] - logs[0], signs[1:], sums.infinite[1:], jnp.maximum(error[1:], error[0]))
    return Integral(mass, means, Law(site, nodes, density, left[0] / whole[0], right[0] / whole[0]), kept)


def _over_bulk(integrand: Integrand, site: Site, rule: Rule) -> Integral:
    dtype, order = site.centre.dtype, rule.order
    nodes, jacobian = stretch(site, jnp.asarray(chebyshev.basis(order).nodes, dtype))
    probes = jnp.asarray(rule.probes, dtype)
    density, terms, kept = sample(integrand, jnp.concatenate([nodes, site.lower - probes, site.upper + probes]))
    inside = Samples(density[None, :order], jax.tree.map(lambda x: x[:, None, :order], terms), None)
    sums = _sum(inside, jacobian, 0.1)
    outward = np.c_[[0, order - 1], order + np.arange(2 * len(probes)).reshape(2, -1)]
    far_density, far_terms = density[outward][:, None], terms.log[:, outward].swapaxes(0, 1)
    tails = examine_tails(jnp.pad(probes, (1, 0)), far_density, far_terms)
    # So few probes prove nothing if they overflow while the outcome is still open.
    undecided = ~tails.complete & (tails.diverges | tails.contested)
    # Nor does a rise from a probe that happens to lie by a zero of the term, and ends far below where they began.
    total = far_density + far_terms
    undecided = undecided | (tails.diverges & (total[..., -1] < total[..., 0] - 5))
    outside = jnp.minimum(site.width * _share(usable_total(far_density, far_terms).max(-1), sums), 1)
    infinite = sums.infinite | _proved_infinite(density - sums.peak, terms, 1) | jnp.any(tails.diverges & ~undecided, 0)
    error = jnp.where(undecided.any(0), jnp.inf, sums.error + outside.sum(0))
    kept = jax.tree.map(lambda x: x[None, :order], kept)
    nothing = jnp.zeros_like(error)
    return _conclude(sums._replace(infinite=infinite, error=error), site, nodes[None], kept, nothing, nothing)


def _over_panels(integrand: Integrand, site: Site, rule: Rule) -> Integral:
    lower, upper = lay_panels(integrand, site, rule)
    z = jnp.asarray(chebyshev.basis(rule.order).nodes, site.centre.dtype)
    nodes, jacobian = spread(lower[:, None], upper[:, None], z)

    sample_panel = jax.jit(lambda panel: sample(integrand, panel))

    def sample_panels(at: Array, wanted: Array) -> Samples:
        """A panel that is not wanted repeats the one before, since a nested integral there may cost the most."""

        def visit(before: Samples, panel: tuple[Array, Array]) -> tuple[Samples, Samples]:
            found = jax.lax.cond(panel[1], lambda: sample_panel(panel[0]), lambda: before)
            return found, found

        blank = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), sample_panel.eval_shape(at[0]))
        density, terms, kept = jax.lax.scan(visit, blank, (at, jnp.asarray(wanted).at[0].set(True)))[1]
        return Samples(density, jax.tree.map(lambda x: jnp.swapaxes(x, 0, 1), terms), kept)

    samples = jax.lax.stop_gradient(sample_panels(nodes, upper > lower))
    logs, signs = (x.reshape(-1, nodes.size) for x in samples.terms[:2])
    tails = examine_ends(nodes.ravel(), samples.density.ravel(), logs, signs)
    if rule.differentiable:
        samples = _with_gradients(samples, sample_panels, nodes)
    sums = _sum(samples, jacobian, 1.0)
    shares = jax.lax.stop_gradient(_share(tails.log_mass, sums))
    guessed = jnp.where(tails.complete, 0, shares).sum(0)
    sums = sums._replace(infinite=sums.infinite | tails.diverges.any(0), error=sums.error + guessed)
    return _conclude(sums, site, nodes, samples.kept, *jnp.where(sums.infinite, 0, tails.sign * shares))


def _with_gradients(samples: Samples, sample_panels: Any, nodes: Array) -> Samples:
    """Evaluate again, only at the nodes that matter: an overflow elsewhere would make every gradient NaN."""
    total = usable_total(samples.density, samples.terms.log)
    interior = jnp.abs(nodes) < log_range(nodes) / 4
    matters = jnp.any(total > finite_max(total, (1, 2)) - 40, 0) & (interior | (total[0] > finite_max(total[0]) - 40))
    matters = matters & (nodes[:, -1:] > nodes[:, :1])
    again = sample_panels(jnp.where(matters, nodes, nodes.ravel()[jnp.argmax(total[0])]), matters.any(-1))
    terms = samples.terms._replace(log=jnp.where(matters, again.terms.log, samples.terms.log))
    return Samples(jnp.where(matters, again.density, samples.density), terms, again.kept)
