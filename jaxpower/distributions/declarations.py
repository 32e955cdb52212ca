"""What a family declares about itself."""

from __future__ import annotations

import math
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array, concrete
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import plain


class Parameter:
    """Declares a parameter and its range, positive by default. A `closed` range includes its finite ends."""

    def __init__(self, lower: float = 0.0, upper: float = math.inf, *, closed: bool = False) -> None:
        if not lower < upper:
            raise InputError(f"Parameter({lower}, {upper}) is an empty range. Give the lower end first.")
        self.axis = Axis(float(lower), float(upper))
        self.closed = closed

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type) -> Array:
        return self if instance is None else plain(instance.values[self.name])

    def check(self, value: Array) -> None:
        known = concrete(plain(value))
        if known is None:
            return
        lower, upper = self.axis
        if known.dtype.kind in "fiu":
            inside = (known >= lower) & (known <= upper) if self.closed else (known > lower) & (known < upper)
            if np.all(inside & np.isfinite(known)):
                return
        left, right = "[]" if self.closed else "()"
        raise InputError(
            f"{self.name} = {value} is outside its range. Give a number in {left}{lower:g}, {upper:g}{right}."
        )


class Exponent(NamedTuple):
    """The fact that one tail, the cdf or the survival function, is a power of what it is when `parameter` is 1.

    That parameter is then conjugate to the gamma priors wherever the likelihood has no factor of the other tail.
    `scale` names the other parameter if the cdf is (x/scale)^parameter.
    """

    parameter: str
    tail: Literal["cdf", "sf"]
    scale: str | None = None
