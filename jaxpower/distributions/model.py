"""A family with some of its parameters known."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import jax

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.declarations import Parameter
from jaxpower.distributions.several.arranging import OPTIONS, arrange, check_family
from jaxpower.distributions.several.layout import Layout
from jaxpower.distributions.several.population import Population
from jaxpower.distributions.signature import signature
from jaxpower.errors import InputError, unknown
from jaxpower.numerics.axis import Axis
from jaxpower.numerics.magnitude import Quantity
from jaxpower.runtime.user_code import is_users


@jax.tree_util.register_pytree_node_class
class Model:
    """What an estimator is told: the family, the parameters that are fixed, and how the others differ between samples.

    >>> from jaxpower import Power, families
    >>> Model(Power, scale=1.0).free
    ('shape',)
    >>> Model(families.Weibull, group={"lot": ["A", "B"]}, common=["shape"]).free
    ('shape', 'scale[A]', 'scale[B]')
    >>> Model(families.Weibull, link={"scale": "arrhenius(temp)"}).free
    ('shape', 'scale:intercept', 'scale:arrhenius(temp)')

    `modes` lists competing modes of failure, of which simulated tests hide the share `masked`. `model_for` gives a
    group or a mode another family. `levels` lists the values of each column that a link takes as a factor. A family's
    own parameter wins over any of these names.
    """

    family: Any  # a subclass of `Distribution`, or a `Layout`

    def __init__(self, family: type[Distribution] | Layout, /, **given: Any) -> None:
        if not isinstance(family, Layout):
            check_family(family)
        own = Layout.of(family).own_parameters
        options = {name: given.pop(name) for name in OPTIONS if name in given and name not in own}
        self.family = arrange(family, **options) if any(x is not None for x in options.values()) else family
        fixed = self.spread(given, skip_fixed=False)
        for name, value in fixed.items():
            if name not in self.family.parameters:
                raise unknown(f"parameter of {family.name}", name, self.family.parameters)
            self.family.parameters[name].check(value)
        self.fixed: dict[str, Any] = {
            name: float(value) if isinstance(value, int) else value for name, value in fixed.items()
        }
        if not self.free:
            raise InputError(f"Every parameter of {family.name} is fixed. Leave at least one free to estimate.")

    @classmethod
    def of(cls, model: Model | type[Distribution] | Layout) -> Model:
        return model if isinstance(model, Model) else cls(model)

    @property
    def is_plain(self) -> bool:
        """Whether it is of one sample from one distribution."""
        return not isinstance(self.family, Layout)

    @property
    def layout(self) -> Layout:
        return Layout.of(self.family)

    def for_several_samples(self) -> Model:
        """A plain model then has one distribution for them all."""
        return self.tree_unflatten(self.layout, (self.fixed,))

    def spread(self, given: Mapping[str, Any], skip_fixed: bool = True) -> dict[str, Any]:
        """A plain name stands for that parameter in every group and mode that does not have its own entry."""
        return dict(given) if self.is_plain else self.family.spread(given, self.fixed if skip_fixed else ())

    def declared(self, name: str) -> Parameter:
        """One of the parameters, or by its plain name one that groups, modes or a link give values to."""
        return self.family.parameters.get(name) or self.layout.own_parameters[name]

    @property
    def free(self) -> tuple[str, ...]:
        """The names of the parameters to estimate, in their declared order."""
        return tuple(name for name in self.family.parameters if name not in self.fixed)

    @property
    def free_exponent(self) -> str | None:
        exponent = self.family.exponent
        return exponent.parameter if exponent and exponent.parameter in self.free else None

    def at(self, values: Mapping[str, Quantity]) -> Any:
        """The distribution with these values of the free parameters."""
        if self.is_plain:
            return self.family.holding({**self.fixed, **values})
        return Population(
            self.family, {**self.fixed, **(values if values.keys() >= set(self.free) else self.spread(values))}
        )

    def fixing(self, **values: Quantity) -> Model:
        return self.tree_unflatten(self.family, (self.fixed | values,))

    def working_form(self) -> Model:
        return self.tree_unflatten(self.family.working_form(self.fixed), (self.fixed,))

    def known_extent(self) -> Axis:
        """The range that the support lies within, whatever the free parameters are."""
        ends = zip(self.family.support, (0.0, math.inf), strict=True)
        return Axis(*(self.fixed.get(end, widest) if isinstance(end, str) else float(end) for end, widest in ends))

    def traced_name(self) -> str | None:
        """What the runtime may call a user's model, when it looks for a compiled program."""
        if self.is_plain:
            return signature(self.family, self.fixed)
        names = [signature(family, {}) for family in self.layout.families if is_users(family)]
        is_known = None not in names and all(isinstance(value, float) for value in self.fixed.values())
        return f"{names} {self.family} {self.fixed}" if is_known else None

    def tree_flatten(self) -> tuple[tuple[dict[str, Quantity]], Any]:
        return (self.fixed,), self.family

    @classmethod
    def tree_unflatten(cls, family: Any, leaves: Any) -> Model:
        model = object.__new__(cls)
        model.family, (model.fixed,) = family, leaves
        return model

    def __repr__(self) -> str:
        family = self.family.__name__ if self.is_plain else f"{self.family.name}: {' '.join(self.free)}"
        return f"Model({', '.join([family, *(f'{name}={x}' for name, x in self.fixed.items())])})"
