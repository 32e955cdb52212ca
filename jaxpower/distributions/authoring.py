"""Turning the class that a user writes into a family."""

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp

from jaxpower.distributions import fallback
from jaxpower.distributions.formulas import has_own
from jaxpower.distributions.mending import mended
from jaxpower.errors import InputError
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.magnitude import Chance, Magnitude
from jaxpower.runtime.user_code import is_users

__all__ = ["TARGET_NAMES", "adopt_formulas", "check_declarations", "has_own"]

TARGET_NAMES = ("reliability", "hazard", "quantile", "mean", "new", "survivor", "failure", "record")
_TOO_CLOSE_TO_ONE = 1e-4


def check_declarations(family: Any, base: type) -> None:
    for name in family.parameters:
        if name in TARGET_NAMES or name == "values" or hasattr(base, name):
            raise InputError(
                f"{family.__name__} has a parameter called '{name}', which is the name of a target or a method. "
                "Give it another name."
            )
    ends = family.support
    valid = len(ends) == 2 and all(end in family.parameters if isinstance(end, str) else end >= 0 for end in ends)
    if not valid or (not any(isinstance(end, str) for end in ends) and ends[0] >= ends[1]):
        raise InputError(
            f"{family.__name__}.support is {ends}. Give (lower, upper), each a number from 0 to {math.inf} "
            "or the name of a parameter."
        )


def adopt_formulas(family: Any) -> None:
    """Move functions of a plain x under the hooks, so that the public methods still give the limits round them."""
    written = vars(family)
    for name in ("cdf", "sf", "pdf", "hazard"):
        for spelling, to_log in ((name, jnp.log), (f"log_{name}", lambda y: y)):
            if spelling in written:
                setattr(family, f"log_{name}_at", _of_magnitude(written[spelling], to_log))
                delattr(family, spelling)
    if "quantile" in written:
        family.invert = _of_chance(written["quantile"])
        del family.quantile
    # The built-in families are careful already.
    if is_users(family):
        for name in {"mean", "variance", "moment", "mgf", "harmonic_mean", "entropy", "mode"}.intersection(written):
            if inspect.isfunction(written[name]):
                setattr(family, name, _mending(written[name]))


def _mending(method: Callable) -> Callable:
    return functools.wraps(method)(lambda *ordered, **named: mended(lambda: method(*ordered, **named)))


def _of_magnitude(formula: Callable, to_log: Callable) -> Callable:
    def plain_formula(self: Any, x: Array) -> Array:
        return to_log(formula(self, x))

    hook = functools.wraps(formula)(lambda self, x: mended(lambda: plain_formula(self, x.value)))
    vars(hook)["plain_formula"] = plain_formula
    return hook


def _of_chance(quantile: Callable) -> Callable:
    @functools.wraps(quantile)
    def invert(self: Any, chance: Chance) -> Magnitude:
        # A plain probability cannot tell the far tails, where records lie, from 0 and 1.
        far: Array = (chance.sf < _TOO_CLOSE_TO_ONE) | (chance.cdf < 1e-30)
        solved = fallback.invert(self, chance, wanted=far)
        given = Magnitude.of(mended(lambda: quantile(self, jnp.where(far, 0.5, chance.cdf))))
        return Magnitude(solved.unit, jnp.where(far, solved.offset, given.log_over(Magnitude.of(solved.unit))))

    vars(invert).update(searches_tails=True, plain_formula=quantile)
    return invert
