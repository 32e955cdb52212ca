"""What a family declares about itself."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array, concrete
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Magnitude, Quantity, plain


class Parameter:
    """Declares a parameter and its range, positive by default. A `closed` range includes its finite ends.

    >>> from jaxpower import Distribution
    >>> class Derated(Distribution):
    ...     rate = Parameter()
    ...     share = Parameter(0, 1, closed=True)
    ...     def log_sf(self, x):
    ...         return -self.share * self.rate * x
    >>> list(Derated.parameters)
    ['rate', 'share']
    """

    def __init__(self, lower: float = 0.0, upper: float = math.inf, *, closed: bool = False) -> None:
        if not lower < upper:
            raise InputError(f"Parameter({lower}, {upper}) is an empty range. Give the lower end first.")
        self.axis = Axis(float(lower), float(upper))
        self.closed = closed

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        return self if instance is None else plain(instance.values[self.name])

    def holds(self, x: Array) -> Array:
        lower, upper = self.axis
        return (
            ((x >= lower) & (x <= upper) if self.closed else (x > lower) & (x < upper))
            & (x > -math.inf)
            & (x < math.inf)
        )

    def check(self, value: Quantity) -> None:
        known = concrete(plain(value))
        if known is None:
            return
        lower, upper = self.axis
        if known.dtype.kind in "fiu" and np.all(self.holds(known)):
            return
        left, right = "[]" if self.closed else "()"
        raise InputError(
            f"{self.name} = {value} is outside its range. Give a number in {left}{lower:g}, {upper:g}{right}."
        )


class Exponent(NamedTuple):
    """The fact that one tail, the cdf or the survival function, is a power of what it is when `parameter` is 1.

    That parameter is then conjugate to the gamma priors wherever the likelihood has no factor of the other tail.
    `scale` names the other parameter if that tail is a power of x/scale.
    """

    parameter: str
    tail: Literal["cdf", "sf"]
    scale: str | None = None


class LogLife(NamedTuple):
    """The fact that log life is μ + σ times a fixed variable, with σ = `spread` to the `power`, if it has a spread.

    μ is the parameter `location`, or its logarithm if that is positive. With no spread it may be minus that.
    """

    location: str
    spread: str | None = None
    power: int = 1


class Outline(NamedTuple):
    """What a guess needs to know of a sample."""

    first_failure: Magnitude
    largest: Magnitude
    mean_log: Array
    sd_log: Array
    share_failed: Array


class LimitingLaw(NamedTuple):
    """A simpler `family` that one tends to, as each parameter in `escape` goes down (−1) or up (1) to its end.

    A limit whose support ends on the data may be higher than a peak inside, with a valley between. `guess` then gives
    a point next to it. If that leaves out the family's exponent, the best one is meant.
    """

    family: str
    escape: dict[str, int]
    guess: Callable[[Outline], dict[str, Quantity]] | None = None
