"""A user's function apart from this process: what it is made of, a digest of that, and a pickle of it."""

from __future__ import annotations

import builtins
import hashlib
import importlib
import io
import marshal
import os
import pickle
import sys
import types
from collections.abc import Iterator
from typing import Any


def _codes(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes(constant)


def _surroundings(function: types.FunctionType) -> tuple[Any, ...]:
    """The globals that it names, its closure and its defaults."""
    names = dict.fromkeys(name for code in _codes(function.__code__) for name in code.co_names)
    read = {name: function.__globals__[name] for name in names if name in function.__globals__}
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    return read, closure, function.__defaults__, function.__kwdefaults__


def _can_be_imported(function: types.FunctionType) -> bool:
    module = None if function.__module__ == "__main__" else sys.modules.get(function.__module__)
    return getattr(module, function.__qualname__, None) is function


def code_digest(function: Any) -> str:
    """Of its code, that of the user's functions that it calls, and the constants that those read.

    Comments and the file's place do not count. Neither does anything mutable, which may only count the calls.
    """
    seen: set[int] = set()

    def spelling(part: Any) -> Any:
        if isinstance(part, int | float | str | bytes | None):
            return repr(part)
        if isinstance(part, tuple | frozenset):
            return (sorted if isinstance(part, frozenset) else list)(str(spelling(each)) for each in part)
        if isinstance(part, types.CodeType):
            return part.co_code, part.co_names, spelling(part.co_consts)
        if hasattr(part, "tobytes") and not isinstance(part, type):
            return hashlib.sha256(part.tobytes()).hexdigest()
        if not callable(part) or id(part) in seen:
            return None
        seen.add(id(part))
        if not isinstance(part, types.FunctionType):
            # A partial, a bound method, a wrapper such as `jit`, or an object that can be called.
            inner = [getattr(part, name, None) for name in ("func", "args", "__func__", "__wrapped__")]
            keywords = getattr(part, "keywords", None)
            return spelling((*inner, type(part).__call__, *(keywords.items() if isinstance(keywords, dict) else ())))
        if part is not function and "site-packages" in part.__code__.co_filename:
            return part.__qualname__
        if part.__module__.startswith("jaxpower."):
            return part.__qualname__
        read, closure, defaults, keywords = _surroundings(part)
        return spelling((part.__code__, *read.values(), *closure, defaults, *(keywords or {}).values()))

    return hashlib.sha256(str(spelling(function)).encode()).hexdigest()[:32]


def _bare(code: bytes) -> types.FunctionType:
    loaded = marshal.loads(code)
    return types.FunctionType(
        loaded, {"__builtins__": builtins}, closure=tuple(types.CellType() for _ in loaded.co_freevars)
    )


def _fill(function: types.FunctionType, surroundings: tuple[Any, ...]) -> None:
    read, closure, function.__defaults__, function.__kwdefaults__ = surroundings
    function.__globals__.update(read)
    for cell, content in zip(function.__closure__ or (), closure, strict=True):
        cell.cell_contents = content


def _module(name: str, file: str | None) -> types.ModuleType:
    if file:
        sys.path.append(os.path.dirname(file))
    return importlib.import_module(name)


class _Pickler(pickle.Pickler):
    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, types.ModuleType):
            # One that lay beside the user's file is no longer among the imported.
            return _module, (part.__name__, None if part.__name__ in sys.modules else part.__file__)
        if isinstance(part, types.FunctionType) and not _can_be_imported(part):
            return _bare, (marshal.dumps(part.__code__),), _surroundings(part), None, None, _fill
        return NotImplemented


def pickled(anything: Any) -> bytes:
    """Functions of a script, a notebook or a file that was run go by value, which a plain pickle cannot do."""
    held = io.BytesIO()
    _Pickler(held).dump(anything)
    return held.getvalue()
