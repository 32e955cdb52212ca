"""A program is compiled for the form of a job, and its numbers are arguments.

One made of this package's code alone is found by its name, in this process or in the store, with no tracing. A user's
code may read anything, such as a global that has since changed. So it is traced again by each `Program`, and found by
what was traced. Where a constant has a `traced_name`, tracing that constant alone is enough.
"""

from __future__ import annotations

import collections
import dataclasses
import functools
import hashlib
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import jax

from jaxpower.numerics import cpu
from jaxpower.runtime import store
from jaxpower.runtime.activity import doing
from jaxpower.runtime.builds import Build, compile_lowered

_MOST_REMEMBERED = 200
_OUR_MODULES = ("jaxpower", "builtins")


@dataclasses.dataclass(frozen=True, eq=False)
class Constant:
    """An argument that is written into the program, as it is."""

    value: Any

    def traced_name(self) -> str | None:
        is_ours = not _is_users(type(self.value)) and hasattr(self.value, "traced_name")
        return self.value.traced_name() if is_ours else None


def _is_users(part: Any) -> bool:
    if isinstance(part, tuple | list):
        return any(map(_is_users, part))
    named = part if hasattr(part, "__qualname__") else type(part)
    module = str(getattr(named, "__module__", "")).partition(".")[0]
    return module not in _OUR_MODULES or "<" in named.__qualname__


def _has_user_node(structure: Any) -> bool:
    return _is_users(structure.node_data()) or any(map(_has_user_node, structure.children()))


def has_user_code(tree: Any) -> bool:
    """Whether a pytree holds a class or a function that is not this package's."""
    return _has_user_node(jax.tree.structure(tree))


def hold_user_code(tree: Any) -> Any:
    """A user's object may hold anything, and use its numbers as plain Python ones."""
    if not has_user_code(tree):
        return tree
    # Around a user's part, ours stay arguments, so that estimators which differ in their numbers share a program.
    parts = jax.tree.map(lambda x: Constant(x) if _is_own_node(x) else x, tree, is_leaf=_is_own_node)
    return Constant(tree) if has_user_code(parts) else parts


def _is_own_node(part: Any) -> bool:
    return dataclasses.is_dataclass(part) and _is_users(type(part))


def current_device() -> Any:
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if chosen is None or isinstance(chosen, str) else chosen


class _Made(NamedTuple):
    executable: Future[Any]
    results: Any  # their shapes, as a pytree

    @classmethod
    def of(cls, executable: Any, results: Any) -> _Made:
        done: Future[Any] = Future()
        done.set_result(executable)
        return cls(done, results)


_remembered: collections.OrderedDict[str, _Made] = collections.OrderedDict()
_remembering = threading.Lock()
_compilers = ThreadPoolExecutor(2, "jaxpower-compiler")


def forget_all() -> None:
    with _remembering:
        _remembered.clear()


def _remember(name: str, made: _Made) -> _Made:
    with _remembering:
        _remembered[name] = made
        _remembered.move_to_end(name)
        if len(_remembered) > _MOST_REMEMBERED:
            _remembered.popitem(last=False)
    return made


def _find(name: str, device: Any) -> _Made | None:
    made = _remembered.get(name)
    if made is not None and not (made.executable.done() and made.executable.exception()):
        return _remember(name, made)
    if (kept := store.load(name, device)) is None:
        return None
    executable, (structure, shapes) = kept
    return _remember(
        name, _Made.of(executable, jax.tree.unflatten(structure, [jax.ShapeDtypeStruct(*each) for each in shapes]))
    )


class Program:
    """`function(*static, *arguments)`. Make one for each job, and call it as often as the job needs."""

    def __init__(
        self, function: Callable[..., Any], *static: Any, build: Build = Build.UNOPTIMISED, about: str = ""
    ) -> None:
        self._function, self._static, self._build = function, static, build
        self._activity = f"compiling {about}".strip()
        self._made: dict[Any, _Made] = {}
        self._making = threading.Lock()

    def prepare(self, *arguments: Any) -> Any:
        """Start compiling on another thread, and give the shapes of the results. Shapes will do as arguments."""
        return self._for(arguments)[0].results

    def __call__(self, *arguments: Any) -> Any:
        made, arrays = self._for(arguments)
        return jax.tree.unflatten(jax.tree.structure(made.results), made.executable.result()(*arrays))

    def _for(self, arguments: tuple[Any, ...]) -> tuple[_Made, list[Any]]:
        leaves, structure = jax.tree.flatten(arguments)
        arrays = [leaf for leaf in leaves if not isinstance(leaf, Constant)]
        kinds = tuple(leaf if isinstance(leaf, Constant) else _kind_of(leaf) for leaf in leaves)
        form = structure, tuple(id(kind.value) if isinstance(kind, Constant) else kind for kind in kinds)
        device = current_device()
        key = form, device, bool(jax.enable_x64.value)
        if key not in self._made:
            with self._making:
                if key not in self._made:
                    self._made[key] = self._make(structure, kinds, arrays, device)
                    # The constants are held, so that their identities stay theirs.
                    vars(self).setdefault("_constants", []).append(kinds)
        return self._made[key], arrays

    def _name(self, structure: Any, kinds: tuple[Any, ...], how: tuple[Any, ...]) -> str:
        """Empty if only tracing the whole program can tell what it does."""
        if _is_users((self._function, self._static)) or _has_user_node(structure):
            return ""
        named = [kind.traced_name() if isinstance(kind, Constant) else kind for kind in kinds]
        return "" if None in named else f"{_spelling((self._function, self._static))} {structure} {named} {how}"

    def _make(self, structure: Any, kinds: tuple[Any, ...], arrays: list[Any], device: Any) -> _Made:
        how = self._build.name, device.platform, device.id, jax.enable_x64.value
        name = self._name(structure, kinds, how)
        if name and (made := _find(name, device)):
            return made
        with doing(self._activity):
            lowered, results = self._lower(structure, kinds, arrays, device)
            text = lowered.as_text()
        is_named = bool(name) and not has_user_code(results)
        if not is_named:
            name = f"{hashlib.sha256(text.encode()).hexdigest()} {len(arrays)} {how}"
            # The text does not say which Python function a callback calls.
            if "callback" not in text and (made := _find(name, device)):
                return made._replace(results=results)

        def compile_and_keep() -> Any:
            with doing(self._activity):
                executable = compile_lowered(lowered, self._build, device.platform)
            # A library that a program calls, such as LAPACK, is loaded by tracing. A later process would crash.
            if "custom_call" not in text:
                shapes, tree = jax.tree.flatten(results if is_named else None)
                store.save(name, device, executable, (tree, [(each.shape, each.dtype) for each in shapes]))
            return executable

        return _remember(name, _Made(_compilers.submit(compile_and_keep), results))

    def _lower(self, structure: Any, kinds: tuple[Any, ...], arrays: list[Any], device: Any) -> tuple[Any, Any]:
        trees = []

        def program(*traced: Any) -> list[Any]:
            given = iter(traced)
            arguments = jax.tree.unflatten(
                structure, [kind.value if isinstance(kind, Constant) else next(given) for kind in kinds]
            )
            with cpu.tuned(self._build.tuning(device.platform)):
                results, tree = jax.tree.flatten(self._function(*self._static, *arguments))
            trees.append(tree)
            return results

        lowered = jax.jit(program, keep_unused=True).lower(*arrays)
        return lowered, jax.tree.unflatten(
            trees[0], [jax.ShapeDtypeStruct(each.shape, each.dtype) for each in lowered.out_info]
        )


def _kind_of(leaf: Any) -> tuple[Any, ...]:
    if not hasattr(leaf, "dtype"):
        return (type(leaf).__name__,)
    return leaf.shape, _dtype_name(leaf.dtype), getattr(leaf, "weak_type", False)


_dtype_name = functools.cache(str)


def _spelling(part: Any) -> str:
    if type(part) is tuple:
        return f"({', '.join(map(_spelling, part))})"
    return f"{part.__module__}.{part.__qualname__}" if hasattr(part, "__qualname__") else repr(part)
