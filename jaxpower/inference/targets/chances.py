"""The chances that one life outlasts another: a strength its stress, and the other modes one mode."""

from __future__ import annotations

import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.fallback.mapping import elementwise
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.overlap import integral, kinks_of, log_quantiles
from jaxpower.distributions.several.settings import (
    MODE,
    Labels,
    as_label,
    label_key,
    place_of_label,
    typed,
)
from jaxpower.errors import InputError
from jaxpower.inference.targets.base import Target
from jaxpower.numerics import cpu
from jaxpower.numerics.arrays import Array, select
from jaxpower.numerics.elementary import expm1, log, log1p
from jaxpower.numerics.magnitude import Chance, Magnitude, Real
from jaxpower.sampling.sample import Sample

_STEP = 0.4
_NARROWER = 0.98765
_MOST_COMPONENTS = 100


class StressStrength(Target):
    """The chance that at least s of k lives from the group `strength` exceed one and the same life from `stress`.

    With s = k = 1 it is P(X > Y) = ∫ R_X dF_Y.

    >>> from jaxpower import Model, families
    >>> model = Model(families.Exponential, group={"line": ["X", "Y"]})
    >>> round(float(StressStrength("X", "Y")(model.at({"rate[X]": 1.0, "rate[Y]": 3.0}))), 4)
    0.75
    """

    strength: str
    stress: str
    s: int = 1
    k: int = 1

    bounds: ClassVar[tuple[float, float]] = (0.0, 1.0)
    _may_integrate: ClassVar[bool] = True

    def validate(self) -> None:
        vars(self).update(strength=as_label(self.strength), stress=as_label(self.stress))
        if not (isinstance(self.s, int) and isinstance(self.k, int) and 1 <= self.s <= self.k <= _MOST_COMPONENTS):
            raise InputError(f"In {self}, s and k must be whole numbers with 1 ≤ s ≤ k ≤ {_MOST_COMPONENTS}.")
        if label_key(self.strength) == label_key(self.stress):
            raise InputError(f"In {self}, the strength and the stress are one group. Name two.")

    def check(self, model: Model, sample: Sample) -> None:
        layout = model.layout
        if not layout.group:
            raise InputError(f"{self} compares two groups, and the model has none. Give their column (--group).")
        for label in (self.strength, self.stress):
            place_of_label(label, layout.groups, layout.group)

    def _chances(self, narrow: Distribution, wide: Distribution, stress_is_narrow: Array | bool) -> Array:
        """Of success and of failure. The integral is over the narrower law, since the other then varies slowly."""
        s, k = self.s, self.k

        def integrand(x: Magnitude, chance: Chance) -> list[Array]:
            log_sf = cpu.stored(wide.log_sf(x))
            above, below = jnp.exp(log_sf), -expm1(log_sf)
            if k == 1:
                return [above, below]
            exactly = [float(math.comb(k, j)) * above**j * below ** (k - j) for j in range(k + 1)]
            # The density of the s-th largest strength, over that of any one.
            ratio = float(s * math.comb(k, s)) * chance.sf ** (s - 1) * chance.cdf ** (k - s)
            return select(stress_is_narrow, [sum(exactly[s:]), sum(exactly[:s])], [ratio * below, ratio * above])

        found = integral(narrow, integrand, _STEP / math.sqrt(k), kinks_of(wide))
        return jnp.where(stress_is_narrow | (k > 1), found, found[::-1])

    def _log_odds(self, strength: Distribution, stress: Distribution) -> Array:
        widths = [jnp.diff(log_quantiles(each, 0.2, 0.8))[0] for each in (strength, stress)]
        # A common shape makes the widths equal, and the compiler may round each use of a tie another way.
        is_narrow = widths[1] < _NARROWER * widths[0]
        if len({jax.tree.structure(each) for each in (strength, stress)}) == 1:
            found = self._chances(select(is_narrow, stress, strength), select(is_narrow, strength, stress), is_narrow)
        else:
            found = jnp.where(is_narrow, self._chances(stress, strength, True), self._chances(strength, stress, False))
        success, failure = jnp.maximum(found, np.finfo(found.dtype).tiny ** 0.45)
        return log(success / failure)

    def real(self, distribution: Any) -> Real:
        column = distribution.layout.group
        laws = [distribution.at({column: Labels((label,))}).distribution() for label in (self.strength, self.stress)]
        odds = jnp.exp(-elementwise(StressStrength._log_odds, self, *laws))
        return Real(1 / (1 + odds), -log1p(odds))

    def canonical(self) -> str:
        system = f",s={self.s},k={self.k}" * (self.k != 1 or self.s != 1)
        return f"stress_strength(strength={typed(self.strength)},stress={typed(self.stress)}{system})"


class Incidence(Target):
    """The chance of failing by one mode before t, or with no t at all: ∫ f_mode Π R_others."""

    mode: str
    t: Array | None = None

    bounds: ClassVar[tuple[float, float]] = (0.0, 1.0)
    _may_integrate: ClassVar[bool] = True

    def validate(self) -> None:
        vars(self)["mode"] = as_label(self.mode)
        if self.t is not None:
            self.require(self.t, lambda t: t > 0, "the time must be a positive number")

    def check(self, model: Model, sample: Sample) -> None:
        modes = model.layout.modes
        if not modes:
            raise InputError(
                f"{self} needs modes of failure. Give their column (--mode-column), or in a study `modes`."
            )
        place_of_label(self.mode, modes, MODE)

    def real(self, distribution: Any) -> Real:
        if MODE in distribution.settings:
            raise InputError(f"{self} is among all the modes, so it takes no `mode`. For one alone, use reliability.")
        place, end = (
            place_of_label(self.mode, distribution.layout.modes, MODE),
            math.inf if self.t is None else log(self.t),
        )
        chance = elementwise(
            lambda unit, end: unit.incidence(place, (-math.inf, end)), distribution.distribution(), end
        )
        return Real.from_log(jnp.minimum(log(chance), 0))

    def canonical(self) -> str:
        return f"incidence({','.join(typed(x) for x in (self.mode, self.t) if x is not None)})"
