"""The lives of the units on test, at the planning values."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.model import Model
from jaxpower.distributions.several.population import on_test, under
from jaxpower.distributions.several.series import Series
from jaxpower.distributions.several.settings import Settings
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.host_integral import integrate_on_host
from jaxpower.numerics.magnitude import Chance
from jaxpower.runtime.programs import Program, hold_user_code

_BLOCK = 256
# Of the log of the cumulative hazard. A threshold's information lies far down the lower tail.
_LOG_LEVELS = np.r_[-300, -200, -130, -80, -50, -35, -25, -18, -12, -8, -5, -3, -1, 1, 2.5, 4, 6.5]


class UnitsOnTest(NamedTuple):
    """As the arguments of a program."""

    model: Model
    values: Array  # of the free parameters, in their order
    settings: Settings

    def population(self, values: Array | None = None) -> Any:
        named = dict(zip(self.model.free, self.values if values is None else values, strict=True))
        return self.model.at(named)

    def at(self, values: Array | None = None) -> Distribution:
        return on_test(under(self.population(values), self.settings))


def _failure_at(lives: UnitsOnTest, level: Array) -> tuple[Array, Array]:
    unit = lives.at()
    time = unit.invert(Chance.from_log_sf(-level))

    def log_hazards(values: Array) -> Array:
        """The unit's, and then each mode's."""
        own = lives.at(values)
        modes = own.lives if isinstance(own, Series) else ()
        return jnp.stack([own.log_hazard_at(time), *(life.log_hazard(time) for life in modes)])

    slopes, weights = jax.jacfwd(log_hazards)(lives.values), jnp.ones(1)
    if isinstance(unit, Series):
        # A failure whose mode is known tells of that mode's hazard.
        masked = unit.values["masked"]
        weights = jnp.array([masked, *((1 - masked) * jnp.exp(share) for share in unit.log_shares(time))])
    slopes = jnp.where(weights[:, None] == 0, 0, slopes)
    return time.value, (weights[:, None, None] * slopes[:, :, None] * slopes[:, None]).sum(0)


def _level_at(lives: UnitsOnTest, time: Array) -> Array:
    return -lives.at().log_sf(time)


def _at_each(function: Callable[..., Any], *arguments: Any) -> Any:
    return jax.vmap(lambda point: function(*arguments[:-1], point))(arguments[-1])


class Curves:
    """Functions of the lives along NumPy arrays. A level is a value of the cumulative hazard."""

    def __init__(self, lives: UnitsOnTest) -> None:
        self.lives = lives._replace(model=hold_user_code(lives.model))
        self._programs: dict[Any, Program] = {}

    def along(self, function: Callable[..., Any], points: np.ndarray, *arguments: Any) -> Any:
        """`function(lives, *arguments, point)` at each point, in blocks of one size, which share a program."""
        program = self._programs.setdefault(function, Program(_at_each, function, about="the plan"))
        blocks = np.pad(np.asarray(points, float), (0, -len(points) % _BLOCK), "edge").reshape(-1, _BLOCK)
        found = [program(self.lives, *arguments, block) for block in blocks]
        return jax.tree.map(lambda *parts: np.concatenate(parts)[: len(points)], *found)

    def failures_at(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The time of a failure at each level, and the information that it brings.

        That is the outer product of the log hazard's gradient, as in `expected_information`.
        """
        return self.along(_failure_at, levels)

    def levels_at(self, times: np.ndarray) -> np.ndarray:
        return self.along(_level_at, times)

    @property
    def median(self) -> float:
        return float(self.failures_at(np.log([2.0]))[0][0])


def over_levels(integrand: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Integrals over the cumulative hazard, from 0 up. The levels lie along the integrand's first axis."""
    return integrate_on_host(lambda v: (integrand(np.exp(v)).T * np.exp(v)).T, _LOG_LEVELS)
