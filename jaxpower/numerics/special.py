"""Special functions that JAX lacks, or has only with cancellation."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from jaxpower.numerics.arrays import ZERO, Array, Number, concrete, epsilon, float_type
from jaxpower.numerics.elementary import expm1, log, log1mexp

_LONGEST_SUM = 24
_ZETA = {2: math.pi**2 / 6, 3: 1.2020569031595942, 4: math.pi**4 / 90, 5: 1.03692775514337}


def _stirling(x: Array) -> Array:
    w = 1 / (x * x)
    return (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w / 1680))) / x


def stirling_remainder(x: Array) -> Array:
    """log Γ(x) less Stirling's formula."""
    large = x > (20 if epsilon(x) < 1e-10 else 3)
    y = jnp.where(large, 1.0, x)
    direct = special.gammaln(y) - (y - 0.5) * log(y) + y - math.log(2 * math.pi) / 2
    return jnp.where(large, _stirling(jnp.where(large, x, 20.0)), direct)


@jax.jit
def log_factorial(x: Array) -> Array:
    """log Γ(1 + x), to full relative accuracy near 0."""
    small = x < (1e-3 if epsilon(x) < 1e-10 else 0.05)
    y = jnp.where(small, x, 0)
    series = y * (y * (_ZETA[2] / 2 - y * (_ZETA[3] / 3 - y * (_ZETA[4] / 4 - y * _ZETA[5] / 5))) - np.euler_gamma)
    return jnp.where(small, series, special.gammaln(1 + x))


def log_gamma_ratio(a: Array, r: Array) -> Array:
    """log Γ(a + r) − log Γ(a), without the cancellation at large a."""
    large = jnp.minimum(a, a + r) > 20
    b = jnp.where(large, a, 21 + jnp.abs(r))

    asymptotic = (b + r - 0.5) * jnp.log1p(r / b) + r * (jnp.log(b) - 1) + _stirling(b + r) - _stirling(b)
    return jnp.where(large, asymptotic, special.gammaln(a + r) - special.gammaln(a))


def log_gamma_or_infinity(x: Number) -> Array:
    """The log of the integral that defines Γ(x), which diverges unless x is positive."""
    return jnp.where(x <= 0, jnp.inf, special.gammaln(jnp.where(x <= 0, 1.0, x)))


def log_gamma_bend(a: Number, r: Array) -> Array:
    """log Γ(a + 2r) − 2 log Γ(a + r) + log Γ(a), without the cancellation at small r. Infinite unless a + 2r > 0."""
    diverges = a + 2 * r <= 0
    r = jnp.where(diverges, 0.0, r).astype(float_type(a, r))
    # The recurrence carries the argument to where Stirling's series holds.
    ratios = r[..., None] / ((a + r)[..., None] + np.arange(_LONGEST_SUM, dtype=r.dtype))
    c = a + r + _LONGEST_SUM
    u = r / c
    v = u * u
    main = (c - 0.5) * jnp.log1p(-v) + r * jnp.log1p(2 * u / (1 - u))
    w = 1 / (c * c * (1 - v) * (1 - v))
    rest = v / (c * (1 - v)) * (1 / 6 - w * ((6 - v * (3 - v)) / 180 - w / 42))
    return jnp.where(diverges, jnp.inf, main + rest - jnp.log1p(-ratios * ratios).sum(-1))


def harmonic_number(x: Array, order: int = 1) -> Array:
    """Σ j^−order − (j + x)^−order over j ≥ 1, to full relative accuracy near 0. Order 1 is ψ(1 + x) − ψ(1)."""
    x, c = jnp.asarray(x, float_type(x)), _LONGEST_SUM
    # The first terms as they are, and the Euler–Maclaurin series for the rest. Each enters by its change with x.
    terms = [(j, order, 1.0) for j in range(1, c)] + [(c, order, 0.5)]
    terms += [(c, order + k, b * math.perm(order + k - 1, k)) for k, b in ((1, 1 / 12), (3, -1 / 720), (5, 1 / 30240))]
    terms += [(c, order - 1, 1 / (order - 1))] if order > 1 else []
    bases, powers, factors = np.array(terms, x.dtype).T
    changes = factors * bases**-powers * -jnp.expm1(-powers * jnp.log1p(x[..., None] / bases))
    return changes.sum(-1) + (jnp.log1p(x / c) if order == 1 else 0)


def log_beta(a: Array, b: Array) -> Array:
    """JAX's own has only seven digits once an argument reaches 8."""
    # At a tie, `minimum` and `maximum` would average the slopes, and spoil the second derivatives.
    lesser, greater = jnp.where(a < b, a, b), jnp.where(a < b, b, a)
    return special.gammaln(lesser) - log_gamma_ratio(greater, lesser)


def _short_count(count: Number) -> int | None:
    known = concrete(count)
    return int(known) if known is not None and known <= _LONGEST_SUM else None


def erlang_cdf(count: Number, x: Array) -> Array:
    """The chance that a sum of `count` standard exponentials is below x."""
    terms = _short_count(count)
    if terms is None:
        return special.gammainc(count, jnp.minimum(x, 1e30))
    x = jnp.minimum(x, 1e4)
    term, total = jnp.exp(-x), -expm1(-x)
    for j in range(1, terms):
        term = term * x / j
        total = total - term
    return jnp.maximum(total, 0)


def exponential_order_cdf(rank: Number, size: Array, x: Array) -> Array:
    """The chance that the `rank`-th smallest of `size` standard exponentials is below x."""
    below, above = _short_count(rank), _short_count(size - rank + 1)
    if below is None and above is None:
        return special.betainc(rank, size - rank + 1, -expm1(-x))
    # A short binomial sum is a hundred times cheaper than the incomplete beta function.
    from_below = above is None or (below is not None and below <= above)
    x = jnp.clip(x, 1e-30, 1e4)
    log_counted, log_rest = (log1mexp(-x), -x) if from_below else (-x, log1mexp(-x))
    total = jnp.zeros_like(x)
    log_choose = ZERO
    for j in range(int(np.asarray(below if from_below else above))):
        total = total + jnp.exp(log_choose + j * log_counted + (size - j) * log_rest)
        log_choose = log_choose + log((size - j) / (j + 1))
    return jnp.clip(1 - total if from_below else total, 0, 1)
