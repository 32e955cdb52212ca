"""Links: a parameter's logarithm, its logit or the parameter itself is a line in some terms of the settings."""

from __future__ import annotations

import functools
import itertools
import math
import operator
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple, cast

import jax.numpy as jnp
import numpy as np

from jaxpower import limits
from jaxpower.distributions.several.settings import Settings, column_key, number_in, place_among
from jaxpower.errors import InputError, unknown
from jaxpower.numerics.arrays import ONE, Array
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Real

KELVINS_PER_ELECTRONVOLT = 11604.518
_FUNCTIONS = ("log", "reciprocal", "arrhenius", "factor")
_ZERO_OF = {"C": 273.15, "K": 0.0}
_FACTOR = re.compile(r"""(\w+)(?:\((\w+)(?:,(?:unit=)?["']?(\w*)["']?)?\))?""")
_MOST_FACTORS = 5


class Factor(NamedTuple):
    """A function of one column, or with `levels` the indicator of the one at `place`."""

    column: str
    function: str = ""
    zero: float = 0.0  # how far the column's zero lies above absolute zero
    levels: tuple[str, ...] = ()
    place: int = 0

    @property
    def name(self) -> str:
        called = f"{self.function}({self.column})" if self.function else self.column
        return f"{called}[{self.levels[self.place]}]" if self.levels else called

    def __call__(self, settings: Settings) -> Array:
        if self.levels:
            place = place_among(settings, self.column, self.levels)
            if isinstance(place, int | np.ndarray):
                return cast(Array, 1.0 * (place == self.place))
            return jnp.where(place < len(self.levels), 1.0 * (place == self.place), jnp.nan)
        x = number_in(settings, self.column)
        if self.function == "arrhenius":
            return KELVINS_PER_ELECTRONVOLT / (x + self.zero)
        if self.function == "log":
            return math.log(x) if isinstance(x, float) else (np if isinstance(x, np.ndarray) else jnp).log(x)
        return 1 / x if self.function == "reciprocal" else x

    def check(self, values: np.ndarray) -> None:
        """Of the column's numbers."""
        outside = values == 0 if self.function == "reciprocal" else values + self.zero <= 0
        if self.function and not self.levels and outside.any():
            needs = {"log": "positive numbers", "reciprocal": "numbers other than 0"}
            raise InputError(
                f"{self.name} needs {needs.get(self.function, 'temperatures above absolute zero')}, and {self.column} "
                f"is {values[outside].flat[0]:g}. Correct that, or choose another term."
            )


# A product. That of no factors is the intercept.
LinkTerm = tuple[Factor, ...]


def name_of(term: LinkTerm) -> str:
    names = [factor.name for factor in term]
    return "intercept" if not names else names[0] if len(names) == 1 else f"product({','.join(names)})"


class Line(NamedTuple):
    coefficients: tuple[str, ...]
    terms: tuple[LinkTerm, ...]
    axis: Axis  # of the linked parameter

    @property
    def is_identity(self) -> bool:
        return self.axis == Axis(-math.inf, math.inf)

    def row(self, settings: Settings) -> list[Array]:
        """Of the design matrix."""
        values = [[factor(settings) for factor in term] for term in self.terms]
        return [functools.reduce(operator.mul, factors) if factors else ONE for factors in values]

    def parameter(self, height: Array) -> Array:
        return height if self.is_identity else self.axis.point(height)

    def height(self, parameter: Array) -> Array:
        return Real.of(parameter).value if self.is_identity else self.axis.coordinate(Real.of(parameter))


def _read_factor(text: str) -> Factor:
    found = _FACTOR.fullmatch(text)
    if found is None:
        raise InputError(
            f"Cannot read {text[:40]!r} as a term of a link. Write a column's name, with _ for its spaces and signs, "
            "or a function of one, as in arrhenius(temp_c)+log(volts)."
        )
    function, column, unit = (found[1].lower(), found[2], found[3]) if found[2] else ("", found[1], None)
    if function and function not in _FUNCTIONS:
        raise unknown("function in a link", function, _FUNCTIONS)
    if unit is not None and (function != "arrhenius" or unit.upper() not in _ZERO_OF):
        raise InputError(f'In {text[:40]}, only arrhenius takes a unit, and that is "C" or "K".')
    if column_key(column) in ("", "intercept") or column.isdigit():
        raise InputError(f"{column[:40]} is no column. The intercept is always there, so list only the other terms.")
    return Factor(column_key(column), function, _ZERO_OF[(unit or "C").upper()] if function == "arrhenius" else 0.0)


def read_terms(text: str) -> list[LinkTerm]:
    """A product stands for its factors and all their products, as in R. Columns of words are not yet spelt out."""
    if not isinstance(text, str) or len(text) > limits.FORMULA_LENGTH:
        raise InputError('Give a link\'s terms as a short text, as in link = { scale = "arrhenius(temp)" }.')
    terms: dict[frozenset[Factor], LinkTerm] = {}
    for product in re.sub(r"\s*([^\w\s])\s*", r"\1", text.strip()).split("+"):
        factors = list(dict.fromkeys(map(_read_factor, product.split("*"))))
        if len(factors) <= product.count("*") or len(factors) > _MOST_FACTORS:
            raise InputError(f"In {product[:60]}, a product takes at most {_MOST_FACTORS} factors, each once.")
        for size in range(1, len(factors) + 1):
            for term in itertools.combinations(factors, size):
                terms.setdefault(frozenset(term), term)
    return sorted(terms.values(), key=len)


def with_levels(
    terms: Sequence[LinkTerm], levels: Mapping[str, tuple[str, ...]], words: Sequence[str]
) -> list[LinkTerm]:
    """The intercept and the terms, with an indicator for each level but the first of `factor` and of `words`."""

    def spelt_out(factor: Factor) -> list[Factor]:
        if factor.function != "factor" and (factor.function or factor.column not in words):
            return [factor]
        own = levels.get(factor.column, ())
        if not 2 <= len(own) <= limits.PARAMETERS:
            raise InputError(
                f"{factor.name} has {len(own):,} values, and a factor needs from 2 to {limits.PARAMETERS}. "
                + ("Take it as a number, or merge some." if len(own) > 1 else "Leave it out, or give its levels.")
            )
        return [factor._replace(levels=own, place=place) for place in range(1, len(own))]

    products = itertools.chain.from_iterable(itertools.product(*map(spelt_out, term)) for term in terms)
    return [(), *itertools.islice(products, limits.PARAMETERS)]
