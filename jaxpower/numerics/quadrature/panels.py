"""The sure rule: cover the whole line with panels, and halve the worst one until every term is resolved.

Working in logarithms, the panel with the highest node always looks worst at first, so the halving walks to the peak
of each integrand however narrow or remote it is.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.numerics import chebyshev
from jaxpower.numerics.arrays import Array, apply_matrix, epsilon, iterate, log_range, product
from jaxpower.numerics.quadrature.rules import Integrand, Rule, Site, finite_max, rounding, sample, usable_total

_FIRST_PER_SIDE = 7


def spread(lower: Array, upper: Array, z: Array) -> tuple[Array, Array]:
    """The coordinate at z in [−1, 1] in each panel, and its derivative."""
    half = (upper - lower) / 2
    return lower + half * (z + 1), half


class _Mesh(NamedTuple):
    lower: Array
    upper: Array
    log_mass: Array  # panels by terms
    log_error: Array
    rising: Array  # for each panel and term, whether it is infinite there or still grows at the end of the line
    pending: Array
    used: Array


def lay_panels(integrand: Integrand, site: Site, rule: Rule) -> tuple[Array, Array]:
    """The ends of the panels, in order. Those that were not needed come last, and are empty."""
    basis = chebyshev.basis(rule.order)
    dtype, reach = site.centre.dtype, log_range(site.centre)
    z = jnp.asarray(basis.nodes, dtype)

    @jax.jit
    def measure(lower: Array, upper: Array) -> tuple[Array, Array, Array]:
        nodes, half = spread(lower, upper, z)
        density, terms, _ = sample(integrand, nodes)
        total = usable_total(density, terms.log)
        top = finite_max(total, -1)
        size = jnp.exp(total - top) * half
        noise = 4 * epsilon(z) * jnp.abs(top[:, 0]) + jnp.sum(jnp.where(size > 0, terms.error * size, 0), -1) / 1e3
        mass = product(size, jnp.asarray(basis.weights, dtype))
        error = jnp.abs(apply_matrix(basis.gauge[1:], terms.sign * size)).sum(-1) - jnp.minimum(noise, 1e-3) * mass
        outermost = jnp.where(
            lower <= -reach, total[:, 0] > total[:, 1], (upper >= reach) & (total[:, -1] > total[:, -2])
        )
        # A term that outgrows the density until rounding swamps it ends in a cliff, which would use up every panel.
        runaway = (total == -jnp.inf) & (density + terms.log > 1e3 * rounding(density, terms.log))
        rising = outermost | jnp.any((terms.infinite | runaway) & jnp.isfinite(density), -1)
        return top[:, 0] + jnp.log(mass), top[:, 0] + jnp.log(jnp.fmax(error, 0)), rising

    def shares(mesh: _Mesh) -> Array:
        """Each panel's error over its term's integral, at the term where that is worst."""
        share = jnp.exp(mesh.log_error - jax.nn.logsumexp(mesh.log_mass, 0))
        narrow = mesh.upper - mesh.lower < 1e3 * epsilon(z) * (1 + jnp.abs(mesh.lower))
        return jnp.where(jnp.isnan(share) | jnp.any(mesh.rising, 0) | narrow[:, None], 0, share).max(-1)

    def step(mesh: _Mesh) -> _Mesh:
        worst, split = jnp.argmax(shares(mesh)), ~jnp.any(mesh.pending)
        middle = (mesh.lower[worst] + mesh.upper[worst]) / 2
        is_old, is_new = split & (slots == worst), split & (slots == mesh.used)
        lower = jnp.where(is_new, middle, mesh.lower)
        upper = jnp.where(is_old, middle, jnp.where(is_new, mesh.upper[worst], mesh.upper))
        pending = mesh.pending | is_old | is_new
        slot = jnp.argmax(pending)
        measured = measure(lower[slot], upper[slot])
        kept = mesh.log_mass, mesh.log_error, mesh.rising
        mass, error, rising = (
            jnp.where((slots == slot)[:, None], new, old) for new, old in zip(measured, kept, strict=True)
        )
        return _Mesh(lower, upper, mass, error, rising, pending & (slots != slot), mesh.used + split)

    def going(mesh: _Mesh) -> Array:
        goal = max(rule.tolerance / 100, 100 * epsilon(z))
        return jnp.any(mesh.pending) | ((mesh.used < rule.panels) & (shares(mesh).sum() > goal))

    slots = jnp.arange(rule.panels)
    near = jnp.minimum(4 * site.width, 1)
    growth = jnp.asarray(np.linspace(0, 1, _FIRST_PER_SIDE)[:-1] ** 1.2, dtype)
    distances = near * (reach / near) ** growth
    inner = jnp.concatenate([site.centre - distances[::-1], site.centre[None], site.centre + distances])
    edges = jnp.pad(inner, (1, rule.panels - len(inner)), constant_values=(-reach, reach))
    nothing = jnp.full((rule.panels, jax.eval_shape(measure, edges[0], edges[1])[0].size), -jnp.inf, dtype)
    used = jnp.asarray(2 * _FIRST_PER_SIDE, slots.dtype)
    first = _Mesh(edges[:-1], edges[1:], nothing, nothing, nothing > 0, slots < used, used)
    mesh = iterate(going, step, first, 2 * rule.panels)
    return jnp.sort(mesh.lower), jnp.sort(mesh.upper)
