"""A family with some of its parameters known."""

from __future__ import annotations

import math
from typing import Any

import jax

from jaxpower.distributions.base import Distribution
from jaxpower.distributions.formulas import has_own
from jaxpower.distributions.signature import signature
from jaxpower.errors import InputError, unknown
from jaxpower.numerics.arrays import Array
from jaxpower.numerics.axis import Axis


@jax.tree_util.register_pytree_node_class
class Model:
    """What an estimator is told: the family, and the parameters that are fixed.

    >>> from jaxpower import Power
    >>> Model(Power, scale=1.0).free
    ('shape',)
    """

    def __init__(self, family: type[Distribution], /, **fixed: Array) -> None:
        if not (isinstance(family, type) and issubclass(family, Distribution)):
            raise InputError(f"{family!r} is not a family. Give a subclass of Distribution itself, such as Power.")
        if not (has_own(family, "log_sf_at") or has_own(family, "log_cdf_at")):
            raise InputError(f"{family.__name__} defines neither log_sf nor log_cdf. Write one of them.")
        for name, value in fixed.items():
            if name not in family.parameters:
                raise unknown(f"parameter of {family.name}", name, family.parameters)
            family.parameters[name].check(value)
        self.family = family
        self.fixed = {name: float(value) if isinstance(value, int) else value for name, value in fixed.items()}
        if not self.free:
            raise InputError(f"Every parameter of {family.name} is fixed. Leave at least one free to estimate.")

    @classmethod
    def of(cls, model: Model | type[Distribution]) -> Model:
        return model if isinstance(model, Model) else cls(model)

    @property
    def free(self) -> tuple[str, ...]:
        return tuple(name for name in self.family.parameters if name not in self.fixed)

    @property
    def free_exponent(self) -> str | None:
        exponent = self.family.exponent
        return exponent.parameter if exponent and exponent.parameter in self.free else None

    def at(self, values: dict[str, Array]) -> Distribution:
        return self.family.holding(self.fixed | values)

    def fixing(self, **values: Array) -> Model:
        return self.tree_unflatten(self.family, (self.fixed | values,))

    def working_form(self) -> Model:
        return self.tree_unflatten(self.family.working_form(self.fixed), (self.fixed,))

    def known_extent(self) -> Axis:
        """The range that the support lies within, whatever the free parameters are."""
        ends = zip(self.family.support, (0.0, math.inf), strict=True)
        return Axis(*(self.fixed.get(end, widest) if isinstance(end, str) else float(end) for end, widest in ends))

    def traced_name(self) -> str | None:
        """What the runtime may call a user's model, when it looks for a compiled program."""
        return signature(self.family, self.fixed)

    def tree_flatten(self) -> tuple[tuple[dict[str, Array]], type[Distribution]]:
        return (self.fixed,), self.family

    @classmethod
    def tree_unflatten(cls, family: type[Distribution], leaves: Any) -> Model:
        model = object.__new__(cls)
        model.family, (model.fixed,) = family, leaves
        return model

    def __repr__(self) -> str:
        return f"Model({', '.join([self.family.__name__, *(f'{name}={x}' for name, x in self.fixed.items())])})"
