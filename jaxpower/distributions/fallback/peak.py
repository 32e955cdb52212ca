"""The mode."""

import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.fallback.inversion import at_log_hazards
from jaxpower.distributions.fallback.mapping import elementwise
from jaxpower.distributions.formulas import Formulas
from jaxpower.numerics.arrays import Array, epsilon, float_type, slope
from jaxpower.numerics.magnitude import Magnitude, plain
from jaxpower.numerics.roots import find_root


def mode(distribution: Formulas) -> Array:
    def one(each: Formulas) -> Array:
        lower, upper = map(plain, each.extent())
        x = each.invert(at_log_hazards(np.linspace(-30.0, 3.5, 336), float_type(each)))
        best = jnp.clip(jnp.argmax(jnp.nan_to_num(each.log_pdf_at(x), nan=-jnp.inf)), 1, len(x.offset) - 2)
        before, start, after = (x.offset[best + k] for k in (-1, 0, 1))

        def falling(offset: Array) -> Array:
            return -slope(lambda offset: each.log_pdf_at(Magnitude(x.unit, offset)), offset)[1]

        peak = Magnitude(x.unit, find_root(falling, start, before, after, scale=after - before))
        height = each.log_pdf_at(peak) - 1e3 * epsilon(x.offset)
        return jnp.where(
            each.log_pdf(lower) >= height, lower, jnp.where(each.log_pdf(upper) >= height, upper, peak.value)
        )

    return elementwise(one, distribution)
