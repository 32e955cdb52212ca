"""A layout at values of its parameters, which gives a distribution for any settings."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.declarations import Parameter
from jaxpower.distributions.several.layout import Layout, Life
from jaxpower.distributions.several.link import Line
from jaxpower.distributions.several.series import Series
from jaxpower.distributions.several.settings import MODE, Settings, as_settings, place_among
from jaxpower.errors import InputError, unknown
from jaxpower.numerics.arrays import Array, float_type, is_constant
from jaxpower.numerics.magnitude import Magnitude, Quantity, Real, plain
from jaxpower.numerics.term import spell


@jax.tree_util.register_pytree_node_class
class Population:
    """What `Model.at` gives for several samples. `at` narrows it to some settings, as in `at(temp=40).mean()`.

    Once it has all the settings that it needs, it has the methods of a distribution: the whole unit's, unless a `mode`
    is set, and under a constant stress.
    """

    def __init__(self, layout: Layout, values: dict[str, Any], settings: Settings | None = None) -> None:
        self.layout, self.values, self.settings = layout, values, settings or {}

    def at(self, settings: Settings | None = None, /, **named: Any) -> Population:
        return Population(self.layout, self.values, self.settings | (settings or {}) | as_settings(named))

    def replace(self, **values: Array) -> Population:
        return Population(self.layout, self.values | values, self.settings)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self.layout.parameters

    def parameter(self, name: str) -> Real:
        """One of the model's, or by its plain name one of the life under these settings."""
        if name in self.values:
            value, declared = self.values[name], self.parameters[name]
        else:
            lives, place = self._candidates(self._mode() if self.layout.modes else 0)
            if name not in lives[0].sources:
                raise unknown(f"parameter of {lives[0].family.name}", name, lives[0].sources)
            value, declared = self._own(name, lives, place), self.layout.declared(lives[0].family)[name]
        return Real.of(Magnitude.of(value) if declared.axis.is_positive else plain(value))

    def distribution(self) -> Distribution:
        """What a target is of."""
        if self.layout.modes and MODE in self.settings:
            return self.life(self._mode())
        return self._unit(is_on_test=False)

    def on_test(self) -> Distribution:
        """What a sample is of: the whole unit, through any steps of stress."""
        return self._unit(is_on_test=True)

    def life(self, mode: int, is_on_test: bool = False) -> Distribution:
        """As if that mode acted alone."""
        lives, place = self._candidates(mode)
        family, steps = lives[0].family, self.layout.steps
        values = {own: self._own(own, lives, place) for own in lives[0].sources}
        life = family.holding({own: values[own] for own in family.parameters})
        if steps is None:
            return life
        return steps.on_test(life, values) if is_on_test else steps.held_constant(life, values, self.settings)

    def _unit(self, is_on_test: bool) -> Distribution:
        lives = tuple(self.life(mode, is_on_test) for mode in range(len(self.layout.modes) or 1))
        return Series.holding({"lives": lives, "masked": self.layout.masked}) if self.layout.modes else lives[0]

    def _mode(self) -> int:
        return _known(place_among(self.settings, MODE, self.layout.modes), MODE)

    def _candidates(self, mode: int) -> tuple[list[Life], Array | int]:
        """The lives that these settings may mean, and the place of the one that they do."""
        layout = self.layout
        lives = [life for life in layout.lives if life.mode == mode]
        place = place_among(self.settings, layout.group, layout.groups) if layout.group else 0
        if isinstance(place, int) or len({life.family for life in lives}) > 1:
            return [lives[_known(place, layout.group)]], 0
        return lives, place

    def _own(self, name: str, lives: list[Life], place: Array | int) -> Quantity:
        sources: list[Any] = [life.sources[name] for life in lives]
        if not isinstance(line := sources[0], Line):
            return self._chosen(sources, place)
        coefficients = zip(*(each.coefficients for each in sources), strict=True)
        pairs = zip(coefficients, line.row(self.settings), strict=True)
        height = sum(plain(self._chosen(names, place)) * x for names, x in pairs if not is_constant(x, 0))
        return line.parameter(jnp.asarray(height, float_type(self.values)))

    def _chosen(self, names: Sequence[str], place: Array | int) -> Quantity:
        values = [self.values[name] for name in names]
        if len(set(names)) == 1:
            return values[0]

        def pick(options: Sequence[Array]) -> Array:
            if isinstance(options[0], float) and all(is_constant(each, options[0]) for each in options):
                return options[0]
            return jnp.stack(jnp.broadcast_arrays(*options)).at[place].get(mode="fill")

        if any(isinstance(value, Magnitude) for value in values):
            return Magnitude(*map(pick, zip(*map(Magnitude.of, values), strict=True)))
        return pick(values)

    def sample(self, key: Any, size: int | tuple[int, ...] = ()) -> Array:
        return self.on_test().sample(key, size)

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name not in ("layout", "values", "settings"):
            if name in self.values or name in self.layout.own_parameters:
                return self.parameter(name).value
            if hasattr(Distribution, name):
                return getattr(self.distribution(), name)
        raise AttributeError(f"A population has no {name!r}.")

    def __repr__(self) -> str:
        return f"{self.layout.name}({', '.join(f'{name}={spell(plain(x))}' for name, x in self.values.items())})"

    def tree_flatten(self) -> tuple[tuple[Any, ...], Layout]:
        return (self.values, self.settings), self.layout

    @classmethod
    def tree_unflatten(cls, layout: Layout, leaves: Any) -> Population:
        return cls(layout, *leaves)


def _known(place: int | Array, column: str) -> int:
    if not isinstance(place, int):
        raise InputError(f'Here {column} chooses a formula, so it cannot be traced. Give it as text: {column}="1".')
    return place


def under(distribution: Any, settings: Settings) -> Any:
    """A plain distribution is the same under all settings."""
    return distribution.at(settings) if isinstance(distribution, Population) else distribution


def on_test(distribution: Any) -> Distribution:
    return distribution.on_test() if isinstance(distribution, Population) else distribution
