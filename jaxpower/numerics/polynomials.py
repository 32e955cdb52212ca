"""Evaluating a polynomial."""

from collections.abc import Callable, Sequence
from typing import Any

from jaxpower.numerics.arrays import Array, Number


def polynomial(
    coefficients: Sequence[Number] | Array, x: Array, double: Callable[[Array], Array] = lambda x: x * x
) -> Array:
    """Estrin's scheme, whose short chains keep the pipeline full. `double` gives the basis member of twice a degree."""
    terms: list[Any] = list(coefficients)
    while len(terms) > 1:
        terms = [terms[i] + x * terms[i + 1] if i + 1 < len(terms) else terms[i] for i in range(0, len(terms), 2)]
        x = double(x)
    return terms[0]
