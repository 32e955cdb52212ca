"""What an integral is asked, and how hard it should try."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jaxpower.numerics.arrays import FALSE, ONE, ZERO, Array, Number, epsilon, log_range
from jaxpower.numerics.magnitude import Real

# An infinite term is real where the density is within e^−300 of its peak. Farther out it is an overflow.
DEPTH_OF_TRUST = 300.0


class Rule(NamedTuple):
    """A lattice if it has a `depth`, adaptive panels if it has any, the trapezoid rule if it `is_grid`, and otherwise
    one Clenshaw–Curtis rule over the density's bulk.

    `order` counts the nodes of a panel or an axis. A lattice's is the length of its series for quantiles, and a `cheap`
    lattice only screens its tails.
    """

    order: int
    panels: int = 0
    tolerance: Number = 3e-8  # the relative error that is accepted
    drop: float = 23.0  # the bulk ends where the log density has fallen this far
    probes: tuple[float, ...] = (0.5, 1.0, 1.5, 2.2, 4.0, 8.0, 16.0, 32.0)  # so far beyond the bulk's ends
    cheap: bool = False  # the density is a few operations, so the search for its bulk may repeat its code
    differentiable: bool = False
    depth: Any = None
    is_grid: bool = False

    @property
    def is_lattice(self) -> bool:
        return self.depth is not None

    def accepts(self, error: Array) -> Array:
        return (error <= self.tolerance) | (error <= 5000 * epsilon(error))


class Site(NamedTuple):
    """Where the density lies. Adaptive panels and lattices need no ends."""

    centre: Array
    width: Array
    lower: Any = None
    upper: Any = None


class Logged(NamedTuple):
    """`sign * exp(log)`. If it is an integral itself, it may be proved `infinite`, and has a relative `error`."""

    log: Array
    sign: Array = ONE
    infinite: Array = FALSE
    error: Array = ZERO

    @classmethod
    def of(cls, x: Real) -> Logged:
        return cls(x.log, x.sign)

    @property
    def value(self) -> Array:
        return self.sign * jnp.exp(self.log)


class Point(NamedTuple):
    """What an integrand gives at one coordinate: the density, the terms to average and anything to keep."""

    density: Logged
    terms: tuple[Logged, ...] = ()
    kept: Any = None


Integrand = Callable[[Array], Point]


class Samples(NamedTuple):
    """An integrand at many nodes. `terms` has a leading axis, and its first row is the constant 1."""

    density: Array
    terms: Logged
    kept: Any


def sample(integrand: Integrand, nodes: Array) -> Samples:
    """Evaluate along a vector of nodes."""

    def at(u: Array) -> Point:
        density, terms, kept = integrand(u)
        return Point(Logged(density.log), (Logged(ZERO, error=density.error), *terms), kept)

    density, terms, kept = jax.vmap(at)(nodes)

    def stack(field: str, dtype: Any) -> Array:
        shaped = [(getattr(term, field).reshape(len(nodes), -1), term.log.size // len(nodes)) for term in terms]
        return jnp.concatenate([jnp.broadcast_to(x, (len(nodes), count)).T.astype(dtype) for x, count in shaped])

    stacked = Logged(*(stack(field, bool if field == "infinite" else nodes.dtype) for field in Logged._fields))
    # So far out, an inner integral's mass may lie beyond its own reach, which looks like divergence.
    proved = stacked.infinite & (jnp.abs(nodes) < log_range(nodes) / 2)
    # A term that is lost far out gets no weight, but a NaN sign would still spoil the sum.
    sign = jnp.where(jnp.isnan(stacked.sign), 0, stacked.sign)
    return Samples(density.log.astype(nodes.dtype), stacked._replace(sign=sign, infinite=proved), kept)


def rounding(density: Array, log_term: Number) -> Array:
    """How far rounding may have moved `density + log_term`."""
    return 8 * epsilon(density) * (jnp.abs(density) + jnp.abs(log_term))


def usable_total(density: Array, log_term: Number) -> Array:
    """The log of the integrand, or −inf where it overflowed or cancelled to noise."""
    return jnp.where(rounding(density, log_term) < 0.05, density + log_term, -jnp.inf)


def finite_max(x: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """A shift that makes `exp(x - shift)` safe."""
    top = jax.lax.stop_gradient(jnp.max(x, axis, keepdims=True))
    return jnp.where(jnp.isfinite(top), top, 0)
