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
from jaxpower.runtime.user_code import has_user_code, has_user_node, is_users

_MOST_REMEMBERED = 200


@dataclasses.dataclass(frozen=True, eq=False)
class Inlined:
    """An argument that is written into the program, as it is."""

    value: Any

    def traced_name(self) -> str | None:
        is_ours = not is_users(type(self.value)) and hasattr(self.value, "traced_name")
        return self.value.traced_name() if is_ours else None


def hold_user_code(tree: Any) -> Any:
    """A user's object may hold anything, and use its numbers as plain Python ones."""
    if not has_user_code(tree):
        return tree
    # Around a user's part, ours stay arguments, so that estimators which differ in their numbers share a program.
    parts = jax.tree.map(lambda x: Inlined(x) if _is_own_node(x) else x, tree, is_leaf=_is_own_node)
    return Inlined(tree) if has_user_code(parts) else parts


def _is_own_node(part: Any) -> bool:
    return dataclasses.is_dataclass(part) and is_users(type(part))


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
        self._traced: dict[Any, tuple[Any, Any]] = {}
        self._making = threading.Lock()

    def prepare(self, *arguments: Any) -> Any:
        """Start compiling on another thread, and give the shapes of the results. Shapes will do as arguments."""
        return self._for(arguments)[0].results

    def __call__(self, *arguments: Any) -> Any:
        made, arrays = self._for(arguments)
        return jax.tree.unflatten(jax.tree.structure(made.results), made.executable.result()(*arrays))

    def _for(self, arguments: tuple[Any, ...]) -> tuple[_Made, list[Any]]:
        leaves, structure = jax.tree.flatten(arguments)
        arrays = [leaf for leaf in leaves if not isinstance(leaf, Inlined)]
        kinds = tuple(leaf if isinstance(leaf, Inlined) else _kind_of(leaf) for leaf in leaves)
        device = current_device()
        key = _form(structure, kinds), device
        if key not in self._made:
            with self._making:
                if key not in self._made:
                    self._made[key] = self._make(structure, kinds, arrays, device)
                    # The constants are held, so that their identities stay theirs.
                    vars(self).setdefault("_constants", []).append(kinds)
        return self._made[key], arrays

    def _name(self, structure: Any, kinds: tuple[Any, ...], how: tuple[Any, ...]) -> str:
        """Empty if only tracing the whole program can tell what it does."""
        if is_users((self._function, self._static)) or has_user_node(structure):
            return ""
        named = [kind.traced_name() if isinstance(kind, Inlined) else kind for kind in kinds]
        return "" if None in named else f"{_spelling((self._function, self._static))} {structure} {named} {how}"

    def _make(self, structure: Any, kinds: tuple[Any, ...], arrays: list[Any], device: Any) -> _Made:
        how = self._build.name, device.platform, device.id, jax.enable_x64.value
        name = self._name(structure, kinds, how)
        if name and (made := _find(name, device)):
            return made
        with doing(self._activity):
            # Devices of one kind share the tracing. Each needs an executable of its own.
            key = _form(structure, kinds), device.platform
            if key not in self._traced:
                self._traced[key] = self._trace(structure, kinds, arrays, device)
            traced, results = self._traced[key]
            lowered = traced.lower()
            text = lowered.as_text()
        is_named = bool(name) and not has_user_code(results)
        if not is_named:
            name = f"{hashlib.sha256(text.encode()).hexdigest()} {len(arrays)} {how}"
            # The text does not say which Python function a callback calls.
            if "callback" not in text and (made := _find(name, device)):
                return made._replace(results=results)

        def compile_and_keep() -> Any:
            hits = store.hits_in_jax()
            with doing(self._activity):
                executable = compile_lowered(lowered, self._build, device.platform)
            if store.hits_in_jax() == hits and store.can_keep(text):
                shapes, tree = jax.tree.flatten(results if is_named else None)
                store.save(name, device, executable, (tree, [(each.shape, each.dtype) for each in shapes]))
            return executable

        return _remember(name, _Made(_compilers.submit(compile_and_keep), results))

    def _trace(self, structure: Any, kinds: tuple[Any, ...], arrays: list[Any], device: Any) -> tuple[Any, Any]:
        trees = []

        def program(*traced: Any) -> list[Any]:
            given = iter(traced)
            arguments = jax.tree.unflatten(
                structure, [kind.value if isinstance(kind, Inlined) else next(given) for kind in kinds]
            )
            with cpu.tuned(self._build.tuning(device.platform)):
                results, tree = jax.tree.flatten(self._function(*self._static, *arguments))
            trees.append(tree)
            return results

        # Shapes alone, so that the trace is tied to no device.
        traced = jax.jit(program, keep_unused=True).trace(*map(_shape_of, arrays))
        return traced, jax.tree.unflatten(
            trees[0], [jax.ShapeDtypeStruct(each.shape, each.dtype) for each in traced.out_info]
        )


def _shape_of(leaf: Any) -> Any:
    is_placed = isinstance(leaf, jax.Array)
    return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, weak_type=leaf.aval.weak_type) if is_placed else leaf


def _form(structure: Any, kinds: tuple[Any, ...]) -> tuple[Any, ...]:
    named = tuple(id(kind.value) if isinstance(kind, Inlined) else kind for kind in kinds)
    return structure, named, bool(jax.enable_x64.value)


def _kind_of(leaf: Any) -> tuple[Any, ...]:
    if not hasattr(leaf, "dtype"):
        return (type(leaf).__name__,)
    return leaf.shape, _dtype_name(leaf.dtype), getattr(leaf, "weak_type", False)


_dtype_name = functools.cache(str)


def _spelling(part: Any) -> str:
    if type(part) is tuple:
        return f"({', '.join(map(_spelling, part))})"
    return f"{part.__module__}.{part.__qualname__}" if hasattr(part, "__qualname__") else repr(part)
