"""The base of the vocabulary's objects: frozen dataclasses that are pytrees and print as they are typed."""

import dataclasses
import re
from collections.abc import Callable
from typing import Any, ClassVar, Self, dataclass_transform

import jax
import numpy as np

from jaxpower.errors import InputError
from jaxpower.numerics.arrays import concrete

_STATIC = re.compile(r"(int|str|bool|tuple\[int, \.\.\.\])( \| None)?")


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


def spell(value: Any) -> str:
    """A value as a term would have it."""
    if isinstance(value, tuple | list):
        return f"[{','.join(map(spell, value))}]"
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}={spell(item)}' for key, item in sorted(value.items()))}}}"
    if isinstance(value, Term):
        return value.canonical()
    if isinstance(value, float | np.floating | jax.Array | np.ndarray) and np.ndim(value) == 0:
        number = concrete(value)
        return "?" if number is None else repr(float(number)).removesuffix(".0")
    return str(value)


def _is_static(field: dataclasses.Field) -> bool:
    annotation = field.type.__name__ if field.type in (int, str, bool) else str(field.type)
    return field.metadata.get("static", False) or bool(_STATIC.fullmatch(annotation))


@dataclass_transform(frozen_default=True, field_specifiers=(dataclasses.field,))
class Term:
    """Subclasses declare fields as a dataclass does. Those annotated `int`, `str` or `bool` are static under `jit`."""

    name: ClassVar[str]
    spelt_with_keywords: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(cls, frozen=True, eq=False, repr=False)
        cls.name = vars(cls).get("name", snake_case(cls.__name__))
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        static = [field.name for field in fields if _is_static(field)]
        traced = [field.name for field in fields if not _is_static(field)]

        def flatten(term: Term) -> tuple[list[Any], tuple[Any, ...]]:
            return [getattr(term, name) for name in traced], tuple(getattr(term, name) for name in static)

        def unflatten(constants: tuple[Any, ...], leaves: Any) -> Term:
            term = object.__new__(cls)
            vars(term).update(zip(static + traced, (*constants, *leaves), strict=True))
            return term

        jax.tree_util.register_pytree_node(cls, flatten, unflatten)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if isinstance(value, int | np.number) and not _is_static(field):
                vars(self)[field.name] = float(value)
        self.validate()

    def validate(self) -> None:
        """Raise `InputError` for arguments that make no sense."""

    def require(self, value: object, test: Callable[[np.ndarray], Any], rule: str) -> None:
        """Refuse a known value that is not finite or fails `test`. A traced one passes."""
        known = concrete(value)
        if known is not None and not (known.dtype.kind in "fiu" and np.all(np.isfinite(known) & test(known))):
            raise InputError(f"In {str(self)[:80]}, {rule}.")

    def arguments(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}  # type: ignore[arg-type]

    def canonical(self) -> str:
        """One spelling for all the ways to type this term."""
        given = {key: value for key, value in self.arguments().items() if value is not None}
        parts = [f"{key}={spell(value)}" if self.spelt_with_keywords else spell(value) for key, value in given.items()]
        return f"{self.name}({','.join(parts)})" if parts else self.name

    def typed_as(self, text: str) -> Self:
        vars(self)["_text"] = text
        return self

    def __repr__(self) -> str:
        return vars(self).get("_text") or self.canonical()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and type(other) is type(self) and other.canonical() == self.canonical()

    def __hash__(self) -> int:
        return hash((type(self), self.canonical()))
